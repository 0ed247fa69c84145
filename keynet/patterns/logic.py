"""A pattern once its names are resolved: tables joined on variables, and conditions on those.

Everything is a variable, an edge's relation and index too. A constant is a variable with a limit.
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from keynet.graph.values import Condition
from keynet.patterns.syntax import HIDDEN, Apply, Constant, Expression, Variable, variables_in
from keynet.patterns.terms import Term

#: The stored tables, and their columns. See `node/exact/edges/index.py`.
EDGE, TYPED, LABEL = "edge", "typed", "label"
#: The variable for the graph, where graphs are taken apart. All atoms share it.
GRAPH = f"{HIDDEN}graph"
NO_INDEX = -1
AGGREGATE = "aggregate:"


def space_of(apart: bool) -> str:
    """What the stored tables' names begin with."""
    return "apart" if apart else "together"


class Argument(NamedTuple):
    """A caller's term. The SQL names it, so that one plan serves for other arguments too."""

    name: str
    term: Term


class Among(NamedTuple):
    """These terms, and the values that meet one of these conditions."""

    terms: tuple[Term | Argument, ...] = ()
    conditions: tuple[Condition, ...] = ()


class Predicate(NamedTuple):
    """A table that is derived when it is needed. Its columns are c0, c1 and so on."""

    #: "relation", "type" or "query" for rules; "repeated"; or "schema" for the ontology's own.
    kind: str
    #: A concept's number or a folded name; for "repeated", the relation's predicate.
    key: Any


class Atom(NamedTuple):
    table: str | Predicate
    #: The variable of each column that matters.
    columns: dict[str, str]


@dataclass
class Clause:
    atoms: list[Atom] = field(default_factory=list)
    limits: list[tuple[str, Among]] = field(default_factory=list)
    #: A constant in these may hold an `Among`, whose first term then stands for it in a formula.
    tests: list[Expression] = field(default_factory=list)
    absent: list[Clause] = field(default_factory=list)
    #: The variables that tell one match from another, for aggregates.
    counted: list[str] = field(default_factory=list)
    #: The variables that are the answer, or a rule's head.
    head: list[str] = field(default_factory=list)

    def renamed(self, name: Callable[[str], str]) -> Clause:
        def within(expression: Expression) -> Expression:
            if isinstance(expression, Variable):
                return expression._replace(name=name(expression.name))
            if isinstance(expression, Apply):
                return expression._replace(arguments=tuple(map(within, expression.arguments)))
            return expression

        return Clause(
            [
                Atom(table, {c: name(v) for c, v in columns.items()})
                for table, columns in self.atoms
            ],
            [(name(variable), among) for variable, among in self.limits],
            list(map(within, self.tests)),
            [each.renamed(name) for each in self.absent],
            list(map(name, self.counted)),
            list(map(name, self.head)),
        )

    def joined(self) -> set[str]:
        return {variable for atom in self.atoms for variable in atom.columns.values()}

    def variables(self) -> set[str]:
        """All of them, within `not` too."""
        found = self.joined().union(*(each.variables() for each in self.absent))
        found.update(variable for variable, _ in self.limits)
        return found | {each.name for test in self.tests for each in variables_in(test)}

    def predicates(self, negated: bool = False) -> Iterator[tuple[Predicate, bool]]:
        """Each with whether it must be complete before this clause can be evaluated."""
        negated = negated or self.aggregates()
        yield from ((t, negated) for t, _ in self.atoms if isinstance(t, Predicate))
        for each in self.absent:
            yield from each.predicates(True)

    def ungrouped(self, outer: Collection[str] = ()) -> set[str]:
        """The variables that each match has, before any aggregate is taken."""
        plain = [test for test in self.tests if not any(aggregates_in(test))]
        return computable(plain, self.joined().union(outer))

    def aggregates(self) -> bool:
        return any(any(aggregates_in(test)) for test in self.tests)


def aggregates_in(expression: Expression) -> Iterator[Apply]:
    if isinstance(expression, Apply):
        if expression.name.startswith(AGGREGATE):
            yield expression
        else:
            for argument in expression.arguments:
                yield from aggregates_in(argument)


def outside_aggregates(test: Expression) -> list[str]:
    within = {id(each) for call in aggregates_in(test) for each in variables_in(call)}
    return [each.name for each in variables_in(test) if id(each) not in within]


def assignment(test: Expression, bound: Collection[str]) -> tuple[str, Expression] | None:
    """The variable that a test `?x = formula` can now give a value, and the formula."""
    if isinstance(test, Apply) and test.name == "=":
        for variable, formula in (test.arguments, test.arguments[::-1]):
            if not isinstance(variable, Variable) or variable.name in bound:
                continue
            if all(each.name in bound for each in variables_in(formula)):
                return variable.name, formula
    return None


def computable(tests: list[Expression], bound: Collection[str]) -> set[str]:
    """The bound variables, and those that the tests compute from them."""
    known, size = set(bound), -1
    while size < len(known):
        size = len(known)
        for test in tests:
            if found := assignment(test, known):
                known.add(found[0])
    return known


def simplified(clause: Clause) -> Clause:
    """Equal variables become one, and comparisons with constants become limits."""
    same: dict[str, str] = {}

    def name(variable: str) -> str:
        while variable in same:
            variable = same[variable]
        return variable

    rest = []
    for test in clause.tests:
        match test:
            case Apply("=", (Variable(left), Variable(right))):
                if name(left) != name(right):
                    same[name(right)] = name(left)
            case _:
                rest.append(test)
    return _hoisted(replace(clause, tests=rest).renamed(name))


def _hoisted(clause: Clause) -> Clause:
    joined, limits, rest = clause.joined(), list(clause.limits), []
    for test in clause.tests:
        match test:
            case Apply("=" | "in", (Variable(variable), Constant(Among() as among))) if (
                variable in joined
            ):
                limits.append((variable, among))
            case _:
                rest.append(test)
    return replace(clause, limits=limits, tests=rest, absent=list(map(_hoisted, clause.absent)))
