"""A Parquet file, as a data frame's table or as labels in the JSON form. It needs pyarrow."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import IO, Protocol, cast

from keynet.client.readers.report import ReadReport
from keynet.client.readers.source import Source
from keynet.client.readers.tables.frames import FrameColumn, open_columns, spread_lists
from keynet.client.readers.tables.sheets import HeaderFinder, InputTable
from keynet.errors import InputError
from keynet.files.extras import needs_extra
from keynet.files.formats import FileSample
from keynet.files.holding import check_expansion
from keynet.files.well_known import is_parquet
from keynet.graph.entry import LabelEntry
from keynet.limits import MAX_COLUMNS, MAX_DOCUMENT_BYTES, MAX_GRAPH_EDGES

_BATCH_ROWS, _BATCH_BYTES = 2_048, 256 * 2**20
#: pandas gives this name to an index that has none.
_UNNAMED_INDEX = "__index_level_0__"
#: Of these, a list's objects have one that names them.
_NAMING_KEYS = ("name", "display_name", "label", "term", "id")
_TRIPLE_KEYS = (("subject", "predicate", "object"), ("source", "relation", "target"))


class _Array(Protocol):
    type: object

    def to_pylist(self) -> list[object]: ...


class _RowBatch(Protocol):
    columns: list[_Array]
    column_names: list[str]


def holds_parquet(source: Source) -> bool:
    file = FileSample(source.name, source.path, source.opening, source.head())
    return is_parquet(file) or file.suffix == ".parquet"


def read_columns(source: Source) -> list[FrameColumn]:
    """All the file's columns. An unnamed index of pandas comes first, as `index`."""
    columns: list[FrameColumn] = []
    with source.file() as file, _explained(source.name):
        for batch in _batches(file, source.name):
            named = zip(batch.column_names, batch.columns, strict=True)
            columns = columns or [FrameColumn(name.strip(), own.type, []) for name, own in named]
            for column, array in zip(columns, batch.columns, strict=True):
                column.values.extend(array.to_pylist())
    return columns


def holds_forms(columns: list[FrameColumn]) -> bool:
    """Whether each row is a whole label, with a list of its vertices."""
    return any(each.header == "vertices" and "struct<" in str(each.dtype) for each in columns)


def form_entries(columns: list[FrameColumn], name: str) -> Iterator[LabelEntry]:
    """Each row as a label. Every object of a column has every key, so empty ones are dropped."""

    def filled(value: object) -> object:
        if isinstance(value, dict):
            return {key: filled(each) for key, each in value.items() if each is not None}
        return list(map(filled, value)) if isinstance(value, list) else value

    for line, row in enumerate(zip(*(each.values for each in columns), strict=True), 1):
        label = {each.header: cell for each, cell in zip(columns, row, strict=True)}
        yield LabelEntry(filled(label), name, line)


def open_parquet(
    name: str,
    stored: list[FrameColumn],
    columns: Mapping[str, str],
    report: ReadReport | None = None,
    header_finder: HeaderFinder | None = None,
) -> InputTable | None:
    """The columns as a table. Those that no cell can stand for are left out, with a notice."""
    levels = [each._replace(header="index") for each in stored if each.header == _UNNAMED_INDEX]
    own, left_out = [], []
    for column in _flattened([each for each in stored if each.header != _UNNAMED_INDEX]):
        if usable := _as_cells(column):
            own.append(usable)
        else:
            left_out.append(repr(column.header))
    if left_out and report:
        listed = ", ".join(left_out[:10])
        report.note_for_files(name, f"columns of bytes, vectors or objects are left out: {listed}")
    levels = [each for each in levels if "string" in str(each.dtype)]
    return open_columns(levels, own, name, columns, header_finder)


def open_spread(
    source: Source, columns: Mapping[str, str], header_finder: HeaderFinder
) -> InputTable | None:
    """The file as a table of something other than labels, with a row for each end in a list."""
    table = open_parquet(source.name, read_columns(source), columns, None, header_finder)
    return table and table._replace(rows=spread_lists(table.layout, table.rows))


