"""The commands that put labels in and take them out."""

from __future__ import annotations

import sys
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from keynet.client.cli.target import (
    AsJson,
    Decimal,
    Encoding,
    Format,
    Relation,
    Sheet,
    Target,
    one_of,
    open_target,
    roles,
    writing,
)
from keynet.client.cli.terminal import (
    Report,
    counted,
    json_safe,
    note,
    plain,
    print_json,
    progress_bar,
)
from keynet.errors import InputError
from keynet.graph.entry import DefinitionsEntry, Entry

if TYPE_CHECKING:
    from keynet.client.readers import ReadOptions
    from keynet.client.results import Added

Ids = Annotated[list[str], typer.Argument(metavar="ID...", help="Ids of labels.")]


def read_files(paths: list[Path], options: ReadOptions, report: Report) -> Iterator[Entry]:
    from keynet.client.readers import read_labels

    for path in paths:
        stage, total, done = f"Reading {path.name}", None, 0
        if path.is_file():
            total = path.stat().st_size

        def advance(more: int, stage: str = stage, total: int | None = total) -> None:
            nonlocal done
            done += more
            report(stage, done, total)

        advance(0)
        yield from read_labels(path, options, advance)


def add(
    target: Target,
    files: Annotated[
        list[Path], typer.Argument(metavar="FILE...", help="Label files, or - for standard input.")
    ],
    extend: Annotated[
        bool, typer.Option("--extend", help="Admit new types and relations.")
    ] = False,
    strict: Annotated[
        bool,
        typer.Option("--strict", help="Refuse new instances, and edges outside a domain or range."),
    ] = False,
    format: Format = None,
    encoding: Encoding = None,
    column: Annotated[
        list[str] | None,
        typer.Option(
            metavar="ROLE=HEADER",
            help="The column that plays a role, such as source=Drug or field=Author,Year.",
        ),
    ] = None,
    sheet: Sheet = None,
    date_order: Annotated[
        str | None, typer.Option(help="How to read 01/02/2024: dmy, mdy or ymd.")
    ] = None,
    decimal: Decimal = None,
    subject_type: Annotated[
        str | None, typer.Option(help="The type of the thing that annotations describe.")
    ] = None,
    relation: Relation = None,
    template: Annotated[
        str | None, typer.Option(metavar="NAME", help="Build each row with this stored template.")
    ] = None,
    into: Annotated[
        str | None, typer.Option(metavar="GRAPH", help="With --template, add to this named graph.")
    ] = None,
    kinds: Annotated[
        list[str] | None,
        typer.Option(
            "--as",
            metavar="PARAMETER=KIND",
            help="With --template, what a column holds: instance, value, text, number or date.",
        ),
    ] = None,
) -> None:
    """Register labels, all or none. A label with a known id replaces the old one."""
    from keynet.client.readers import ReadOptions

    one_of(extend=extend, strict=strict)
    if template is None and (into is not None or kinds):
        raise typer.BadParameter("--into and --as need --template")
    if any("=" not in each for each in kinds or ()):
        raise typer.BadParameter("write it as PARAMETER=KIND, such as zip=text", param_hint="--as")
    options = ReadOptions(
        format, encoding, roles(column), sheet, date_order, decimal, subject_type, relation
    )
    defined: list[str] = []
    with open_target(target) as engine, progress_bar() as report:

        def entries() -> Iterator[Entry]:
            for entry in read_files(files, replace(options, call=engine._call), report):
                if isinstance(entry, DefinitionsEntry):
                    defined.append(str(entry.source))
                yield entry
            report("Storing", 0, None)

        how: dict[str, Any] = {"extend": extend, "strict": strict}
        how["progress"] = lambda done, total: report("Indexing", done, total)
        with writing(target):
            if template is None:
                added = engine.add(entries(), **how)
            else:
                report("Building", 0, None)
                how |= {"graph": into, "kinds": roles(kinds), **vars(options)}
                added = engine.build(template, files, **how)
    _tell(added, into)
    for source in defined:
        note(f"Defined the rules in {source}.")


def import_db(
    target: Target,
    database: Annotated[
        str, typer.Argument(metavar="DATABASE", help="A SQLite file, or a postgresql:// URL.")
    ],
    table: Annotated[list[str] | None, typer.Option(help="Only this table or view.")] = None,
    schema: Annotated[str | None, typer.Option(help="Only this PostgreSQL schema.")] = None,
) -> None:
    """Make a label of each row of a database, all or none. Foreign keys become edges."""
    with open_target(target) as engine, progress_bar() as report, writing(target):
        report("Reading the database", 0, None)
        added = engine.import_db(
            database,
            tables=table or None,
            schema=schema,
            progress=lambda done, total: report("Indexing", done, total),
        )
    _tell(added)


def _tell(added: Added, graph: str | None = None) -> None:
    if not added.added + added.replaced:
        note("the input holds no labels", "note")
    for notice in added.notices:
        note(notice, "note")
    if graph is None:
        replaced = f" and replaced {added.replaced:,}" if added.replaced else ""
        note(f"Added {counted(added.added, 'label')}{replaced}.")
    else:
        had = f", which had {added.replaced:,} already" if added.replaced else ""
        note(f"Added {counted(added.added, 'subgraph')} to {graph}{had}.")
    new = {
        "type": added.new_types,
        "relation": added.new_relations,
        "instance": added.new_instances,
    }
    if gained := [counted(count, noun) for noun, count in new.items() if count]:
        note(f"The ontology gained {', '.join(gained)}.")


def get(
    target: Target,
    ids: Ids,
    notation: Annotated[bool, typer.Option("--notation", help="Write the notation.")] = False,
    as_json: AsJson = False,
) -> None:
    """Write labels as they were registered, as JSON Lines."""
    with open_target(target) as engine:
        for label in [engine.get(each) for each in ids]:
            if notation and not as_json:
                print(plain(str(label)))
            else:
                print_json(label)


def remove(target: Target, ids: Ids) -> None:
    """Remove labels or named graphs, all or none."""
    with open_target(target) as engine:
        graphs = 0
        with suppress(InputError):  # an engine of an earlier release has none
            graphs = len({each["name"] for each in engine.graphs()}.intersection(ids))
        counts = {"label": engine.remove(ids) - graphs, "graph": graphs}
    note(
        f"Removed {' and '.join(counted(count, noun) for noun, count in counts.items() if count)}."
    )


def export(target: Target) -> None:
    """Write every label as JSON Lines."""
    with open_target(target) as engine, progress_bar(not sys.stdout.isatty()) as report:
        total = engine.status().get("labels") if sys.stderr.isatty() else None
        for done, line in enumerate(engine._export_lines()):
            sys.stdout.write(json_safe(line.decode()) + "\n")
            if done % 1024 == 0:
                report("Exporting", done, total)
