"""Delimited text and workbooks alike, as a header and the rows of text below it."""

from __future__ import annotations

import csv
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from datetime import date, datetime, time
from itertools import chain, dropwhile, islice
from typing import TYPE_CHECKING, NamedTuple, Protocol

from keynet.client.readers.source import Source
from keynet.client.readers.tables.columns import (
    Layout,
    SheetRow,
    find_layout,
    is_lone_header,
    no_header,
)
from keynet.client.readers.tables.values import StoredNumber
from keynet.client.readers.tables.workbooks import damaged, load_workbook
from keynet.errors import InputError
from keynet.limits import MAX_COLUMNS, MAX_LINE_BYTES, MAX_SHEET_ROWS
from keynet.ontology.names import fold

if TYPE_CHECKING:
    from openpyxl.cell import Cell, MergedCell

#: The header is looked for in this many opening lines.
HEADER_LINES = 100
#: Or in as many as have this many characters.
_OPENING_CHARS = 2**20
#: Of each cell there.
_SAMPLED_CHARS = 20_000
#: A row with more, even between quotes, is refused before it is split.
_MOST_DELIMITERS = 2**20
_DELIMITERS = "\t;,|"


class InputTable(NamedTuple):
    #: How messages name it.
    name: str
    layout: Layout
    rows: Iterator[SheetRow]
    delimiter: str | None = None
    #: A data frame has no comments, and its cells may be lists.
    is_frame: bool = False


class HeaderFinder(NamedTuple):
    """Finds the header of one kind of table, from its opening rows and `--column`."""

    #: What the table holds, for messages.
    noun: str
    #: A table without a header gets empty headers, on the line above its first row.
    find: Callable[[Sequence[SheetRow], Mapping[str, str]], Layout | None]
    #: Why no layout was found, or None if the table is as good as empty.
    fault: Callable[[Sequence[SheetRow], Mapping[str, str]], InputError | None]
    #: Whether spaces may separate the cells, where no other delimiter does.
    spaced: bool = False


def _no_labels(rows: Sequence[SheetRow], columns: Mapping[str, str]) -> InputError | None:
    return None if is_lone_header(rows) else no_header(rows, columns)


_LABELS = HeaderFinder("labels", find_layout, _no_labels)


def open_delimited(
    source: Source, columns: Mapping[str, str], header_finder: HeaderFinder = _LABELS
) -> InputTable | None:
    """The table, split by the delimiter that gives the best header. None for an empty file."""
    csv.field_size_limit(max(csv.field_size_limit(), MAX_LINE_BYTES))
    lines, opening, size = source.lines(is_held=True), [], 0
    for numbered in islice(lines, HEADER_LINES):
        opening.append(numbered)
        if (size := size + len(numbered[1])) > _OPENING_CHARS:
            break
    samples = {delimiter: _sample(opening, delimiter) for delimiter in _DELIMITERS}
    if header_finder.spaced and not any(map(_is_split, samples.values())):
        samples[" "] = _sample(opening, " ")
    layouts = [
        (layout, delimiter)
        for delimiter, sample in samples.items()
        if (layout := header_finder.find(sample, columns))
    ]
    if not layouts:
        rows = max(samples.values(), key=lambda rows: sum(len(cells) for _, cells in rows))
        if rows and (fault := header_finder.fault(rows, columns)):
            raise fault
        next(split_rows(opening, ","), None)
        if any(text.strip() for _, text in lines):
            empty = InputError(f"the first {HEADER_LINES} lines are empty", "Remove them.")
            raise no_header(rows, columns) if rows else empty
        return None
    layout, delimiter = max(layouts, key=lambda found: len(found[0].roles))
    rest = split_rows(chain(opening[max(layout.line - 1, 0) :], lines), delimiter)
    return InputTable(
        source.name, layout, dropwhile(lambda row: row[0] <= layout.line, rest), delimiter
    )


def _sample(opening: list[tuple[int, str]], delimiter: str) -> list[SheetRow]:
    sample = []
    # The opening may end inside a quotation, and a true fault is met again when all is read.
    with suppress(InputError):
        for line, cells in split_rows(opening, delimiter):
            sample.append((line, [cell[:_SAMPLED_CHARS] for cell in cells]))
    return sample


def _is_split(rows: list[SheetRow]) -> bool:
    widths = [len(cells) for _, cells in rows if not cells[0].startswith(("#", "%"))]
    return 2 * widths.count(1) < len(widths)


