"""From a label or a named graph to its rows in the edge index."""

from __future__ import annotations

import json
import zlib
from collections import Counter
from collections.abc import Mapping
from functools import cache, lru_cache
from typing import NamedTuple

import msgpack
from xxhash import xxh3_64_intdigest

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
#: s, g, r, t, i, kind, e, keys
EdgeRow = tuple[Term, int, int, Term, int, int, int, str | None]
_STRUCTURE = frozenset(("source", "type", "target", "index"))
_encode = json.JSONEncoder(ensure_ascii=False, separators=(",", ":"), check_circular=False).encode
_key_name = lru_cache(maxsize=1_024)(terms.key_name)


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
    #: For each edge, its own keys as a JSON object, if it has any.
    own_keys: list[str | None]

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
        edge_rows, own_numbers = list[EdgeRow](), self._own_numbers()
        for at in range(len(sources)) if edges is None else edges:
            source, target = vertex_terms[sources[at]], targets[at]
            value_type = 0 if values[target] is None else types[target]
            relation, index = self.relations[at], self.indexes[at]
            edge_rows.append(
                (
                    source,
                    graph,
                    relation,
                    vertex_terms[target],
                    index,
                    value_type,
                    own_numbers[at],
                    self.own_keys[at],
                )
            )
        return IndexRows(typed, edge_rows)

    def _own_numbers(self) -> list[int]:
        """What tells each edge from those parallel to it. One with no keys is the same edge in
        every graph, and has the number of times that it occurred before in this one."""
        edges = list(
            zip(
                self.sources, self.targets, self.relations, self.indexes, self.own_keys, strict=True
            )
        )
        if not any(self.own_keys) and len(set(edges)) == len(edges):
            return [0] * len(edges)
        numbers, seen = [], Counter[object]()
        for edge in edges:
            earlier, keys = seen[edge], edge[-1]
            seen[edge] = earlier + 1
            digest = keys and xxh3_64_intdigest(f"{earlier} {keys} {self.name}".encode())
            numbers.append(-1 - (digest >> 17) if digest else earlier)
        return numbers


def _own_keys(edge: Mapping[str, object]) -> str | None:
    """The edge's other keys that have values, by their folded names."""
    own = {
        _key_name(name): str(value).lower() if isinstance(value, bool) else value
        for name, value in edge.items()
        if isinstance(value, str | int | float)
        and (name not in _STRUCTURE or (name == "index" and not is_index(value)))
    }
    return _encode(own).encode(errors="replace").decode() if own else None


def resolve_plain(ontology: Ontology, packed: bytes) -> ResolvedGraph:
    """A label that `bulk.py` found to be plain."""
    vertices, edges = unpack(packed)
    instances: list[str | None] = [ontology.get(INSTANCE, number).id for _, number, _ in vertices]
    sources, targets, relations = ([edge[at] for edge in edges] for at in range(3))
    types, values = [vertex[0] for vertex in vertices], list[object]([None] * len(vertices))
    indexes, own_keys = [NO_INDEX] * len(edges), list[str | None]([None] * len(edges))
    return ResolvedGraph(
        "", [], types, instances, values, sources, targets, relations, indexes, own_keys
    )


def resolve_label(ontology: Ontology, name: str, packed: bytes, body: bytes) -> ResolvedGraph:
    """A stored label, from its packed form, which has its numbers, and its JSON `body`."""
    label, (vertices, edges) = json.loads(body), unpack(packed)
    graph = ResolvedGraph(name, [], [], [], [], [], [], [], [], [])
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
        graph.own_keys.append(_own_keys(edge) if len(edge) > 3 else None)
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
    others = {
        name: cells for name, cells in edges.items() if name not in ("source", "type", "target")
    }
    own_keys = [
        _own_keys(dict(zip(others, cells, strict=True)))
        for cells in zip(*others.values(), strict=True)
    ]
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
        own_keys=own_keys or [None] * len(edges["type"]),
    )
