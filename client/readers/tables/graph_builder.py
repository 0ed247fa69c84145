"""The vertices and edges that the rows of one label state."""

from __future__ import annotations

from keynet.client.readers.settings import ReadSettings
from keynet.client.readers.tables.cells import (
    id_and_name,
    is_placeholder,
    members,
    refuse_errors,
    stated_type,
    too_long,
)
from keynet.client.readers.tables.columns import Layout
from keynet.client.readers.tables.denials import DenialColumns
from keynet.client.readers.tables.records import RecordReader, RoleCells, lacks_target, value_cell
from keynet.client.readers.tables.triples import parse_triples
from keynet.client.readers.tables.values import ValueParser
from keynet.errors import InputError
from keynet.files.holding import label_too_large
from keynet.files.json_values import JsonObject
from keynet.graph.entry import (
    FALLBACK_TYPE,
)
from keynet.graph.nodelink import DEFAULT_RELATION
from keynet.limits import MAX_LABEL_EDGES, MAX_LABEL_VERTICES, MAX_NAME_CHARS, MAX_TITLE_CHARS
from keynet.ontology.names import fold, id_key

_MOST_PARTS = 2 * (MAX_LABEL_VERTICES + MAX_LABEL_EDGES)
_VALUE_ID_CHARS = 1_000


