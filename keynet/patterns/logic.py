"""The logical plan: Datalog clauses, which the binder makes and the SQL writer reads.

A *clause* is a conjunctive query. Each of its *atoms* reads one table and names a variable for
some of the columns, and atoms that share a variable are joined on it. Atoms hold no constants: a
constant is a variable with a *restriction*. So `(?p) -[year]-> (1990)` is the atom
`edge(s=p, r=#c0, t=#0)`, with `#c0` restricted to the relation `year` and `#0` to 1990.
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass, field, replace
from typing import Literal, NamedTuple

from keynet.patterns.syntax import (
    HIDDEN,
    LET,
    Apply,
    Constant,
    Expression,
    Hops,
    PathChoice,
    RowChoice,
    SortKey,
    Variable,
    variables_in,
)
from keynet.patterns.terms import TermSet

#: The stored tables. `node/exact/edges/tables.py` describes their columns.
EDGE, TYPED, LABEL = "edge", "typed", "label"
#: In a per-graph query all atoms share this variable, which is the graph's number.
GRAPH = f"{HIDDEN}graph"
#: In a query about each label, this variable is the label's id.
LABEL_VARIABLE = "label"
#: The index of an edge that has none.
NO_INDEX = -1
#: The binder puts these before a function's name in an `Apply`, to tell it from an operator. An
#: INTERNAL function is one of `sql/functions.py`, which patterns cannot call by name.
AGGREGATE, SCALAR, INTERNAL = "aggregate:", "call:", "internal:"
ARITHMETIC = ("+", "-", "*", "/", "%")
#: Besides `=`, which may bind or join: a TEST of equality that does neither, as an operand may be
#: NULL; and one that EQUALS terms of different kinds too.
TEST, EQUALS = "==", "equals"
#: `LET(?x, SUBQUERY(variables…))` gives `?x` the value of its subquery, which uses those variables.
SUBQUERY = "subquery"
#: Not a stored column, but one of an undirected atom: which of its two ends is the stored source.
STORED_SOURCE = "from"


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


class Step(NamedTuple):
    """What one edge of a pattern may be."""

    #: The numbers of stored relations, or a predicate.
    edges: TermSet | RulePredicate | OntologyPredicate
    undirected: bool = False


class TransitiveClosure(NamedTuple):
    """The ends of the paths of some steps: `-[relation+]->`.

    Unless it `is_plain`, a third column has their lengths. With `paths`, a fourth has their trails.
    """

    step: Step
    hops: Hops = Hops()
    paths: PathChoice | None = None

    @property
    def is_plain(self) -> bool:
        return self.hops == Hops() and not self.paths

    @property
    def is_keyed_by_ends(self) -> bool:
        """Whether it keeps only the first row for two ends, which is that of a shortest path."""
        return self.paths == "shortest" or (not self.paths and self.hops.least <= 1)


#: A table that is derived when a query needs it. Its columns are c0, c1 and so on.
Predicate = RulePredicate | OntologyPredicate | TransitiveClosure
#: A variable, or a column, and the terms that it may have.
Restriction = tuple[str, TermSet]


class Atom(NamedTuple):
    #: The name of a SQL table, or a predicate that has yet to be materialized as one.
    table: str | Predicate
    #: The variable of each column that the clause uses.
    columns: dict[str, str]
    #: Whether a row also counts with its two ends swapped.
    undirected: bool = False


class Dependency(NamedTuple):
    """A clause's use of a predicate."""

    predicate: Predicate
    #: If nested or aggregated, the predicate must be complete first, so in a lower stratum.
    needs_lower_stratum: bool


class Assignment(NamedTuple):
    variable: str
    value: Expression


