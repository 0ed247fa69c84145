"""From a body to a clause: what its names mean, and whether its variables are bound."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from contextlib import contextmanager
from typing import Protocol

from keynet.errors import InputError
from keynet.graph.notation import pointed, term
from keynet.graph.values import NUMBER, Span
from keynet.ontology.concept import KIND_NAMES, RELATION, TYPE
from keynet.ontology.names import fold
from keynet.patterns import syntax
from keynet.patterns.binder.formulas import Formulas, substituted
from keynet.patterns.binder.joins import Joiner
from keynet.patterns.binder.words import Catalog, Words
from keynet.patterns.logic import (
    GRAPH,
    NO_INDEX,
    Among,
    Clause,
    Predicate,
    computable,
)
from keynet.patterns.syntax import HIDDEN, Apply, Body, Constant, Edge, Variable, Vertex, Word
from keynet.suggestions import did_you_mean, nearest

#: Relations that ask the ontology, unless it has its own of these names.
INSTANCE_OF, SCHEMA_RELATIONS = "instanceof", ("isa", "domain", "range")
_INDEXES: dict[object, Among] = {
    "none": Among((NO_INDEX,)),
    "any": Among((), (Span(NUMBER, 0, None),)),
}


class Defined(Protocol):
    """What rules there are."""

    def named(self, kind: str, name: str) -> Predicate | None:
        """The predicate of a relation, type or query to which rules add anything."""

    def parameters(self, query: Predicate) -> list[str]: ...

    def names(self, kind: str) -> list[str]: ...


class Resolver(Joiner):
    """Resolves one statement."""

    def __init__(self, text: str, catalog: Catalog, defined: Defined, words: Words) -> None:
        super().__init__(catalog)
        self._text, self._defined, self._words = text, defined, words
        self._formulas = Formulas(
            text, lambda word: Constant(words.in_formula(word)), defined.names("query")
        )

    @contextmanager
    def _at(self, span: syntax.Span) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            raise pointed(error, self._text, *span) from None

    def clause(
        self,
        body: Body,
        outer: Collection[str] = (),
        labelled: bool = False,
        given: Collection[tuple[str, Among]] = (),
    ) -> Clause:
        """`outer` is bound already, and `given` are a caller's arguments.

        With `labelled`, `?label` is bound where each label is taken apart.
        """
        clause = Clause()
        concepts = self._concept_variables(body)
        loose = {edge.target for edge in body.edges if not edge.relation}
        types = dict(
            filter(None, (self._vertex(v, clause, concepts, loose) for v in body.vertices))
        )
        for edge in body.edges:
            self._edge(edge, clause, types.get(edge.target))
        absent = list(body.absent)
        for test in body.tests:
            match test:
                case Apply("not", [Apply(name) as use]) if self._defined.named("query", name):
                    absent.append(Body(tests=[use]))
                case _:
                    self._test(test, clause)
        bound = clause.joined() | set(outer)
        for vertex in body.vertices:
            if vertex.binds and vertex.variable not in bound:
                self.typed(clause, vertex.variable, self.below(TYPE, None))
                bound.add(vertex.variable)
        if not outer:
            self.scoped(clause, labelled)
        constants: dict[str, Among] = {}
        for name, among in given:
            if name in computable(clause.tests, clause.joined().union(constants)):
                clause.tests.append(Apply("in", (Variable(name), Constant(among))))
            else:
                constants[name] = among
        outer = {*outer, *constants}
        bound = computable(clause.tests, clause.joined() | outer)
        self.check_bound(
            [each for test in clause.tests for each in syntax.variables_in(test)], bound
        )
        clause.absent = [self.clause(each, bound | {GRAPH}) for each in absent]
        summed = bound - clause.ungrouped(outer) if clause.absent else set()
        if any(each.aggregates() or each.variables() & summed for each in clause.absent):
            raise InputError("an aggregate is used within `not`", "Make it a rule.")
        own = [vertex.variable for vertex in body.vertices] + [edge.target for edge in body.edges]
        named = [each for each in clause.joined() if HIDDEN not in each or each == GRAPH]
        clause.counted = sorted({*own, *named} & clause.joined())
        for name, among in constants.items():
            clause = substituted(clause, name, among)
            clause.tests.append(Apply("=", (Variable(name), Constant(among))))
        return clause

    def check_bound(self, used: list[Variable], bound: Collection[str], where: str = "") -> None:
        named = [f"?{each}" for each in bound if HIDDEN not in each]
        for variable in sorted(used, key=lambda each: (HIDDEN in each.name, -each.span[0])):
            if variable.name not in bound:
                name = "?x" if HIDDEN in variable.name else f"?{variable.name}"
                hint = did_you_mean(nearest(name, named)) or (
                    f"Put it in a vertex, outside any `not`, or compute it with {name} = …."
                )
                with self._at(variable.span):
                    what = "a vertex" if HIDDEN in variable.name else name
                    raise InputError(f"{what}{where} is not bound", hint)

    def _schema_relation(self, edge: Edge) -> str | None:
        if not edge.relation or (name := fold(edge.relation.text)) not in (
            INSTANCE_OF,
            *SCHEMA_RELATIONS,
        ):
            return None
        is_own = self._schema.spelled(RELATION, name) or self._defined.named("relation", name)
        return None if is_own else name

    def _concept_variables(self, body: Body) -> set[str]:
        """Where `(Protein)` is the type itself, and not a vertex that has it."""
        found = set()
        for edge in body.edges:
            if name := self._schema_relation(edge):
                found.update([edge.target] if name == INSTANCE_OF else [edge.source, edge.target])
        return found

    def _vertex(
        self, vertex: Vertex, clause: Clause, concepts: set[str], loose: set[str]
    ) -> tuple[str, Among] | None:
        """Returns the variable with its stored types, if it has any.

        At the end of a `loose` edge, which names no relation, quoted text is no instance's name.
        """
        variable, kind, word, _ = vertex
        if word and not kind and variable not in concepts and self._is_type(word):
            kind, word = word, None
        number, types = 0, None
        if isinstance(kind, Variable):
            self.typed(clause, variable, self.below(TYPE, None), kind.name)
        elif kind:
            with self._at(kind.span):
                if predicate := self._defined.named("type", kind.text):
                    self.derived(clause, predicate, variable)
                else:
                    number = self._number(TYPE, kind)
                    self.typed(clause, variable, types := self.below(TYPE, number))
        if word:
            with self._at(word.span):
                names = not (word.quoted and variable in loose and not kind)
                among = self._words.in_vertex(word, number, variable in concepts, names)
            clause.limits.append((variable, among))
        return None if types is None else (variable, types)

    def _is_type(self, word: Word) -> bool:
        if word.quoted and term(word.text) == word.text:  # the quotes say that it is text
            return False
        with self._at(word.span):
            return bool(
                self._schema.find(TYPE, word.text) or self._defined.named("type", word.text)
            )

    def _number(self, kind: int, name: Word) -> int:
        if number := self._schema.find(kind, name.text):
            return number
        error = self._schema.unknown(kind, name.text)
        near = nearest(name.text, self._defined.names(KIND_NAMES[kind]))
        error.mend = did_you_mean(near) or error.mend
        raise error

    def _edge(self, edge: Edge, clause: Clause, target_types: Among | None) -> None:
        source, target, relation, variable, index, repeated, index_variable = edge
        is_plain = variable is None and index is None
        number, predicate = None, None
        if name := self._schema_relation(edge):
            if name == INSTANCE_OF and is_plain and not repeated:
                return self.typed(clause, source, self.below(TYPE, None), target)
            predicate = Predicate("schema", name) if name != INSTANCE_OF else None
        if relation and not (predicate and is_plain):
            with self._at(relation.span):
                predicate = self._defined.named("relation", relation.text) if is_plain else None
                number = None if predicate else self._number(RELATION, relation)
        if repeated:
            predicate = Predicate("repeated", predicate or Predicate("relation", number))
        if predicate:
            return self.derived(clause, predicate, source, target)
        columns = self.stored(clause, source, target, self.below(RELATION, number))
        if target_types:  # one value may have several types, and the edge says which it has here
            columns["kind"] = self._fresh(clause, Among((0, *target_types.terms)))
        if variable:
            self.derived(clause, Predicate("schema", "relations"), columns["r"], variable)
        if index is not None or index_variable:
            columns["i"] = index_variable or self._fresh(clause)
        if index is not None:
            clause.limits.append((columns["i"], _INDEXES.get(index) or Among((index,))))
        return None

    def _test(self, test: syntax.Expression, clause: Clause) -> None:
        if isinstance(test, Variable) and HIDDEN in test.name:  # a dotted path, which must be there
            return
        if not (isinstance(test, Apply) and (query := self._defined.named("query", test.name))):
            clause.tests.append(self._formulas.test(test))
            return
        if len(test.arguments) != (arity := len(self._defined.parameters(query))):
            with self._at(test.span):
                raise InputError(f"{test.name} has {arity} parameters, not {len(test.arguments)}")
        variables = []
        for argument in test.arguments:
            if isinstance(argument, Word):
                with self._at(argument.span):
                    variables.append(self._fresh(clause, self._words.in_vertex(argument, 0, True)))
            elif isinstance(argument, Variable):
                variables.append(argument.name)
            else:
                variables.append(self._fresh(clause))
                equal = Apply("=", (Variable(variables[-1]), argument), test.span)
                clause.tests.append(self._formulas.test(equal))
        self.derived(clause, query, *variables)
