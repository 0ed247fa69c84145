"""`keynet define`, `definitions` and `undefine`."""

from __future__ import annotations

import os
import re
from pathlib import Path
from typing import Annotated

import typer

from keynet.client.cli.target import EncodingOption, JsonFlag, TargetArgument, open_target
from keynet.client.cli.terminal import counted, note, plain, print_json


def define(
    target: TargetArgument,
    sources: Annotated[
        list[str],
        typer.Argument(metavar="TEXT|FILE...", help="Definitions, a file of them, or -."),
    ],
    append: Annotated[
        bool, typer.Option("--append", help="Add clauses to a rule, and keep its others.")
    ] = False,
    extend: Annotated[
        bool, typer.Option("--extend", help="Admit the new types and relations that they use.")
    ] = False,
    encoding: EncodingOption = None,
) -> None:
    """Store templates, rules and routines, all or none. A known name replaces the old one."""
    # Unlike Path's, this test has no objection to a long text.
    is_file = [os.path.isfile(s) or not re.search(r"[(=]|^(beats|wont-work) ", s) for s in sources]  # noqa: PTH113
    given: list[str | Path] = [Path(s) for s, file in zip(sources, is_file, strict=True) if file]
    if texts := [
        s.rstrip().removesuffix(".") for s, f in zip(sources, is_file, strict=True) if not f
    ]:
        given.append("\n.".join(texts))
    with open_target(target) as engine:
        defined = engine.define(given, append=append, extend=extend, encoding=encoding)
    if defined.labels:
        note(f"Stored the facts as {counted(defined.labels, 'label')}.")
    for verb, names in (("Defined", defined.new), ("Replaced", defined.replaced)):
        if names:
            note(f"{verb} {', '.join(names)}.")
    if not (defined or defined.labels):
        note("the input holds no definitions", "note")


def definitions(
    target: TargetArgument,
    built_in: Annotated[
        bool, typer.Option("--all", help="The built-in routines and conditions too.")
    ] = False,
    as_json: JsonFlag = False,
) -> None:
    """Write what is defined, as `define` reads it."""
    with open_target(target) as engine:
        listed = [each for each in engine.definitions() if built_in or not each["built_in"]]
    for each in listed:
        if as_json:
            print_json(each)
        else:
            print(plain(each["text"].expandtabs(4).replace("\r", "")))


def undefine(
    target: TargetArgument, names: Annotated[list[str], typer.Argument(metavar="NAME...")]
) -> None:
    """Remove definitions, all or none."""
    with open_target(target) as engine:
        engine.undefine(names)
    note(f"Undefined {', '.join(names)}.")
