"""From a `Body` to a `Clause`: vertices and edges become atoms, and each variable must be bound."""

from __future__ import annotations

from collections.abc import Collection
from typing import Protocol

from keynet.errors import InputError
from keynet.graph.notation import term
from keynet.graph.values import NUMBER, ValueRange
from keynet.ontology.concept import KIND_NAMES, RELATION, TYPE
from keynet.ontology.names import fold
from keynet.patterns.binder.atoms import AtomBuilder
from keynet.patterns.binder.expressions import ExpressionBinder, substituted
from keynet.patterns.binder.names import NameResolver
from keynet.patterns.catalog import Catalog
from keynet.patterns.locations import error_at, errors_at
from keynet.patterns.logic import (
    GRAPH,
    NO_INDEX,
    Clause,
    OntologyPredicate,
    Restriction,
    RulePredicate,
    TransitiveClosure,
)
from keynet.patterns.syntax import (
    Apply,
    Body,
    Constant,
    Edge,
    Expression,
    Variable,
    Vertex,
    Word,
    is_hidden,
    variables_in,
)
from keynet.patterns.terms import TermSet
from keynet.suggestions import did_you_mean, nearest

_INSTANCE_OF = "instanceof"
#: Relations that read the ontology itself, unless it or a rule defines one of the same name.
BUILT_IN_RELATIONS = (_INSTANCE_OF, "isa", "domain", "range")
_INDEX_FILTERS = {
    "none": TermSet((NO_INDEX,)),
    "any": TermSet(conditions=(ValueRange(NUMBER, 0, None),)),
}


class RuleLookup(Protocol):
    """The names that rules define. A `kind` is "relation", "type" or "query"."""

    def find(self, kind: str, name: str) -> RulePredicate | None:
        """The predicate with this name, or None if no rule derives rows for it."""

    def parameters(self, query: RulePredicate) -> list[str]:
        """The names of a query's parameters."""

    def names(self, kind: str) -> list[str]:
        """Every name of this kind that a rule defines."""