class Subclause(NamedTuple):
    """A subquery. Unless it asks whether a match `exists`, its head is one variable."""

    kind: Literal["exists", "rows", "value"]
    clause: Clause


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
    #: Clauses that extend a match if they can, in this order (left joins).
    optionals: list[Clause] = field(default_factory=list)
    #: By the variable that gets the value of each.
    subqueries: dict[str, Subclause] = field(default_factory=dict)
    #: The variables by which matches are grouped, besides those that are used unaggregated.
    groups: list[str] = field(default_factory=list)
    order: list[SortKey] = field(default_factory=list)
    rows: RowChoice = field(default_factory=RowChoice)
    #: The variables that may be dates, which are grouped by their moments.
    dates: list[str] = field(default_factory=list)

    def nested(self) -> list[Clause]:
        return [*self.negations, *self.optionals, *(c for _, c in self.subqueries.values())]

    def with_nested(self, change: Callable[[Clause], Clause]) -> Clause:
        """The clause, with `change` applied to each clause that is directly in it."""
        if not (self.negations or self.optionals or self.subqueries):
            return self
        return replace(
            self,
            negations=list(map(change, self.negations)),
            optionals=list(map(change, self.optionals)),
            subqueries={v: Subclause(kind, change(c)) for v, (kind, c) in self.subqueries.items()},
        )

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
                Atom(table, {column: rename(name) for column, name in columns.items()}, undirected)
                for table, columns, undirected in self.atoms
            ],
            restrictions=[(rename(variable), allowed) for variable, allowed in self.restrictions],
            filters=list(map(rewritten, self.filters)),
            negations=self.negations,
            match_key=list(map(rename, self.match_key)),
            head=list(map(rename, self.head)),
            optionals=self.optionals,
            subqueries={rename(variable): each for variable, each in self.subqueries.items()},
            groups=list(map(rename, self.groups)),
            order=[
                key._replace(variable=Variable(rename(key.variable.name))) for key in self.order
            ],
            rows=self.rows,
            dates=list(map(rename, self.dates)),
        ).with_nested(lambda inner: inner.renamed(rename))

    def atom_variables(self) -> set[str]:
        """The variables that get their terms from a table."""
        return {variable for atom in self.atoms for variable in atom.columns.values()}

    def _joined_variables(self, filters: list[Expression], outer: Collection[str]) -> set[str]:
        bound = self.atom_variables().union(outer)
        for optional in self.optionals:
            bound = optional.bound_variables(computable(filters, bound))
        return computable(filters, bound)

    def bound_variables(self, outer: Collection[str] = ()) -> set[str]:
        """The variables of the atoms, optionals and `outer`, and what filters compute from them."""
        return self._joined_variables(self.filters, outer)

    def bound_before_grouping(self, outer: Collection[str] = ()) -> set[str]:
        """`bound_variables`, without those that are computed from an aggregate."""
        return self._joined_variables([f for f in self.filters if not has_aggregate(f)], outer)

    def all_variables(self) -> set[str]:
        """Every variable that occurs in the clause or in those nested in it."""
        found = self.atom_variables().union(*(each.all_variables() for each in self.nested()))
        found.update(variable for variable, _ in self.restrictions)
        return found | {variable.name for each in self.filters for variable in variables_in(each)}

    def dependencies(self, *, is_nested: bool = False) -> Iterator[Dependency]:
        """Each use of a predicate, in the clause or in those nested in it."""
        needs_lower_stratum = is_nested or self.has_aggregates()
        for table, *_ in self.atoms:
            if not isinstance(table, str):
                yield Dependency(table, needs_lower_stratum)
        for inner in self.nested():
            yield from inner.dependencies(is_nested=True)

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


def counts_matches(call: Apply) -> bool:
    """Whether an aggregate's value depends on how often each of its inputs occurs."""
    return not call.name.endswith((":min", ":max", " distinct"))


def has_aggregate(expression: Expression) -> bool:
    return isinstance(expression, Apply) and (
        expression.name.startswith(AGGREGATE) or any(map(has_aggregate, expression.arguments))
    )


def aggregated_variables(expression: Expression) -> set[str]:
    """The variables that occur in an aggregate's argument."""
    return {variable.name for call in aggregates_in(expression) for variable in variables_in(call)}


def unaggregated_variables(expression: Expression) -> list[str]:
    """The variables that occur outside every aggregate, from left to right."""
    inside = {id(variable) for call in aggregates_in(expression) for variable in variables_in(call)}
    return [variable.name for variable in variables_in(expression) if id(variable) not in inside]


def as_assignment(
    condition: Expression, bound: Collection[str], operators: Collection[str] = ("=", LET)
) -> Assignment | None:
    """`?x = value` or `value = ?x`, if `?x` is not `bound` and every variable of `value` is."""
    if isinstance(condition, Apply) and condition.name in operators:
        sides = condition.arguments
        for target, value in (sides,) if condition.name == LET else (sides, sides[::-1]):
            if not isinstance(target, Variable) or target.name in bound:
                continue
            if all(variable.name in bound for variable in variables_in(value)):
                return Assignment(target.name, value)
    return None


def computable(filters: list[Expression], bound: Collection[str]) -> set[str]:
    """The `bound` variables, and all that the filters' assignments compute from them."""
    known, size = set(bound), -1
    while filters and size < len(known):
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
    if len(filters) < len(clause.filters):
        clause = replace(clause, filters=filters).renamed(representative)
    return _pushed_down(clause)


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
    if len(filters) < len(clause.filters):
        clause = replace(clause, restrictions=restrictions, filters=filters)
    return clause.with_nested(_pushed_down)
