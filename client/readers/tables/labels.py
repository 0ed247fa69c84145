"""A table's rows, gathered into labels. A label's rows may lie apart, so all are read first."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from typing import Any

from keynet.client.readers.options import FALLBACK_TYPE, ReadOptions
from keynet.client.readers.source import Source
from keynet.client.readers.tables.columns import Layout, Row, checked_columns, squeeze
from keynet.client.readers.tables.graph import Graph, Record, value_cell
from keynet.client.readers.tables.sheets import Table, open_delimited, open_workbook
from keynet.client.readers.tables.values import Spelling
from keynet.errors import InputError
from keynet.graph.entry import Entry

_OWN_KEYS = ("id", "title", "url", "vertices", "edges", "negated")
_WEIGHTS = ("weight", "source_weight", "target_weight")


def read_table(source: Source, options: ReadOptions, workbook: bool) -> Iterator[Entry]:
    columns, name = checked_columns(options.columns), source.name
    try:
        if workbook:
            table = open_workbook(source, columns, options.sheet)
        else:
            table = open_delimited(source, columns)
        if table:
            name = table.name
            yield from _entries(table, source.stem, columns, options)
    except InputError as error:
        raise error.at(name) from None


def _entries(
    table: Table, stem: str | None, columns: Mapping[str, str], options: ReadOptions
) -> Iterator[Entry]:
    layout = table.layout
    rows = list(_data_rows(table))
    if "id" not in layout.roles and "id" not in columns:
        _choose_id(layout, rows)
    if "title" not in columns and "id" in layout.roles:
        layout.claim("title", [layout.stem("id") + ending for ending in ("title", "name")])
        names = [squeeze(layout.headers[at]) for at in layout.unused]
        if len(names := [name for name in names if name.endswith(("title", "name"))]) == 1:
            layout.claim("title", names)
    for role in layout.roles.keys() & {"id", "source", "target"}:
        _restore_integers(rows, layout.roles[role])
    spelling = Spelling(_spelled_cells(layout, rows), options, table.delimiter)
    for identifier, group in _groups(layout, rows, stem).items():
        graph = Graph(layout, options, spelling)
        for line, cells in group:
            try:
                graph.add(_record(layout, cells))
            except InputError as error:
                raise error.at(table.name, line) from None
        label = {"id": identifier} if identifier else {}
        label |= _other_keys(layout, group) | graph.parts()
        yield Entry(label, table.name, group[0][0], fallback_type=FALLBACK_TYPE)


def _data_rows(table: Table) -> Iterator[Row]:
    """Rows of the header's width, without comments and repeated headers."""
    headers = table.layout.headers
    width = len(headers)
    shared: dict[str, str] = {}  # Most cells repeat, and are then held once.
    for line, cells in table.rows:
        if cells == headers or (cells[0].startswith("#") and _is_comment(cells)):
            continue
        if len(cells) > width:
            raise InputError(
                f"the header has {width} cells, so {cells[-1][:40]!r} is extra",
                "Give each column a header, and put quotes round cells that hold the delimiter.",
                line=line,
            )
        if table.delimiter:
            cells = [shared.setdefault(cell, cell) for cell in cells]
        yield line, cells + [""] * (width - len(cells))


def _is_comment(cells: list[str]) -> bool:
    """`#12` may be an id and `#tag` a term, so the mark alone does not make a comment."""
    return len(cells) == 1 or bool(re.match(r"#[\s#]", cells[0]))


def _restore_integers(rows: list[Row], at: int) -> None:
    """Undo the `12.0` that ids become when a program holds their whole column as floats."""
    if all(re.fullmatch(r"([0-9]+\.0)?", cells[at]) for _, cells in rows):
        for _, cells in rows:
            cells[at] = cells[at].removesuffix(".0")


def _record(layout: Layout, cells: list[str]) -> Record:
    return {role: cells[at] for role, at in layout.roles.items() if cells[at]}


def _spelled_cells(layout: Layout, rows: list[Row]) -> Iterator[str]:
    """Every cell that will be read as a number or a date."""
    if layout.roles.keys() & {"value", "target_type", *_WEIGHTS}:
        for _, cells in rows:
            record = _record(layout, cells)
            yield from filter(None, (value_cell(record), *map(record.get, _WEIGHTS)))


def _choose_id(layout: Layout, rows: list[Row]) -> None:
    """Find the id among columns like `paper_id`, or refuse to guess."""
    candidates = layout.id_candidates()
    if "triples" in layout.roles:
        # Each row is a whole graph, so the id is the column that best tells rows apart.
        if candidates:
            _, layout.roles["id"] = max(
                (len({row[at] for _, row in rows}), at) for at in candidates
            )
    elif len(candidates) == 1:
        layout.roles["id"] = candidates[0]
    elif named := [layout.headers[at] for at in candidates or layout.unused if layout.headers[at]]:
        raise InputError(
            f"which column holds the label's id: {', '.join(map(repr, named[:30]))}?",
            "Name it with --column id=HEADER, or make the file one label with --column id=.",
            line=layout.line,
        )


def _groups(layout: Layout, rows: list[Row], stem: str | None) -> dict[str, list[Row]]:
    at = layout.roles.get("id")
    if at is None and "triples" not in layout.roles:
        return {stem or "": rows} if rows else {}
    if at is None:
        return {f"{stem or 'row'}-{count}": [row] for count, row in enumerate(rows, 1)}
    groups: dict[str, list[Row]] = {}
    for line, cells in rows:
        if not cells[at]:
            mend = "Give every row its label's id; merged cells hold it in their first row only."
            raise InputError(f"the cell under {layout.headers[at]!r} is empty", mend, line=line)
        groups.setdefault(str(cells[at]), []).append((line, cells))
    return groups


def _other_keys(layout: Layout, group: list[Row]) -> dict[str, Any]:
    """The title, the address, and every cell that the graph has no place for."""
    roles, keys = layout.roles, dict[str, Any]()

    def keep(at: int, values: list[str]) -> None:
        key = "_".join(re.findall(r"\w+", layout.headers[at].lower())) or f"column_{at + 1}"
        if key in keys or key in _OWN_KEYS:
            key = f"{key}_{at + 1}"
        if values:
            keys[key] = values if len(values) > 1 else values[0]

    def distinct(at: int, rows: list[Row] = group) -> list[str]:
        return list(dict.fromkeys(str(cells[at]) for _, cells in rows if cells[at]))

    for role in ("title", "url"):
        if role in roles and (values := distinct(roles[role])):
            keys[role] = values[0]
            keep(roles[role], values[1:])
    for at in layout.unused:
        keep(at, distinct(at))
    if "negated" in roles:
        keep(roles["negated"], distinct(roles["negated"]))
    if "value" in roles and "target" in roles:
        beside_a_target = [row for row in group if row[1][roles["target"]]]
        keep(roles["value"], distinct(roles["value"], beside_a_target))
    return keys
