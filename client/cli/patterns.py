"""`keynet match`, `edges` and `modify`."""

from __future__ import annotations

import sys
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

import typer

from keynet import Matches
from keynet.client.cli.target import (
    INCOMPLETE,
    EncodingOption,
    JsonFlag,
    TargetArgument,
    TimeoutOption,
    one_of,
    open_target,
    writing,
)
from keynet.client.cli.terminal import counted, note
from keynet.client.matches import RowPage
from keynet.errors import InputError
from keynet.limits import EXACT_TIME_S

Formatter = Callable[[Sequence[str], Iterable[RowPage]], Iterator[str]]
PatternArgument = Annotated[
    str | None, typer.Argument(metavar="PATTERN", help="A pattern, or a template's name.")
]
FileOption = Annotated[
    Path | None,
    typer.Option("--file", metavar="FILE", help="Read it from a file, or - for standard input."),
]
GraphOption = Annotated[
    str | None, typer.Option("--in", metavar="NAME", help="Only in this named graph or label.")
]
EachFlag = Annotated[bool, typer.Option("--each", help="In each label apart.")]
BindOption = Annotated[
    list[str] | None, typer.Option(metavar="NAME=VALUE", help="Give a variable its value.")
]
LimitOption = Annotated[int | None, typer.Option(min=0, metavar="N", help="At most this many.")]
CsvFlag = Annotated[bool, typer.Option("--csv", help="Write CSV.")]


def _bindings(given: list[str] | None) -> dict[str, str]:
    if any("=" not in each for each in given or ()):
        raise typer.BadParameter("write it as NAME=VALUE", param_hint="--bind")
    return {name.strip(): value for name, _, value in (each.partition("=") for each in given or ())}


@contextmanager
def _asked(
    pattern: str | None, file: Path | None, encoding: str | None
) -> Iterator[dict[str, str]]:
    """The `pattern`, and whatever else a file says. Errors then name the file."""
    if (pattern is None) == (file is None):
        raise typer.BadParameter("give a PATTERN or --file, and not both")
    if file is None:
        yield {"pattern": pattern or ""}
        return
    from keynet.client.readers.definitions import read_question

    try:
        yield read_question(file, encoding)
    except InputError as error:
        raise error.at(str(file)) from None


def _write(matches: Matches, report: Formatter, stop_at: float, pages: Iterable[RowPage]) -> None:
    count = 0

    def timely() -> Iterator[RowPage]:
        nonlocal count
        for page in pages:
            count += len(page.rows)
            yield page
            sys.stdout.flush()
            if not page.is_last and time.monotonic() > stop_at:
                note("stopped at the time limit", "note")
                return

    with matches:
        sys.stdout.writelines(report(matches.variables, timely()))
    sys.stdout.flush()
    for notice in matches.notices:
        note(notice, "note")
    if not matches.complete:
        note(f"The answer is incomplete, after {count:,} matches. --timeout allows more time.")
        raise typer.Exit(INCOMPLETE)
    if not count:
        note("No match.")
    elif not matches.variables:
        note("It matches. Name a vertex, as in (?x Type), to see where.")


def match(
    target: TargetArgument,
    pattern: PatternArgument = None,
    file: FileOption = None,
    graph: GraphOption = None,
    each: EachFlag = False,
    bind: BindOption = None,
    limit: LimitOption = None,
    timeout: TimeoutOption = EXACT_TIME_S,
    as_json: JsonFlag = False,
    as_csv: CsvFlag = False,
    as_html: Annotated[bool, typer.Option("--html", help="Write a linked report.")] = False,
    links: Annotated[
        str | None, typer.Option(metavar="URL", help="With --html, link to the page served there.")
    ] = None,
    encoding: EncodingOption = None,
) -> None:
    """Every exact match of a pattern, in all graphs together unless told otherwise."""
    from keynet.client.cli import reports

    one_of(json=as_json, csv=as_csv, html=as_html or links)
    one_of(**{"in": graph, "each": each})
    with _asked(pattern, file, encoding) as asked, open_target(target) as engine:
        if asked.keys() != {"pattern"}:
            raise InputError("this is an update", "Give it to `keynet modify`.")
        report: Formatter = (
            reports.json_lines if as_json else reports.csv if as_csv else reports.table
        )
        matches = engine.match(
            asked["pattern"],
            graph=graph,
            each=each,
            bind=_bindings(bind),
            limit=limit,
            timeout=timeout,
            names=not (as_json or as_csv),
        )
        if as_html or links:
            report = reports.Html(engine, matches, asked["pattern"], graph, links)
        _write(matches, report, time.monotonic() + timeout, matches.pages())


