"""Arguments that several commands share."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Annotated

import typer

import keynet
from keynet import Engine
from keynet.client.cli.terminal import note
from keynet.client.remote import stale_reads
from keynet.operations.option_sets import Method, Option, OptionSet, Values

TargetArgument = Annotated[
    str,
    typer.Argument(metavar="TARGET", help="A data directory, or keynet://host:port[,host:port]..."),
]
JsonFlag = Annotated[bool, typer.Option("--json", help="Write JSON.")]
EncodingOption = Annotated[
    str | None, typer.Option(help="The code page of text that is not Unicode, such as cp1252.")
]
FormatOption = Annotated[
    str | None, typer.Option(help="The format, where the file's name does not show it.")
]
SheetOption = Annotated[str | None, typer.Option(help="The workbook's sheet.")]
DecimalOption = Annotated[str | None, typer.Option(help="The decimal mark: . or ,")]
RelationOption = Annotated[str | None, typer.Option(help="The relation of edges that name none.")]
TimeoutOption = Annotated[float, typer.Option(metavar="SECONDS", help="The time limit.")]
INCOMPLETE = 3


def with_flags(declared: OptionSet[Values]) -> Callable[[Method], Method]:
    """Give a command a flag for each declared option, in the place of its `**options`."""

    def flag(name: str, option: Option) -> inspect.Parameter:
        described = typer.Option(
            option.flag or f"--{name.replace('_', '-')}",
            help=option.help,
            metavar=option.metavar,
            min=option.minimum,
            max=option.maximum,
        )
        kind = list[str] | None if option.repeats else option.annotation
        annotation = Annotated[kind, described]  # type: ignore[valid-type]
        return inspect.Parameter(
            name, inspect.Parameter.KEYWORD_ONLY, default=option.default, annotation=annotation
        )

    def decorate(command: Method) -> Method:
        signature = inspect.signature(command, eval_str=True)
        own = list(signature.parameters.values())[:-1]
        flags = [flag(name, option) for name, option in declared.options.items()]
        vars(command)["__signature__"] = signature.replace(parameters=[*own, *flags])
        return command

    return decorate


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
def noting_stale_reads() -> Iterator[None]:
    """Around any command. If a read may have been stale, it says so, and does not exit with 0."""
    with stale_reads.collecting() as notices:
        try:
            yield
        except SystemExit as end:
            if notices and not end.code:
                raise SystemExit(INCOMPLETE) from None
            raise
        finally:
            for notice in notices:
                note(notice, "warning")


@contextmanager
def writing(target: str) -> Iterator[None]:
    try:
        yield
    except KeyboardInterrupt:
        goes_on = " A served engine goes on with what it has been sent." * ("://" in target)
        note(f"Interrupted.{goes_on} A write is all or nothing; see which before you repeat it.")
        raise
