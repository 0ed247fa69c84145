"""The rows of one table as labels."""

from __future__ import annotations

import json
from collections import Counter
from collections.abc import Iterator, Sequence

from keynet.client.readers.databases.cells import value_of
from keynet.client.readers.databases.model import BLOB, Cell
from keynet.client.readers.databases.names import TypeNames, relation_names
from keynet.client.readers.databases.query import RowIdentity, TableQuery
from keynet.files.json_values import JsonObject
from keynet.graph.entry import Entry, LabelEntry
from keynet.limits import MAX_LABEL_BYTES, MAX_LABEL_VERTICES
from keynet.ontology.names import fold
from keynet.suggestions import quoted

#: A column, its relation, a position in its array or 0, a type and a value. A plain tuple, since
#: one is made for every cell.
_ColumnValue = tuple[str, str, int, str, str | int | float]

_OWN = "row"
_DANGLING = "foreign keys that lead to no row were kept as values"
_CUT = "long text or arrays were cut to fit a label"
_NAMES_IN_TITLE = 3
_encode = json.JSONEncoder(ensure_ascii=False, allow_nan=False, check_circular=False).encode


class RowConverter:
    def __init__(self, query: TableQuery, types: TypeNames, source: str) -> None:
        self.query, self._value_types, self._source = query, types.values, source
        indirect = (key for key, to in query.targets if key.parent_columns != to.shape.key)
        self._relations, self._value_relations = relation_names(query.shape, indirect)
        self._composite = {c for k in query.shape.foreign_keys for c in k.columns if k.columns[1:]}
        #: For each way to lose something: how often it happened in each column.
        self._losses: dict[str, Counter[str]] = {}

    def relations(self) -> Iterator[tuple[str, list[str]]]:
        """Each relation that leads from these rows, with the types that it leads to."""
        foreign: set[str] = set()
        for foreign_key, target in self.query.targets:
            foreign.update(foreign_key.columns)
            yield from ((self._relations[name], [target.type]) for name in foreign_key.columns)
        for name, column in self.query.shape.columns.items():
            types = [self._value_types[kind] for kind in column.kinds if kind != BLOB]
            if types and (name in self._value_relations or name not in foreign):
                yield self._value_relations.get(name) or self._relations[name], types

    def roles(self) -> Iterator[tuple[str, str]]:
        """Each column, and what it becomes."""
        query, shape = self.query, self.query.shape
        for name, column in shape.columns.items():
            roles = ["id"] * (name in shape.key) + ["name"] * (
                query.columns[name] in query.own.names
            )
            edges = [f"edge to {row.type}" for key, row in query.targets if name in key.columns]
            values = [f"{kind} value" for kind in column.kinds if kind != BLOB]
            yield name, ", ".join(roles + (edges or values)) or "left out"

    def notices(self) -> Iterator[str]:
        """What the user should know, once the rows have been read."""
        yield from self.query.shape.notices
        for foreign_key in self.query.unfollowed:
            yield (
                f"the foreign key on {', '.join(foreign_key.columns)} cannot be followed into "
                f"{quoted(str(foreign_key.parent))}; it gives values, not edges"
            )
        for name, relation in self._relations.items():
            if relation != name.strip():
                yield f"the column {quoted(name)} is the relation {quoted(relation)}"
        for loss, counts in self._losses.items():
            yield f"{loss}: " + ", ".join(f"{count:,} in {name}" for name, count in counts.items())

    def _note_loss(self, loss: str, column: str) -> None:
        self._losses.setdefault(loss, Counter())[column] += 1

    def entry(self, row: Sequence[Cell]) -> Entry:
        cells = self.query.cells(row)
        own = self.query.own.read(cells)
        assert own
        rows = {own: _OWN}
        edges, linked = self._links(cells, rows)
        vertices = [_vertex(each, key) for each, key in rows.items()]
        label = {
            "id": vertices[0]["instance"],
            "title": own.name or _title(own, list(rows)[1:]),
            "vertices": vertices,
            "edges": edges,
        }
        values = list(self._values(cells, linked))
        room, longest = MAX_LABEL_VERTICES - len(rows), MAX_LABEL_BYTES
        while True:
            kept, cut = _within(values, room, longest)
            text = _encode(complete := _with_values(label, kept))
            if len(text) * 4 <= MAX_LABEL_BYTES or len(text.encode()) <= MAX_LABEL_BYTES:
                break
            if longest > MAX_LABEL_BYTES // MAX_LABEL_VERTICES:
                longest = longest * 3 // 4
            elif not (room := room * 3 // 4):
                break
        for column in cut:
            self._note_loss(_CUT, column)
        return LabelEntry(complete, f"{self._source}, {own.type}:{own.key[:80]}", text=text)

    def _links(
        self, cells: Sequence[Cell], rows: dict[RowIdentity, str]
    ) -> tuple[list[JsonObject], set[str]]:
        """The edges to other rows, which join `rows`, and the columns that gave one."""
        links: dict[tuple[str, str], None] = {}
        for foreign_key, identity in self.query.targets:
            if target := identity.read(cells):
                key = rows.setdefault(target, f"r{len(rows)}")
                links.update(((name, key), None) for name in foreign_key.columns)
            elif all(cells[self.query.columns[name]] is not None for name in foreign_key.columns):
                self._note_loss(_DANGLING, "+".join(foreign_key.columns))
        edges = [{"source": _OWN, "type": self._relations[n], "target": key} for n, key in links]
        return edges, {name for name, _ in links}

    def _values(self, cells: Sequence[Cell], linked: set[str]) -> Iterator[_ColumnValue]:
        for name, at in self.query.columns.items():
            cell = cells[at]
            if cell is None or (name in linked and name not in self._value_relations):
                continue
            column = self.query.shape.columns[name]
            is_beside_link = name in linked or name in self._composite
            relation = (self._value_relations if is_beside_link else self._relations)[name]
            for index, item in enumerate(cell, 1) if isinstance(cell, list) else [(0, cell)]:
                if found := value_of(item, column, self._note_loss):
                    yield name, relation, index, self._value_types[found[0]], found[1]


def _within(
    values: list[_ColumnValue], room: int, longest: int
) -> tuple[list[_ColumnValue], list[str]]:
    """The values that fit, and the columns that were cut. The ends of arrays go first."""
    cut = []
    if len(values) > room:
        values = sorted(values, key=lambda each: each[2])
        values, cut = values[:room], [each[0] for each in values[room:]]
    kept = []
    for each in values:
        if isinstance(text := each[4], str) and len(text) > longest:
            each = *each[:4], text[:longest]
            cut.append(each[0])
        kept.append(each)
    return kept, list(dict.fromkeys(cut))


def _with_values(label: JsonObject, values: list[_ColumnValue]) -> JsonObject:
    vertices, edges = list(label["vertices"]), list(label["edges"])
    for number, (_, relation, index, type_name, value) in enumerate(values, 1):
        vertices.append({"id": (key := f"v{number}"), "type": type_name, "value": value})
        edges.append({"source": _OWN, "type": relation, "target": key})
        if index:
            edges[-1]["index"] = index
    return label | {"vertices": vertices, "edges": edges}


def _vertex(row: RowIdentity, key: str) -> JsonObject:
    instance = f"{row.type}:{row.key}"
    vertex = {"id": key, "type": row.type, "instance": instance}
    # In a query, a name would hide the number or date that it looks like. And the lexicon never
    # forgets a name, so a row whose number may pass to another has none.
    if row.is_stable and any(map(str.isalpha, row.name)) and fold(row.name) != fold(instance):
        vertex["name"] = row.name
    elif " " in instance:  # without a name of its own, this would be looked up as a name
        vertex["name"] = f"{row.type} {row.key}"
    return vertex


def _title(own: RowIdentity, others: list[RowIdentity]) -> str:
    names = [each.name for each in others if each.name][:_NAMES_IN_TITLE]
    return f"{own.type} {own.key}" + (f": {', '.join(names)}" if names else "")
