"""The commands that make, serve and watch an engine."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

import keynet
from keynet.client.cli.ontology import summary
from keynet.client.cli.target import INCOMPLETE, AsJson, Encoding, Target, open_target
from keynet.client.cli.terminal import note, print_json, print_table, progress_bar
from keynet.limits import DEFAULT_PORT, MAX_NODES

Directory = Annotated[Path, typer.Argument(metavar="DIR", help="The data directory.")]
_COUNTERS = ("searches", "incomplete", "shed", "retries", "dropped")


def init(
    directory: Directory,
    ontology: Annotated[
        list[Path] | None,
        typer.Option(metavar="FILE", help="Native, OBO, OWL, SKOS or UMLS; may be repeated."),
    ] = None,
    encoding: Encoding = None,
) -> None:
    """Make a data directory."""
    with progress_bar() as progress:
        progress("Reading the ontology", 0, None)
        with keynet.init(directory, ontology or (), encoding=encoding) as engine:
            about = engine.status()["ontology"]
    note(f"Made {directory} with the ontology {summary(about)}.")


def serve(
    directory: Directory,
    nodes: Annotated[
        int, typer.Option(metavar="N", min=1, max=MAX_NODES, help="How many node processes.")
    ] = 2,
    port: Annotated[
        int, typer.Option(metavar="P", min=0, max=65535, help="The UDP port; 0 for any free one.")
    ] = DEFAULT_PORT,
    host: Annotated[str, typer.Option(help="The loopback address to listen on.")] = "127.0.0.1",
) -> None:
    """Run a front-end and its nodes, until Ctrl-C."""
    from keynet.frontend import supervisor

    supervisor.serve(
        directory, nodes, host, port, lambda address: print(f"Serving at {address}", flush=True)
    )


def _megabytes(size: int) -> str:
    return f"{size / 1e6:,.1f} MB"


def status(target: Target, as_json: AsJson = False) -> None:
    """Show counts and sizes, and how each node is doing."""
    with open_target(target) as engine:
        about = engine.status()
    nodes = about.get("nodes", [])
    if as_json:
        print_json(about)
    else:
        rows = []
        if "labels" in about:
            rows += [["Labels", f"{about['labels']:,}"], ["Ontology", summary(about["ontology"])]]
            rows += [["Index", _megabytes(about["index_bytes"])]]
        if nodes:
            names = "queries", "refused", "shed", "dropped"
            counts = (f"{about['counters'].get(name, 0):,} {name}" for name in names)
            rows.append(["Front-end", ", ".join(counts)])
        print_table(["", ""], rows)
    if nodes and not as_json:
        print()
        headers = ["Node", "Address", "Index", *(name.title() for name in _COUNTERS)]
        rows = [[str(node["node"]), node["address"], "no answer"] for node in nodes]
        for row, node in zip(rows, nodes, strict=True):
            if node["up"]:
                counts = (f"{node['counters'].get(name, 0):,}" for name in _COUNTERS)
                row[2:] = _megabytes(node["index_bytes"]), *counts
        print_table(headers, rows, headers[2:])
    if not all(node["up"] for node in nodes):
        raise typer.Exit(INCOMPLETE)