class ClauseBinder:
    """Binds one statement. `text` is what it was parsed from, for errors to quote."""

    def __init__(self, text: str, catalog: Catalog, rules: RuleLookup, names: NameResolver) -> None:
        self._text, self._rules, self._names = text, rules, names
        self._schema, self._atoms = catalog.ontology.schema, AtomBuilder(catalog)
        self._expressions = ExpressionBinder(
            text, lambda word: Constant(names.in_expression(word)), rules.names("query")
        )

    def bind(
        self,
        body: Body,
        *,
        outer: Collection[str] = (),
        arguments: Collection[Restriction] = (),
        with_label_variable: bool = False,
    ) -> Clause:
        """The body as a clause, with its head left empty.

        `outer` are the variables that an enclosing clause binds, and `arguments` the terms that a
        caller gives to variables. `with_label_variable` binds `?label` in a query about each label.
        """
        clause = Clause()
        self._add_graph_pattern(body, clause)
        negations = list(body.negations)
        for condition in body.filters:
            match condition:
                case Apply("not", [Apply(name) as call]) if self._rules.find("query", name):
                    negations.append(Body(filters=[call]))
                case _:
                    self._add_condition(condition, clause)
        self._add_isolated_vertices(body, clause, outer)
        if not outer:
            self._atoms.bind_graph(clause, with_label_variable=with_label_variable)
        constants: dict[str, TermSet] = {}
        for name, value in arguments:
            if name in clause.bound_variables(constants):
                clause.filters.append(Apply("in", (Variable(name), Constant(value))))
            else:
                constants[name] = value
        outer = {*outer, *constants}
        bound = clause.bound_variables(outer)
        self.check_bound([v for each in clause.filters for v in variables_in(each)], bound)
        clause.negations = [self.bind(each, outer=bound | {GRAPH}) for each in negations]
        aggregated = bound - clause.bound_before_grouping(outer) if negations else set()
        if any(n.has_aggregates() or n.all_variables() & aggregated for n in clause.negations):
            raise InputError("an aggregate is used within `not`", "Make it a rule.")
        clause.match_key = _match_key(body, clause)
        for name, value in constants.items():
            clause = substituted(clause, name, value)
            clause.filters.append(Apply("=", (Variable(name), Constant(value))))
        return clause

    def check_bound(self, used: list[Variable], bound: Collection[str], where: str = "") -> None:
        """Raise `InputError` if a `used` variable is not `bound`. `where` goes in its message."""
        for variable in sorted(used, key=lambda each: (is_hidden(each.name), -each.span[0])):
            if variable.name not in bound:
                name = "?x" if is_hidden(variable.name) else f"?{variable.name}"
                named = [f"?{each}" for each in bound if not is_hidden(each)]
                hint = did_you_mean(nearest(name, named)) or (
                    f"Put it in a vertex, outside any `not`, or compute it with {name} = …."
                )
                subject = "a vertex" if is_hidden(variable.name) else name
                raise error_at(self._text, variable.span, f"{subject}{where} is not bound", hint)

    def _add_graph_pattern(self, body: Body, clause: Clause) -> None:
        """Add the atoms and restrictions of the body's vertices and edges."""
        concept_variables = self._concept_variables(body)
        after_any_relation = {edge.target for edge in body.edges if not edge.relation}
        stored_types: dict[str, TermSet] = {}
        for vertex in body.vertices:
            types = self._add_vertex(
                vertex,
                clause,
                is_concept=vertex.variable in concept_variables,
                follows_any_relation=vertex.variable in after_any_relation,
            )
            if types is not None:
                stored_types[vertex.variable] = types
        for edge in body.edges:
            self._add_edge(edge, clause, stored_types.get(edge.target))

    def _add_isolated_vertices(self, body: Body, clause: Clause, outer: Collection[str]) -> None:
        """Let each vertex that no atom binds yet range over all the stored vertices."""
        bound = clause.atom_variables().union(outer)
        for vertex in body.vertices:
            if vertex.binds and vertex.variable not in bound:
                self._atoms.add_vertex(clause, vertex.variable)
                bound.add(vertex.variable)

    def _built_in_relation(self, edge: Edge) -> str | None:
        """Which of `BUILT_IN_RELATIONS` the edge means, if any."""
        if not edge.relation or (name := fold(edge.relation.text)) not in BUILT_IN_RELATIONS:
            return None
        is_redefined = self._schema.candidates(RELATION, name) or self._rules.find("relation", name)
        return None if is_redefined else name

    def _concept_variables(self, body: Body) -> set[str]:
        """The ends of built-in relations, where `(Protein)` is the type and not a vertex of it."""
        found = set()
        for edge in body.edges:
            if name := self._built_in_relation(edge):
                found.update([edge.target] if name == _INSTANCE_OF else [edge.source, edge.target])
        return found

    def _add_vertex(
        self, vertex: Vertex, clause: Clause, *, is_concept: bool, follows_any_relation: bool
    ) -> TermSet | None:
        """Add the vertex's type and word. Returns the stored types that it allows, if it names one.

        If it `follows_any_relation`, as in `-[]-> ("Rock")`, quoted text is no instance's name.
        """
        variable, vertex_type, word = vertex.variable, vertex.type, vertex.word
        if word and not vertex_type and not is_concept and self._is_type(word):
            vertex_type, word = word, None
        type_number, types = 0, None
        if isinstance(vertex_type, Variable):
            self._atoms.add_vertex(clause, variable, type_variable=vertex_type.name)
        elif vertex_type:
            with errors_at(self._text, vertex_type.span):
                if predicate := self._rules.find("type", vertex_type.text):
                    self._atoms.add_predicate(clause, predicate, variable)
                else:
                    type_number = self._concept_number(TYPE, vertex_type.text)
                    types = self._atoms.subconcepts(TYPE, type_number)
                    self._atoms.add_vertex(clause, variable, types)
        if word:
            ids_only = word.quoted and follows_any_relation and not vertex_type
            with errors_at(self._text, word.span):
                allowed = self._names.in_vertex(
                    word, type_number, with_concepts=is_concept, ids_only=ids_only
                )
            clause.restrictions.append((variable, allowed))
        return types

    def _is_type(self, word: Word) -> bool:
        """Whether a word alone in a vertex is a type. Quotes that it does not need make it text."""
        if word.quoted and term(word.text) == word.text:
            return False
        with errors_at(self._text, word.span):
            return bool(self._schema.find(TYPE, word.text) or self._rules.find("type", word.text))

    def _concept_number(self, kind: int, name: str) -> int:
        """The number of a type or a relation. An unknown name raises `InputError`."""
        if number := self._schema.find(kind, name):
            return number
        error = self._schema.unknown(kind, name)
        error.mend = did_you_mean(nearest(name, self._rules.names(KIND_NAMES[kind]))) or error.mend
        raise error

    def _add_edge(self, edge: Edge, clause: Clause, target_types: TermSet | None) -> None:
        """Add the atom of a built-in, derived, repeated or stored edge."""
        must_be_stored = edge.variable is not None or edge.indexed is not None
        number: int | None = None
        predicate: RulePredicate | OntologyPredicate | None = None
        if built_in := self._built_in_relation(edge):
            if built_in != _INSTANCE_OF:
                predicate = OntologyPredicate(built_in)
            elif not (must_be_stored or edge.repeated):
                self._atoms.add_vertex(clause, edge.source, type_variable=edge.target)
                return
        if edge.relation and (must_be_stored or not predicate):
            name = edge.relation.text
            with errors_at(self._text, edge.relation.span):
                predicate = None if must_be_stored else self._rules.find("relation", name)
                number = None if predicate else self._concept_number(RELATION, name)
        if edge.repeated:
            closure = TransitiveClosure(predicate or RulePredicate("relation", number))
            self._atoms.add_predicate(clause, closure, edge.source, edge.target)
        elif predicate:
            self._atoms.add_predicate(clause, predicate, edge.source, edge.target)
        else:
            self._add_stored_edge(edge, clause, number, target_types)

    def _add_stored_edge(
        self, edge: Edge, clause: Clause, relation: int | None, target_types: TermSet | None
    ) -> None:
        atoms, index = self._atoms, edge.indexed
        relations = atoms.subconcepts(RELATION, relation)
        columns = atoms.add_edge(clause, edge.source, edge.target, relations).columns
        if target_types:  # one value may have several types, and the edge says which it has here
            columns["kind"] = atoms.fresh_variable(clause, TermSet((0, *target_types.terms)))
        if edge.variable:
            atoms.add_predicate(clause, OntologyPredicate("relations"), columns["r"], edge.variable)
        if index is not None or edge.index_variable:
            columns["i"] = edge.index_variable or atoms.fresh_variable(clause)
        if index is not None:
            allowed = TermSet((index,)) if isinstance(index, int) else _INDEX_FILTERS[index]
            clause.restrictions.append((columns["i"], allowed))

    def _add_condition(self, condition: Expression, clause: Clause) -> None:
        """Add a template's call as an atom, and any other condition as a filter."""
        if isinstance(condition, Variable) and is_hidden(condition.name):
            return  # a dotted path alone only has to exist, and its edges are in the body
        if isinstance(condition, Apply) and (query := self._rules.find("query", condition.name)):
            self._add_template_call(condition, query, clause)
        else:
            clause.filters.append(self._expressions.bind_condition(condition))

    def _add_template_call(self, call: Apply, query: RulePredicate, clause: Clause) -> None:
        if len(call.arguments) != (arity := len(self._rules.parameters(query))):
            message = f"{call.name} has {arity} parameters, not {len(call.arguments)}"
            raise error_at(self._text, call.span, message)
        variables = []
        for argument in call.arguments:
            if isinstance(argument, Variable):
                variables.append(argument.name)
            elif isinstance(argument, Word):
                with errors_at(self._text, argument.span):
                    allowed = self._names.in_vertex(argument, with_concepts=True)
                variables.append(self._atoms.fresh_variable(clause, allowed))
            else:
                variables.append(self._atoms.fresh_variable(clause))
                equality = Apply("=", (Variable(variables[-1]), argument), call.span)
                clause.filters.append(self._expressions.bind_condition(equality))
        self._atoms.add_predicate(clause, query, *variables)


def _match_key(body: Body, clause: Clause) -> list[str]:
    """The atoms' variables that identify a match: its vertices, named variables and graph."""
    vertices = {vertex.variable for vertex in body.vertices} | {edge.target for edge in body.edges}
    return sorted(
        variable
        for variable in clause.atom_variables()
        if variable in vertices or variable == GRAPH or not is_hidden(variable)
    )
