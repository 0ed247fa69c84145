"""Data frames of pandas, Arrow and Polars, as a header and rows of text. None of them is imported.

The header is on line 0, so the row at position `n` is on line `n + 1`.
"""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import datetime
from decimal import Decimal
from itertools import chain, islice, product
from typing import NamedTuple, Protocol, cast

from keynet.client.readers.tables.cells import StoredList
from keynet.client.readers.tables.columns import (
    Layout,
    SheetRow,
    find_layout,
    header_key,
    no_header,
)
from keynet.client.readers.tables.sheets import HEADER_LINES, HeaderFinder, InputTable, text_of
from keynet.client.readers.tables.triples import holds_triples
from keynet.client.readers.tables.values import StoredNumber
from keynet.errors import InputError
from keynet.files.holding import label_too_large
from keynet.files.numpy_values import from_numpy
from keynet.limits import MAX_RECORD_ROWS

#: The header of an index that has no name.
_INDEX = "index"
_SINGLE_PRECISION = re.compile(r"(?i)\bfloat(32)?\b")
_LARGEST_WHOLE_FLOAT = 2**63


class _PandasSeries(Protocol):
    dtype: object

    def tolist(self) -> list[object]: ...


class _PandasIndex(Protocol):
    names: Sequence[object]
    inferred_type: str

    def get_level_values(self, level: int) -> _PandasSeries: ...


class _PandasFrame(Protocol):
    index: _PandasIndex

    def items(self) -> Iterable[tuple[object, _PandasSeries]]: ...


class _ArrowArray(Protocol):
    type: object

    def to_pylist(self) -> list[object]: ...


class _ArrowTable(Protocol):
    column_names: list[str]
    columns: list[_ArrowArray]


class _PolarsSeries(Protocol):
    name: str
    dtype: object

    def to_list(self) -> list[object]: ...


class _PolarsFrame(Protocol):
    def get_columns(self) -> list[_PolarsSeries]: ...


class FrameColumn(NamedTuple):
    header: str
    dtype: object
    values: list[object]


def open_frame(frame: object, name: str, columns: Mapping[str, str]) -> InputTable | None:
    """The frame as a table that messages call `name`. None if it has no rows."""
    own = _own_columns(frame)
    index = cast(_PandasFrame, frame).index if hasattr(frame, "iloc") else None
    levels = [] if index is None else _index_columns(index, own, columns)
    return open_columns(levels, own, name, columns)


def open_columns(
    levels: list[FrameColumn],
    own: list[FrameColumn],
    name: str,
    columns: Mapping[str, str],
    header_finder: HeaderFinder | None = None,
) -> InputTable | None:
    """The levels of an index, and the columns. With no `header_finder`, they hold labels."""
    rows = _rows(levels + own)
    if not (opening := list(islice(rows, HEADER_LINES))):
        return None
    headers = [each.header for each in levels + own]
    if header_finder:
        if layout := header_finder.find([(0, headers)], columns):
            return InputTable(name, layout, chain(opening, rows), is_frame=True)
        raise header_finder.fault([(0, headers)], columns) or no_header([(0, headers)], columns)
    layout = _layout(headers, opening, columns)
    may_be_id = len(levels) == 1 and "id" not in columns
    if may_be_id and _is_first_the_id(layout, len({*levels[0].values}) == len(levels[0].values)):
        layout = _layout(headers, opening, {**columns, "id": headers[0]}) or layout
    if layout is None:
        raise no_header([(0, headers)], columns)
    return InputTable(name, layout, chain(opening, rows), is_frame=True)


def _own_columns(frame: object) -> list[FrameColumn]:
    if hasattr(frame, "iloc"):
        series = cast(_PandasFrame, frame).items()
        return [FrameColumn(_header(name), each.dtype, each.tolist()) for name, each in series]
    if hasattr(frame, "column_names"):
        table = cast(_ArrowTable, frame)
        arrays = zip(table.column_names, table.columns, strict=True)
        return [FrameColumn(_header(name), each.type, each.to_pylist()) for name, each in arrays]
    columns = cast(_PolarsFrame, frame).get_columns()
    return [FrameColumn(_header(each.name), each.dtype, each.to_list()) for each in columns]


def _header(name: object) -> str:
    return " ".join(map(str, name if isinstance(name, tuple) else [name])).strip()


