"""Binding an update's actions: the vertices and edges after `add`, `remove` or `replace`."""

from __future__ import annotations

from collections.abc import Callable, Collection
from typing import NamedTuple

from keynet.errors import InputError
from keynet.graph.values import number_in
from keynet.ontology.concept import INSTANCE, RELATION, TYPE, best_matches, current, listing
from keynet.ontology.lexicon import fits
from keynet.patterns import terms
from keynet.patterns.binder.names import NameResolver
from keynet.patterns.catalog import Catalog
from keynet.patterns.locations import error_at, errors_at
from keynet.patterns.logic import NO_INDEX
from keynet.patterns.parser.statements import parse_pattern
from keynet.patterns.syntax import Edge, Variable, Vertex, Word, is_hidden
from keynet.patterns.terms import Term
from keynet.suggestions import quoted


class ActionVertex(NamedTuple):
    variable: str
    #: Whether the pattern binds the variable, so that each match gives its term.
    is_bound: bool
    constant: Term | None
    #: A type's number, or 0.
    type: int

    @property
    def is_free(self) -> bool:
        """Neither bound nor constant: a new vertex in an addition, and any vertex in a removal."""
        return not self.is_bound and self.constant is None


class ActionEdge(NamedTuple):
    source: ActionVertex
    target: ActionVertex
    #: A relation's number, or a variable of the pattern. In a removal, None is any relation.
    relation: int | str | None
    #: An index, or a variable of the pattern. None is any index if removed, and none if added.
    edge_index: int | str | None


class Action(NamedTuple):
    """What is added, removed or replaced for each match."""

    edges: list[ActionEdge]
    #: The vertices that are on none of the edges.
    isolated_vertices: list[ActionVertex]

    def __repr__(self) -> str:
        """A stored format: the ids of new vertices are digests of this text.

        If it changed, an update that is run again would make its vertices a second time.
        """

        def spelled(vertex: ActionVertex) -> str:
            return "End(name={!r}, is_bound={!r}, constant={!r}, type={!r})".format(*vertex)

        edges = ", ".join(
            f"Link(source={spelled(edge.source)}, target={spelled(edge.target)}, "
            f"relation={edge.relation!r}, indexed={edge.edge_index!r})"
            for edge in self.edges
        )
        return f"Action(links=[{edges}], lone=[{', '.join(map(spelled, self.isolated_vertices))}])"


