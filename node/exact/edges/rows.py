"""A label or a named graph as rows of the edge index."""

from __future__ import annotations

import json
import zlib
from collections.abc import Sequence
from functools import cache
from typing import Any, NamedTuple

import msgpack

from keynet.graph.columns import Graph, column
from keynet.graph.form import text_field
from keynet.graph.indexed import index_of, is_index
from keynet.graph.packed import VALUE_FLAG, unpack
from keynet.ontology.concept import INSTANCE, RELATION, TYPE, current
from keynet.ontology.evolution import referred
from keynet.ontology.store import Ontology
from keynet.patterns import terms
from keynet.patterns.logic import NO_INDEX
from keynet.patterns.terms import Term

_COMPRESSED_BYTES = 2**14


class Rows(NamedTuple):
    #: A vertex, its graph and its type.
    typed: list[tuple[Term, int, int]]
    #: A source, its graph, a relation, a target, an index, and the target's type if it is a value.
    edges: list[tuple[Term, int, int, Term, int, int]]

    def packed(self) -> bytes:
        data = msgpack.packb(self)
        return data if len(data) < _COMPRESSED_BYTES else msgpack.packb(zlib.compress(data, 1))

    @classmethod
    def unpacked(cls, data: bytes) -> Rows:
        held = msgpack.unpackb(data)
        return cls.unpacked(zlib.decompress(held)) if isinstance(held, bytes) else cls(*held)


class Numbered(NamedTuple):
    """A graph with its types and relations as numbers, and its instances by their own ids."""

    name: str
    #: For each vertex: its id, type, instance and value.
    vertices: list[tuple[str, int, str | None, Any]]
    #: For each edge: its source's and target's position, its relation and its index.
    edges: list[tuple[int, int, int, int]]

    def terms(self, apart: bool) -> list[Term]:
        found: list[Term] = []
        seen: set[str] = set()
        for at, (key, _, instance, value) in enumerate(self.vertices):
            if instance:
                found.append(terms.of_instance(instance, at if apart and instance in seen else 0))
                seen.add(instance)
            elif value is not None:
                found.append(terms.of_value(value))
            else:
                found.append(terms.of_vertex(key, None if apart else self.name))
        return found

    def rows(self, graph: int, vertices: slice = slice(None), edges: slice = slice(None)) -> Rows:
        """`graph` is 0 where all graphs are taken together."""
        own = self.terms(graph != 0)
        kinds = [0 if value is None else kind for _, kind, _, value in self.vertices]
        return Rows(
            [(term, graph, each[1]) for term, each in zip(own, self.vertices, strict=True)][
                vertices
            ],
            [(own[s], graph, r, own[t], i, kinds[t]) for s, t, r, i in self.edges[edges]],
        )


def of_label(ontology: Ontology, name: str, packed: bytes, body: bytes) -> Numbered:
    label, (vertices, edges) = json.loads(body), unpack(packed)
    numbered = Numbered(name, [], [])
    for at, (given, (kind, number, _)) in enumerate(zip(label["vertices"], vertices, strict=True)):
        instance = ontology.get(INSTANCE, number).id if 0 < number < VALUE_FLAG else None
        key = text_field(given, "id") or f"vertex {at + 1}"
        numbered.vertices.append((key, kind, instance, given.get("value")))
    for given, (source, target, relation) in zip(label.get("edges") or (), edges, strict=True):
        index = index_of(given, ontology.get(RELATION, relation))
        numbered.edges.append((source, target, relation, NO_INDEX if index is None else index))
    return numbered


def of_graph(ontology: Ontology, name: str, graph: Graph) -> Numbered:
    """Names are resolved now, so a named graph follows the ontology's merges without a rewrite."""

    @cache
    def number(kind: int, text: str | None) -> int:
        found = referred(ontology, kind, text) if text else None
        return current(found, ontology.get).number if found else 0

    def instance(text: str | None) -> str | None:
        return ontology.get(INSTANCE, own).id if (own := number(INSTANCE, text)) else text

    columns: list[Sequence[Any]] = [
        column(graph.vertices, k) for k in ("type", "instance", "value")
    ]
    vertices = [
        (key, number(TYPE, kind), text and instance(text), value)
        for key, kind, text, value in zip(graph.vertices["id"], *columns, strict=True)
    ]
    columns = [column(graph.edges, key) for key in ("source", "target", "type", "index")]
    edges = [
        (source, target, number(RELATION, kind), index if is_index(index) else NO_INDEX)
        for source, target, kind, index in zip(*columns, strict=True)
    ]
    return Numbered(name, vertices, edges)
