"""`keynet define`, `definitions` and `undefine`."""

from __future__ import annotations

import os
import re
from pathlib import Path
from typing import Annotated

import typer

from keynet.client.cli.target import AsJson, Encoding, Target, open_target
from keynet.client.cli.terminal import counted, note, plain, print_json


def define(
    target: Target,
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
    encoding: Encoding = None,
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
        report = engine._define(given, append, extend, encoding)
    defined, facts = report["defined"], report["added"] + report["replaced"]
    if facts:
        note(f"Stored the facts as {counted(facts, 'label')}.")
    for verb, replaced in (("Defined", False), ("Replaced", True)):
        if names := [each["name"] for each in defined if each["replaced"] == replaced]:
            note(f"{verb} {', '.join(names)}.")
    if not (defined or facts):
        note("the input holds no definitions", "note")


def definitions(
    target: Target,
    built_in: Annotated[
        bool, typer.Option("--all", help="The built-in routines and conditions too.")
    ] = False,
    as_json: AsJson = False,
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
    target: Target, names: Annotated[list[str], typer.Argument(metavar="NAME...")]
) -> None:
    """Remove definitions, all or none."""
    with open_target(target) as engine:
        engine.undefine(names)
    note(f"Undefined {', '.join(names)}.")
