"""A clause as one SELECT: nested loops in the planned order, each over a named index.

Nothing is built beforehand, so rows come as they are read, a cross product's too.
"""

from __future__ import annotations

from collections.abc import Collection, Sequence
from itertools import count
from typing import Any, Protocol

from keynet.errors import InputError
from keynet.limits import MAX_JOINS
from keynet.patterns.binder.words import Catalog
from keynet.patterns.functions import NATIVE_AGGREGATES
from keynet.patterns.logic import (
    AGGREGATE,
    EDGE,
    GRAPH,
    TYPED,
    Among,
    Atom,
    Clause,
    aggregates_in,
    assignment,
    outside_aggregates,
    space_of,
)
from keynet.patterns.sql import join_order
from keynet.patterns.sql.expressions import Expressions
from keynet.patterns.syntax import Expression, variables_in

#: A list no longer than this is looked up item by item, even where a join would do.
_FEW = 3
#: The limits of an atom's columns.
Limits = tuple[tuple[str, Among], ...]


class Tables(Catalog, Protocol):
    def measure(self, table: str, columns: Sequence[str], limits: Limits) -> join_order.Size: ...


def is_stored(table: object) -> bool:
    return table in (EDGE, TYPED)


class Select(Expressions):
    """Writes clauses whose derived atoms have been given their tables' names."""

    def __init__(self, tables: Tables) -> None:
        super().__init__(tables.values)
        self._tables = tables
        self._aliases = count()

    def select(
        self, clause: Clause, order: Sequence[tuple[int, bool]] = (), first: Atom | None = None
    ) -> str:
        """Its head's distinct rows. `order` has positions in the head, and whether they descend."""
        before = clause.ungrouped()
        later = [
            test
            for test in clause.tests
            if any(aggregates_in(test)) or any(v.name not in before for v in variables_in(test))
        ]
        scope: dict[Any, str] = {}
        tests = [test for test in clause.tests if not any(test is each for each in later)]
        source = self._source(clause, tests, scope, first)
        if later:
            scope, source = self._grouped(clause, later, scope, source)
        sql = f"SELECT DISTINCT {', '.join(scope[each] for each in clause.head) or 1} {source}"
        keys = [f"{at + 1}{' DESC' * descends}" for at, descends in order]
        return f"{sql} ORDER BY {', '.join(keys)}" if keys else sql

    def probe(self, table: str, columns: Sequence[str], limits: Limits, most: int) -> str:
        """Some of the rows of one table."""
        clause = Clause([Atom(table, {name: name for name in columns})], list(limits))
        scope: dict[Any, str] = {}
        source = self._source(clause, [], scope, None)
        return f"SELECT {', '.join(f'{scope[c]} AS {c}' for c in columns)} {source} LIMIT {most}"

    def _source(
        self, clause: Clause, tests: list[Expression], scope: dict[Any, str], first: Atom | None
    ) -> str:
        """FROM and WHERE. `scope` gains the variables that they bind."""
        if len(clause.atoms) > MAX_JOINS:
            raise InputError(
                f"the pattern joins more than the limit of {MAX_JOINS} edges and types",
                "Leave out the types that its relations imply, or split it.",
            )
        limits: dict[str, list[Among]] = {}
        for variable, among in clause.limits:
            limits.setdefault(variable, []).append(among)

        def measure(atom: Atom) -> join_order.Size:
            own = ((c, among) for c, name in atom.columns.items() for among in limits.get(name, ()))
            return self._tables.measure(str(atom.table), tuple(atom.columns), tuple(own))

        joins, where, tests = list[str](), list[str](), list(tests)
        planned = join_order.order(Clause(clause.atoms, [], tests), set(scope), measure, first)
        for atom in planned:
            where += self._assign(tests, scope)
            joins.append(self._join(atom, limits, scope, where))
        where += self._assign(tests, scope)
        where += [self.write(test, scope) for test in tests]
        where += [self.among(scope[v], a) for v, own in limits.items() if v in scope for a in own]
        for absent in clause.absent:
            inner = self._source(absent, absent.tests, dict(scope), None)
            where.append(f"NOT EXISTS (SELECT 1 {inner})")
        tables = f"FROM {' CROSS JOIN '.join(joins)} " if joins else ""
        return f"{tables}WHERE {' AND '.join(where) or 1}"

    def _assign(
        self, tests: list[Expression], scope: dict[Any, str], summed: Collection[str] = ()
    ) -> list[str]:
        """Bind what can now be computed. A formula that has no finite value is no match."""
        guards, left = [], -1
        while left != len(tests):
            left = len(tests)
            for test in list(tests):
                if found := assignment(test, {*scope, *summed}):
                    tests.remove(test)
                    scope[found[0]] = sql = self.write(found[1], scope)
                    guards.append(f"{sql} NOT IN (9e999, -9e999)")
        return guards

    def _join(
        self, atom: Atom, limits: dict[str, list[Among]], scope: dict[Any, str], where: list[str]
    ) -> str:
        """A unary plus keeps SQLite from looking a long list up, where a join is narrower."""
        alias, stored = f"a{next(self._aliases)}", is_stored(atom.table)
        joined = {column for column, name in atom.columns.items() if name in scope}
        own = {
            column: [self.listed(each) if stored else each for each in limits.pop(name, ())]
            for column, name in atom.columns.items()
            if column not in joined
        }
        widths = dict.fromkeys(joined, 1) | {c: min(map(_width, a)) for c, a in own.items() if a}
        index, driving = _index(atom, widths, not self._tables.apart or "g" in widths)
        for column, name in atom.columns.items():
            sql = f"{alias}.{column}"
            if name in scope:
                where.append(f"{sql} = {scope[name]}")
            scope.setdefault(name, sql)
            for at, among in enumerate(sorted(own.get(column, ()), key=_width)):
                drives = _width(among) <= _FEW or (column in driving and not (at and among.terms))
                where.append(self.among(sql if drives else f"+{sql}", among, stored))
        if not stored:
            return f"{atom.table} {alias}"
        table = f"{space_of(self._tables.apart)}_{atom.table}"
        name = f"{table}_by_{index}" if index else f"sqlite_autoindex_{table}_1"
        return f"{table} {alias} INDEXED BY {name}"

    def _grouped(
        self, clause: Clause, later: list[Expression], inner: dict[Any, str], source: str
    ) -> tuple[dict[Any, str], str]:
        """Groups are told apart by the head's variables that are not computed from aggregates."""
        needed = [*clause.head, *(v for test in later for v in outside_aggregates(test))]
        scope: dict[Any, str] = {GRAPH: f"({self._tables.graph})"} if self._tables.graph else {}
        keys = [name for name in dict.fromkeys(needed) if name in inner and name not in scope]
        columns = [inner[name] for name in keys]
        scope |= {name: f"k{at}" for at, name in enumerate(keys)}
        for call in (each for test in later for each in aggregates_in(test)):
            name, _, distinct = call.name.removeprefix(AGGREGATE).partition(" ")
            if any(each.name not in inner for each in variables_in(call)):
                raise InputError("an aggregate holds another", "Make the inner one a rule.")
            sql = self.write(call.arguments[0], inner)
            columns.append(self.number(call.arguments[0], sql) if name in ("sum", "avg") else sql)
            function = name if name in NATIVE_AGGREGATES else self.function(name)
            scope[id(call)] = f"{function}({distinct} k{len(columns) - 1})"
        columns += [inner[name] for name in clause.counted]
        listed = ", ".join(f"{sql} AS k{at}" for at, sql in enumerate(columns))
        having = self._assign(later, scope, inner) + [self.write(test, scope) for test in later]
        having += [self.among(scope[v], a) for v, a in clause.limits if v not in inner]
        outer = {name: f"v{at}" for at, name in enumerate(dict.fromkeys(clause.head))}
        results = [f"{scope[name]} AS {column}" for name, column in outer.items()]
        results.append(f"{' AND '.join(having) or 1} AS kept")
        groups = f"GROUP BY {', '.join(scope[name] for name in keys)}" if keys else ""
        matches = f"(SELECT DISTINCT {listed} {source})"
        return outer, f"FROM (SELECT {', '.join(results)} FROM {matches} {groups}) WHERE kept"


def _width(among: Among) -> int:
    """How many look-ups it takes; a condition counts as many."""
    return len(among.terms) + 1_000 * len(among.conditions)


def _index(atom: Atom, widths: dict[str, int], in_graph: bool) -> tuple[str, set[str]]:
    """The index to use ("" for the table's own order), and the columns that may lead into it."""
    if atom.table == TYPED:
        return ("", {"node"}) if "node" in widths else ("type", {"type"})
    if atom.table != EDGE:
        return "", set() if 1 in widths.values() else set(widths)
    source, target = (widths.get(end, float("inf")) for end in "st")
    relations = widths.get("r", float("inf"))
    if "s" in widths and source <= target and (source != target or relations <= _FEW):
        return "", {"s"}
    if "t" in widths and not (in_graph and (relations <= _FEW or target >= 1_000)):
        return "target", {"t"}
    return "relation", {"r", "t"}
