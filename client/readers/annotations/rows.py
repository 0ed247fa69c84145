"""The rows of a tab-separated file, in which a stray quote is an ordinary character."""

from __future__ import annotations

import csv
import re
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from itertools import islice

from keynet.client.readers.report import ReadReport
from keynet.client.readers.source import Source
from keynet.client.readers.tables.columns import SheetRow, header_key
from keynet.client.readers.tables.rows import too_wide
from keynet.client.readers.tables.sheets import HEADER_LINES, split_rows
from keynet.errors import InputError

#: A row's cells that are not empty, by their column.
Row = dict[str, str]
_MOST_LINES_IN_A_ROW = 100
_QUOTED = re.compile(r'"((?:[^"]|"")*+)"')


def tab_rows(lines: Iterable[tuple[int, str]], width: int = 0) -> Iterator[SheetRow]:
    """Those that are not empty. The quotes that a spreadsheet puts round a cell are taken off.

    Such a cell may hold tabs and line breaks, where that gives its row the `width` that it lacks.
    """
    rest, ahead = iter(lines), deque[tuple[int, str]]()
    while numbered := ahead.popleft() if ahead else next(rest, None):
        number, line = numbered
        cells = [cell.strip() for cell in line.split("\t")]
        if '"' in line:
            cells = [_unquoted(cell) for cell in cells]
            if width and len(cells) != width:
                ahead.extend(islice(rest, _MOST_LINES_IN_A_ROW - len(ahead)))
                cells = _quoted_row(line, ahead, width) or cells
        if any(cells):
            yield number, cells


def _quoted_row(line: str, ahead: deque[tuple[int, str]], width: int) -> list[str] | None:
    """The row as CSV's quoting reads it, if it then has that width. Its lines leave `ahead`."""
    texts = (f"{text}\n" for text in (line, *(text for _, text in ahead)))
    reader = csv.reader(texts, delimiter="\t", strict=True)
    with suppress(csv.Error):
        if len(cells := next(reader)) == width:
            for _ in range(reader.line_num - 1):
                ahead.popleft()
            return [cell.strip() for cell in cells]
    return None


def _unquoted(cell: str) -> str:
    found = _QUOTED.fullmatch(cell)
    return found[1].replace('""', '"').strip() if found else cell


class HeadedRows:
    """The rows below the first line whose cells, as `header_key` gives them, are a header.

    The file may have been saved with commas or semicolons. `expected` is the hint if it has none.
    """

    def __init__(
        self, source: Source, is_header: Callable[[set[str]], bool], expected: str
    ) -> None:
        self._name = source.name
        self.headers: list[str] = []
        self._rows: Iterator[SheetRow] = iter(())
        lines, has_text = source.lines(is_held=True), False
        for _, line in islice(lines, HEADER_LINES):
            has_text = has_text or bool(line.strip() and not line.startswith("#"))
            line = re.sub(r"^(#Format:|#)\s*", "", line).replace("<tab>", "\t")
            delimiter = max("\t,;", key=line.count)
            cells = [_unquoted(cell.strip()) for cell in line.split(delimiter)]
            if is_header(set(map(header_key, cells))):
                self.headers = cells
                self._rows = (
                    tab_rows(lines, len(cells))
                    if delimiter == "\t"
                    else split_rows(lines, delimiter)
                )
                return
        if has_text:
            raise InputError("the table's header is not there", expected, source=source.name)

    def records(self, names: list[str], report: ReadReport) -> Iterator[tuple[int, Row]]:
        """Each row's cells under these names, one for each column. "" leaves a column out."""
        width = len(names)
        try:
            for line, cells in self._rows:
                if cells[0].startswith("#") or cells[:2] == self.headers[:2]:
                    continue
                if len(cells) > width and any(cells[width:]):
                    extra = too_wide([each for each in cells if each], width)
                    report.bad_record(extra.at(self._name, line))
                    continue
                yield (
                    line,
                    {name: cell for name, cell in zip(names, cells, strict=False) if cell and name},
                )
        except InputError as error:
            raise error.at(self._name) from None
