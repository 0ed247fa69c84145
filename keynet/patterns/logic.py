"""The logical plan: Datalog clauses, which the binder makes and the SQL writer reads.

A *clause* is a conjunctive query. Each of its *atoms* reads one table and names a variable for
some of the columns, and atoms that share a variable are joined on it. Atoms hold no constants: a
constant is a variable with a *restriction*. So `(?p) -[year]-> (1990)` is the atom
`edge(s=p, r=#c0, t=#0)`, with `#c0` restricted to the relation `year` and `#0` to 1990.
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from keynet.patterns.syntax import HIDDEN, Apply, Constant, Expression, Variable, variables_in
from keynet.patterns.terms import TermSet

#: The stored tables. `node/exact/edges/tables.py` describes their columns.
EDGE, TYPED, LABEL = "edge", "typed", "label"
#: In a per-graph query all atoms share this variable, which is the graph's number.
GRAPH = f"{HIDDEN}graph"
#: In a query about each label, this variable is the label's id.
LABEL_VARIABLE = "label"
#: The index of an edge that has none.
NO_INDEX = -1
#: The binder puts these before a function's name in an `Apply`, to tell it from an operator.
AGGREGATE, SCALAR = "aggregate:", "call:"
ARITHMETIC = ("+", "-", "*", "/", "%")


def table_prefix(per_graph: bool) -> str:
    """How the stored tables' names begin: `apart_edge` is per graph, `together_edge` the union."""
    return "apart" if per_graph else "together"


class RulePredicate(NamedTuple):
    """A relation, a type or a query, with all the rows that are stored or that rules derive."""

    #: "relation", "type" or "query".
    kind: str
    #: The concept's number; a folded name if only rules define it; or None for any relation.
    key: int | str | None


class OntologyPredicate(NamedTuple):
    """Pairs that are read from the ontology."""

    #: "isa", "domain" or "range" for pairs of concepts; "types" or "relations" for each concept's
    #: number with its term.
    name: str


class TransitiveClosure(NamedTuple):
    """The ends of every path of one or more steps: `-[relation+]->`."""

    step: RulePredicate | OntologyPredicate


#: A table that is derived when a query needs it. Its columns are c0, c1 and so on.
Predicate = RulePredicate | OntologyPredicate | TransitiveClosure
#: A variable, or a column, and the terms that it may have.
Restriction = tuple[str, TermSet]


class Atom(NamedTuple):
    #: The name of a SQL table, or a predicate that has yet to be materialized as one.
    table: str | Predicate
    #: The variable of each column that the clause uses.
    columns: dict[str, str]


class Dependency(NamedTuple):
    """A clause's use of a predicate."""

    predicate: Predicate
    #: Under `not` or an aggregate the predicate must be complete first, so in a lower stratum.
    needs_lower_stratum: bool


class Assignment(NamedTuple):
    variable: str
    value: Expression


class SortColumn(NamedTuple):
    #: A position in the clause's head.
    position: int
    descending: bool


