"""A clause as one SELECT: its groups, its distinct rows and their order.

Unless the clause aggregates or is ordered, rows stream out as they are found, even those of a
cross product.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from keynet.errors import InputError
from keynet.patterns.functions import NATIVE_AGGREGATES
from keynet.patterns.logic import (
    AGGREGATE,
    GRAPH,
    INTERNAL,
    Atom,
    Clause,
    Restriction,
    Subclause,
    aggregates_in,
    computable,
    counts_matches,
    has_aggregate,
    unaggregated_variables,
)
from keynet.patterns.sql.expressions import aggregate_key
from keynet.patterns.sql.join_order import Projection
from keynet.patterns.sql.joins import Join, JoinedRows, JoinWriter, SqlSymbols, select
from keynet.patterns.syntax import Apply, Expression, Variable, is_hidden, variables_in

#: The SQL of each aggregate that can be given rows `{0}` with weights `{1}`.
_WEIGHTED = {
    "count": "coalesce(sum(iif({0} IS NULL, 0, {1})), 0)",
    "sum": "sum({0} * {1})",
    "avg": "(total({0} * {1}) / sum(iif({0} IS NULL, NULL, {1})))",
}


class SelectSql(NamedTuple):
    #: A SELECT with no LIMIT.
    sql: str
    #: If it may merge equal rows, a SELECT in which named vertices keep them apart; or "" if it
    #: merges them on the way.
    unmerged: str | None = None


class SelectWriter(JoinWriter):
    """Writes one statement."""

    def select(
        self, clause: Clause, *, delta: Atom | None = None, outer: SqlSymbols | None = None
    ) -> SelectSql:
        """The rows of the clause's head. A `delta` atom is the outer loop."""
        outer, where, having = outer or {}, clause.filters, list[Expression]()
        if clause.has_aggregates():
            ungrouped = clause.bound_before_grouping(outer)
            having = [each for each in where if _needs_groups(each, ungrouped)]
            where = [each for each in where if not _needs_groups(each, ungrouped)]
        outputs = [*clause.head, *(key.variable.name for key in clause.order)]
        projection = _projection(clause, outputs, having)
        source = self.source(clause, where, outer, delta=delta, projection=projection)
        if having or clause.groups:
            fixed = computable(where, outer) - (clause.atom_variables() - outer.keys())
            source = self._grouped(clause, outputs, having, source, fixed)
        head = [source.symbols[name] for name in clause.head] or ["1"]
        keys = [source.symbols[key.variable.name] for key in clause.order]
        if clause.rows.distinct is False:
            apart = [] if having or clause.groups else source.match_columns(clause.match_key)
            rows = select(head + keys + apart, source.sql(), distinct=bool(apart))
            return SelectSql(_ordered(clause, rows, len(head), has_more=bool(keys + apart)))
        if clause.rows.distinct and (keys or clause.dates):
            rows = self._distinct(clause, head, keys, source)
            return SelectSql(_ordered(clause, rows, len(head), has_more=bool(keys)))
        is_unique = source.is_unique_by(outputs)
        rows = select(head + keys, source.sql(), distinct=not is_unique)
        sql = _ordered(clause, rows, len(head), has_more=bool(keys))
        if is_unique or source.carried:
            return SelectSql(sql, None if is_unique else "")
        named = [own for name, own in source.symbols.items() if not is_hidden(name)]
        rows = select(head + keys + named, source.sql(), distinct=True)
        return SelectSql(sql, _ordered(clause, rows, len(head) + len(keys), has_more=True))

    def subquery(self, subclause: Subclause, outer: SqlSymbols) -> str:
        kind, clause = subclause
        limit, offset = None if clause.rows.with_ties else clause.rows.limit, clause.rows.offset
        sql = self.select(clause, outer=outer).sql
        if limit is not None or offset:
            sql += f" LIMIT {-1 if limit is None else limit} OFFSET {offset}"
        if kind == "value":
            return f"(SELECT only_row(k0) FROM ({sql}))"
        return f"(EXISTS ({sql}))" if kind == "exists" else f"({sql})"

    def sample(
        self, table: str, columns: Sequence[str], restrictions: Sequence[Restriction], limit: int
    ) -> str:
        """A SELECT of the first `limit` rows of one table that meet restrictions on its columns."""
        clause = Clause([Atom(table, {name: name for name in columns})], list(restrictions))
        source = self.source(clause, [], {})
        listed = ", ".join(f"{source.symbols[name]} AS {name}" for name in columns)
        return f"SELECT {listed} {source.sql()} LIMIT {limit}"

    def _group_key(self, clause: Clause, name: str, sql: str) -> str:
        return self.internal("moment_of", [sql]) if name in clause.dates else sql

    def _distinct(
        self, clause: Clause, head: list[str], keys: list[str], source: JoinedRows
    ) -> str:
        """`return distinct`: a row is ordered by the first of its matches."""
        columns = [f"k{at}" for at in range(len(head))]
        groups = map(self._group_key, [clause] * len(head), clause.head or [""], columns)
        firsts = [
            f"{'max' if key.descending else 'min'}(k{at})"
            for at, key in enumerate(clause.order, len(head))
        ]
        rows = f"FROM ({select(head + keys, source.sql())}) GROUP BY {', '.join(groups)}"
        return select([*(f"min({each})" for each in columns), *firsts], rows)

    def _grouped(
        self,
        clause: Clause,
        outputs: list[str],
        having: list[Expression],
        matches: JoinedRows,
        fixed: set[str],
    ) -> JoinedRows:
        """Group the distinct matches, and keep the groups that pass `having`.

        The keys are the clause's groups, and the matches' variables that are used outside an
        aggregate, but for those that are `fixed` for all of them.
        """
        ungrouped, graph = matches.symbols, self._catalog.graph
        used = [
            *clause.groups,
            *outputs,
            *(v for each in having for v in unaggregated_variables(each)),
        ]
        symbols = {name: ungrouped[name] for name in fixed if name in ungrouped}
        symbols |= {GRAPH: f"({graph})"} if graph else {}
        keys = [name for name in dict.fromkeys(used) if name in ungrouped and name not in symbols]
        inputs = [ungrouped[name] for name in keys]
        groups = [self._group_key(clause, name, f"k{at}") for at, name in enumerate(keys)]
        for at, name in enumerate(keys):
            symbols[name] = f"min(k{at})" if name in clause.dates else f"k{at}"
        calls = [call for condition in having for call in aggregates_in(condition)]
        for call in calls:
            symbols[aggregate_key(call)] = self._aggregate(call, matches, inputs)
        is_counted = any(map(counts_matches, calls))
        apart = matches.match_columns(clause.match_key) if is_counted else []
        rows = select(inputs + apart or ["1"], matches.sql(), distinct=bool(apart))
        before = clause.bound_before_grouping(fixed)
        conditions = self.take_assignments(having, symbols, ungrouped=before)
        conditions += [self.write(condition, symbols) for condition in having]
        conditions += [
            self.membership(symbols[variable], allowed)
            for variable, allowed in clause.restrictions
            if variable not in before
        ]
        shown = list(dict.fromkeys([*outputs, *keys]))
        columns = [*(symbols[name] for name in shown), " AND ".join(conditions) or "1"]
        group_by = f"GROUP BY {', '.join(groups) or 'NULL'}" if keys or clause.groups else ""
        return _kept_groups(
            select(columns, f"FROM ({rows}) {group_by}"), self._alias(), shown, keys
        )

    def _aggregate(self, call: Apply, matches: JoinedRows, inputs: list[str]) -> str:
        """The SQL of an aggregate over the columns `inputs`, to which it adds its own."""
        name, _, distinct = call.name.removeprefix(AGGREGATE).partition(" ")
        (argument,), column = call.arguments, f"k{len(inputs)}"
        if any(variable.name not in matches.symbols for variable in variables_in(argument)):
            if not (matches.gathered and distinct):
                raise InputError("an aggregate holds another", "Make the inner one a subquery.")
            inputs.append(matches.gathered)
            return f"coalesce(count_gathered({column}), 0)"
        inputs.append(self.write(argument, matches.symbols))
        if matches.weight and counts_matches(call):
            inputs.append(matches.weight)
            return _WEIGHTED[name].format(column, f"k{len(inputs) - 1}")
        if name.startswith(INTERNAL):
            return f"sorted_{name.removeprefix(INTERNAL)}({column})"
        return f"{name if name in NATIVE_AGGREGATES else self.function(name)}({distinct} {column})"


