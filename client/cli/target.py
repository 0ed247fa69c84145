"""Arguments that several commands share."""

from __future__ import annotations

from typing import Annotated

import typer

import keynet
from keynet.client.engine import Engine

Target = Annotated[
    str,
    typer.Argument(metavar="TARGET", help="A data directory, or keynet://host:port[,host:port]..."),
]
AsJson = Annotated[bool, typer.Option("--json", help="Write JSON.")]
Encoding = Annotated[
    str | None, typer.Option(help="The code page of text that is not Unicode, such as cp1252.")
]
INCOMPLETE = 3


def open_target(target: str) -> Engine:
    return keynet.connect(target) if "://" in target else keynet.open(target)
