"""Tables of coordinates, with a row for each vertex."""

from __future__ import annotations

from collections.abc import Sequence

from keynet.client.readers.graphs.numbers import CellValue
from keynet.client.readers.graphs.sizes import check_size
from keynet.client.readers.graphs.tables import ColumnRoles, SheetColumns
from keynet.client.readers.settings import ReadSettings
from keynet.client.readers.source import Source
from keynet.client.readers.tables.values import is_number_or_date
from keynet.errors import InputError
from keynet.graph.columns import Columns, Graph, column
from keynet.suggestions import quoted


def _headerless_roles(rows: Sequence[list[str]]) -> int:
    return 3 if len(rows[0]) > 2 and all(map(is_number_or_date, rows[0][1:3])) else 0


COORDINATES = ColumnRoles(
    "coordinates",
    {
        "id": "id vertex node vertexid nodeid osmid name",
        "x": "x lon lng long longitude easting",
        "y": "y lat latitude northing",
    },
    ("id", "x", "y"),
    _headerless_roles,
)


def read_coordinates(source: Source, options: ReadSettings, *, workbook: bool) -> Columns:
    table = COORDINATES.open(source, options, workbook=workbook)
    cells = SheetColumns(table, options, lambda rows: check_size(vertices=rows))
    axes: Columns = {axis: cells.values(table.layout.roles[axis], _check) for axis in "xy"}
    return {"id": cells.ids("id")} | axes | cells.others(COORDINATES.needed)


def _check(value: CellValue, cell: str) -> None:
    if isinstance(value, str):
        hint = "Write it as a decimal number, with a minus sign for west and south."
        raise InputError(f"the coordinate is not a number: {quoted(cell)}", hint)


def add_to_graph(graph: Graph, places: Columns) -> None:
    """Copy the table's columns to the vertices with the same ids. Other rows are ignored."""
    ids, rows = graph.vertices["id"], dict[str, int]()
    for at, key in enumerate(places["id"]):
        first = rows.setdefault(key, at)
        if first != at and any(places[axis][first] != places[axis][at] for axis in "xy"):
            raise InputError(f"the vertex {quoted(key)} has two places", "Keep one of its rows.")
    found = [rows.get(key) for key in ids]
    if ids and all(at is None for at in found):
        hint = f"Name them as the graph does, such as {quoted(ids[0])}."
        raise InputError("none of these places is a vertex of the graph", hint)
    for key, cells in places.items():
        before = zip(found, column(graph.vertices, key), strict=True)
        graph.vertices[key] = [own if at is None else cells[at] for at, own in before]
