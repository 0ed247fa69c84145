"""The vertices and edges that the rows of one label state."""

from __future__ import annotations

import re
from typing import Any

from keynet.client.readers.options import FALLBACK_TYPE, ReadOptions
from keynet.client.readers.tables.columns import Layout
from keynet.client.readers.tables.triples import parse_triples
from keynet.client.readers.tables.values import Spelling
from keynet.errors import InputError
from keynet.graph.nodelink import DEFAULT_RELATION
from keynet.ontology.names import fold, id_key

#: A target of one of these types is a value, although its column holds instances too.
_VALUE_TYPES = re.compile(
    "(?i)(xsd:)?(year|date|date ?time|number|integer|float|decimal|text|string|literal|value)"
)
_NEGATION = re.compile(r"(?i)(not|negated|excluded|true|yes|1)(\||$)")
_ID_LIST = re.compile(r"\w+:[\w.]+(?:\s*[;|,]\s*\w+:[\w.]+)+")
_SPREADSHEET_ERROR = re.compile(r"#(?:N/A|REF!|VALUE!|NAME\?|DIV/0!|NUM!|NULL!)")

Json = dict[str, Any]
#: A row's cells that are not empty, by role.
Record = dict[str, str]


def value_cell(record: Record) -> str:
    """The cell that holds the row's value, if the row points to one."""
    if "target" not in record:
        return record.get("value", "")
    return record["target"] if _VALUE_TYPES.fullmatch(record.get("target_type", "")) else ""


class Graph:
    """Grows row by row. Cells that name the same thing give one vertex."""

    def __init__(self, layout: Layout, options: ReadOptions, spelling: Spelling) -> None:
        self._layout = layout
        self._options = options
        self._spelling = spelling
        self._by_name: dict[tuple[str, str], Json] = {}
        self._vertices: dict[str, Json] = {}
        self._edges: dict[tuple[str, str, str], Json] = {}
        self._negated: dict[str, None] = {}

    def parts(self) -> Json:
        """The keys that the graph gives to its label."""
        negated = {"negated": list(self._negated)} if self._negated else {}
        return {"vertices": [*self._vertices.values()], "edges": [*self._edges.values()], **negated}

    def add(self, record: Record) -> None:
        for cell in filter(_SPREADSHEET_ERROR.fullmatch, record.values()):
            raise InputError(f"a cell holds the error {cell}", "Correct its formula, or empty it.")
        if "triples" in self._layout.roles:
            self._add_triples(record.get("triples"))
        elif _NEGATION.match(record.get("negated", "")):
            parts = (record.get(role) for role in ("source", "relation", "target", "value"))
            self._negated[" ".join(filter(None, parts))] = None
        elif "source" in self._layout.roles:
            self._add_edge(record)
        else:
            self._add_annotation(record)

    def _add_triples(self, cell: str | None) -> None:
        for group in parse_triples(cell) if cell else ():
            source = self._vertex(group[0])
            if len(group) == 3:
                self._edge(source, group[1], self._vertex(group[2]))

    def _add_edge(self, record: Record) -> None:
        source = self._end(record, "source")
        if record.keys() & {"relation", "target", "target_type", "value"}:
            edge = self._edge(source, self._relation(record), self._end(record, "target"))
            self._weigh(edge, record.get("weight"))
        elif len(record) == 1:  # More likely a note below the table than a vertex alone.
            raise self._empty("target")

    def _add_annotation(self, record: Record) -> None:
        """Terms stand alone, unless something names a relation or the subject's type."""
        kind = record.get("source_type", self._options.subject_type)
        subject = None
        if kind or self._options.relation or "relation" in self._layout.roles:
            subject = self._vertex("?subject", kind or FALLBACK_TYPE)
        records = [record]
        if _ID_LIST.fullmatch(terms := record.get("target", "")):
            shared = {role: cell for role, cell in record.items() if role != "target_name"}
            records = [{**shared, "target": term} for term in re.split(r"\s*[;|,]\s*", terms)]
        for each in records:
            term = self._end(each, "target")
            self._weigh(term, each.get("weight"))
            if subject:
                self._edge(subject, self._relation(each), term)

    def _relation(self, record: Record) -> str:
        relation = record.get("relation", self._options.relation)
        if relation is None and "relation" in self._layout.roles:
            raise self._empty("relation", "Fill it in, or give --relation.")
        return relation or DEFAULT_RELATION

    def _end(self, record: Record, end: str) -> Json:
        kind, name = record.get(f"{end}_type"), record.get(f"{end}_name")
        if end == "target" and (cell := value_cell(record)):
            value = self._spelling.value(cell)
            kind = kind or record.get("relation", "Value")
            key = (f"={value!r}", fold(kind))
            if key not in self._by_name:
                self._by_name[key] = self._new(str(value), {"type": kind, "value": value})
            vertex = self._by_name[key]
        elif text := record.get(end, name):
            vertex = self._vertex(text, kind)
        elif kind:
            vertex = self._vertex(f"?{kind}", kind)
        else:
            raise self._empty(end if end in self._layout.roles else "value")
        if name:
            vertex.setdefault("name", name)
        self._weigh(vertex, record.get(f"{end}_weight"))
        return vertex

    def _vertex(self, text: str, kind: str | None = None) -> Json:
        """The vertex of an instance, or the bare one that `?name` stands for."""
        name = id_key(text)
        name = name if ":" in name else fold(name)
        vertex = self._by_name.get((name, fold(kind or "")))
        if vertex is None:
            vertex = self._by_name.get((name, ""))
            if vertex is None or "type" in vertex:
                bare = text.startswith("?") and len(text) > 1
                vertex = self._new(text[1:], {}) if bare else self._new(text, {"instance": text})
            if kind:
                vertex["type"] = kind
                self._by_name[name, fold(kind)] = vertex
            self._by_name.setdefault((name, ""), vertex)
        return vertex

    def _new(self, identifier: str, keys: Json) -> Json:
        while identifier in self._vertices:
            identifier += f" ({len(self._vertices)})"
        vertex = self._vertices[identifier] = {"id": identifier, **keys}
        return vertex

    def _edge(self, source: Json, relation: str, target: Json) -> Json:
        edge = {"source": source["id"], "type": relation, "target": target["id"]}
        return self._edges.setdefault((source["id"], fold(relation), target["id"]), edge)

    def _weigh(self, part: Json, cell: str | None) -> None:
        """Of the weights that several rows give, the greatest holds."""
        if cell and (weight := self._spelling.weight(cell)) is not None:
            part["weight"] = max(weight, part.get("weight", weight))

    def _empty(self, role: str, mend: str = "Fill it in, or remove the row.") -> InputError:
        at = self._layout.roles.get(role)
        header = role if at is None else self._layout.headers[at]
        return InputError(f"the cell under {header!r} is empty", mend)
