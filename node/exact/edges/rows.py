"""From a label or a named graph to its rows in the edge index."""

from __future__ import annotations

import json
import zlib
from functools import cache
from typing import NamedTuple

import msgpack

from keynet.graph.columns import Graph, column
from keynet.graph.form import text_field
from keynet.graph.indexed import index_of, is_index
from keynet.graph.packed import VALUE_FLAG, unpack
from keynet.ontology.concept import INSTANCE, RELATION, TYPE, current
from keynet.ontology.evolution import find_by_any_id
from keynet.ontology.store import Ontology
from keynet.patterns import terms
from keynet.patterns.logic import NO_INDEX
from keynet.patterns.terms import Term

_MIN_COMPRESSED_BYTES = 2**14
# Rows are SQL parameters, in the order of the tables' columns. `tables.py` describes those.
#: node, g, type
TypedRow = tuple[Term, int, int]
#: s, g, r, t, i, kind
EdgeRow = tuple[Term, int, int, Term, int, int]


class IndexRows(NamedTuple):
    """Rows for the `typed` and `edge` tables."""

    typed: list[TypedRow]
    edges: list[EdgeRow]

    def packed(self) -> bytes:
        """The rows as the `source` table stores them."""
        data = msgpack.packb(self)
        return data if len(data) < _MIN_COMPRESSED_BYTES else msgpack.packb(zlib.compress(data, 1))

    @classmethod
    def unpacked(cls, data: bytes) -> IndexRows:
        value = msgpack.unpackb(data)
        return cls.unpacked(zlib.decompress(value)) if isinstance(value, bytes) else cls(*value)


class ResolvedGraph(NamedTuple):
    """A graph by columns, with types and relations as numbers, and instances by their main ids."""

    name: str
    #: For each vertex: its id in the graph, its type or 0, and its instance or value if it has one.
    keys: list[str]
    types: list[int]
    instances: list[str | None]
    values: list[object]
    #: For each edge: the positions of its ends among the vertices, its relation, and its index.
    sources: list[int]
    targets: list[int]
    relations: list[int]
    indexes: list[int]

    def vertex_terms(self, *, per_graph: bool) -> list[Term]:
        """Each vertex's term. Two vertices with one instance are different only `per_graph`."""
        found: list[Term] = []
        seen: set[str] = set()
        for position, instance in enumerate(self.instances):
            if instance:
                repeat = position if per_graph and instance in seen else 0
                found.append(terms.of_instance(instance, repeat))
                seen.add(instance)
            elif (value := self.values[position]) is not None:
                found.append(terms.of_value(value))
            else:
                found.append(terms.of_vertex(self.keys[position], None if per_graph else self.name))
        return found

    def rows(
        self, graph: int, vertices: range | None = None, edges: range | None = None
    ) -> IndexRows:
        """The rows of the vertices and edges at these positions, or of all.

        `graph` is the graph's number for the per-graph tables, and 0 for those of the union.
        """
        vertex_terms, types = self.vertex_terms(per_graph=graph != 0), self.types
        sources, targets, values = self.sources, self.targets, self.values
        typed = [
            (vertex_terms[at], graph, types[at])
            for at in (range(len(types)) if vertices is None else vertices)
        ]
        edge_rows = []
        for at in range(len(sources)) if edges is None else edges:
            source, target = vertex_terms[sources[at]], targets[at]
            value_type = 0 if values[target] is None else types[target]
            relation, index = self.relations[at], self.indexes[at]
            edge_rows.append((source, graph, relation, vertex_terms[target], index, value_type))
        return IndexRows(typed, edge_rows)


def resolve_label(ontology: Ontology, name: str, packed: bytes, body: bytes) -> ResolvedGraph:
    """A stored label, from its packed form, which has its numbers, and its JSON `body`."""
    label, (vertices, edges) = json.loads(body), unpack(packed)
    graph = ResolvedGraph(name, [], [], [], [], [], [], [], [])
    for vertex, (type_number, number, _) in zip(label.get("vertices") or (), vertices, strict=True):
        is_instance = 0 < number < VALUE_FLAG
        graph.keys.append(text_field(vertex, "id") or f"vertex {len(graph.keys) + 1}")
        graph.types.append(type_number)
        graph.instances.append(ontology.get(INSTANCE, number).id if is_instance else None)
        graph.values.append(vertex.get("value"))
    for edge, (source, target, relation) in zip(label.get("edges") or (), edges, strict=True):
        index = index_of(edge, ontology.get(RELATION, relation))
        graph.sources.append(source)
        graph.targets.append(target)
        graph.relations.append(relation)
        graph.indexes.append(NO_INDEX if index is None else index)
    return graph


def resolve_graph(ontology: Ontology, name: str, graph: Graph) -> ResolvedGraph:
    """A graph that spells out its concepts. They are looked up now, so it follows any merges."""

    @cache
    def number(kind: int, text: str | None) -> int:
        concept = find_by_any_id(ontology, kind, text) if text else None
        return current(concept, ontology.get).number if concept else 0

    def main_id(text: str | None) -> str | None:
        return ontology.get(INSTANCE, found).id if (found := number(INSTANCE, text)) else text

    vertices, edges = graph.vertices, graph.edges
    return ResolvedGraph(
        name,
        keys=list(vertices["id"]),
        types=[number(TYPE, text) for text in column(vertices, "type")],
        instances=[text and main_id(text) for text in column(vertices, "instance")],
        values=list(column(vertices, "value")),
        sources=list(column(edges, "source")),
        targets=list(column(edges, "target")),
        relations=[number(RELATION, text) for text in column(edges, "type")],
        indexes=[index if is_index(index) else NO_INDEX for index in column(edges, "index")],
    )