def _kept_groups(sql: str, alias: str, shown: list[str], keys: list[str]) -> JoinedRows:
    """The groups for which the last column of `sql` is true. The others are those `shown`."""
    symbols = {name: f"{alias}.k{at}" for at, name in enumerate(shown)}
    kept = f"{alias}.k{len(shown)}"
    return JoinedRows(symbols, [Join(f"({sql}) {alias}", [kept], kept)], unique_by=set(keys))


def _needs_groups(condition: Expression, ungrouped: set[str]) -> bool:
    return has_aggregate(condition) or any(v.name not in ungrouped for v in variables_in(condition))


def _projection(clause: Clause, outputs: list[str], having: list[Expression]) -> Projection | None:
    """What the joins must give. None if each match is wanted, so that no rows can be merged."""
    calls = [call for condition in having for call in aggregates_in(condition)]
    counting = [call.name.removeprefix(AGGREGATE) for call in calls if counts_matches(call)]
    is_grouped = having or clause.groups
    if not set(counting) <= _WEIGHTED.keys() or (clause.rows.distinct is False and not is_grouped):
        return None
    needed = {*outputs, *clause.groups}.union(*(each.all_variables() for each in clause.nested()))
    needed.update(name for condition in having for name in unaggregated_variables(condition))
    gathered = None
    for call in calls:
        match call.name.removeprefix(AGGREGATE), call.arguments:
            case "count distinct", [Variable(name)] if gathered in (None, name):
                gathered = name
            case _:
                needed.update(variable.name for variable in variables_in(call))
    if gathered and (gathered in needed or gathered not in clause.match_key):
        needed.add(gathered)
        gathered = None
    return Projection(needed, set(clause.match_key) if counting else None, gathered)


def _ordered(clause: Clause, rows: str, columns: int, *, has_more: bool) -> str:
    """The first `columns` of the rows, in the order of the keys that follow the clause's head."""
    if not has_more:
        return rows
    keys = [
        f"k{at}{' DESC' * key.descending} NULLS {'FIRST' if key.nulls_first else 'LAST'}"
        for at, key in enumerate(clause.order, max(len(clause.head), 1))
    ]
    order_by = f" ORDER BY {', '.join(keys)}" if keys else ""
    if clause.rows.with_ties:
        last = (clause.rows.limit or 0) + clause.rows.offset
        rows = f"SELECT * FROM (SELECT *, rank() OVER ({order_by}) AS place FROM ({rows}))"
        rows += f" WHERE place <= {min(last, 2**62)}"
    return f"SELECT {', '.join(f'k{at}' for at in range(columns))} FROM ({rows}){order_by}"
