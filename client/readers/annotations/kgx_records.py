"""KGX's nodes and edges as JSON objects, from a table, JSON Lines or one JSON document."""

from __future__ import annotations

import re
from collections.abc import Iterator
from pathlib import Path

from keynet.client.readers.annotations.rows import HeadedRows
from keynet.client.readers.report import ReadReport
from keynet.client.readers.source import Source
from keynet.client.readers.tables.columns import header_key
from keynet.errors import InputError
from keynet.files.json_values import JsonObject, json_items
from keynet.files.text import format_suffix
from keynet.suggestions import quoted

_ROLES = {
    "id": "id",
    "name": "name",
    "category": "type",
    "subject": "source",
    "predicate": "relation",
    "object": "target",
    "negated": "negated",
}
#: Under these a cell is one text, whatever it looks like.
_TEXT_KEYS = re.compile(r"id|subject|object|.*(?:name|label|symbol|description|_id|_text)")
_NUMBER = re.compile(r"-?(?:0|[1-9][0-9]{0,14})(\.[0-9]+)?([eE][-+]?[0-9]{1,2})?")
_EDGES_IN_NAME = re.compile(r"(?i)edges(?!.*edges)")
_SUFFIXES = (".tsv", ".csv", ".jsonl", ".ndjson", ".json")


def is_edge(record: JsonObject) -> bool:
    return "subject" in record or "object" in record or "predicate" in record


def file_records(source: Source, report: ReadReport) -> Iterator[tuple[int, JsonObject]]:
    """Each node and edge of a file, with its line."""
    if not source.opening().startswith(("{", "[")):
        yield from _table_records(source, report)
        return
    for line, value in json_items(source.texts(is_held=True), source.name, are_labels=False):
        if not isinstance(value, dict):
            error = InputError(f"a node or an edge is a JSON object, and this is {quoted(value)}")
            report.bad_record(error.at(source.name, line))
        elif value.keys().isdisjoint(("nodes", "edges")):
            yield line, _stated(value)
        else:
            yield from ((line, each) for each in document_records(value, source.name, line))


def document_records(document: JsonObject, source: str, line: int) -> Iterator[JsonObject]:
    """Its `nodes` and its `edges`, which are lists, or else objects whose keys are their ids."""
    for group in ("nodes", "edges"):
        parts = document.get(group) or []
        records = list(parts.values()) if isinstance(parts, dict) else parts
        if not (isinstance(records, list) and all(isinstance(each, dict) for each in records)):
            hint = (
                "Give each node an `id`, and each edge a `subject`, a `predicate` and an `object`."
            )
            raise InputError(f"`{group}` is not a list of objects", hint).at(source, line)
        for key, record in zip(parts, records, strict=True):
            yield _stated({"id": key} | record if records is not parts else record)


def _stated(record: JsonObject) -> JsonObject:
    """Without its empty keys, and with the denial that TRAPI keeps among its `attributes`."""
    attributes = record.get("attributes")
    for each in attributes if isinstance(attributes, list) else ():
        if isinstance(each, dict) and each.get("attribute_type_id") == "biolink:negated":
            record = record | {"negated": record.get("negated") or each.get("value")}
    return {key: value for key, value in record.items() if value not in (None, "", [])}


def _is_header(names: set[str]) -> bool:
    return {"subject", "object"} <= names or {"id", "category"} <= names or {"id", "name"} <= names


def _table_records(source: Source, report: ReadReport) -> Iterator[tuple[int, JsonObject]]:
    expected = "Nodes have the columns id and category, and edges subject, predicate and object."
    table = HeadedRows(source, _is_header, expected)
    names = ["_".join(re.findall(r"[^\W_]+", header.lower())) for header in table.headers]
    are_edges = "subject" in map(header_key, names)
    roles = _ROLES | ({"category": "edge key", "name": "edge key"} if are_edges else {})
    otherwise = "edge key" if are_edges else "extra key"
    report.column_roles(
        source.name, zip(table.headers, (roles.get(n, otherwise) for n in names), strict=True)
    )
    texts = set(filter(_TEXT_KEYS.fullmatch, names))
    for line, row in table.records(names, report):
        record = {key: cell if key in texts else _value(cell) for key, cell in row.items()}
        yield line, {"subject": ""} | record if are_edges else record


def _value(cell: str) -> object:
    """A list is written `a|b`, or by some in brackets."""
    if cell.startswith("[") and cell.endswith("]"):
        return [member for each in re.split("[,|]", cell[1:-1]) if (member := each.strip(" '\""))]
    if "|" in cell:
        return [member for each in cell.split("|") if (member := each.strip())]
    if number := _NUMBER.fullmatch(cell):
        return float(cell) if number[1] or number[2] else int(cell)
    return cell


def nodes_file(edges: Source) -> Path | None:
    """The file beside this one whose name has `nodes` in place of `edges`, however it is packed."""
    path = Path(edges.name)
    if edges.is_in_archive or not path.is_file():
        return None
    name = _EDGES_IN_NAME.sub(lambda found: "Nodes" if found[0] == "Edges" else "nodes", path.name)
    if name == path.name:
        return None
    stem = name[: name.lower().rfind(suffix)] if (suffix := format_suffix(path)) else name
    others = (stem + each + packed for each in _SUFFIXES for packed in ("", ".gz", ".xz", ".bz2"))
    return next(filter(Path.is_file, map(path.with_name, (name, *others))), None)
