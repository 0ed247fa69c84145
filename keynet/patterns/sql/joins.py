"""The FROM and WHERE of a clause: nested-loop joins in the planned order, each over a named index.

CROSS JOIN and INDEXED BY keep SQLite to that plan. At a cut, all that is joined so far becomes a
subquery that merges its rows. It keeps a count of them as their *weight* if matches are counted,
and may gather one variable's terms in a set.
"""

from __future__ import annotations

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from itertools import count
from typing import NamedTuple, Protocol

from keynet.errors import InputError
from keynet.limits import MAX_JOINS
from keynet.ontology.concept import RELATION
from keynet.patterns.catalog import INDEXED, KEYED, REPEATED, RETYPED, Catalog
from keynet.patterns.logic import (
    EDGE,
    EQUALS,
    STORED_SOURCE,
    SUBQUERY,
    TYPED,
    Atom,
    Clause,
    Restriction,
    Subclause,
    as_assignment,
    table_prefix,
)
from keynet.patterns.sql.access_paths import FEW_SEEKS, AccessPath, choose_access_path, seeks_for
from keynet.patterns.sql.expressions import ExpressionWriter, with_values_listed
from keynet.patterns.sql.join_order import CardinalityEstimate, Projection, order_joins
from keynet.patterns.syntax import LET, Apply, Expression, variables_in
from keynet.patterns.terms import TermSet

#: The SQL of each variable that is bound so far, and of each aggregate.
SqlSymbols = dict[str, str]
_COLUMN = re.compile(r"a\d+\.\w+")


class CatalogWithStatistics(Catalog, Protocol):
    def estimate(
        self, table: str, columns: Sequence[str], restrictions: Sequence[Restriction]
    ) -> CardinalityEstimate:
        """The cardinality of a table under restrictions on its columns, with their fanouts."""


class Join(NamedTuple):
    table: str
    conditions: list[str]
    #: A column that is never NULL in a row of the table. None for a left join.
    marker: str | None


@dataclass
class JoinedRows:
    """Joined rows."""

    symbols: SqlSymbols
    joins: list[Join] = field(default_factory=list)
    where: list[str] = field(default_factory=list)
    #: Rows that are equal in these variables are equal in all. None if that is not known.
    unique_by: set[str] | None = field(default_factory=set)
    #: The columns of the last cut, and of those the weight and the gathered set.
    carried: list[str] = field(default_factory=list)
    weight: str | None = None
    gathered: str | None = None

    def sql(self) -> str:
        tables, where = [], []
        if self.joins and self.joins[0].marker is None:
            tables.append("FROM (SELECT 1)")
        for table, conditions, marker in self.joins:
            if marker is None:
                tables.append(f"LEFT JOIN {table} ON {' AND '.join(conditions) or 1}")
            else:
                tables.append(f"{'CROSS JOIN' if tables else 'FROM'} {table}")
                where += conditions
        return f"{' '.join(tables)} WHERE {' AND '.join(where + self.where) or 1}"

    def is_unique_by(self, variables: Collection[str]) -> bool:
        return self.unique_by is not None and self.unique_by.issubset(variables)

    def match_columns(self, match_key: Collection[str]) -> list[str]:
        """The SQL that tells two matches apart, or nothing if each row is another match."""
        if self.is_unique_by(match_key):
            return []
        return [*self.carried, *(self.symbols[v] for v in match_key if v in self.symbols)] or ["1"]


