"""The commands that put labels in and take them out."""

from __future__ import annotations

import gc
import sys
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

import keynet
from keynet.client.cli.changes import print_added, showing_files
from keynet.client.cli.target import (
    DecimalOption,
    EncodingOption,
    FormatOption,
    JsonFlag,
    RelationOption,
    SheetOption,
    TargetArgument,
    one_of,
    open_target,
    roles,
    writing,
)
from keynet.client.cli.terminal import (
    ShowProgress,
    counted,
    json_safe,
    note,
    plain,
    print_json,
    progress_bar,
)
from keynet.client.inputs import LabelFile
from keynet.client.readers.options import LabelFileOptions
from keynet.errors import InputError

#: A long write makes many objects and few cycles, so the collector need seldom run.
_OBJECTS_PER_COLLECTION = 100_000
IdsArgument = Annotated[list[str], typer.Argument(metavar="ID...", help="Ids of labels.")]
UnderOption = Annotated[
    list[str] | None,
    typer.Option(metavar="CONCEPT", help="Find only concepts below this one; may be repeated."),
]
SyncFlag = Annotated[
    bool,
    typer.Option(
        "--sync", help="Remove what the source no longer has, and skip what is unchanged."
    ),
]
SourceOption = Annotated[
    str | None,
    typer.Option(metavar="NAME", help="The source's name, in the place of its path or address."),
]
ForceFlag = Annotated[
    bool, typer.Option("--force", help="With --sync, go on even if most of the source is removed.")
]
DryRunFlag = Annotated[
    bool,
    typer.Option("--dry-run", help="Show how it is read and what would change. Write nothing."),
]
SkipBadFlag = Annotated[
    bool, typer.Option("--skip-bad", help="Leave out bad records, list them, and add the rest.")
]


def read_file(path: Path, options: LabelFileOptions, report: ShowProgress) -> LabelFile:
    """A file of labels, whose reading moves the progress bar."""
    total, done = path.stat().st_size if path.is_file() else None, 0

    def advance(more: int) -> None:
        nonlocal done
        done += more
        report(f"Reading {path.name}", done, total)

    advance(0)
    return keynet.read_labels(path, progress=advance, **options)


def add(
    target: TargetArgument,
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
    format: FormatOption = None,
    encoding: EncodingOption = None,
    column: Annotated[
        list[str] | None,
        typer.Option(
            metavar="ROLE=HEADER",
            help="The column that plays a role, such as source=Drug or field=Author,Year.",
        ),
    ] = None,
    sheet: SheetOption = None,
    date_order: Annotated[
        str | None, typer.Option(help="How to read 01/02/2024: dmy, mdy or ymd.")
    ] = None,
    decimal: DecimalOption = None,
    subject_type: Annotated[
        str | None, typer.Option(help="The type of the thing that annotations describe.")
    ] = None,
    relation: RelationOption = None,
    records: Annotated[
        str | None,
        typer.Option(
            metavar="TYPE",
            help="In RDF, make a label of each thing of this type, or of the `file`.",
        ),
    ] = None,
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
    tag: Annotated[
        bool, typer.Option("--tag", help="Add the concepts that each title and text mention.")
    ] = False,
    under: UnderOption = None,
    sync: SyncFlag = False,
    source: SourceOption = None,
    force: ForceFlag = False,
    dry_run: DryRunFlag = False,
    skip_bad: SkipBadFlag = False,
    as_json: JsonFlag = False,
) -> None:
    """Register labels, all or none. A label with a known id replaces the old one."""
    one_of(extend=extend, strict=strict)
    one_of(tag=tag, template=template)
    one_of(**{"skip-bad": skip_bad}, template=template)
    _check_force(force, sync)
    if under and not tag:
        raise typer.BadParameter("--under needs --tag")
    if template is None and (into is not None or kinds):
        raise typer.BadParameter("--into and --as need --template")
    if any("=" not in each for each in kinds or ()):
        raise typer.BadParameter("write it as PARAMETER=KIND, such as zip=text", param_hint="--as")
    options = LabelFileOptions(
        format=format,
        encoding=encoding,
        columns=roles(column),
        sheet=sheet,
        date_order=date_order,
        decimal=decimal,
        subject_type=subject_type,
        relation=relation,
        records=records,
    )
    read: list[LabelFile] = []
    gc.set_threshold(_OBJECTS_PER_COLLECTION)
    with (
        showing_files(as_json),
        open_target(target) as engine,
        progress_bar() as report,
        writing(target),
    ):

        def label_files() -> Iterator[LabelFile]:
            for path in files:
                read.append(read_file(path, options, report))
                yield read[-1]
            report("Storing", 0, None)

        progress = partial(report, "Indexing")
        if template is None:
            added = engine.add(
                label_files(),
                extend=extend,
                strict=strict,
                progress=progress,
                tag=tag,
                under=under or (),
                source=source,
                sync=sync,
                force=force,
                dry_run=dry_run,
                skip_bad=skip_bad,
            )
        else:
            report("Building", 0, None)
            added = engine.build(
                template,
                files,
                graph=into,
                extend=extend,
                strict=strict,
                kinds=roles(kinds),
                progress=progress,
                source=source,
                sync=sync,
                force=force,
                dry_run=dry_run,
                **options,
            )
    print_added(added, as_json, into)
    for name in (name for file in read for name in file.rule_sources):
        note(f"{'Would define' if dry_run else 'Defined'} the rules in {name}.")


