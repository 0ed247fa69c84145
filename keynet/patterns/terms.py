"""Terms: what a variable may stand for, encoded as SQLite stores it.

A value is a plain number or text, so SQLite compares, adds and orders it. Any other term is bytes:
the text that users see, then `MARK` (a byte that UTF-8 never has) and a letter for its kind.

    1990, "Rock"                     values
    b"Album:1"                       an instance, which needs no mark
    b"Album" MARK b"t"               a type; a relation has b"r"
    b"L1#a" MARK b"v" b"L1"          the vertex `a` of the graph L1, which has no instance
    b"(a) -[r]-> (b)" MARK b"ip" …   a path, and then its steps: see `paths.py`
"""

from __future__ import annotations

import glob
from functools import lru_cache
from typing import NamedTuple, overload

from keynet.graph.values import NUMBER, Condition, Wildcard, condition_of, to_value
from keynet.ontology.concept import TYPE, Concept
from keynet.ontology.names import fold

#: A value, or any term as users see it.
PlainTerm = str | int | float
Term = bytes | PlainTerm
MARK = b"\xff"
#: It begins as an instance's does, so a client that knows no paths shows one's text as an id.
PATH_TAG = b"ip"
#: The kinds of term that may have a name.
NAMED = ("instance", "vertex")
_KINDS = {b"": "instance", b"i": "instance", b"t": "type", b"r": "relation", b"v": "vertex"}


class QueryParameter(NamedTuple):
    """A caller's term. The SQL refers to it by name, so one compiled query serves other terms."""

    name: str
    term: Term


class TermSet(NamedTuple):
    """A set of terms: those listed, and every value that meets one of the conditions.

    Where a single term is needed, as in arithmetic, the first listed one stands for the set.
    """

    terms: tuple[Term | QueryParameter, ...] = ()
    conditions: tuple[Condition, ...] = ()


@lru_cache(maxsize=256)
def like_condition(pattern: str) -> Condition:
    """What `like` matches: by `*` and `?`, or else by SQL's `%` and `_`."""
    if "*" in pattern or ("?" in pattern and "%" not in pattern):
        return condition_of({"like": pattern})
    if "?" not in pattern:
        return condition_of({"like": pattern.replace("%", "*").replace("_", "?")})
    return Wildcard(glob.escape(str(to_value(pattern)[1])).replace("%", "*").replace("_", "?"))


def key_name(name: str) -> str:
    """How the name of an edge's own key is stored, which needs no escape in JSON."""
    return "".join(each for each in fold(name) if each.isprintable() and each not in '"\\')


def of_instance(identifier: str, repeat: int = 0) -> bytes:
    """The term of an instance. A nonzero `repeat` tells apart its further vertices in one graph."""
    return identifier.encode() + (b"%si%d" % (MARK, repeat) if repeat else b"")


def of_concept(concept: Concept) -> bytes:
    """The term of a type or a relation."""
    return concept.id.encode() + MARK + (b"t" if concept.kind == TYPE else b"r")


def of_vertex(key: str, graph: str | None) -> bytes:
    """The term of a vertex that has no instance. It is shown as `graph#key`, or else as `key`."""
    if graph is None:
        return key.encode() + MARK + b"v"
    return f"{graph}#{key}".encode() + MARK + b"v" + graph.encode()


def of_value(value: object) -> PlainTerm:
    """The term of a JSON number, text or boolean. Anything else raises `InputError`."""
    if type(value) is str or (type(value) is int and abs(value) < 2**63):
        return value
    kind, payload = to_value(value)
    return float(payload) if kind == NUMBER else str(payload)


@overload
def shown(term: bytes) -> str: ...
@overload
def shown(term: Term) -> PlainTerm: ...
def shown(term: Term) -> PlainTerm:
    """The term as users see it: a value unchanged, and anything else as its id."""
    return term.partition(MARK)[0].decode() if isinstance(term, bytes) else term


def kind_of(term: object) -> str:
    """One of "value", "instance", "vertex", "type", "relation" and "path"."""
    if type(term) is not bytes:
        return "value"
    tag = term.partition(MARK)[2]
    return "path" if tag.startswith(PATH_TAG) else _KINDS[tag[:1]]


def graph_of(vertex: bytes) -> str:
    """The name of the graph in a term made by `of_vertex`, or "" if it has none."""
    return vertex.partition(MARK)[2][1:].decode()
