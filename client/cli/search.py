"""`keynet search`."""

from __future__ import annotations

import re
import sys
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Annotated, Unpack, cast

import msgspec
import typer

from keynet import Answer, Engine, Facet, FederatedAnswer, Match
from keynet.client.cli.labels import read_file
from keynet.client.cli.target import (
    INCOMPLETE,
    EncodingOption,
    JsonFlag,
    TargetArgument,
    one_of,
    open_target,
    with_flags,
)
from keynet.client.cli.terminal import (
    ShowProgress,
    fits_terminal,
    json_safe,
    note,
    plain,
    print_table,
    progress_bar,
)
from keynet.client.inputs import QueryInput
from keynet.client.read_ahead import usual_threads
from keynet.client.results import CountedAnswer, counts_as_json
from keynet.errors import InputError
from keynet.files.json_values import JsonObject, check_record, load_json
from keynet.graph.entry import LabelEntry
from keynet.operations.options import SEARCH_OPTIONS, Filter, SearchOptions, listed, narrows
from keynet.operations.records import Counts

_SHOWN_MATCHES = 10
_SHOWN_NOTATION_CHARS = 600
_NOTE_SUFFIXES = (".txt", ".text", ".md")
#: Matched fragments that add nothing, since no label has their parts without them.
_SHOWN_IMPLIED = 2
#: No notation starts so, and no plain words that anybody would type.
_JSON_FORM = re.compile(r'\s*\{\s*"[^"]*"\s*:')
#: A filter with other marks may be read more strictly than `read_words` would show.
_ONLY_WORDS = re.compile(r"[\w\s,.'’-]+")
#: How the engine's message starts when an option is at fault, and not the query.
_OPTION_FAULTS = ("filter: ", "exclude: ", "sort: ", "facets: ")


@with_flags(SEARCH_OPTIONS)
def search(
    target: TargetArgument,
    query: Annotated[
        str | None,
        typer.Argument(metavar="[QUERY]", help="Such as '(Drug) -[treats]-> (Disease: asthma)'."),
    ] = None,
    queries: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Queries, a line each, or phenopackets."),
    ] = None,
    like: Annotated[
        str | None, typer.Option(metavar="ID", help="Find more like this label.")
    ] = None,
    words: Annotated[
        bool,
        typer.Option(
            "--words",
            help="QUERY is plain words, or a .txt file of them; so is each line of --queries.",
        ),
    ] = False,
    all_facets: Annotated[
        bool, typer.Option("--facets", help="Count the concepts and values of every type.")
    ] = False,
    as_json: JsonFlag = False,
    engines: Annotated[
        int | None,
        typer.Option(metavar="N", min=1, help="Ask the best N federated engines, and merge."),
    ] = None,
    threads: Annotated[
        int | None,
        typer.Option(metavar="N", min=1, help="For --queries on a directory. [default: the cores]"),
    ] = None,
    encoding: EncodingOption = None,
    **options: Unpack[SearchOptions],
) -> None:
    """Rank the labels for a query."""
    one_of(facets=all_facets, facet=options["facets"])
    options["facets"] = options["facets"] or all_facets
    options["filter"] = _filters("--filter", options["filter"])
    options["exclude"] = _filters("--exclude", options["exclude"])
    if queries is None and query is not None and not words and _is_file(query):
        queries, query = Path(query), None
    if words and query is not None:
        query = _note_text(query, encoding)
    ways = sum(each is not None for each in (query, queries, like))
    if ways > 1 or not (ways or narrows(options)):
        raise typer.BadParameter("give one of QUERY, --queries FILE and --like ID, or a --filter")
    if words and like is not None:
        raise typer.BadParameter("--words goes with a QUERY or with --queries")
    if engines is not None and like is not None:
        raise typer.BadParameter("give --like or --engines, not both")
    explain = options["explain"]
    asked = failed = incomplete = False
    with open_target(target) as engine:
        if engines is None:
            _note_filters(engine, "keeping labels with", options["filter"])
            _note_filters(engine, "leaving out labels with", options["exclude"])
        answers: Iterable[tuple[object, Answer | InputError]]
        if queries is not None:
            # A pipe is not read ahead, since its writer may be waiting for an answer.
            threads = threads or (usual_threads() if queries.is_file() else None)
            search_many = partial(engine.search_many, engines=engines, threads=threads, **options)
            answers = _from_file(search_many, queries, encoding, words)
        elif like is not None:
            answers = [(like, engine.similar(like, **options))]
        elif query is None:
            answers = [(None, engine.search(None, engines=engines, **options))]
        else:
            answers = [(query, _search(engine, query, words, engines, options))]
        for name, answer in answers:
            asked = True
            if isinstance(answer, InputError):
                note(str(answer), "error")
                failed = True
                continue
            about = f"{name}: " if queries else ""
            for notice in answer.notices:
                note(about + notice, "note")
            if as_json:
                sys.stdout.write(_json_line(name, answer, explain))
            else:
                _print(answer, name if queries else None, explain, options["offset"])
            if not answer.complete:
                note(f"{about}the answer is incomplete: better labels may be missing", "warning")
                incomplete = True
    if not asked:
        note(f"{queries} holds no queries", "note")
    if failed or incomplete:
        raise typer.Exit(1 if failed else INCOMPLETE)


