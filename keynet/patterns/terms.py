"""What a variable may stand for, as SQLite holds it.

A value is a plain number or text, so SQLite compares, adds and orders it. All else is bytes: the
text that is shown, and for anything but an instance a mark, which no UTF-8 holds, and its kind.
"""

from __future__ import annotations

from typing import Any

from keynet.graph.values import NUMBER, to_value
from keynet.ontology.concept import TYPE, Concept

Term = bytes | str | int | float
MARK = b"\xff"
#: The kinds of term that may have a name.
NAMED = ("instance", "vertex")
_KINDS = {b"": "instance", b"i": "instance", b"t": "type", b"r": "relation", b"v": "vertex"}


def of_instance(identifier: str, repeat: int = 0) -> bytes:
    """Within one graph, a second vertex with the same instance is another vertex."""
    return identifier.encode() + (b"%si%d" % (MARK, repeat) if repeat else b"")


def of_concept(concept: Concept) -> bytes:
    return concept.id.encode() + MARK + (b"t" if concept.kind == TYPE else b"r")


def of_vertex(key: str, graph: str | None) -> bytes:
    """A vertex with no instance. Among other graphs' vertices it is shown as `graph#key`."""
    if graph is None:
        return key.encode() + MARK + b"v"
    return f"{graph}#{key}".encode() + MARK + b"v" + graph.encode()


def of_value(given: Any) -> Term:
    if type(given) is str or (type(given) is int and abs(given) < 2**63):
        return given
    kind, payload = to_value(given)
    return float(payload) if kind == NUMBER else str(payload)


def shown(term: Any) -> Any:
    return term.partition(MARK)[0].decode() if type(term) is bytes else term


def kind_of(term: Any) -> str:
    return _KINDS[term.partition(MARK)[2][:1]] if type(term) is bytes else "value"


def graph_of(vertex: bytes) -> str:
    """The graph that `of_vertex` was given, or ""."""
    return vertex.partition(MARK)[2][1:].decode()
