"""What edge lists and tables of coordinates share: finding the roles, and reading by column."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain, islice
from typing import IO

from keynet import limits
from keynet.client.readers.graphs.numbers import CellValue, NumberParser
from keynet.client.readers.graphs.sizes import check_size
from keynet.client.readers.settings import ReadSettings
from keynet.client.readers.source import Source
from keynet.client.readers.tables.cells import is_error, too_long
from keynet.client.readers.tables.columns import Layout, SheetRow, header_key, relation_headers
from keynet.client.readers.tables.parquet import holds_parquet, open_spread
from keynet.client.readers.tables.rows import data_rows
from keynet.client.readers.tables.sheets import (
    HeaderFinder,
    InputTable,
    open_delimited,
    open_workbook,
)
from keynet.errors import InputError
from keynet.files.holding import spooled
from keynet.files.text import BLOCK_BYTES
from keynet.graph.columns import Columns
from keynet.suggestions import quoted

#: Headers and comments.
_MOST_OTHER_LINES = 100_000
_BATCH_ROWS = 500
_UNIT = re.compile(
    r"(?i)\s*[(\[].*|(?:[\s_]in)?[\s_/](?:k?m|mi|ft|s|secs?|mins?|h|hrs?|ms|eur|usd|gbp|[€$£]"
    r"|(?:kilo)?met(?:er|re)s|miles|seconds|minutes|hours|deg|degrees)$"
)
_WHOLE_FLOAT = re.compile(r"[0-9]+\.0")


@dataclass(frozen=True)
class ColumnRoles:
    """The columns of one kind of table."""

    noun: str
    #: The headers that each role goes by, best first. Without a header, the roles come in order.
    headers: Mapping[str, str]
    needed: tuple[str, ...]
    #: How many roles these rows fill if the first is no header; 0 if it may be one.
    headerless_roles: Callable[[Sequence[list[str]]], int]

    def open(self, source: Source, options: ReadSettings, *, workbook: bool) -> InputTable:
        columns = {header_key(role): header for role, header in options.columns.items()}
        columns = {role: header for role, header in columns.items() if role in self.headers}
        for role in self.needed:
            if columns.get(role) == "":
                raise InputError(f"--column {role}= names no column", "Give it a header.")
        header_finder = HeaderFinder(self.noun, self._find, self._fault, spaced=True)
        return open_table(source, columns, options.sheet, header_finder, workbook=workbook)

    def _find(self, rows: Sequence[SheetRow], columns: Mapping[str, str]) -> Layout | None:
        data = [row for row in rows if len(row[1]) > 1 and not is_comment(row[1])]
        count = (
            0
            if any(columns.values()) or not data
            else self.headerless_roles([row[1] for row in data])
        )
        for line, cells in rows:
            layout = self._layout(line, cells, columns)
            # In a list without a header, `u,v,3` and a later `start,end` are edges.
            is_data = count and (self.headerless_roles([cells]) or line > data[0][0])
            if layout and not (is_data and len(layout.roles) == len(self.needed)):
                return layout
        if not count:
            return None
        roles = {r: at for at, r in enumerate(self.headers) if at < count and r not in columns}
        return Layout(data[0][0] - 1, [""] * max(len(cells) for _, cells in data), roles)

    def _layout(self, line: int, cells: list[str], columns: Mapping[str, str]) -> Layout | None:
        layout = Layout(line, cells, {})
        for role, header in columns.items():
            layout.claim(role, [header_key(header)] if header else [])
        for role, names in self.headers.items():
            if role not in columns:
                usual = names.split()
                layout.claim(role, relation_headers(layout, usual) if role == "relation" else usual)
                _claim_with_unit(layout, role, names.split())
        wanted = [*self.needed, *(role for role, header in columns.items() if header)]
        return layout if all(role in layout.roles for role in wanted) else None

    def _fault(self, rows: Sequence[SheetRow], columns: Mapping[str, str]) -> InputError:
        line, cells = max(rows, key=lambda row: len(row[1]))
        listed = ", ".join(repr(cell[:40]) for cell in cells[:30] if cell)
        for role, header in columns.items():
            if header and header_key(header) not in map(header_key, cells):
                message = f"--column {role}={header} names no column"
                return InputError(message, f"The columns are {listed}.", line=line)
        flags = " ".join(f"--column {role}=HEADER" for role in self.needed)
        return InputError(
            f"the roles of the columns {listed} are not known",
            f"Put the header `{','.join(self.needed)}` above them, or name them: {flags}.",
            line=line,
        )


def open_table(
    source: Source,
    columns: Mapping[str, str],
    sheet: str | None,
    header_finder: HeaderFinder,
    *,
    workbook: bool,
) -> InputTable:
    if holds_parquet(source):
        table = open_spread(source, columns, header_finder)
    elif workbook:
        table = open_workbook(source, columns, sheet, header_finder)
    else:
        table = open_delimited(_with_few_lines(source, header_finder.noun), columns, header_finder)
    if table is None:
        raise InputError(
            f"there are no {header_finder.noun} in it", "Check that it is the right file."
        )
    return table._replace(rows=(row for row in table.rows if not is_comment(row[1])))


def _with_few_lines(source: Source, noun: str) -> Source:
    """The same text, once its lines have been counted. Rows take many times their text's memory."""

    def blocks() -> Iterator[bytes]:
        line, filled = 1, 0
        for text in source.texts(is_held=True):
            lines = text.split("\n")
            line, filled = line + len(lines) - 1, filled + len(lines) - 1 - lines[:-1].count("")
            if filled > limits.MAX_GRAPH_EDGES + _MOST_OTHER_LINES:
                message = f"the graph has more {noun} than the limit of {limits.MAX_GRAPH_EDGES:,}"
                raise InputError(message, "Cut out the part that you need.", line=line)
            yield text.encode()

    def again(file: IO[bytes]) -> Iterator[bytes]:
        with file:
            yield from iter(partial(file.read, BLOCK_BYTES), b"")

    return replace(source, blocks=again(spooled(blocks(), source.name)), encoding=None, meter=None)