def _is_file(query: str) -> bool:
    """Whether QUERY names a file, such as a phenopacket. No notation ends as such a name does."""
    from keynet.client.readers import has_label_suffix

    with suppress(OSError, ValueError):
        return has_label_suffix(path := Path(query)) and path.is_file()
    return False


def _note_text(query: str, encoding: str | None) -> str:
    """The plain words of a QUERY, which may name a text file, or standard input as `-`."""
    from keynet.files.text import read_text

    is_file = query == "-"
    with suppress(OSError, ValueError):
        is_file |= query.lower().endswith(_NOTE_SUFFIXES) and Path(query).is_file()
    return read_text(Path(query), encoding) if is_file else query


def _filters(flag: str, given: object) -> list[Filter] | None:
    texts = map(str, listed(given))
    return [load_json(each, flag) if _JSON_FORM.match(each) else each for each in texts] or None


def _note_filters(engine: Engine, purpose: str, given: object) -> None:
    """A filter in plain words that is misread finds nothing, so show how each is read."""
    for each in listed(given):
        if isinstance(each, str) and _ONLY_WORDS.fullmatch(each):
            with suppress(InputError):  # the search reports it, and names the option
                _note_reading(engine, purpose, each)


def _note_reading(engine: Engine, purpose: str, words: str) -> None:
    """Of a long text, every concept is named, since a misread denial may be anywhere in it."""
    read = engine.read_words(words)
    if len(read.notation) <= _SHOWN_NOTATION_CHARS:
        lines = [f"{purpose} {read.notation}"] if read.notation else []
    else:
        concepts = [each for each in read.readings if each.kind not in ("words", "phrase")]
        named = ", ".join(dict.fromkeys(each.name for each in concepts if not each.absent))
        denied = ", ".join(dict.fromkeys(each.name for each in concepts if each.absent))
        lines = [f"{purpose} its words" + f", and for {named}" * bool(named)]
        lines += [f"denied: {denied}"] * bool(denied)
    for line in lines:
        note(line, "note")


def _search(
    engine: Engine, query: str, words: bool, engines: int | None, options: SearchOptions
) -> Answer:
    asked: QueryInput = {"words": query} if words else query
    if words and engines is None:
        _note_reading(engine, "searching for", query)
    try:
        answer: Answer = engine.search(asked, engines=engines, **options)
    except InputError as error:
        if not (words or "(" in query or error.message.startswith(_OPTION_FAULTS)):
            error.mend = f"{error.mend or ''} For plain words, add --words.".strip()
        raise
    return answer


def _from_file(
    search_many: Callable[[Iterable[QueryInput]], Iterator[Answer | InputError]],
    path: Path,
    encoding: str | None,
    words: bool,
) -> Iterator[tuple[object, Answer | InputError]]:
    """Each query's id (or else its line) and answer. A line that cannot be read ends the file."""
    asked: deque[LabelEntry] = deque()
    unreadable: list[InputError] = []
    with progress_bar(not sys.stdout.isatty()) as report:

        def graphs() -> Iterator[QueryInput]:
            try:
                for entry in _read_queries(path, encoding, report):
                    asked.append(entry)
                    is_words = words and isinstance(entry.label, str)
                    yield cast(QueryInput, {"words": entry.label} if is_words else entry.label)
            except InputError as error:
                unreadable.append(error)

        for answer in search_many(graphs()):
            entry = asked.popleft()
            if isinstance(answer, InputError):
                if answer.message.startswith(_OPTION_FAULTS):
                    raise answer
                answer.at(entry.source, entry.line)
            keys = entry.label if isinstance(entry.label, dict) else {}
            yield keys.get("id", entry.line), answer
    if unreadable:
        raise unreadable[0]


