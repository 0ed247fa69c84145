"""Delimited text and workbooks alike, as a header and the rows of text below it."""

from __future__ import annotations

import csv
import io
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from datetime import date, datetime, time
from itertools import chain, islice
from typing import Any, NamedTuple

from keynet.client.readers.source import Source
from keynet.client.readers.tables.columns import Layout, Row, find_layout, is_lone_header, no_header
from keynet.client.readers.tables.values import StoredNumber
from keynet.errors import InputError
from keynet.ontology.limits import MAX_COLUMNS, MAX_DOCUMENT_BYTES, MAX_LINE_BYTES
from keynet.ontology.names import fold

#: The header is looked for in this many opening lines.
HEADER_LINES = 100
_DELIMITERS = "\t;,|"


class Table(NamedTuple):
    #: How messages name it.
    name: str
    layout: Layout
    rows: Iterator[Row]
    delimiter: str | None = None


def open_delimited(source: Source, columns: Mapping[str, str]) -> Table | None:
    """The delimiter is the one under which a header appears. None for an empty file."""
    csv.field_size_limit(max(csv.field_size_limit(), MAX_LINE_BYTES))
    lines = source.lines()
    opening = list(islice(lines, HEADER_LINES))
    samples: dict[str, list[Row]] = {delimiter: [] for delimiter in _DELIMITERS}
    for delimiter, sample in samples.items():
        # The opening may end inside a quotation, and a true fault is met again below.
        with suppress(InputError):
            for row in _split(opening, delimiter):
                sample.append(row)
    layouts = [
        (layout, delimiter)
        for delimiter, sample in samples.items()
        if (layout := find_layout(sample, columns))
    ]
    if not layouts:
        rows = max(samples.values(), key=lambda rows: sum(len(cells) for _, cells in rows))
        if rows and not is_lone_header(rows):
            raise no_header(rows, columns)
        next(_split(opening, ","), None)
        if any(text.strip() for _, text in lines):
            empty = InputError(f"the first {HEADER_LINES} lines are empty", "Remove them.")
            raise no_header(rows, columns) if rows else empty
        return None
    layout, delimiter = max(layouts, key=lambda found: len(found[0].roles))
    below = islice(_split(chain(opening[layout.line - 1 :], lines), delimiter), 1, None)
    return Table(source.name, layout, below, delimiter)


def _split(lines: Iterable[tuple[int, str]], delimiter: str) -> Iterator[Row]:
    """Rows that are not empty. Stray quotes are forgiven unless they swallow further lines."""
    taken: list[str] = []
    first = 0

    def feed() -> Iterator[str]:
        nonlocal first
        for number, line in lines:
            if not taken:
                first = number
                if line.startswith("# ") and line.count('"') % 2:
                    continue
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
        mend = 'Close it, and write a quote inside a cell as "".'
        raise InputError("a quote opens here and is not closed", mend, line=first) from None


def _trimmed(cells: list[str], line: int) -> list[str]:
    cells = [
        cell if isinstance(cell, StoredNumber) else cell.replace("\xa0", " ").strip()
        for cell in cells
    ]
    while cells and not cells[-1]:
        cells.pop()
    if len(cells) > MAX_COLUMNS:
        message = f"the row has more cells than the limit of {MAX_COLUMNS:,}"
        raise InputError(message, "Put each record on a line of its own.", line=line)
    return cells


def open_workbook(source: Source, columns: Mapping[str, str], sheet: str | None) -> Table | None:
    """The sheet that is named, or else the only visible one that has a header."""
    sheets = _load_workbook(source).worksheets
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
        if layout := find_layout(opening, columns):
            below = [row for row in opening if row[0] > layout.line]
            tables[each.title] = Table(name, layout, chain(below, rows))
        elif opening and not is_lone_header(opening):
            faults.append((len(opening), no_header(opening, columns).at(name)))
    if len(tables) > 1:
        titles = ", ".join(map(repr, tables))
        raise InputError(f"the sheets {titles} could each hold labels", "Choose one with --sheet.")
    if faults and not tables:
        raise max(faults, key=lambda fault: fault[0])[1]
    return next(iter(tables.values()), None)


def _load_workbook(source: Source) -> Any:
    import openpyxl

    file = io.BytesIO(source.data())
    try:
        if sum(part.file_size for part in zipfile.ZipFile(file).infolist()) <= MAX_DOCUMENT_BYTES:
            with warnings.catch_warnings(action="ignore"):  # Of styles that it does not know.
                return openpyxl.load_workbook(file, read_only=True, data_only=True)
    except Exception as error:  # openpyxl has no error family of its own.
        raise _damaged(error) from None
    message = f"the workbook unpacks to more than the limit of {MAX_DOCUMENT_BYTES >> 20:,} MiB"
    raise InputError(message, "Save it as CSV.")


def _damaged(error: Exception) -> InputError:
    return InputError(f"not a readable xlsx workbook: {error}", "Save it again as .xlsx or .csv.")


def _sheet_rows(sheet: Any) -> Iterator[Row]:
    sheet.reset_dimensions()  # Some programs record a wrong size, which would cut the sheet short.
    try:
        for line, row in enumerate(sheet.iter_rows(), 1):
            if cells := _trimmed([_cell_text(cell) for cell in row], line):
                yield line, cells
    except InputError:
        raise
    except Exception as error:
        raise _damaged(error) from None


def _cell_text(cell: Any) -> str:
    value = cell.value
    if value is None:
        return ""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, int | float):
        if value != int(value):
            return StoredNumber(value)
        if re.fullmatch("00+", cell.number_format or ""):
            return str(int(value)).zfill(len(cell.number_format))
        return StoredNumber(int(value))
    if isinstance(value, datetime) and value.time() == time():
        value = value.date()
    return value.isoformat() if isinstance(value, date | time) else str(value)
