"""A clause as one SELECT: nested-loop joins in the planned order, each over a named index.

CROSS JOIN and INDEXED BY keep SQLite to that plan. Unless the clause aggregates or is ordered,
rows stream out as they are found, even those of a cross product.
"""

from __future__ import annotations

from collections.abc import Collection, Sequence
from itertools import count
from typing import Protocol

from keynet.errors import InputError
from keynet.limits import MAX_JOINS
from keynet.patterns.catalog import Catalog
from keynet.patterns.functions import NATIVE_AGGREGATES
from keynet.patterns.logic import (
    AGGREGATE,
    EDGE,
    GRAPH,
    TYPED,
    Atom,
    Clause,
    Restriction,
    SortColumn,
    aggregates_in,
    as_assignment,
    has_aggregate,
    table_prefix,
    unaggregated_variables,
)
from keynet.patterns.sql.access_paths import FEW_SEEKS, choose_access_path, seeks_for
from keynet.patterns.sql.expressions import (
    ExpressionWriter,
    aggregate_key,
    number_or_null,
    with_values_listed,
)
from keynet.patterns.sql.join_order import CardinalityEstimate, order_joins
from keynet.patterns.syntax import Expression, variables_in
from keynet.patterns.terms import TermSet

#: The SQL of each variable that is bound so far, and of each aggregate.
SqlSymbols = dict[str, str]


class CatalogWithStatistics(Catalog, Protocol):
    def estimate(
        self, table: str, columns: Sequence[str], restrictions: Sequence[Restriction]
    ) -> CardinalityEstimate:
        """The cardinality of a table under restrictions on its columns, with their fanouts."""


