"""Between a keynet's JSON form and the numbers and trailer of its packets."""

from __future__ import annotations

from typing import Any

from keynet.errors import InputError
from keynet.files.json_values import JsonObject
from keynet.graph.form import Draft
from keynet.graph.packed import VALUE_FLAG, Triple, unpack
from keynet.ontology.concept import INSTANCE, RELATION, TYPE
from keynet.ontology.store import Ontology
from keynet.wire.packets import MalformedPacket

#: The vertices (id, type, instance), and what the trailer's `vertices` adds to them.
Numbered = tuple[list[Triple], list[JsonObject]]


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