@dataclass
class Clause:
    atoms: list[Atom] = field(default_factory=list)
    restrictions: list[Restriction] = field(default_factory=list)
    #: Conditions that a match must meet. `?x = expression` binds `?x` if nothing else does.
    filters: list[Expression] = field(default_factory=list)
    #: Clauses that must have no match (anti-joins).
    negations: list[Clause] = field(default_factory=list)
    #: The variables that identify a match. An aggregate sees each distinct match once.
    match_key: list[str] = field(default_factory=list)
    #: The output: a query's columns, or a rule's arguments.
    head: list[str] = field(default_factory=list)

    def renamed(self, rename: Callable[[str], str]) -> Clause:
        """A copy in which each variable `v` is called `rename(v)`."""

        def rewritten(expression: Expression) -> Expression:
            if isinstance(expression, Variable):
                return Variable(rename(expression.name), expression.span)
            if isinstance(expression, Apply):
                return expression._replace(arguments=tuple(map(rewritten, expression.arguments)))
            return expression

        return Clause(
            atoms=[
                Atom(table, {column: rename(variable) for column, variable in columns.items()})
                for table, columns in self.atoms
            ],
            restrictions=[(rename(variable), allowed) for variable, allowed in self.restrictions],
            filters=list(map(rewritten, self.filters)),
            negations=[negation.renamed(rename) for negation in self.negations],
            match_key=list(map(rename, self.match_key)),
            head=list(map(rename, self.head)),
        )

    def atom_variables(self) -> set[str]:
        """The variables that get their terms from a table."""
        return {variable for atom in self.atoms for variable in atom.columns.values()}

    def bound_variables(self, outer: Collection[str] = ()) -> set[str]:
        """The variables of the atoms and of `outer`, and those that filters compute from them."""
        return computable(self.filters, self.atom_variables().union(outer))

    def bound_before_grouping(self, outer: Collection[str] = ()) -> set[str]:
        """`bound_variables`, without those that are computed from an aggregate."""
        plain = [each for each in self.filters if not has_aggregate(each)]
        return computable(plain, self.atom_variables().union(outer))

    def all_variables(self) -> set[str]:
        """Every variable that occurs in the clause or in its negations."""
        found = self.atom_variables().union(*(each.all_variables() for each in self.negations))
        found.update(variable for variable, _ in self.restrictions)
        return found | {variable.name for each in self.filters for variable in variables_in(each)}

    def dependencies(self, *, is_negated: bool = False) -> Iterator[Dependency]:
        """Each use of a predicate, in the clause or in its negations."""
        needs_lower_stratum = is_negated or self.has_aggregates()
        for table, _ in self.atoms:
            if not isinstance(table, str):
                yield Dependency(table, needs_lower_stratum)
        for negation in self.negations:
            yield from negation.dependencies(is_negated=True)

    def has_aggregates(self) -> bool:
        return any(map(has_aggregate, self.filters))

    def computes_head(self) -> bool:
        """Whether the head has a computed value. Only such a clause can recurse without end."""
        simple = simplified(self)
        return not simple.atom_variables().issuperset(simple.head)


def aggregates_in(expression: Expression) -> Iterator[Apply]:
    """The outermost calls of aggregates in a bound expression."""
    if isinstance(expression, Apply):
        if expression.name.startswith(AGGREGATE):
            yield expression
        else:
            for argument in expression.arguments:
                yield from aggregates_in(argument)


def has_aggregate(expression: Expression) -> bool:
    return any(aggregates_in(expression))


def aggregated_variables(expression: Expression) -> set[str]:
    """The variables that occur in an aggregate's argument."""
    return {variable.name for call in aggregates_in(expression) for variable in variables_in(call)}


def unaggregated_variables(expression: Expression) -> list[str]:
    """The variables that occur outside every aggregate, from left to right."""
    inside = {id(variable) for call in aggregates_in(expression) for variable in variables_in(call)}
    return [variable.name for variable in variables_in(expression) if id(variable) not in inside]


def as_assignment(condition: Expression, bound: Collection[str]) -> Assignment | None:
    """`?x = value` or `value = ?x`, if `?x` is not `bound` and every variable of `value` is."""
    if isinstance(condition, Apply) and condition.name == "=":
        for target, value in (condition.arguments, condition.arguments[::-1]):
            if not isinstance(target, Variable) or target.name in bound:
                continue
            if all(variable.name in bound for variable in variables_in(value)):
                return Assignment(target.name, value)
    return None


def computable(filters: list[Expression], bound: Collection[str]) -> set[str]:
    """The `bound` variables, and all that the filters' assignments compute from them."""
    known, size = set(bound), -1
    while size < len(known):
        size = len(known)
        for condition in filters:
            if assignment := as_assignment(condition, known):
                known.add(assignment.variable)
    return known


def simplified(clause: Clause) -> Clause:
    """An equivalent clause, in which `?a = ?b` is a join and `?a = constant` is a restriction."""
    merged_into: dict[str, str] = {}

    def representative(variable: str) -> str:
        while variable in merged_into:
            variable = merged_into[variable]
        return variable

    filters = []
    for condition in clause.filters:
        match condition:
            case Apply("=", (Variable(left), Variable(right))):
                if representative(left) != representative(right):
                    merged_into[representative(right)] = representative(left)
            case _:
                filters.append(condition)
    return _pushed_down(replace(clause, filters=filters).renamed(representative))


def _pushed_down(clause: Clause) -> Clause:
    """Turn each filter that compares a column with a constant into a restriction, for an index."""
    in_atoms, restrictions, filters = clause.atom_variables(), list(clause.restrictions), []
    for condition in clause.filters:
        match condition:
            case Apply("=" | "in", (Variable(variable), Constant(TermSet() as allowed))) if (
                variable in in_atoms
            ):
                restrictions.append((variable, allowed))
            case _:
                filters.append(condition)
    negations = list(map(_pushed_down, clause.negations))
    return replace(clause, restrictions=restrictions, filters=filters, negations=negations)