class ActionBinder:
    """Binds the actions of one update, whose pattern binds the variables in `bound`.

    `concept_number(kind, name)` gives a type's or a relation's number, or raises `InputError`.
    """

    def __init__(
        self, catalog: Catalog, concept_number: Callable[[int, str], int], bound: Collection[str]
    ) -> None:
        self._catalog, self._concept_number, self._bound = catalog, concept_number, bound
        self._schema, self._names = catalog.ontology.schema, NameResolver(catalog)
        #: The action that is being bound.
        self._text, self._is_removal = "", False

    def bind(self, text: str | None, is_removal: bool) -> Action:
        """Parse and bind one action. With no text, it is an action that does nothing."""
        if not text:
            return Action([], [])
        self._text, self._is_removal = text, is_removal
        pattern = parse_pattern(text)
        body = pattern.body
        if (
            body.filters
            or not body.is_plain()
            or pattern.returned
            or any(e.repeated for e in body.edges)
        ):
            hint = "Compute values in the pattern, and use their variables here."
            raise InputError("what is added or removed is only vertices and edges", hint)
        vertices: dict[str, ActionVertex] = {}
        for vertex in body.vertices:
            if vertex.type or vertex.word or vertex.variable not in vertices:
                incoming = [edge for edge in body.edges if edge.target == vertex.variable]
                vertices[vertex.variable] = self._bind_vertex(vertex, incoming)
        for each in vertices.values():
            if each.is_free:
                self._check_free(each)
        edges = [self._bind_edge(e, vertices[e.source], vertices[e.target]) for e in body.edges]
        on_edges = {variable for edge in body.edges for variable in (edge.source, edge.target)}
        return Action(edges, [each for each in vertices.values() if each.variable not in on_edges])

    def _check_free(self, vertex: ActionVertex) -> None:
        """A free vertex must be `()` in a removal, and have a type in an addition."""
        is_named = not is_hidden(vertex.variable)
        if self._is_removal and (is_named or vertex.type):
            name = f"?{vertex.variable}" if is_named else "a typed vertex"
            raise InputError(f"{name} is not bound by the pattern", "Write () for any vertex.")
        if not (self._is_removal or vertex.type):
            name = f"?{vertex.variable}" if is_named else "a vertex"
            hint = "To make a new vertex, give it a type."
            raise InputError(f"{name} is not bound by the pattern", hint)

    def _bind_vertex(self, vertex: Vertex, incoming: list[Edge]) -> ActionVertex:
        variable, vertex_type, word = vertex.variable, vertex.type, vertex.word
        if isinstance(vertex_type, Variable):
            raise error_at(self._text, vertex_type.span, "a type here is a name")
        is_bare = word and not vertex_type and not word.quoted
        if (
            word
            and is_bare
            and (not is_hidden(variable) or self._schema.candidates(TYPE, word.text))
        ):
            vertex_type, word = word, None
        if variable in self._bound and (word or (vertex_type and self._is_removal)):
            hint = f"Write just (?{variable}) here, and describe it in the pattern."
            raise InputError(f"?{variable} is bound by the pattern", hint)
        type_number = self._number_of(TYPE, vertex_type) if vertex_type else 0
        relations = [self._schema.find(RELATION, e.relation.text) for e in incoming if e.relation]
        ranges = [t for r in relations if r for t in self._schema.get(RELATION, r).range]
        constant = None
        if word:
            with errors_at(self._text, word.span):
                constant = self._constant(word, type_number, ranges)
        return ActionVertex(variable, variable in self._bound, constant, type_number)

    def _number_of(self, kind: int, name: Word) -> int:
        with errors_at(self._text, name.span):
            return self._concept_number(kind, name.text)

    def _constant(self, word: Word, type_number: int, ranges: list[int]) -> Term:
        """The one term that a word stands for. It is the first of these that exists:

        1. If it is unquoted and has no type, the only vertex with that key.
        2. An instance of its type, or else of one of the `ranges` of its incoming edges. Where
           there is neither, quoted text and numbers are compared only with instances' ids.
        3. A number, if it is unquoted.
        4. Text.
        """
        if not (type_number or word.quoted):
            stored = self._catalog.vertex_terms(word.text)
            if len(vertices := [each for each in stored if terms.kind_of(each) == "vertex"]) == 1:
                return vertices[0]
        number = number_in(word.text) if not word.quoted else None
        ontology, types = self._catalog.ontology, [type_number] if type_number else ranges
        namesakes = ontology.candidates(INSTANCE, word.text)
        if types:
            namesakes = [c for c in namesakes if any(fits(ontology, c, each) for each in types)]
        ids_only = not types and (word.quoted or number is not None)
        found = {current(c, ontology.get) for c in best_matches(word.text, namesakes, ids_only)}
        if len(found) > 1:
            hint = f"Use one of: {listing(sorted(found))}. Text goes in quotes."
            raise InputError(f"the name {quoted(word.text)} is ambiguous", hint)
        if found:
            return terms.of_instance(found.pop().id)
        if number is not None:
            return number
        return next((t for t in self._names.in_expression(word).terms if type(t) is str), word.text)

    def _bind_edge(self, edge: Edge, source: ActionVertex, target: ActionVertex) -> ActionEdge:
        for variable in (edge.variable, edge.index_variable):
            if variable and variable not in self._bound:
                raise InputError(f"?{variable} is not bound by the pattern")
        relation: int | str | None = edge.variable
        if edge.relation and not relation:
            relation = self._number_of(RELATION, edge.relation)
        index = edge.index_variable or (NO_INDEX if edge.indexed == "none" else edge.indexed)
        if index == "any" and not edge.index_variable:
            raise InputError("an index here is a number or a variable")
        if not (relation or self._is_removal):
            raise InputError("an edge that is added needs a relation")
        if self._is_removal and source.is_free:
            raise InputError("an edge that is removed needs its source", "Bind it in the pattern.")
        return ActionEdge(source, target, relation, index)