def _index_columns(
    index: _PandasIndex, own: list[FrameColumn], columns: Mapping[str, str]
) -> list[FrameColumn]:
    """The levels that say something, and that no column repeats. Bare row numbers say nothing."""
    is_wanted = index.inferred_type == "string" or _INDEX in map(header_key, columns.values())
    taken, found = {header_key(each.header) for each in own}, []
    for level, name in enumerate(index.names):
        header = _INDEX if name is None else _header(name)
        if (name is not None or is_wanted) and header_key(header) not in taken:
            values = index.get_level_values(level)
            found.append(FrameColumn(header, values.dtype, values.tolist()))
    return found


def _layout(
    headers: list[str], opening: list[SheetRow], columns: Mapping[str, str]
) -> Layout | None:
    triples = [row for row in opening if any(map(holds_triples, row[1]))]
    layout = find_layout([(0, headers), *triples[:1]], columns)
    return layout if layout and layout.line == 0 else None


def _is_first_the_id(layout: Layout | None, is_unique: bool) -> bool:
    """Whether the index is the id. One that repeats gives way to a column like `paper_id`."""
    return layout is None or (
        "id" not in layout.roles
        and 0 in layout.unused
        and (is_unique or not layout.id_candidates())
    )


def _rows(columns: list[FrameColumn]) -> Iterator[SheetRow]:
    """The rows that are not empty."""
    for line, cells in enumerate(zip(*map(_cells, columns), strict=True), 1):
        if any(cells):
            yield line, list(cells)


def _cells(column: FrameColumn) -> Iterator[str]:
    is_single = bool(_SINGLE_PRECISION.search(str(column.dtype)))
    for line, value in enumerate(column.values, 1):
        try:
            yield _cell(value, is_single)
        except InputError as error:
            error.message = f"the cell under {column.header!r} {error.message}"
            raise error.at(None, line) from None


def _cell(value: object, is_single: bool) -> str:
    """`is_single` says that a float had only 32 bits."""
    if isinstance(value, str):
        return value.replace("\xa0", " ").strip()
    value = from_numpy(value)
    if isinstance(value, list | tuple | set | frozenset):
        return _list_cell(
            sorted(value, key=str) if isinstance(value, set | frozenset) else value, is_single
        )
    if isinstance(value, Mapping):
        raise InputError(
            "holds a dictionary",
            "Give its keys columns of their own, or drop the column."
            " Labels in the JSON form are added as a list of dictionaries.",
        )
    if value is None or (value != value) is not False:  # NaN, NaT, or pandas' NA
        return ""
    if isinstance(value, bytes):
        try:
            return value.decode().strip()
        except UnicodeDecodeError:
            raise InputError("is not UTF-8", "Decode the column, or drop it.") from None
    if isinstance(value, Decimal):
        return StoredNumber(f"{value:f}")
    if isinstance(value, float) and is_single and math.isfinite(value):
        import numpy

        value = from_numpy(numpy.float32(value))
    if isinstance(value, float) and abs(value) > _LARGEST_WHOLE_FLOAT:
        return StoredNumber(value)
    return (
        value.isoformat() if isinstance(value, datetime) and value.utcoffset() else text_of(value)
    )


def _list_cell(values: Sequence[object], is_single: bool) -> str:
    """A list of lists is read as triples."""
    members = [cell for each in values if (cell := _cell(each, is_single))]
    if groups := [each for each in members if isinstance(each, StoredList)]:
        if len(groups) < len(members) or any(len(each.members) not in (1, 3) for each in groups):
            raise InputError("holds lists within a list", "Flatten it, or make each a triple.")
        return " , ".join(f"( {' , '.join(map(_quoted, each.members))} )" for each in groups)
    return StoredList.of(members) if members else ""


def _quoted(part: str) -> str:
    return part if '"' in part else f'"{part}"'


def spread_lists(layout: Layout, rows: Iterable[SheetRow]) -> Iterator[SheetRow]:
    """A row for each source, target and value that a cell lists. Types stay a list."""
    roles = {at: role for role, at in layout.roles.items()}
    if "source" not in layout.roles:  # lists of terms are read as they are
        roles.pop(layout.roles.get("target", -1), None)
    roles = {at: role for at, role in roles.items() if not role.endswith("_type")}
    for line, cells in rows:
        lists = {at: cell.members for at in roles if isinstance(cell := cells[at], StoredList)}
        for at, members in lists.items():
            if len(members) > 1 and roles[at] not in ("source", "target", "value"):
                message = f"the cell under {layout.headers[at]!r} holds a list"
                raise InputError(message, "Give each of its members a row.", line=line)
        if math.prod(map(len, lists.values())) > MAX_RECORD_ROWS:
            raise label_too_large().at(None, line)
        for members_chosen in product(*lists.values()):
            chosen = dict(zip(lists, members_chosen, strict=True))
            yield line, [chosen.get(at, cell) for at, cell in enumerate(cells)] if chosen else cells
