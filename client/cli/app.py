"""The commands, by name."""

from __future__ import annotations

from typing import Annotated

import typer

from keynet.client.cli import (
    administration,
    definitions,
    federation,
    graphs,
    labels,
    mcp,
    ontology,
    patterns,
    search,
    serve,
    tagging,
)

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)


def _version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"keynet {version('keynet-search')}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool, typer.Option("--version", help="Print the version.", callback=_version, is_eager=True)
    ] = False,
) -> None:
    """Search things that are described by small graphs.

    TARGET is a data directory, or keynet://host:port. Exit status: 0 done, 1 bad input or failure,
    2 bad usage, 3 the answer is incomplete.
    """


for command in (
    administration.init,
    labels.add,
    search.search,
    tagging.tag,
    labels.get,
    labels.remove,
    labels.export,
    labels.import_db,
    patterns.match,
    patterns.edges,
    patterns.modify,
    definitions.define,
    definitions.definitions,
    definitions.undefine,
    graphs.add_graph,
    graphs.graphs,
    graphs.route,
    administration.status,
    ontology.ontology,
    federation.federate,
    serve.serve,
    mcp.mcp,
    serve.key,
    administration.backup,
    administration.restore,
    administration.check,
):
    app.command()(command)
