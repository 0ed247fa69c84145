"""`keynet federate`."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

import keynet
from keynet.client.cli.target import EncodingOption, TargetArgument, open_target
from keynet.client.cli.terminal import note, progress_bar


def federate(
    target: TargetArgument,
    address: Annotated[
        str, typer.Argument(metavar="ADDRESS", help="The lower engine: keynet://host:port.")
    ],
    label_id: Annotated[
        str | None, typer.Option("--id", metavar="ID", help="Its label's id; otherwise host:port.")
    ] = None,
    title: Annotated[
        str | None, typer.Option(metavar="T", help="Its title; otherwise its ontology's name.")
    ] = None,
    summary: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="One label that describes it; otherwise one is made."),
    ] = None,
    encoding: EncodingOption = None,
) -> None:
    """Register another engine in this one, for `search --engines`. Run it again to refresh."""
    given = keynet.read_labels(summary, encoding=encoding) if summary else None
    with open_target(target) as engine, progress_bar() as report:
        report("Summarising", 0, None)
        added = engine.federate(address, id=label_id, title=title, summary=given)
    for notice in added.notices:
        note(notice, "note")
    note(f"{'Refreshed' if added.replaced else 'Registered'} {address}.")