def import_db(
    target: TargetArgument,
    database: Annotated[
        str, typer.Argument(metavar="DATABASE", help="A SQLite file, or a postgresql:// URL.")
    ],
    table: Annotated[list[str] | None, typer.Option(help="Only this table or view.")] = None,
    schema: Annotated[str | None, typer.Option(help="Only this PostgreSQL schema.")] = None,
    sync: SyncFlag = False,
    source: SourceOption = None,
    force: ForceFlag = False,
    dry_run: DryRunFlag = False,
    skip_bad: SkipBadFlag = False,
    as_json: JsonFlag = False,
) -> None:
    """Make a label of each row of a database, all or none. Foreign keys become edges."""
    _check_force(force, sync)
    with (
        showing_files(as_json),
        open_target(target) as engine,
        progress_bar() as report,
        writing(target),
    ):
        report("Reading the database", 0, None)
        added = engine.import_db(
            database,
            tables=table or None,
            schema=schema,
            progress=lambda done, total: report("Indexing", done, total),
            source=source,
            sync=sync,
            force=force,
            dry_run=dry_run,
            skip_bad=skip_bad,
        )
    print_added(added, as_json)


def _check_force(force: bool, sync: bool) -> None:
    if force and not sync:
        raise typer.BadParameter("--force needs --sync")


def get(
    target: TargetArgument,
    ids: IdsArgument,
    notation: Annotated[bool, typer.Option("--notation", help="Write the notation.")] = False,
    as_json: JsonFlag = False,
) -> None:
    """Write labels as they were registered, as JSON Lines."""
    with open_target(target) as engine:
        for label in [engine.get(each) for each in ids]:
            if notation and not as_json:
                print(plain(str(label)))
            else:
                print_json(label)


def remove(target: TargetArgument, ids: IdsArgument) -> None:
    """Remove labels or named graphs, all or none."""
    with open_target(target) as engine:
        graphs = 0
        with suppress(InputError):  # an engine of an earlier release has none
            graphs = len({each["name"] for each in engine.graphs()}.intersection(ids))
        counts = {"label": engine.remove(ids) - graphs, "graph": graphs}
    note(
        f"Removed {' and '.join(counted(count, noun) for noun, count in counts.items() if count)}."
    )


def export(target: TargetArgument) -> None:
    """Write every label as JSON Lines."""
    with open_target(target) as engine, progress_bar(not sys.stdout.isatty()) as report:
        total = engine.status().get("labels") if sys.stderr.isatty() else None
        done, page = 0, engine.export_json()
        while page.labels:
            report("Exporting", done, total)
            sys.stdout.writelines(json_safe(text) + "\n" for text in page.labels)
            done, page = done + len(page.labels), engine.export_json(page.after)
