"""From a `Body` to a `Clause`: vertices and edges become atoms, and each variable must be bound."""

from __future__ import annotations

from collections.abc import Collection

from keynet.errors import InputError
from keynet.graph.notation import term
from keynet.ontology.concept import TYPE
from keynet.patterns.binder.atoms import AtomBuilder
from keynet.patterns.binder.columns import ColumnBinder
from keynet.patterns.binder.conversions import Converter
from keynet.patterns.binder.edges import INSTANCE_OF, EdgeBinder
from keynet.patterns.binder.expressions import ExpressionBinder, substituted
from keynet.patterns.binder.groups import check_groups
from keynet.patterns.binder.inference import Inference
from keynet.patterns.binder.names import NameResolver, RuleLookup, concept_number
from keynet.patterns.catalog import Catalog
from keynet.patterns.locations import error_at, errors_at
from keynet.patterns.logic import (
    GRAPH,
    SUBQUERY,
    TEST,
    Clause,
    Restriction,
    RulePredicate,
    Subclause,
    computable,
)
from keynet.patterns.syntax import (
    LET,
    Apply,
    Body,
    Constant,
    Expression,
    Pattern,
    Variable,
    Vertex,
    Word,
    is_hidden,
    variables_in,
)
from keynet.patterns.terms import TermSet
from keynet.suggestions import did_you_mean, nearest