def split_rows(lines: Iterable[tuple[int, str]], delimiter: str) -> Iterator[SheetRow]:
    """Rows that are not empty. Stray quotes are forgiven unless they swallow further lines."""
    taken: list[str] = []
    first = size = delimiters = 0

    def feed() -> Iterator[str]:
        nonlocal first, size, delimiters
        for number, line in lines:
            if not taken:
                first, size, delimiters = number, 0, 0
                if line.startswith("# ") and line.count('"') % 2:
                    continue
            size, delimiters = size + len(line) + 1, delimiters + line.count(delimiter)
            if delimiters > _MOST_DELIMITERS:
                raise _too_wide(first)
            if taken and (size > MAX_LINE_BYTES or len(taken) > _MOST_DELIMITERS):
                raise csv.Error
            taken.append(line + "\n")
            yield taken[-1]

    try:
        for cells in csv.reader(feed(), delimiter=delimiter, skipinitialspace=True):
            if len(taken) > 1 or (cells and cells[-1].endswith("\n")):
                list(csv.reader(taken, delimiter=delimiter, skipinitialspace=True, strict=True))
            taken.clear()
            if cells := _trimmed(cells, first):
                yield first, cells
    except csv.Error:
        hint = 'Close it, and write a quote inside a cell as "".'
        raise InputError("a quote opens here and is not closed", hint, line=first) from None


def _trimmed(cells: list[str], line: int) -> list[str]:
    cells = [
        cell if isinstance(cell, StoredNumber) else cell.replace("\xa0", " ").strip()
        for cell in cells
    ]
    while cells and not cells[-1]:
        cells.pop()
    if len(cells) > MAX_COLUMNS:
        raise _too_wide(line)
    return cells


def _too_wide(line: int) -> InputError:
    message = f"the row has more cells than the limit of {MAX_COLUMNS:,}"
    return InputError(message, "Put each record on a line of its own.", line=line)


def open_workbook(
    source: Source,
    columns: Mapping[str, str],
    sheet: str | None,
    header_finder: HeaderFinder = _LABELS,
) -> InputTable | None:
    """The sheet that is named, or else the only visible one that has a header."""
    sheets = load_workbook(source).worksheets
    chosen = [each for each in sheets if each.sheet_state == "visible"]
    if sheet is not None:
        chosen = [each for each in sheets if each.title == sheet]
        chosen = chosen or [each for each in sheets if fold(each.title) == fold(sheet)]
        if not chosen:
            titles = ", ".join(repr(each.title) for each in sheets)
            raise InputError(f"there is no sheet {sheet!r}", f"Give --sheet one of {titles}.")
    tables, faults = {}, []
    for each in chosen:
        name, rows = f"{source.name}, sheet {each.title!r}", _sheet_rows(each)
        opening = list(islice(rows, HEADER_LINES))
        if layout := header_finder.find(opening, columns):
            below = [row for row in opening if row[0] > layout.line]
            tables[each.title] = InputTable(name, layout, chain(below, rows))
        elif opening and (fault := header_finder.fault(opening, columns)):
            faults.append((len(opening), fault.at(name)))
    headed = {title: table for title, table in tables.items() if any(table.layout.headers)}
    if len(tables := headed or tables) > 1:
        message = f"the sheets {', '.join(map(repr, tables))} could each hold {header_finder.noun}"
        raise InputError(message, "Choose one with --sheet.")
    if faults and not tables:
        raise max(faults, key=lambda fault: fault[0])[1]
    return next(iter(tables.values()), None)


class _Worksheet(Protocol):
    """The part of openpyxl's read-only worksheet that is used, which its stubs type wrongly."""

    def reset_dimensions(self) -> None: ...

    def iter_rows(self) -> Iterable[Sequence[Cell | MergedCell]]: ...


def _sheet_rows(sheet: _Worksheet) -> Iterator[SheetRow]:
    sheet.reset_dimensions()  # Some programs record a wrong size, which would cut the sheet short.
    try:
        for line, row in enumerate(sheet.iter_rows(), 1):
            if line > MAX_SHEET_ROWS:
                message = f"the sheet has more rows than the limit of {MAX_SHEET_ROWS:,}"
                raise InputError(message, "Save it as CSV.", line=line)
            if cells := _trimmed([_cell_text(cell) for cell in row], line):
                yield line, cells
    except InputError:
        raise
    except Exception as error:
        raise damaged(error) from None


def _cell_text(cell: Cell | MergedCell) -> str:
    text = text_of(cell.value)
    is_whole = isinstance(text, StoredNumber) and text.lstrip("-").isdigit()
    if is_whole and re.fullmatch("00+", cell.number_format or ""):
        return str(text).zfill(len(cell.number_format))
    return text


def text_of(value: object) -> str:
    """A value that is not yet text, as a cell."""
    if value is None:
        return ""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, int | float):
        return StoredNumber(int(value) if value == int(value) else value)
    if isinstance(value, datetime) and value.time() == time():
        value = value.date()
    return value.isoformat() if isinstance(value, date | time) else str(value)
