"""Arguments that several commands share."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Annotated

import typer

import keynet
from keynet.client.cli.terminal import note
from keynet.client.engine import Engine

Target = Annotated[
    str,
    typer.Argument(metavar="TARGET", help="A data directory, or keynet://host:port[,host:port]..."),
]
AsJson = Annotated[bool, typer.Option("--json", help="Write JSON.")]
Encoding = Annotated[
    str | None, typer.Option(help="The code page of text that is not Unicode, such as cp1252.")
]
Format = Annotated[
    str | None, typer.Option(help="The format, where the file's name does not show it.")
]
Sheet = Annotated[str | None, typer.Option(help="The workbook's sheet.")]
Decimal = Annotated[str | None, typer.Option(help="The decimal mark: . or ,")]
Relation = Annotated[str | None, typer.Option(help="The relation of edges that name none.")]
Timeout = Annotated[float, typer.Option(metavar="SECONDS", help="The time limit.")]
INCOMPLETE = 3


def one_of(**flags: object) -> None:
    if len(given := [name for name, value in flags.items() if value]) > 1:
        raise typer.BadParameter(f"give {' or '.join(f'--{name}' for name in given)}, not both")


def roles(given: list[str] | None) -> dict[str, str]:
    """What `--column` says."""
    if any("=" not in each for each in given or ()):
        raise typer.BadParameter(
            "write it as ROLE=HEADER, such as source=Drug", param_hint="--column"
        )
    return dict(each.split("=", 1) for each in given or ())


def open_target(target: str) -> Engine:
    return keynet.connect(target) if "://" in target else keynet.open(target)


@contextmanager
def writing(target: str) -> Iterator[None]:
    try:
        yield
    except KeyboardInterrupt:
        goes_on = " A served engine goes on with what it has been sent." * ("://" in target)
        note(f"Interrupted.{goes_on} A write is all or nothing; see which before you repeat it.")
        raise