def _read_queries(path: Path, encoding: str | None, report: ShowProgress) -> Iterator[LabelEntry]:
    """A file of labels in any format, or else lines that each hold JSON or the notation."""
    from keynet.client.readers import has_label_suffix
    from keynet.files.text import read_lines

    if path.is_dir() or has_label_suffix(path):
        yield from read_file(path, {"encoding": encoding}, report).queries()
        return
    for number, line in read_lines(path, encoding):
        if (text := line.strip()) and not text.startswith("#"):
            check_record(text, str(path), number)
            query = load_json(text, str(path), number) if text.startswith("{") else text
            yield LabelEntry(query, str(path), number)


def _json_line(name: object, answer: Answer, explain: bool) -> str:
    """As `print_json` would write it, but several times as fast."""
    compact = msgspec.json.encode(_as_json(name, answer, explain))
    return json_safe(msgspec.json.format(compact, indent=0).decode()) + "\n"


def _as_json(name: object, answer: Answer, explain: bool) -> JsonObject:
    results: list[JsonObject] = [
        {"id": each.id, "weight": each.weight, "title": each.title, "url": each.url}
        for each in answer
    ]
    if explain:
        for fields, result in zip(results, answer, strict=True):
            fields["explanation"] = [
                {
                    "fragment": m.fragment,
                    "weight": round(m.weight, 6),
                    "substitution": m.substitution,
                }
                for m in result.explanation
            ]
            if result.snippet:
                fields["snippet"] = result.snippet
    line = {"query": name, "complete": answer.complete, "results": results} | counts_as_json(answer)
    if isinstance(answer, FederatedAnswer):
        for fields, source in zip(results, answer.sources, strict=True):
            fields["engine"] = source
        line |= {"asked": answer.asked, "missing": answer.missing}
    return line | {"notices": answer.notices} if answer.notices else line


def _print(answer: Answer, heading: object, explain: bool, offset: int) -> None:
    if heading is not None:
        print(plain(f"Query {heading}"))
    sources = answer.sources if isinstance(answer, FederatedAnswer) else ("",) * len(answer)
    headers = ["#", "Weight", "Engine", "Id", "Title", "Address"]
    rows = [
        [str(rank), f"{each.weight:.3f}", source, each.id, each.title or "", each.url or ""]
        for rank, (each, source) in enumerate(zip(answer, sources, strict=True), offset + 1)
    ]
    used = [at for at in range(len(headers)) if any(row[at] for row in rows)]
    table = [[row[at] for at in used] for row in (headers, *rows)]
    if not answer and answer.complete:
        note(f"No label matches{' after the offset' * (offset > 0)}.")
    elif explain or not fits_terminal(table):  # ids and addresses are for copying: never fold them
        for rank, (result, source) in enumerate(zip(answer, sources, strict=True), offset + 1):
            origin = source and f"  (from {source})"
            _line(f"{rank}. {result.weight:.3f}  {result.title or result.id}{origin}")
            if about := "  ".join(filter(None, (result.title and result.id, result.url))):
                _line(f"   {about}")
            if result.snippet:
                _line(f"   {result.snippet.marked()}")
            _print_matches(result.explanation)
    elif answer:
        print_table(table[0], table[1:], ["#"])
    if isinstance(answer, CountedAnswer):
        _print_counts(answer.counts)
    if heading is not None:
        print()


def _print_counts(counts: Counts) -> None:
    total, whole, facets, faceted = counts
    kinds = f": {whole:,} in whole, and {total - whole:,} in part" * (whole < total)
    print(f"{total:,} {'label matches' if total == 1 else 'labels match'}{kinds}.")
    if facets:
        print(f"\nAmong {faceted:,} of them:" if faceted != total else "")
        _print_facets(facets, len(f"{faceted:,}"), "")


def _print_facets(facets: Sequence[Facet], width: int, indent: str) -> None:
    for facet in facets:
        _line(f"{facet.count:>{width},}  {indent}{facet.name}")
        _print_facets(facet.children, width, f"{indent}  ")
        if facet.more:
            print(f"{'':{width}}  {indent}  and {facet.more:,} more")


def _line(text: str) -> None:
    print(plain(text).replace("\n", " "))


def _print_matches(matches: tuple[Match, ...]) -> None:
    adding = [match for match in matches if match.weight > 0]
    for match in adding[:_SHOWN_MATCHES]:
        how = f"   [{match.substitution}]" if match.substitution else ""
        _line(f"   +{match.weight:.3f}  {match.fragment}{how}")
    if rest := adding[_SHOWN_MATCHES:]:
        print(
            f"   +{sum(match.weight for match in rest):.3f}  {len(rest)} more, which --json lists"
        )
    for match in (each for each in matches if each.weight < 0):
        _line(f"   {match.weight:.3f}  {match.fragment}")
    for match in [each for each in matches if not each.weight][:_SHOWN_IMPLIED]:
        _line(f"   also    {match.fragment}")
