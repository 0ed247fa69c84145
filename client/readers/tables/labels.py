"""A table's rows, gathered into labels. A label's rows may lie apart, so all are read first."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from itertools import chain

from keynet import operations as ops
from keynet.client.readers.settings import ReadSettings
from keynet.client.readers.source import Source
from keynet.client.readers.tables.cells import members, stored_members
from keynet.client.readers.tables.columns import Layout, SheetRow, checked_columns, header_key
from keynet.client.readers.tables.frames import open_frame, spread_lists
from keynet.client.readers.tables.graph_builder import LabelGraphBuilder
from keynet.client.readers.tables.keywords import split_at_commas
from keynet.client.readers.tables.records import RecordReader
from keynet.client.readers.tables.rows import data_rows, restore_integers
from keynet.client.readers.tables.sheets import InputTable, open_delimited, open_workbook
from keynet.client.readers.tables.values import ValueParser
from keynet.errors import InputError
from keynet.files.holding import label_too_large
from keynet.files.json_values import JsonObject
from keynet.graph.entry import (
    FALLBACK_TYPE,
    Entry,
    LabelEntry,
)
from keynet.graph.form import is_text_key, text_of
from keynet.limits import MAX_LABEL_BYTES, MAX_RECORD_ROWS, MAX_RECORD_ROWS_CHARS

_OWN_KEYS = ("id", "title", "url", "vertices", "edges", "negated")
#: Columns of a catalogue that only locate a record.
_NOT_FIELDS = re.compile(r"|doi|url|link")
_LONGEST_FIELD_CHARS = 200


def read_table(source: Source, options: ReadSettings, *, workbook: bool) -> Iterator[Entry]:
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


def read_frame(frame: object, name: str, options: ReadSettings) -> Iterator[Entry]:
    """The labels of a pandas or Polars DataFrame, or of an Arrow table."""
    columns = checked_columns(options.columns)
    try:
        if table := open_frame(frame, name, columns):
            yield from _entries(table, None, columns, options)
    except InputError as error:
        raise error.at(name) from None


def _entries(
    table: InputTable, stem: str | None, columns: Mapping[str, str], options: ReadSettings
) -> Iterator[Entry]:
    layout = table.layout
    if not (rows := _read_rows(table, columns)):
        return
    if "title" not in columns and "id" in layout.roles:
        layout.claim("title", [layout.stem("id") + ending for ending in ("title", "name")])
        names = [header_key(layout.headers[at]) for at in layout.unused]
        if len(names := [name for name in names if name.endswith(("title", "name"))]) == 1:
            layout.claim("title", names)
    if table.is_frame:
        if layout.roles.keys().isdisjoint({"id", "triples"}):
            hint = 'Add one. To make one label of all the rows: frame.assign(id="…").'
            raise InputError("no column holds the label's id", hint)
        rows = list(spread_lists(layout, rows))
    for role in layout.roles.keys() & {"id", "source", "target"}:
        restore_integers(rows, layout.roles[role])
    split_at_commas(layout, rows, options.call)
    prose = layout.texts if "text" in columns else layout.prose_columns()
    if layout.keyword_columns() and ("title" in layout.roles or prose):
        layout.is_catalogue |= "relation" not in layout.roles and _takes_fields(options)
    if layout.is_catalogue and "field" not in columns:
        if "target" in layout.roles or _takes_fields(options):
            layout.fields = _catalogue_fields(layout, rows)
        if "text" not in columns:
            prose = sorted({*prose, *(at for at in layout.unused if _is_prose(at, rows))})
    records = RecordReader(layout, rows)
    value_parser = ValueParser(records.value_cells(), options, table.delimiter)
    for identifier, group in _groups(layout, rows, stem).items():
        graph = LabelGraphBuilder(layout, records, options, value_parser)
        for line, cells in group:
            try:
                graph.add(line, cells)
            except InputError as error:
                raise error.at(table.name, line) from None
        label = {"id": identifier} if identifier else {}
        label |= _other_keys(layout, group, [] if options.is_graph else prose, value_parser)
        label |= graph.parts()
        if not (
            label["vertices"] or ((label.get("title") or text_of(label)) and not options.is_graph)
        ):
            raise _nothing_stated(identifier, "negated" in label).at(table.name, group[0][0])
        yield LabelEntry(
            label, table.name, group[0][0], fallback_type=FALLBACK_TYPE, lines=graph.lines
        )


def _read_rows(table: InputTable, columns: Mapping[str, str]) -> list[SheetRow]:
    """All the rows, unless those of one label pass the limit. The layout gets its id on the way."""
    layout, remaining = table.layout, data_rows(table)
    if not (first := next(remaining, None)):
        return []
    lacks_id, has_triples = (
        "id" not in layout.roles and "id" not in columns,
        "triples" in layout.roles,
    )
    if lacks_id and not has_triples:
        _choose_id(layout, [])
    rows, at = [], layout.roles.get("id")
    counts: dict[str, int] = {}
    sizes: dict[str, int] = {}
    for row in chain([first], remaining):
        rows.append(row)
        line, cells = row
        if (size := sum(map(len, cells))) > MAX_LABEL_BYTES:
            raise label_too_large().at(None, line)
        if at is not None or not has_triples:
            key = "" if at is None else cells[at]
            counts[key] = count = counts.get(key, 0) + 1
            sizes[key] = size = sizes.get(key, 0) + size
            if count > MAX_RECORD_ROWS or size > MAX_RECORD_ROWS_CHARS:
                if at is not None and not key:
                    break  # `_groups` says what is wrong
                raise label_too_large().at(None, line)
    if lacks_id and has_triples:
        _choose_id(layout, rows)
    return rows


def _nothing_stated(identifier: str, negated: bool) -> InputError:
    record = repr(identifier) if identifier else "the table"
    fault = "is negated" if negated else "is blank or holds only placeholders"
    return InputError(
        f"every row of {record} {fault}, so no search could find it",
        "Add a row that says what it does have, or remove its rows.",
    )


def _takes_fields(options: ReadSettings) -> bool:
    """Whether the engine may get a catalogue's types and relations, or seems to have them."""
    return options.extend or bool(options.call and options.call(ops.knows("relation", "subject")))


