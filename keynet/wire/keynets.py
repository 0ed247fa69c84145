"""Between a keynet's JSON form and the numbers and trailer of its packets."""

from __future__ import annotations

import struct
from collections.abc import Iterator
from typing import Any

from keynet.errors import InputError
from keynet.files.json_values import JsonObject
from keynet.graph.form import SKIP_UNKNOWN, Draft, DraftVertex, draft, query_keys, words_in
from keynet.graph.packed import VALUE_FLAG, Triple, unpack
from keynet.limits import MAX_NAME_CHARS, MAX_QUERY_EDGES, MAX_QUERY_VERTICES
from keynet.ontology.concept import INSTANCE, RELATION, TYPE
from keynet.ontology.schema import Schema
from keynet.ontology.store import Ontology
from keynet.wire.packets import MalformedPacket, Piece

#: The vertices (id, type, instance), and what the trailer's `vertices` adds to them.
Numbered = tuple[list[Triple], list[JsonObject]]
_triples = struct.Struct("!3I").iter_unpack


def from_query(
    graph: object, schema: Schema, whole: bool = False, unchecked: bool = False
) -> tuple[list[Triple], list[Triple], dict[str, object]]:
    """A query's vertices and edges, and what it needs in the trailer.

    One with words, denials or alternatives goes `whole` in the trailer. An engine that does not
    know those then finds no vertices, and refuses it. So does one that goes `unchecked`.
    """
    if words_in(graph) is None and not unchecked:
        drafted = draft(graph, schema, query=True)
        assert isinstance(graph, dict)  # or `draft` would have refused it
        whole = (
            whole
            or SKIP_UNKNOWN in graph
            or any(each[3] and "any" in each[3] for each in drafted.vertices)
        )
        if drafted.vertices and not (whole or drafted.absent or drafted.terms):
            vertices, additions = from_draft(drafted)
            return vertices, drafted.edges, {"vertices": additions}
    assert isinstance(graph, dict)
    return [], [], {"query": query_keys(graph)}


def from_draft(draft: Draft) -> Numbered:
    """Instances go as text, for the engine to look up: a client never needs the whole lexicon."""
    vertices, additions = [], []
    for index, (type_number, instance, _, literal, weight) in enumerate(draft.vertices):
        vertices.append((index, type_number, 0))
        if instance or literal or weight != 1:
            addition = {"id": index, **(literal or {})}
            if instance:
                addition["instance"] = instance
            if weight != 1:
                addition["weight"] = weight
            additions.append(addition)
    return vertices, additions


def from_packed(packed: bytes, label: JsonObject) -> tuple[Numbered, list[Triple]]:
    """A stored label, with its JSON form for values and weights. Vertex ids count from 1."""
    vertices, edges = unpack(packed)
    numbers = [
        (index, type_number, 0 if instance & VALUE_FLAG else instance)
        for index, (type_number, instance, _) in enumerate(vertices, 1)
    ]
    additions = [
        {"id": index, **extra}
        for index, vertex in enumerate(label.get("vertices", ()), 1)
        if (extra := {key: vertex[key] for key in ("value", "weight") if key in vertex})
    ]
    return (numbers, additions), [(start + 1, end + 1, relation) for start, end, relation in edges]


def named_instances(piece: Piece) -> Iterator[tuple[int, str, int]]:
    """Each instance that a piece names: its number, or else 0 and its text; and its vertex's type.

    Whatever is malformed is passed over.
    """
    types = {}
    for key, type_number, instance in _triples(piece.vertices):
        types[key] = type_number
        if instance:
            yield instance, "", type_number
    additions = piece.trailer.get("vertices") if type(piece.trailer) is dict else None
    for addition in additions if type(additions) is list else ():
        if type(addition) is dict and type(key := addition.get("id", 0)) is int:
            text = addition.get("instance") or addition.get("word")
            if type(text) is str and len(text) <= MAX_NAME_CHARS:
                yield 0, text, types.get(key, 0)


def to_plain_draft(piece: Piece, additions: Any, schema: Schema) -> Draft | None:
    """What `draft` makes of `to_json`, for the usual query: its vertices count from 0, and have
    only types and instances' texts. None for any other, and for a bad one."""
    types, relations = schema.concepts[TYPE], schema.concepts[RELATION]
    type_numbers, relation_numbers = schema.numbers[TYPE], schema.numbers[RELATION]
    vertices: list[DraftVertex] = []
    edges = []
    try:
        for key, type_number, instance in _triples(piece.vertices):
            if instance or key != len(vertices):
                return None
            number = type_number and type_numbers[types[type_number].id]
            vertices.append((number, "", "", None, 1.0))
        count = len(vertices)
        for addition in additions:
            key, text = addition["id"], addition["instance"]
            if len(addition) != 2 or key < 0 or type(text) is not str:
                return None
            if len(text) > MAX_NAME_CHARS or text.isspace():
                return None
            vertices[key] = vertices[key][0], text, "", None, 1.0
        for source, target, relation in _triples(piece.edges):
            if source >= count or target >= count:
                return None
            edges.append((source, target, relation_numbers[relations[relation].id]))
    except (LookupError, TypeError):
        return None
    is_bounded = 0 < count <= MAX_QUERY_VERTICES and len(edges) <= MAX_QUERY_EDGES
    return Draft(vertices, edges) if is_bounded else None


def to_json(
    vertices: list[Triple], edges: list[Triple], additions: Any, ontology: Ontology
) -> JsonObject:
    """The `vertices` and `edges` of the JSON form, yet to be checked as any other's are."""
    get = ontology.schema.get
    by_id: dict[int, JsonObject] = {}
    for key, type_number, instance in dict.fromkeys(vertices):
        if key in by_id:
            raise InputError(f"two vertices have the id {key}", "Give each its own id.")
        vertex = by_id[key] = {"id": str(key)}
        if type_number:
            vertex["type"] = get(TYPE, type_number).id
        if instance:
            vertex["instance"] = ontology.get(INSTANCE, instance).id
    try:
        for addition in additions or ():
            vertex = by_id[addition["id"]]
            vertex.update(addition, id=vertex["id"])
    except (KeyError, TypeError):
        raise MalformedPacket(
            "the trailer's `vertices` must be a list of maps, each with the `id` of a vertex"
        ) from None
    return {
        "vertices": list(by_id.values()),
        "edges": [
            {"source": str(source), "type": get(RELATION, relation).id, "target": str(target)}
            for source, target, relation in edges
        ],
    }