def _batches(file: IO[bytes], name: str) -> Iterator[_RowBatch]:
    with needs_extra("parquet", "reading Parquet", name):
        from pyarrow.parquet import ParquetFile  # type: ignore[import-untyped]

    stored, size = file.seek(0, 2), 0
    parquet = ParquetFile(file)
    metadata = parquet.metadata
    if metadata.num_columns > MAX_COLUMNS or metadata.num_rows > MAX_GRAPH_EDGES:
        limit = f"{MAX_COLUMNS:,} columns and {MAX_GRAPH_EDGES:,} rows"
        raise InputError(f"the table is past the limit of {limit}", "Split it into several files.")
    groups = [metadata.row_group(at) for at in range(metadata.num_row_groups)]
    chunks = [group.column(at) for group in groups for at in range(metadata.num_columns)]
    _check_size(sum(each.total_uncompressed_size + each.num_values for each in chunks), stored)
    # A value is no longer than its chunk, although each row of a batch may repeat it.
    longest = max((each.total_uncompressed_size for each in chunks), default=1)
    rows = max(16, min(_BATCH_ROWS, _BATCH_BYTES // max(longest, 1)))
    for batch in parquet.iter_batches(rows, use_threads=False):
        for array in batch.columns:
            size += (array.dictionary_decode() if hasattr(array, "indices") else array).nbytes
            _check_size(size, stored)
        yield cast(_RowBatch, batch)


def _check_size(size: int, stored: int) -> None:
    try:
        check_expansion(size, stored)
    except InputError as error:
        raise InputError(error.message, "If it really is that large, save it as CSV.") from None
    if size > MAX_DOCUMENT_BYTES:
        message = f"the table is larger than the limit of {MAX_DOCUMENT_BYTES >> 20:,} MiB"
        raise InputError(message, "Split it into several files.")


@contextmanager
def _explained(name: str) -> Iterator[None]:
    try:
        yield
    except (OSError, ValueError, NotImplementedError, OverflowError, TypeError) as error:
        message = f"not valid Parquet: {' '.join(str(error).split())[:200]}"
        raise InputError(message, "Download or export it again.", source=name) from None
    except InputError as error:
        raise error.at(name) from None


def _flattened(columns: list[FrameColumn]) -> Iterator[FrameColumn]:
    """A column of objects gives a column for each key: `source type` for the `type` of `source`."""
    for column in columns:
        first = next((each for each in column.values if each is not None), None)
        if not isinstance(first, dict):
            yield column
            continue
        for key in first:
            values = [each[key] if isinstance(each, dict) else None for each in column.values]
            yield from _flattened([FrameColumn(f"{column.header} {key}", None, values)])


def _as_cells(column: FrameColumn) -> FrameColumn | None:
    """The column, with the names or the triples of the objects in its lists; or None."""
    members = [
        m for v in column.values for m in (v if isinstance(v, list) else [v]) if m is not None
    ]
    first = next(iter(members), None)
    if isinstance(first, dict):
        triple = next((keys for keys in _TRIPLE_KEYS if first.keys() >= {*keys}), None)
        name = next((key for key in _NAMING_KEYS if key in first), None)
        if not (triple or name):
            return None
        lists = cast(list[list[dict[str | None, object] | None] | None], column.values)
        return column._replace(
            values=[
                [[m[key] for key in triple] if triple else m[name] for m in each or () if m]
                for each in lists
            ]
        )
    if isinstance(first, bytes):
        return column if all(map(_is_text, cast(list[bytes], members))) else None
    is_listed = any(isinstance(each, list) for each in column.values)
    if isinstance(first, list):
        return column if all(len(cast(list[object], m)) in (1, 3) for m in members) else None
    return None if is_listed and isinstance(first, float | tuple) else column


def _is_text(data: bytes) -> bool:
    try:
        return "\0" not in data.decode()
    except UnicodeDecodeError:
        return False