class ClauseBinder:
    """Binds one statement. `text` is what it was parsed from, for errors to quote."""

    def __init__(self, text: str, catalog: Catalog, rules: RuleLookup, names: NameResolver) -> None:
        self._text, self._rules, self._names = text, rules, names
        self._schema, self._atoms = catalog.ontology.schema, AtomBuilder(catalog)
        self._catalog, self._edges = catalog, EdgeBinder(text, catalog, rules, self._atoms)
        self.expressions = ExpressionBinder(
            text,
            lambda word: Constant(names.in_expression(word)),
            rules.names("query"),
            self._edges.variables,
        )
        self.converter = Converter(text, names.notices, catalog)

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
        types = self._add_graph_pattern(body, clause)
        negations = list(body.negations)
        for condition in body.filters:
            match condition:
                case Apply("not", [Apply(name) as call]) if self._rules.find("query", name):
                    negations.append(Body(filters=[call]))
                case _:
                    self._add_condition(condition, clause)
        if late := {
            *body.optional_variables,
            *body.subqueries,
            *(s.target for s in body.optional_steps),
        }:
            clause.filters = [_not_assigning(each, late) for each in clause.filters]
        self._add_isolated_vertices(body, clause, outer)
        self._check_not_optional(body, clause)
        steps = ColumnBinder(self._catalog, self._edges, self._atoms, self._names, body, clause)
        steps.bind_roots(outer)
        steps.note_strays(types)
        if not outer:
            self._atoms.bind_graph(clause, with_label_variable=with_label_variable)
        constants: dict[str, TermSet] = {}
        for name, value in arguments:
            if name in clause.bound_variables(constants):
                operator = "in" if name in clause.atom_variables() else "one of"
                clause.filters.append(Apply(operator, (Variable(name), Constant(value))))
            else:
                constants[name] = value
        outer = {*outer, *constants}
        for optional in body.optionals:
            known = clause.bound_before_grouping(outer) | {GRAPH}
            clause.optionals.append(self.bind(optional, outer=known))
        steps.add_steps()
        self._add_subqueries(body, clause, outer)
        bound = clause.bound_variables(outer)
        self.check_bound([v for each in clause.filters for v in variables_in(each)], bound)
        clause.negations = [self.bind(each, outer=bound | {GRAPH}) for each in negations]
        self._check_nested_aggregates(clause, outer, bound)
        for name, value in constants.items():
            clause = substituted(clause, name, value)
            clause.filters.append(Apply("=", (Variable(name), Constant(value))))
        clause.match_key = _match_key(body, clause)
        return clause

    def add_outputs(
        self, pattern: Pattern, head: list[Variable], clause: Clause, outer: Collection[str] = ()
    ) -> None:
        """Give the clause its head, and the pattern's groups, order and choice of rows."""
        keys = [key.variable for key in pattern.order]
        self.check_bound([*head, *pattern.groups, *keys], clause.bound_variables(outer))
        for group in pattern.groups:
            if group.name not in clause.bound_before_grouping(outer):
                raise error_at(self._text, group.span, "rows cannot be grouped by an aggregate")
        clause.head, clause.groups = [v.name for v in head], [v.name for v in pattern.groups]
        clause.order, clause.rows = list(pattern.order), pattern.rows
        check_groups(self._text, pattern.body, clause, head, outer)

    def convert(self, clause: Clause) -> set[str]:
        """Make a finished clause's conversions explicit. Returns the variables that may be NULL."""
        facts = Inference(self._catalog, self.converter).convert(clause, {})
        return {name for name, found in facts.items() if found.may_be_null}

    def _check_not_optional(self, body: Body, clause: Clause) -> None:
        for name in body.optional_variables.keys() & clause.atom_variables():
            message = f"?{name} is optional here, but a later part needs it"
            hint = "Put that part in the same braces, or before this one."
            raise error_at(self._text, body.optional_variables[name].span, message, hint)

    def _check_nested_aggregates(
        self, clause: Clause, outer: Collection[str], bound: set[str]
    ) -> None:
        if not (nested := clause.nested()):
            return
        aggregated = bound - clause.bound_before_grouping(outer)
        if any(inner.all_variables() & aggregated for inner in nested) or any(
            inner.has_aggregates() for inner in (*clause.negations, *clause.optionals)
        ):
            raise InputError(
                "an aggregate is used within `not`, `optional`, `or` or a subquery",
                "Compute it by a subquery, as in ?n = count { … }, or by a rule; or use `having`.",
            )

    def _add_subqueries(self, body: Body, clause: Clause, outer: Collection[str]) -> None:
        """Each is correlated by the variables that it shares with the clause, but for those that
        are computed from it."""
        for name, (kind, pattern) in body.subqueries.items():
            others = body.subqueries.keys() - {name}
            known = computable(clause.filters, clause.bound_variables(outer) | others) | {GRAPH}
            inner = self.bind(pattern.body, outer=known)
            self.add_outputs(pattern, list(pattern.returned.values()), inner, known)
            clause.subqueries[name] = Subclause(kind, inner)
            used = inner.all_variables().union(inner.head) & known
            shared = tuple(map(Variable, sorted(used)))
            clause.filters.append(Apply(LET, (Variable(name), Apply(SUBQUERY, shared))))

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

    def _add_graph_pattern(self, body: Body, clause: Clause) -> dict[str, TermSet]:
        """Add the body's vertices and edges. Returns the stored types that vertices state."""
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
        self._edges.add_edges(body, clause, stored_types)
        return stored_types

    def _add_isolated_vertices(self, body: Body, clause: Clause, outer: Collection[str]) -> None:
        """Let each vertex that no atom binds yet range over all the stored vertices."""
        bound = clause.atom_variables().union(outer)
        for vertex in body.vertices:
            if vertex.binds and vertex.variable not in bound:
                self._atoms.add_vertex(clause, vertex.variable)
                bound.add(vertex.variable)

    def _concept_variables(self, body: Body) -> set[str]:
        """The ends of built-in relations, where `(Protein)` is the type and not a vertex of it."""
        found = set()
        for edge in body.edges:
            if name := self._edges.built_in_relation(edge):
                found.update([edge.target] if name == INSTANCE_OF else [edge.source, edge.target])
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
                    type_number = concept_number(self._schema, self._rules, TYPE, vertex_type.text)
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

    def _add_condition(self, condition: Expression, clause: Clause) -> None:
        """Add a template's call as an atom, and any other condition as a filter."""
        if isinstance(condition, Variable) and is_hidden(condition.name):
            clause.filters.append(Apply("exists", (condition,)))
        elif isinstance(condition, Apply) and (query := self._rules.find("query", condition.name)):
            self._add_template_call(condition, query, clause)
        else:
            clause.filters.append(self.expressions.bind_condition(condition))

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
                clause.filters.append(self.expressions.bind_condition(equality))
        self._atoms.add_predicate(clause, query, *variables)


def _not_assigning(condition: Expression, variables: set[str]) -> Expression:
    """The condition, made unable to give a value to variables that get theirs in another way."""
    if not (isinstance(condition, Apply) and condition.name in ("=", LET)):
        return condition
    left, right = (isinstance(v, Variable) and v.name in variables for v in condition.arguments)
    if condition.name == LET or not (left or right):
        return condition._replace(name=TEST) if left else condition
    target, value = condition.arguments[:: -1 if left else 1]
    is_alias = isinstance(target, Variable) and not (left and right)
    return Apply(LET if is_alias else TEST, (target, value), condition.span)


def _match_key(body: Body, clause: Clause) -> list[str]:
    """The variables that identify a match: its vertices, its named variables and its graph, those
    of its optional parts, and any that tell its edges apart."""
    vertices = {vertex.variable for vertex in body.vertices} | {edge.target for edge in body.edges}
    own = (v for v in clause.atom_variables() if v in vertices or v == GRAPH or not is_hidden(v))
    return sorted({*own, *clause.match_key}.union(*(each.match_key for each in clause.optionals)))
