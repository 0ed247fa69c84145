"""What an update does for each match: the vertices and edges of `add`, `remove` or `replace`."""

from __future__ import annotations

from collections.abc import Callable, Collection
from typing import Any, NamedTuple

from keynet.errors import InputError
from keynet.graph.notation import pointed
from keynet.graph.values import number_in
from keynet.ontology.concept import INSTANCE, RELATION, TYPE, best_spelled, current, listing
from keynet.ontology.lexicon import fits
from keynet.patterns import syntax, terms
from keynet.patterns.binder.words import Catalog, Words
from keynet.patterns.logic import NO_INDEX
from keynet.patterns.parser.statements import parse_pattern
from keynet.patterns.syntax import HIDDEN, Word
from keynet.patterns.terms import Term
from keynet.suggestions import quoted

#: Gives a type's or a relation's number, or raises the error for an unknown one.
Number = Callable[[int, str], int]


class End(NamedTuple):
    """A variable of the match, or a constant; with neither, a new vertex, or any in a removal."""

    name: str
    is_bound: bool
    constant: Term | None
    type: int


class Link(NamedTuple):
    source: End
    target: End
    #: A number, or a variable of the match; or in a removal None, for any.
    relation: int | str | None
    indexed: int | str | None


class Action(NamedTuple):
    links: list[Link]
    #: The vertices that are on no edge.
    lone: list[End]


class ActionReader:
    def __init__(self, catalog: Catalog, number: Number, bound: Collection[str]) -> None:
        self._words, self._number, self._bound = Words(catalog), number, bound
        self._schema, self._catalog = catalog.ontology.schema, catalog

    def read(self, text: str | None, is_removal: bool) -> Action:
        if not text:
            return Action([], [])
        self._text, self._is_removal = text, is_removal
        pattern = parse_pattern(text)
        body = pattern.body
        if body.tests or body.absent or pattern.returned or any(e.repeated for e in body.edges):
            hint = "Compute values in the pattern, and use their variables here."
            raise InputError("what is added or removed is only vertices and edges", hint)
        ends: dict[str, End] = {}
        for vertex in body.vertices:
            if vertex.type or vertex.word or vertex.variable not in ends:
                leading = [e.relation for e in body.edges if e.target == vertex.variable]
                ends[vertex.variable] = self._end(vertex, leading)
        for end in ends.values():
            if not end.is_bound and end.constant is None:
                self._check_open(end)
        links = [self._link(edge, ends[edge.source], ends[edge.target]) for edge in body.edges]
        linked = {name for edge in body.edges for name in (edge.source, edge.target)}
        return Action(links, [end for name, end in ends.items() if name not in linked])

    def _check_open(self, end: End) -> None:
        if self._is_removal and (HIDDEN not in end.name or end.type):
            name = "a typed vertex" if HIDDEN in end.name else f"?{end.name}"
            raise InputError(f"{name} is not bound by the pattern", "Write () for any vertex.")
        if not (self._is_removal or end.type):
            name = "a vertex" if HIDDEN in end.name else f"?{end.name}"
            hint = "To make a new vertex, give it a type."
            raise InputError(f"{name} is not bound by the pattern", hint)

    def _end(self, vertex: syntax.Vertex, leading: list[Word | None]) -> End:
        name, kind, word, _ = vertex
        if isinstance(kind, syntax.Variable):
            raise pointed(InputError("a type here is a name"), self._text, *kind.span)
        is_bare = word and not kind and not word.quoted
        if word and is_bare and (HIDDEN not in name or self._schema.spelled(TYPE, word.text)):
            kind, word = word, None
        if name in self._bound and (word or (kind and self._is_removal)):
            hint = f"Write just (?{name}) here, and describe it in the pattern."
            raise InputError(f"?{name} is bound by the pattern", hint)
        number = self._at(kind, lambda own: self._number(TYPE, own.text)) if kind else 0
        relations = [self._schema.find(RELATION, each.text) for each in leading if each]
        ranges = [t for r in relations if r for t in self._schema.get(RELATION, r).range]
        allowed = [number] if number else ranges
        constant = (
            self._at(word, lambda own: self._constant(own, allowed, number)) if word else None
        )
        return End(name, name in self._bound, constant, number)

    def _at(self, word: Word, read: Callable[[Word], Any]) -> Any:
        try:
            return read(word)
        except InputError as error:
            raise pointed(error, self._text, *word.span) from None

    def _constant(self, word: Word, allowed: list[int], type_number: int) -> Term:
        """An instance that may stand there comes before a value. Quoted text that might be either
        is text, and so is a number a number."""
        if not (type_number or word.quoted) and len(own := self._vertices(word.text)) == 1:
            return own[0]
        number = number_in(word.text) if not word.quoted else None
        ontology = self._catalog.ontology
        namesakes = ontology.spelled(INSTANCE, word.text)
        if allowed:
            namesakes = [c for c in namesakes if any(fits(ontology, c, each) for each in allowed)]
        ids_only = not allowed and (word.quoted or number is not None)
        found = {current(c, ontology.get) for c in best_spelled(word.text, namesakes, ids_only)}
        if len(found) > 1:
            hint = f"Use one of: {listing(sorted(found))}. Text goes in quotes."
            raise InputError(f"the name {quoted(word.text)} is ambiguous", hint)
        if found:
            return terms.of_instance(found.pop().id)
        if number is not None:
            return number
        return next((t for t in self._words.in_formula(word).terms if type(t) is str), word.text)

    def _vertices(self, key: str) -> list[bytes]:
        return [each for each in self._catalog.vertices(key) if terms.kind_of(each) == "vertex"]

    def _link(self, edge: syntax.Edge, source: End, target: End) -> Link:
        for variable in (edge.variable, edge.index_variable):
            if variable and variable not in self._bound:
                raise InputError(f"?{variable} is not bound by the pattern")
        relation: int | str | None = edge.variable
        if edge.relation and not relation:
            relation = self._at(edge.relation, lambda own: self._number(RELATION, own.text))
        index = edge.index_variable or (NO_INDEX if edge.indexed == "none" else edge.indexed)
        if index == "any" and not edge.index_variable:
            raise InputError("an index here is a number or a variable")
        if not (relation or self._is_removal):
            raise InputError("an edge that is added needs a relation")
        if self._is_removal and not source.is_bound and source.constant is None:
            raise InputError("an edge that is removed needs its source", "Bind it in the pattern.")
        return Link(source, target, relation, index)
