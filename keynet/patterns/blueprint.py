"""Templates that build: the graph that one describes, given its arguments.

A variable that is the source of an edge is an instance. Without an argument it is a *new vertex*,
whose id is a digest of what it stands between, so the same arguments always build the same graph.
A leaf without an argument is left out, and so is a new vertex that then leads to nothing.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from xxhash import xxh3_64_hexdigest

from keynet.errors import InputError
from keynet.graph.entry import (
    FALLBACK_TYPE,
)
from keynet.graph.notation import pointed
from keynet.graph.values import canonical
from keynet.ontology.names import fold
from keynet.patterns.syntax import HIDDEN, Apply, Edge, Expression, Rule, Variable, Word

#: An argument that asks for a new vertex.
NEW_VERTEX = "[new_vertex]"
Json = dict[str, Any]


def _constant(test: Expression) -> tuple[str, Word] | None:
    """`?x = "Why?"` is the way to write text that a vertex would take for a wildcard."""
    match test:
        case Apply("=", (Variable(name), Word(_, True) as word)):
            return name, word
    return None


def check_buildable(template: Rule) -> None:
    """It must describe one graph, given its arguments."""
    body, parameters = template.body, [each.name for each in template.head]
    types = [vertex.type.name for vertex in body.vertices if isinstance(vertex.type, Variable)]
    needed = [name for edge in body.edges for name in (edge.variable, edge.index_variable) if name]
    inner = {vertex.variable for vertex in body.vertices}.difference(parameters)
    words = [vertex.word.text for vertex in body.vertices if vertex.word and not vertex.word.quoted]
    fault = None
    if len(set(parameters)) < len(parameters) or any(HIDDEN in each for each in parameters):
        fault = "its parameters are not different variables"
    elif body.absent or not all(each and each[0] in inner for each in map(_constant, body.tests)):
        fault = "it has a comparison, a `not` or another template"
    elif any(mark in word for word in words for mark in ("..", "*", "?")):
        fault = "it has a range or a wildcard"
    elif any(edge.repeated or not (edge.relation or edge.variable) for edge in body.edges):
        fault = "an edge has no one relation"
    elif any(edge.indexed == "any" and not edge.index_variable for edge in body.edges):
        fault = "an edge has no one index"
    elif missing := [name for name in needed + types if name not in parameters]:
        fault = f"?{missing[0]} is not a parameter"
    if fault:
        hint = (
            "Without the word `template`, it is query-only. "
            "In the papers' formats, put `query-only` before its name."
        )
        error = InputError(f"{template.name} cannot build, since {fault}", hint)
        raise pointed(error, template.source, *template.span)


@dataclass(eq=False)
class Place:
    """A vertex of the template."""

    variable: str
    is_parameter: bool
    type: Word | Variable | None = None
    constant: Word | None = None
    incoming: list[Edge] = field(default_factory=list)
    outgoing: list[Edge] = field(default_factory=list)
    #: Whether it is a source or the root, and so cannot be a value.
    is_instance: bool = False


class Built(NamedTuple):
    #: The root's variable, and each vertex by its variable. They have no ids yet, unless bare.
    root: str
    vertices: dict[str, Json]
    #: The template's edges whose ends are both there.
    edges: list[Edge]


class Blueprint:
    """`is_type` tells whether a word alone in a vertex is a type."""

    def __init__(self, template: Rule, is_type: Callable[[str], bool]) -> None:
        self.name, self.edges = template.name, template.body.edges
        self.parameters = [each.name for each in template.head]
        self.places: dict[str, Place] = {}
        for variable, kind, word, _ in template.body.vertices:
            if word and not (kind or word.quoted) and is_type(word.text):
                kind, word = word, None
            self._describe(variable, kind, word)
        for variable, word in filter(None, map(_constant, template.body.tests)):
            self._describe(variable, None, word)
        for edge in self.edges:
            self.places[edge.source].outgoing.append(edge)
            self.places[edge.source].is_instance = True
            self.places[edge.target].incoming.append(edge)
        self.root = min(self.places.values(), key=self._depth)
        self.root.is_instance = True
        self._below = {name: set(self._reach(name, True)) for name in self.places}
        self._around = {name: self._lineage(name) for name in self.places}
        self._around[self.root.variable] = self.parameters

    def _describe(self, variable: str, kind: Word | Variable | None, word: Word | None) -> None:
        place = self.places.setdefault(variable, Place(variable, variable in self.parameters))
        if word and (place.is_parameter or place.constant):
            raise self._unbuildable(f"?{variable} is held to {word.text}")
        if kind and place.type and fold(kind[0]) != fold(place.type[0]):
            raise self._unbuildable(f"?{variable} has two types")
        place.type, place.constant = kind or place.type, word or place.constant

    def _unbuildable(self, fault: str) -> InputError:
        return InputError(f"{self.name} cannot build, since {fault}", "Define it again without.")

    def _depth(self, place: Place) -> tuple[int, ...]:
        """The root is the first source that no variable leads to."""
        is_led_to = any(not self.places[edge.source].constant for edge in place.incoming)
        order = [*self.parameters, place.variable].index(place.variable)
        return not place.outgoing, bool(place.constant), is_led_to, order

    def _reach(self, start: str, downwards: bool) -> list[str]:
        found = [start]
        for name in found:
            place = self.places[name]
            ends = (e.target for e in place.outgoing) if downwards else _sources(place)
            found += [end for end in dict.fromkeys(ends) if end not in found]
        return found

    def _lineage(self, name: str) -> list[str]:
        """The parameters above and below a vertex, with those of the edges between."""
        kin = self._below[name].union(self._reach(name, False))
        edges = [edge for edge in self.edges if {edge.source, edge.target} <= kin]
        named = {*kin, *(e.variable for e in edges), *(e.index_variable for e in edges)}
        named.update(k.name for each in kin if isinstance(k := self.places[each].type, Variable))
        return [each for each in self.parameters if each in named]

    def build(self, cells: Mapping[str, str], read: Callable[[Place, str | None], Json]) -> Built:
        """`cells` are the arguments that are not blank.

        `read` gives the vertex for an argument or a constant, or for None only its `type`, if any.
        """
        vertices: dict[str, Json] = {}
        new = []
        for name, place in self.places.items():
            cell = place.constant.text if place.constant else cells.get(name)
            if cell and cell != NEW_VERTEX:
                vertices[name] = read(place, cell)
            elif cell or place is self.root or self._is_needed(place, cells):
                new.append(place)
        # A value counts as what it is, however it is spelled.
        said = dict(cells) | {n: v["value"] for n, v in vertices.items() if "value" in v}
        root = vertices.get(self.root.variable, {}).get("instance")
        for place in sorted(new, key=lambda each: each is not self.root):
            given = [(n, _plain(said[n])) for n in self._around[place.variable] if n in said]
            given = [(name, cell) for name, cell in given if cell != NEW_VERTEX]
            seed = fold(self.name), place.variable, root, given
            vertex = vertices[place.variable] = self._new(place, read(place, None), repr(seed))
            root = root or vertex["instance"]
        edges = [each for each in self.edges if {each.source, each.target} <= vertices.keys()]
        linked = {self.root.variable, *(end for edge in edges for end in edge[:2])}
        kept = (p for p in self.places.values() if p.variable in linked or not _is_leaf(p))
        ordered = {p.variable: vertices[p.variable] for p in kept if p.variable in vertices}
        return Built(self.root.variable, ordered, edges)

    def _is_needed(self, place: Place, cells: Mapping[str, str]) -> bool:
        if place.is_parameter and not place.is_instance:
            return False
        asked = self._below[place.variable].intersection(self.parameters) - {place.variable}
        return not asked or not asked.isdisjoint(cells)

    def _new(self, place: Place, typed: Json, seed: str) -> Json:
        stem = typed.get("type") or (self.name if HIDDEN in place.variable else place.variable)
        name = f"{stem.replace(' ', '_')}:{xxh3_64_hexdigest(seed.encode(errors='replace'))}"
        key = "instance" if place.is_instance or place.is_parameter else "id"
        return {"type": FALLBACK_TYPE} | typed | {key: name}


def _sources(place: Place) -> Iterator[str]:
    return (edge.source for edge in place.incoming)


def _is_leaf(place: Place) -> bool:
    return bool(place.incoming) and not place.outgoing


def _plain(given: str | float) -> str | float:
    return str(given) if isinstance(given, str) else canonical(given)