def edges(
    target: TargetArgument,
    graph: GraphOption = None,
    source: Annotated[str | None, typer.Option(help="Only edges from this vertex.")] = None,
    relation: Annotated[
        str | None, typer.Option(help="Only of this relation: well, well[3], well[*] or well[].")
    ] = None,
    to: Annotated[
        str | None, typer.Option("--target", help="Only edges to this vertex or value.")
    ] = None,
    limit: LimitOption = None,
    timeout: TimeoutOption = EXACT_TIME_S,
    as_json: JsonFlag = False,
    as_csv: CsvFlag = False,
) -> None:
    """Look edges up by any of their source, relation and target."""
    from keynet.client.cli import reports

    one_of(json=as_json, csv=as_csv)

    def blank_indexes(page: RowPage) -> RowPage:
        return page._replace(rows=[(s, r, "" if i is None else i, t) for s, r, i, t in page.rows])

    with open_target(target) as engine:
        is_table = not (as_json or as_csv)
        found = engine.edges(
            source, relation, to, graph=graph, limit=limit, timeout=timeout, names=is_table
        )
        report = reports.json_lines if as_json else reports.csv if as_csv else reports.table
        pages = map(blank_indexes, found.pages()) if is_table else found.pages()
        _write(found, report, time.monotonic() + timeout, pages)


def modify(
    target: TargetArgument,
    pattern: PatternArgument = None,
    add: Annotated[
        str | None, typer.Option(metavar="EDGES", help="What to add for each match.")
    ] = None,
    remove: Annotated[
        str | None, typer.Option(metavar="EDGES", help="What to remove for each match.")
    ] = None,
    replace: Annotated[
        str | None,
        typer.Option(metavar="EDGES", help="Edges whose target takes the old one's place."),
    ] = None,
    repeat: Annotated[bool, typer.Option("--repeat", help="Until nothing changes.")] = False,
    file: FileOption = None,
    graph: GraphOption = None,
    each: EachFlag = False,
    bind: BindOption = None,
    extend: Annotated[
        bool, typer.Option("--extend", help="Admit new types and relations.")
    ] = False,
    strict: Annotated[bool, typer.Option("--strict", help="Check as `add --strict` does.")] = False,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Only say what would change.")] = False,
    timeout: TimeoutOption = EXACT_TIME_S,
    encoding: EncodingOption = None,
) -> None:
    """Change graphs wherever a pattern matches, all or nothing."""
    one_of(extend=extend, strict=strict)
    one_of(**{"in": graph, "each": each})
    with _asked(pattern, file, encoding) as asked, open_target(target) as engine, writing(target):
        done = engine.modify(
            asked["pattern"],
            add=asked.get("add", add),
            remove=asked.get("remove", remove),
            replace=asked.get("replace", replace),
            repeat=repeat,
            graph=graph,
            each=each,
            bind=_bindings(bind),
            extend=extend,
            strict=strict,
            dry_run=dry_run,
            timeout=timeout,
        )
    rounds = f" in {counted(done.rounds, 'round')}" * repeat
    note(
        f"{'Would change' if dry_run else 'Changed'} {counted(done.graphs, 'graph')}, adding "
        f"{counted(done.edges_added, 'edge')} and removing {done.edges_removed:,}, "
        f"for {done.matches:,} match{'es' * (done.matches != 1)}{rounds}."
    )