class LabelGraphBuilder:
    """Builds one label's graph, row by row. Cells that name the same thing give one vertex."""

    def __init__(
        self,
        layout: Layout,
        records: RecordReader,
        denials: DenialColumns,
        options: ReadSettings,
        value_parser: ValueParser,
    ) -> None:
        self._layout = layout
        self._records = records
        self._denials = denials
        self._options = options
        self._value_parser = value_parser
        self._by_name: dict[tuple[str, str], JsonObject] = {}
        self._vertices: dict[str, JsonObject] = {}
        self._edges: dict[tuple[str, str, str], JsonObject] = {}
        self._negated: dict[str, None] = {}
        self.denied_rows = 0
        self._line = 0
        #: The line that first states each vertex, and each edge.
        self.lines: tuple[list[int], list[int]] = [], []

    def parts(self) -> JsonObject:
        """The keys that the graph gives to its label."""
        negated = {"negated": list(self._negated)} if self._negated else {}
        return {"vertices": [*self._vertices.values()], "edges": [*self._edges.values()], **negated}

    def contested(self) -> list[str]:
        """What one row denies and another claims."""
        if not self._negated:
            return []
        claims = {fold(each.get("instance", "")) for each in self._vertices.values()}
        if "source" in self._layout.roles:
            claims = {fold(source + target) for source, _, target in self._edges}
        for source, relation, target in self._edges:
            claims.add(fold(source + relation + target))
            claims.add(fold(relation + target))
        return [each for each in self._negated if fold(each) in claims]

    def add(self, line: int, cells: list[str]) -> None:
        self._line = line
        layout, record = self._layout, self._records.of(cells)
        others = [cells[at] for at in layout.more_terms + layout.fields]
        refuse_errors([*record.values(), *others])
        if max(map(len, cells)) > MAX_NAME_CHARS:
            self._check_lengths(record, cells)
        if self._denials.denies(cells):
            self._deny(record, cells)
        elif "triples" in layout.roles:
            self._add_triples(record.get("triples"))
        elif "source" in layout.roles:
            self._add_edge(record)
        else:
            for term in self._records.terms(record, cells):
                for each in self._records.subjects(term):
                    self._add_term(each)
        for each in self._records.fields(cells):
            subject = self._subject(record)
            self._edge(subject, each["relation"], self._end(each, "target", layout.is_catalogue))

    def _check_lengths(self, record: RoleCells, cells: list[str]) -> None:
        """Refuse a name that is too long here, where its column is known."""
        layout, lists = self._layout, self._layout.term_columns() + self._layout.fields
        limits = dict.fromkeys([*layout.roles.values(), *lists], MAX_NAME_CHARS)
        for role, at in layout.roles.items():
            if role in ("title", "url"):
                limits[at] = MAX_TITLE_CHARS
            elif role in ("value", "boost") or (role == "target" and value_cell(record)):
                del limits[at]
        for at, most in limits.items():
            names = members(cells[at]) if at in lists else [cells[at]]
            if at == layout.roles.get("triples") and cells[at]:
                names = [name for group in parse_triples(cells[at]) for name in group]
            for name in (each for each in names if len(each) > most):
                hint = "Shorten it. If the column is prose, name it with --column text=HEADER."
                raise too_long(layout.headers[at], name, most, hint)

    def _deny(self, record: RoleCells, cells: list[str]) -> None:
        self.denied_rows += 1
        if "triples" in record:
            denied = [" ".join(group) for group in parse_triples(record["triples"])]
        else:
            records = [record] if "source" in record else self._records.terms(record, cells)
            roles = ("source", "relation", "target", "value")
            denied = [" ".join(filter(None, map(each.get, roles))) for each in records]
        self._negated.update(dict.fromkeys(filter(None, denied)))

    def _add_triples(self, cell: str | None) -> None:
        for group in parse_triples(cell) if cell else ():
            source = self._vertex(group[0])
            if len(group) == 3:
                self._edge(source, group[1], self._vertex(group[2]))

    def _add_edge(self, record: RoleCells) -> None:
        source = self._end(record, "source")
        if lacks_target(record):
            return
        if record.keys() & {"relation", "target", "target_type", "value"}:
            edge = self._edge(source, self._relation(record), self._end(record, "target"))
            self._set_weight(edge, record.get("weight"))
        elif len(record) == 1:  # More likely a note below the table than a vertex alone.
            raise self._empty("target")

    def _add_term(self, record: RoleCells) -> None:
        """Add a term, joined to the subject if there are fields, a relation or a subject type."""
        layout, options = self._layout, self._options
        kind = record.get("source_type", options.subject_type)
        has_subject = kind or options.relation or "relation" in layout.roles or layout.fields
        subject = self._subject(record) if has_subject else None
        term = self._end(record, "target")
        self._set_weight(term, record.get("weight"))
        if subject:
            self._edge(subject, self._relation(record), term)

    def _subject(self, record: RoleCells) -> JsonObject:
        """The bare vertex for the thing that the label describes."""
        stated = None if "source" in self._layout.roles else record.get("source_type")
        return self._vertex("?subject", stated or self._options.subject_type or FALLBACK_TYPE)

    def _relation(self, record: RoleCells) -> str:
        relation = record.get("relation", self._options.relation)
        if relation is None and "relation" in self._layout.roles:
            raise self._empty("relation", "Fill it in, or give --relation.")
        return relation or self._layout.subject_relation or DEFAULT_RELATION

    def _end(self, record: RoleCells, end: str, is_field: bool = False) -> JsonObject:
        kind, name = record.get(f"{end}_type"), record.get(f"{end}_name")
        if end == "target" and (cell := value_cell(record)):
            kind = kind or record.get("relation", "Value")
            value = self._value_parser.value(cell, kind)
            key = (f"={value!r}", fold(kind))
            if key not in self._by_name:
                keys = {"type": stated_type(kind), "value": value}
                self._by_name[key] = self._new(str(value)[:_VALUE_ID_CHARS], keys)
            vertex = self._by_name[key]
        elif text := record.get(end, name):
            if is_placeholder(text) and not name:
                raise InputError(f"{text!r} stands for the {end}", "Name it, or remove the row.")
            text, beside = id_and_name(name if name and is_placeholder(text) else text)
            vertex, name = self._vertex(text, kind, is_field), name or beside
        elif kind:
            vertex = self._vertex(f"?{kind}", kind)
        else:
            raise self._empty(end if end in self._layout.roles else "value")
        if name:
            vertex.setdefault("name", name)
        self._set_weight(vertex, record.get(f"{end}_weight"))
        return vertex

    def _vertex(self, text: str, kind: str | None = None, is_field: bool = False) -> JsonObject:
        """The vertex of an instance, or the bare one that `?name` stands for.

        A catalogue's field never shares its vertex with a subject, which would get its type.
        """
        name = id_key(text)
        name = name if ":" in name else fold(name)
        name = f"\0{name}" if is_field else name
        vertex = self._by_name.get((name, fold(kind or "")))
        if vertex is None:
            vertex = self._by_name.get((name, ""))
            if vertex is None or "type" in vertex:
                is_bare = text.startswith("?") and len(text) > 1
                vertex = self._new(text[1:], {}) if is_bare else self._new(text, {"instance": text})
            if kind:
                vertex["type"] = stated_type(kind)
                self._by_name[name, fold(kind)] = vertex
            self._by_name.setdefault((name, ""), vertex)
        return vertex

    def _new(self, identifier: str, keys: JsonObject) -> JsonObject:
        self._check_room()
        while identifier in self._vertices:
            identifier += f" ({len(self._vertices)})"
        vertex = self._vertices[identifier] = {"id": identifier, **keys}
        self.lines[0].append(self._line)
        return vertex

    def _edge(self, source: JsonObject, relation: str, target: JsonObject) -> JsonObject:
        key = source["id"], fold(relation), target["id"]
        if key not in self._edges:
            self._check_room()
            self._edges[key] = {"source": source["id"], "type": relation, "target": target["id"]}
            self.lines[1].append(self._line)
        return self._edges[key]

    def _check_room(self) -> None:
        """Far past the limits of a label, there is no use in counting on."""
        if len(self._vertices) + len(self._edges) > _MOST_PARTS and not self._options.is_graph:
            raise label_too_large()

    def _set_weight(self, part: JsonObject, cell: str | None) -> None:
        """Of the weights that several rows give, the greatest holds."""
        if cell and (weight := self._value_parser.weight(cell)) is not None:
            part["weight"] = max(weight, part.get("weight", weight))

    def _empty(self, role: str, hint: str = "Fill it in, or remove the row.") -> InputError:
        at = self._layout.roles.get(role)
        header = role if at is None else self._layout.headers[at]
        return InputError(f"the cell under {header!r} is empty", hint)