def _is_prose(at: int, rows: list[SheetRow]) -> bool:
    parts = (
        part for _, row in rows if len(row[at]) > _LONGEST_FIELD_CHARS for part in members(row[at])
    )
    return any(len(part) > _LONGEST_FIELD_CHARS for part in parts)


def _catalogue_fields(layout: Layout, rows: list[SheetRow]) -> list[int]:
    """The spare columns, except those of prose."""
    passed_over = layout.matching(_NOT_FIELDS) + layout.prose_columns()
    return [at for at in layout.unused if at not in passed_over and not _is_prose(at, rows)]


def _choose_id(layout: Layout, rows: list[SheetRow]) -> None:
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


def _groups(layout: Layout, rows: list[SheetRow], stem: str | None) -> dict[str, list[SheetRow]]:
    at = layout.roles.get("id")
    if at is None and "triples" not in layout.roles:
        return {stem or "": rows} if rows else {}
    if at is None:
        return {f"{stem or 'row'}-{count}": [row] for count, row in enumerate(rows, 1)}
    groups: dict[str, list[SheetRow]] = {}
    for line, cells in rows:
        if not cells[at]:
            hint = "Give every row its label's id; merged cells hold it in their first row only."
            raise InputError(f"the cell under {layout.headers[at]!r} is empty", hint, line=line)
        groups.setdefault(str(cells[at]), []).append((line, cells))
    return groups


def _other_keys(
    layout: Layout, group: list[SheetRow], prose: list[int], parser: ValueParser
) -> JsonObject:
    """The title, the address, the text, and every cell that the graph has no place for."""
    roles, keys = layout.roles, JsonObject()

    def key_of(at: int) -> str:
        return "_".join(re.findall(r"\w+", layout.headers[at].lower())) or f"column_{at + 1}"

    def keep(at: int, values: list[str]) -> None:
        key = key_of(at)
        if key in keys or key in _OWN_KEYS:
            key = f"{key}_{at + 1}"
        if values:
            keys[key] = values if len(values) > 1 else values[0]

    def distinct(at: int, rows: list[SheetRow] = group) -> list[str]:
        parts = (part for _, cells in rows if cells[at] for part in stored_members(cells[at]))
        return list(dict.fromkeys(map(str, parts)))

    for role in ("title", "url"):
        if role in roles and (values := distinct(roles[role])):
            keys[role] = values[0]
            keep(roles[role], values[1:])
    if "boost" in roles:
        stated = [row for row in group if members(row[1][roles["boost"]])]
        for line, cells in stated[:1]:
            try:
                keys["boost"] = parser.number(cells[roles["boost"]]) or str(cells[roles["boost"]])
            except InputError as error:
                raise error.at(None, line) from None
        keep(roles["boost"], distinct(roles["boost"], stated)[1:])
    for at in sorted(layout.unused + layout.fields + layout.texts):
        keep(at, distinct(at))
    if "negated" in roles and header_key(layout.headers[roles["negated"]]) != "negated":
        keep(roles["negated"], distinct(roles["negated"]))
    if "value" in roles and "target" in roles:
        beside_a_target = [row for row in group if row[1][roles["target"]]]
        keep(roles["value"], distinct(roles["value"], beside_a_target))
    # A column such as `abstract` is text under its own key.
    if more := [cell for at in prose if not is_text_key(key_of(at)) for cell in distinct(at)]:
        keys["text"] = "\n\n".join([text_of({"text": keys.get("text")}), *more]).strip()
    return keys