class SelectWriter(ExpressionWriter):
    """Writes one statement. The clause's predicates must already be replaced by tables' names."""

    def __init__(self, catalog: CatalogWithStatistics) -> None:
        super().__init__()
        self._catalog = catalog
        self._alias_numbers = count()

    def select(
        self, clause: Clause, order: Sequence[SortColumn] = (), *, delta: Atom | None = None
    ) -> str:
        """A SELECT of the distinct rows of the clause's head. A `delta` atom is the outer loop."""
        ungrouped = clause.bound_before_grouping()
        where: list[Expression] = []
        having: list[Expression] = []
        for condition in clause.filters:
            needs_groups = has_aggregate(condition) or any(
                variable.name not in ungrouped for variable in variables_in(condition)
            )
            (having if needs_groups else where).append(condition)
        symbols: SqlSymbols = {}
        source = self._from_where(clause, where, symbols, delta)
        if having:
            symbols, source = self._grouped(clause, having, symbols, source)
        sql = f"SELECT DISTINCT {', '.join(symbols[each] for each in clause.head) or 1} {source}"
        keys = [f"{key.position + 1}{' DESC' if key.descending else ''}" for key in order]
        return f"{sql} ORDER BY {', '.join(keys)}" if keys else sql

    def sample(
        self, table: str, columns: Sequence[str], restrictions: Sequence[Restriction], limit: int
    ) -> str:
        """A SELECT of the first `limit` rows of one table that meet restrictions on its columns."""
        clause = Clause([Atom(table, {name: name for name in columns})], list(restrictions))
        symbols: SqlSymbols = {}
        source = self._from_where(clause, [], symbols)
        return f"SELECT {', '.join(f'{symbols[c]} AS {c}' for c in columns)} {source} LIMIT {limit}"

    def _from_where(
        self,
        clause: Clause,
        filters: list[Expression],
        symbols: SqlSymbols,
        delta: Atom | None = None,
    ) -> str:
        """FROM and WHERE for the clause, with these filters. Adds what they bind to `symbols`."""
        if len(clause.atoms) > MAX_JOINS:
            raise InputError(
                f"the pattern joins more than the limit of {MAX_JOINS} edges and types",
                "Leave out the types that its relations imply, or split it.",
            )
        restrictions: dict[str, list[TermSet]] = {}
        for variable, allowed in clause.restrictions:
            restrictions.setdefault(variable, []).append(allowed)

        def estimate(atom: Atom) -> CardinalityEstimate:
            on_columns = [
                (column, allowed)
                for column, variable in atom.columns.items()
                for allowed in restrictions.get(variable, ())
            ]
            return self._catalog.estimate(str(atom.table), tuple(atom.columns), on_columns)

        tables, where, filters = list[str](), list[str](), list(filters)
        for atom in order_joins(clause.atoms, filters, set(symbols), estimate, delta):
            where += self._take_assignments(filters, symbols)
            tables.append(self._join(atom, restrictions, symbols, where))
        where += self._take_assignments(filters, symbols)
        where += [self.write(condition, symbols) for condition in filters]
        for variable, sets in restrictions.items():
            if variable in symbols:
                where += [self.membership(symbols[variable], allowed) for allowed in sets]
        for negation in clause.negations:
            subquery = self._from_where(negation, negation.filters, dict(symbols))
            where.append(f"NOT EXISTS (SELECT 1 {subquery})")
        source = f"FROM {' CROSS JOIN '.join(tables)} " if tables else ""
        return f"{source}WHERE {' AND '.join(where) or 1}"

    def _take_assignments(
        self, filters: list[Expression], symbols: SqlSymbols, ungrouped: Collection[str] = ()
    ) -> list[str]:
        """Move each assignment that can now be computed from `filters` to `symbols`.

        Returns the SQL conditions that drop a row whose computed value is NULL or infinite.
        Aggregates may also use the `ungrouped` variables.
        """
        guards, remaining = [], -1
        while remaining != len(filters):
            remaining = len(filters)
            for condition in list(filters):
                if assignment := as_assignment(condition, {*symbols, *ungrouped}):
                    filters.remove(condition)
                    symbols[assignment.variable] = sql = self.write(assignment.value, symbols)
                    guards.append(f"{sql} NOT IN (9e999, -9e999)")
        return guards

    def _join(
        self,
        atom: Atom,
        restrictions: dict[str, list[TermSet]],
        symbols: SqlSymbols,
        where: list[str],
    ) -> str:
        """The atom's entry in FROM.

        Its new variables are added to `symbols`. Its join conditions are added to `where`, and so
        are those variables' restrictions, which are taken out of `restrictions`.
        """
        catalog = self._catalog
        alias, is_stored = f"a{next(self._alias_numbers)}", atom.table in (EDGE, TYPED)
        seeks = {column: 1 for column, variable in atom.columns.items() if variable in symbols}
        restricted: dict[str, list[TermSet]] = {}
        for column, variable in atom.columns.items():
            if column not in seeks and (sets := restrictions.pop(variable, None)):
                if is_stored:
                    sets = [with_values_listed(each, catalog.stored_values) for each in sets]
                restricted[column] = sorted(sets, key=seeks_for)
                seeks[column] = seeks_for(restricted[column][0])
        path = choose_access_path(atom, seeks, graph_is_known=not catalog.per_graph or "g" in seeks)
        for column, variable in atom.columns.items():
            sql = f"{alias}.{column}"
            if variable in symbols:
                where.append(f"{sql} = {symbols[variable]}")
            symbols.setdefault(variable, sql)
            for rank, allowed in enumerate(restricted.get(column, ())):
                may_seek = seeks_for(allowed) <= FEW_SEEKS or (
                    column in path.seek_columns and (rank == 0 or not allowed.terms)
                )
                # A unary plus keeps SQLite from seeking each term of a long list.
                operand = sql if may_seek else f"+{sql}"
                where.append(self.membership(operand, allowed, is_stored=is_stored))
        if not is_stored:
            return f"{atom.table} {alias}"
        table = f"{table_prefix(catalog.per_graph)}_{atom.table}"
        return f"{table} {alias} INDEXED BY {path.index_name(table)}"

    def _grouped(
        self, clause: Clause, having: list[Expression], ungrouped: SqlSymbols, source: str
    ) -> tuple[SqlSymbols, str]:
        """Group the distinct matches of `source`, whose variables are in `ungrouped`.

        The group keys are the matches' variables that the head or `having` uses outside an
        aggregate. Returns the SQL of the head's variables, and the FROM and WHERE that bind them.
        """
        used = [*clause.head, *(name for each in having for name in unaggregated_variables(each))]
        graph = self._catalog.graph
        symbols: SqlSymbols = {GRAPH: f"({graph})"} if graph else {}
        keys = [name for name in dict.fromkeys(used) if name in ungrouped and name not in symbols]
        inputs = [ungrouped[name] for name in keys]
        symbols |= {name: f"k{position}" for position, name in enumerate(keys)}
        for call in (call for condition in having for call in aggregates_in(condition)):
            name, _, distinct = call.name.removeprefix(AGGREGATE).partition(" ")
            if any(variable.name not in ungrouped for variable in variables_in(call)):
                raise InputError("an aggregate holds another", "Make the inner one a rule.")
            (argument,) = call.arguments
            sql = self.write(argument, ungrouped)
            inputs.append(number_or_null(argument, sql) if name in ("sum", "avg") else sql)
            function = name if name in NATIVE_AGGREGATES else self.function(name)
            symbols[aggregate_key(call)] = f"{function}({distinct} k{len(inputs) - 1})"
        inputs += [ungrouped[name] for name in clause.match_key]
        listed = ", ".join(f"{sql} AS k{position}" for position, sql in enumerate(inputs))
        conditions = self._take_assignments(having, symbols, ungrouped)
        conditions += [self.write(condition, symbols) for condition in having]
        conditions += [
            self.membership(symbols[variable], allowed)
            for variable, allowed in clause.restrictions
            if variable not in ungrouped
        ]
        head = {name: f"v{position}" for position, name in enumerate(dict.fromkeys(clause.head))}
        outputs = [f"{symbols[name]} AS {column}" for name, column in head.items()]
        outputs.append(f"{' AND '.join(conditions) or 1} AS kept")
        group_by = f"GROUP BY {', '.join(symbols[name] for name in keys)}" if keys else ""
        matches = f"(SELECT DISTINCT {listed} {source})"
        return head, f"FROM (SELECT {', '.join(outputs)} FROM {matches} {group_by}) WHERE kept"
