"""What makes a label stand for an engine: a vertex of one reserved type, and an address."""

from __future__ import annotations

from keynet.files.json_values import JsonObject
from keynet.graph.form import draft
from keynet.ontology.schema import Schema, Version

#: Stored labels hold this name, so it never changes.
ENGINE_TYPE = "KeynetEngine"
SCHEME = "keynet://"


def marked(graph: JsonObject) -> JsonObject:
    if any(vertex.get("type") == ENGINE_TYPE for vertex in graph["vertices"]):
        return graph
    return graph | {"vertices": [*graph["vertices"], {"id": "keynet:engine", "type": ENGINE_TYPE}]}


def check_shape(graph: object, *, query: bool) -> None:
    """Refuse what every engine would, whatever its ontology."""
    draft(graph, Schema(Version(0, 0, 0)), lambda kind, name: 1, query=query)