class JoinWriter(ExpressionWriter):
    """The clause's predicates must already be replaced by tables' names."""

    def __init__(self, catalog: CatalogWithStatistics) -> None:
        super().__init__(table_prefix(catalog.per_graph))
        self._catalog = catalog
        self._alias_numbers = count()

    def _alias(self) -> str:
        return f"a{next(self._alias_numbers)}"

    def subquery(self, subclause: Subclause, outer: SqlSymbols) -> str:
        raise NotImplementedError

    def source(
        self,
        clause: Clause,
        filters: list[Expression],
        outer: SqlSymbols,
        *,
        delta: Atom | None = None,
        projection: Projection | None = None,
    ) -> JoinedRows:
        """The rows of the clause with these filters, given the SQL of `outer` variables."""
        if len(clause.atoms) + len(clause.optionals) > MAX_JOINS:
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

        source, filters = JoinedRows(dict(outer)), list(filters)
        atoms, cuts = order_joins(clause.atoms, filters, outer, estimate, delta, projection)
        unplaced = dict(restrictions)
        for position, atom in enumerate(atoms):
            self._assign(clause, filters, source, early=True)
            if not position:  # no cut need carry what is the same in every row
                outer = dict(source.symbols)
            if position in cuts and projection:
                self._apply(filters, unplaced, source)
                later = [*(each.columns.values() for each in atoms[position:]), unplaced]
                later += ([v.name for v in variables_in(each)] for each in filters)
                self._cut(source, projection, set[str]().union(*later), outer, cuts[position])
            grouped = projection.needed if projection and len(atoms) == 1 else ()
            self._join(atom, restrictions, unplaced, filters, source, grouped)
        for optional in clause.optionals:
            self._assign(clause, filters, source)
            self._left_join(optional, source)
        self._assign(clause, filters, source)
        self._apply(filters, unplaced, source)
        assert not filters
        for negation in clause.negations:
            absent = self.source(negation, negation.filters, source.symbols)
            source.where.append(f"NOT EXISTS (SELECT 1 {absent.sql()})")
        return source

    def _assign(
        self, clause: Clause, filters: list[Expression], source: JoinedRows, *, early: bool = False
    ) -> None:
        """Take the assignments that can now be computed. If `early`, subqueries are left."""
        if filters:
            subqueries = None if early else clause.subqueries
            source.where += self.take_assignments(filters, source.symbols, subqueries)

    def take_assignments(
        self,
        filters: list[Expression],
        symbols: SqlSymbols,
        subqueries: dict[str, Subclause] | None = None,
        ungrouped: Collection[str] = (),
    ) -> list[str]:
        """Move each assignment that can now be computed from `filters` to `symbols`.

        Returns the SQL conditions that drop a row for which `=` has computed NULL or infinity.
        Aggregates may also use the `ungrouped` variables.
        """
        guards, remaining = [], -1
        while remaining != len(filters):
            remaining = len(filters)
            for condition in list(filters):
                known = {*symbols, *ungrouped} if ungrouped else symbols
                if not (assignment := as_assignment(condition, known)):
                    continue
                variable, value = assignment
                if not (isinstance(value, Apply) and value.name == SUBQUERY):
                    symbols[variable] = self.write(value, symbols)
                elif subqueries:
                    symbols[variable] = self.subquery(subqueries[variable], symbols)
                else:
                    continue
                filters.remove(condition)
                if condition[0] != LET:
                    guards.append(f"{symbols[variable]} NOT IN (9e999, -9e999)")
        return guards

    def _apply(
        self, filters: list[Expression], restrictions: dict[str, list[TermSet]], source: JoinedRows
    ) -> None:
        """Move to the source's WHERE each filter and restriction whose variables are bound."""
        symbols = source.symbols
        for condition in list(filters):
            if all(each.name in symbols for each in variables_in(condition)):
                filters.remove(condition)
                source.where.append(self.write(condition, symbols))
        for variable in [each for each in restrictions if each in symbols]:
            sets = restrictions.pop(variable)
            source.where += [self.membership(symbols[variable], allowed) for allowed in sets]

    def _cut(
        self,
        source: JoinedRows,
        projection: Projection,
        later: set[str],
        outer: SqlSymbols,
        gathers: bool,
    ) -> None:
        """Merge the rows that agree in every variable that is needed `later`, or in the end."""
        needed, counted_by, gathered = projection
        wanted = later | needed | ({gathered} if gathered and not gathers else set())
        live = [name for name in source.symbols if name in wanted and name not in outer]
        keys = [source.symbols[name] for name in live] + list(filter(None, [source.gathered]))
        inputs, totals = list(keys), []
        if gathers and gathered:
            totals.append(f"gather(k{len(inputs)})")
            inputs.append(source.symbols[gathered])
        if counted_by is not None:
            totals.append(f"sum(k{len(inputs)})" if source.weight else "count(*)")
            inputs.append(source.weight or "1")
        apart = source.match_columns(counted_by) if counted_by is not None else []
        rows = select(inputs + apart or ["1"], source.sql(), distinct=bool(apart) or not totals)
        if totals:
            names = [f"k{at}" for at in range(len(keys))]
            rows = select(names + totals, f"FROM ({rows}) GROUP BY {', '.join(names) or 'NULL'}")
        alias = self._alias()
        source.carried = columns = [f"{alias}.k{at}" for at in range(len(keys) + len(totals))]
        source.symbols = outer | dict(zip(live, columns, strict=False))
        source.joins, source.where = [Join(f"({rows}) {alias}", [], f"{alias}.k0")], []
        source.gathered = columns[len(live)] if gathers or source.gathered else None
        source.weight = None if counted_by is None else columns[-1]
        source.unique_by = None if counted_by is None else set()

    def _left_join(self, optional: Clause, source: JoinedRows) -> None:
        """Extend each row by the optional clause's matches, or else by NULLs.

        SQLite has no lateral join. So unless the clause is one table, a *gate* first says whether
        it has a match. If not, its tables all give NULL; if so, rows with a NULL are dropped.
        """
        inner = self.source(optional, optional.filters, source.symbols)
        if len(inner.joins) == 1 and (marker := inner.joins[0].marker):
            table, conditions, _ = inner.joins[0]
            source.joins.append(Join(table, conditions + inner.where, None))
        else:
            marker = f"{(gate := self._alias())}.open"
            has_match = f"EXISTS (SELECT 1 {inner.sql()})"
            source.joins.append(Join(f"(SELECT 1 AS open) {gate}", [has_match], None))
            source.joins += (Join(table, [marker, *on], None) for table, on, _ in inner.joins)
            found = [f"{each.marker} IS NOT NULL" for each in inner.joins if each.marker]
            source.where.append(f"({marker} IS NULL OR {' AND '.join(found + inner.where) or 1})")
        for name, sql in inner.symbols.items():
            if name not in source.symbols:
                is_own = _COLUMN.fullmatch(sql) and any(
                    each.table.split(" INDEXED")[0].endswith(f" {sql.partition('.')[0]}")
                    for each in inner.joins
                )
                source.symbols[name] = sql if is_own else f"iif({marker} IS NULL, NULL, {sql})"
        is_known = source.unique_by is not None and inner.unique_by is not None
        source.unique_by = (
            {*(source.unique_by or ()), *(inner.unique_by or ())} if is_known else None
        )

    def _join(
        self,
        atom: Atom,
        restrictions: dict[str, list[TermSet]],
        unplaced: dict[str, list[TermSet]],
        filters: list[Expression],
        source: JoinedRows,
        grouped: Collection[str],
    ) -> None:
        """Add the atom's table to the source, with its join conditions and its new variables.

        Those variables' restrictions are taken out of `unplaced`. If it is free to, it reads the
        table in the order of a variable by which the rows are `grouped`.
        """
        catalog, symbols, alias = self._catalog, source.symbols, self._alias()
        is_stored = atom.table in (EDGE, TYPED)
        seeks = {column: 1 for column, variable in atom.columns.items() if variable in symbols}
        restricted: dict[str, list[TermSet]] = {}
        for column, variable in atom.columns.items():
            if column not in seeks and (sets := unplaced.pop(variable, None)):
                if is_stored:
                    sets = [with_values_listed(each, catalog.stored_values) for each in sets]
                restricted[column] = sorted(sets, key=seeks_for)
                seeks[column] = seeks_for(restricted[column][0])
        linked = self._links(atom, filters, symbols)
        seeks |= dict.fromkeys(linked, FEW_SEEKS)
        conditions = self._note_uniqueness(atom, alias, restrictions, source)
        if atom.undirected:
            self._join_both_ways(atom, alias, restricted, conditions, source)
            return
        path = choose_access_path(atom, seeks, graph_is_known=not catalog.per_graph or "g" in seeks)
        if (
            atom.table == EDGE
            and seeks.get("r") == len(catalog.concepts_in_use(RELATION)) > FEW_SEEKS
        ):
            ordered = [end for end in "st" if atom.columns[end] in grouped]
            if ordered and seeks.keys() == {"r"} and not catalog.per_graph:
                path = AccessPath("target" if ordered == ["t"] else None, set())
            if path.index_suffix != "relation" and len(restricted.get("r", ())) == 1:
                del restricted["r"]
        for column, variable in atom.columns.items():
            sql = f"{alias}.{column}"
            if variable in symbols:
                conditions.append(f"{sql} = {symbols[variable]}")
            elif column in linked:
                conditions.append(self.among_equals(sql, linked[column]))
            symbols.setdefault(variable, sql)
            for rank, allowed in enumerate(restricted.get(column, ())):
                may_seek = seeks_for(allowed) <= FEW_SEEKS or (
                    column in path.seek_columns and (rank == 0 or not allowed.terms)
                )
                # A unary plus keeps SQLite from seeking each term of a long list.
                operand = sql if may_seek else f"+{sql}"
                conditions.append(self.membership(operand, allowed, is_stored=is_stored))
        table = f"{self.space}_{atom.table}" if is_stored else atom.table
        index = f" INDEXED BY {path.index_name(str(table))}" * is_stored
        marker = f"{alias}.{next(iter(atom.columns))}"
        source.joins.append(Join(f"{table} {alias}{index}", conditions, marker))

    def _links(self, atom: Atom, filters: list[Expression], symbols: SqlSymbols) -> dict[str, str]:
        """For each of the atom's columns that EQUALS a known value, the SQL of that value."""
        links = filter(None, (as_assignment(each, symbols, (EQUALS,)) for each in filters))
        values = dict(links)
        return {c: self.write(values[v], symbols) for c, v in atom.columns.items() if v in values}

    def _note_uniqueness(
        self, atom: Atom, alias: str, restrictions: dict[str, list[TermSet]], source: JoinedRows
    ) -> list[str]:
        """Add to the source the variables that tell the atom's rows apart, so that DISTINCT can be
        left out. Returns a condition that leaves out the repeats of an edge, if that is needed."""
        columns, conditions = dict(atom.columns), []
        if atom.table == EDGE:
            relations = restrictions.get(columns["r"], [TermSet()])[0].terms
            flags = self._catalog.kinds_under(RELATION, relations)
            if flags & REPEATED and not flags & KEYED and "e" not in columns:
                conditions.append(f"+{alias}.e = 0")
            varied = (("i", INDEXED), ("e", KEYED), ("kind", RETYPED))
            if any(flags & flag and column not in columns for column, flag in varied):
                source.unique_by = None
            if not flags & RETYPED:
                columns.pop("kind", None)
        if source.unique_by is None or (atom.undirected and STORED_SOURCE not in columns):
            source.unique_by = None
            return conditions
        for name in columns.values():
            is_fixed = any(seeks_for(each) <= 1 for each in restrictions.get(name, ()))
            if not (is_fixed or name in source.symbols):
                source.unique_by.add(name)
        return conditions

    def _join_both_ways(
        self,
        atom: Atom,
        alias: str,
        restricted: dict[str, list[TermSet]],
        conditions: list[str],
        source: JoinedRows,
    ) -> None:
        """Find the edges at a known end by both indexes, and then take each in both directions."""
        symbols, is_stored, turn = source.symbols, atom.table == EDGE, self._alias()
        ends = ("s", "t") if is_stored else ("c0", "c1")
        one, other = (f"{alias}.{end}" for end in ends)
        known = [symbols[atom.columns[end]] for end in ends if atom.columns[end] in symbols]
        sets = sorted((restricted[end][0] for end in ends if end in restricted), key=seeks_for)
        if known:
            conditions.append(f"({one} = {known[0]} OR {other} = {known[0]})")
        elif sets:
            at_end = (self.membership(end, sets[0], is_stored=is_stored) for end in (one, other))
            conditions.append(f"({' OR '.join(at_end)})")
        turned = {
            ends[0]: f"iif({turn}.back, {other}, {one})",
            ends[1]: f"iif({turn}.back, {one}, {other})",
            STORED_SOURCE: one,
        }
        after = [f"(NOT {turn}.back OR {one} != {other})"]
        for column, variable in atom.columns.items():
            sql = turned.get(column, f"{alias}.{column}")
            operand = f"+{sql}" if known or sets else sql
            tests = [f"{operand} = {symbols[variable]}"] if variable in symbols else []
            symbols.setdefault(variable, sql)
            tests += (self.membership(operand, each) for each in restricted.get(column, ()))
            (after if column in ends else conditions).extend(tests)
        table = f"{self.space}_{atom.table}" if is_stored else atom.table
        source.joins.append(Join(f"{table} {alias}", conditions, one))
        source.joins.append(
            Join(f"(SELECT 0 AS back UNION ALL SELECT 1) {turn}", after, f"{turn}.back")
        )


def select(columns: Sequence[str], source: str, *, distinct: bool = False) -> str:
    """A SELECT whose columns are called k0, k1 and so on."""
    listed = ", ".join(f"{sql} AS k{position}" for position, sql in enumerate(columns))
    return f"SELECT {'DISTINCT ' * distinct}{listed} {source}"