def is_comment(cells: list[str]) -> bool:
    return cells[0] in ("#", "%") or cells[0].startswith(("# ", "% ", "##", "%%"))


def _claim_with_unit(layout: Layout, role: str, names: list[str]) -> None:
    """Take a header such as `Distance (km)` or `time_s`."""
    headers = layout.headers
    plain = {header_key(_UNIT.sub("", headers[at][:200])): at for at in reversed(layout.unused)}
    if found := [plain[name] for name in names if name in plain]:
        layout.roles.setdefault(role, found[0])


class SheetColumns:
    """A table's text, by column. `check_rows` is called with the row count as it grows."""

    def __init__(
        self, table: InputTable, options: ReadSettings, check_rows: Callable[[int], None]
    ) -> None:
        self._name, self._layout = table.name, table.layout
        check_size(keys=len(self._layout.headers))
        self._lines: list[int] = []
        self._columns: list[list[str]] = [[] for _ in self._layout.headers]
        rows: Iterator[SheetRow] = data_rows(table)
        while batch := list(islice(rows, _BATCH_ROWS)):
            lines, cells = zip(*batch, strict=True)
            self._lines += lines
            check_rows(len(self._lines))
            for column, more in zip(self._columns, zip(*cells, strict=True), strict=True):
                column += more
        roles = self._layout.roles
        numeric = self._layout.unused + [roles[role] for role in roles.keys() & {"cost", "x", "y"}]
        distinct = chain.from_iterable(dict.fromkeys(self._columns[at]) for at in numeric)
        self._numbers = NumberParser(distinct, options, table.delimiter)

    def __len__(self) -> int:
        return len(self._lines)

    def texts(self, role: str) -> list[str]:
        return list(map(str, self._columns[self._layout.roles[role]]))

    def ids(self, role: str) -> list[str]:
        """A column of ids, without the `.0` that they gain when a program holds them as floats."""
        ids = self.texts(role)
        distinct = dict.fromkeys(ids)
        for key in distinct:
            if not key or is_error(key):
                message = f"the {role} is {f'the error {key}' if key else 'missing'}"
                raise self.place(InputError(message, "Fill it in, or remove the row."), ids, key)
            if len(key) > limits.MAX_ID_CHARS:
                header = self._layout.headers[self._layout.roles[role]] or role
                raise self.place(too_long(header, key, limits.MAX_ID_CHARS), ids, key)
        suffix = ".0" if all(map(_WHOLE_FLOAT.fullmatch, distinct)) else ""
        normalized = {
            key: unicodedata.normalize("NFC", key.removesuffix(suffix)) for key in distinct
        }
        return [normalized[key] for key in ids]

    def values(
        self, at: int, check: Callable[[CellValue, str], None] | None = None
    ) -> list[CellValue]:
        """`check` is given each value with its cell, and may raise an InputError."""
        cells, values = self._columns[at], dict[str, CellValue]()
        for cell in dict.fromkeys(cells):
            try:
                values[cell] = self._numbers.value(cell)
                if check:
                    check(values[cell], cell)
            except InputError as error:
                raise self.place(error, cells, cell) from None
        return [values[cell] for cell in cells]

    def others(self, taken: Collection[str]) -> Columns:
        """The columns without a role, under names that a condition can use."""
        others: Columns = {}
        for at in self._layout.unused:
            key = "_".join(re.findall(r"\w+", self._layout.headers[at].lower())) or "column"
            if key in taken or key in others or key == "column":
                key = f"{key}_{at + 1}"
            if any(self._columns[at]):
                others[key] = self.values(at)
        return others

    def place(self, error: InputError, cells: list[str], cell: str) -> InputError:
        """Put an error on the first line that has this cell."""
        return error.at(self._name, self._lines[cells.index(cell)])


def check_roles(columns: Mapping[str, str], known: Collection[str]) -> None:
    for role in columns:
        if header_key(role) not in known:
            hint = f"The roles are {', '.join(known)}."
            raise InputError(f"--column has no role {quoted(role)}", hint)
