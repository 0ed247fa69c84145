"""Bottom-up, semi-naive evaluation of the rules that cannot be inlined.

Each predicate is materialized in a temporary table, one stratum at a time. The clauses that are not
recursive run once. The others run in rounds until no table grows, and each round joins only the
*delta*: the rows that the round before added. Rows are never deleted, so a delta is a range of
rowids.

A restriction on an argument that the recursion passes on unchanged is pushed down into the clauses.
So "who is above this employee" does not derive who is above everyone. For a repeated edge,
so are the few vertices that the rest of its pattern allows at one end.
"""

from __future__ import annotations

import sqlite3
from collections.abc import Mapping
from dataclasses import replace
from itertools import count
from typing import NamedTuple

from keynet.errors import InputError
from keynet.limits import MAX_DERIVED_ROWS, MAX_RULE_ROUNDS
from keynet.node.exact.edges.scope import Scope
from keynet.patterns.binder.closures import closure_clauses
from keynet.patterns.binder.rules import RuleSet
from keynet.patterns.logic import (
    EDGE,
    GRAPH,
    TYPED,
    Atom,
    Clause,
    OntologyPredicate,
    Predicate,
    Restriction,
    TransitiveClosure,
    simplified,
)
from keynet.patterns.sql.expressions import SqlParameters
from keynet.patterns.sql.functions import SqlFunctions
from keynet.patterns.sql.joins import select
from keynet.patterns.sql.select import SelectWriter
from keynet.patterns.terms import TermSet

#: Positions in a predicate's head, each with the terms that it may have.
HeadRestrictions = tuple[tuple[int, TermSet], ...]
_TABLE_NUMBERS = count()
#: A repeated edge is followed only from the vertices that its pattern allows, if they are so few.
_MAX_SEEDS = 1_000
_RECURSION_HINT = "Bound its recursion with a comparison, such as ?depth < 20."


class _DeltaRule(NamedTuple):
    """An INSERT that joins the rows of `delta_table` whose rowids are in (`:after`, `:last`]."""

    delta_table: str
    sql: str
    parameters: SqlParameters


class FixpointEvaluator:
    """Materializes predicates for one scope, and keeps their tables for later queries."""

    def __init__(self, scope: Scope, rules: RuleSet, functions: SqlFunctions) -> None:
        self._scope, self._rules, self._functions = scope, rules, functions
        #: The name of each finished table, by its predicate and what was pushed down into it.
        self.tables: dict[tuple[Predicate, HeadRestrictions], str] = {}
        #: How many times a table with a pushed-down restriction has been asked for.
        self.pushdowns = 0
        #: The name of the predicate under evaluation, for the error if it is interrupted.
        self.current_rule: str | None = None

    def prepare(self, clause: Clause, unfinished: Mapping[Predicate, str] | None = None) -> Clause:
        """An equivalent clause that reads only tables: each predicate is inlined or materialized.

        `unfinished` names the tables of the stratum that is being evaluated.
        """
        return self._on_tables(simplified(self._rules.inlined(clause)), unfinished or {}, [])

    def _on_tables(
        self, clause: Clause, unfinished: Mapping[Predicate, str], outer: list[Restriction]
    ) -> Clause:
        """Put a table in each predicate's place. `outer` is what enclosing clauses restrict."""
        restrictions, atoms = clause.restrictions + outer, []
        for table, columns, undirected in clause.atoms:
            if not isinstance(table, str):
                on_head = tuple(
                    (int(column.removeprefix("c")), allowed)
                    for column, variable in columns.items()
                    if column != "g" and not undirected
                    for restricted, allowed in restrictions
                    if restricted == variable
                )
                if isinstance(table, TransitiveClosure) and table not in unfinished:
                    on_head = tuple(each for each in on_head if each[0] < 2)
                    on_head = on_head or self._seeds(clause, columns, restrictions)
                table = unfinished.get(table) or self.materialize(table, on_head)
            atoms.append(Atom(table, columns, undirected))
        return replace(clause, atoms=atoms).with_nested(
            lambda inner: self._on_tables(inner, unfinished, restrictions)
        )

    def _seeds(
        self, clause: Clause, ends: Mapping[str, str], restrictions: list[Restriction]
    ) -> HeadRestrictions:
        """The terms that the clause's stored atoms leave for one end of a path, if they are few."""
        for position in (0, 1):
            stored = [atom for atom in clause.atoms if atom.table in (EDGE, TYPED)]
            variable, joined = ends[f"c{position}"], list[Atom]()
            reached = {variable}
            while near := [atom for atom in stored if reached.intersection(atom.columns.values())]:
                stored, joined = [atom for atom in stored if atom not in near], joined + near
                reached.update(v for atom in near for v in atom.columns.values() if v != GRAPH)
            if joined:
                writer = SelectWriter(self._scope)
                source = writer.source(Clause(joined, restrictions), [], {})
                query = f"SELECT {source.symbols[variable]} {source.sql()} LIMIT {_MAX_SEEDS + 1}"
                rows = self._scope.db.execute(query, writer.parameters).fetchall()
                if len(rows) <= _MAX_SEEDS:
                    return ((position, TermSet(tuple(dict.fromkeys(term for (term,) in rows)))),)
        return ()

    def materialize(self, predicate: Predicate, restrictions: HeadRestrictions = ()) -> str:
        """The name of a table with at least the predicate's rows that meet the restrictions."""
        stratum = self._rules.recursive_stratum(predicate) or [predicate]
        clauses = {member: self._rules.clauses(member) for member in stratum}
        if len(stratum) > 1 or isinstance(predicate, OntologyPredicate):
            restrictions = ()
        if isinstance(predicate, TransitiveClosure) and {at for at, _ in restrictions} == {1}:
            clauses[predicate] = closure_clauses(predicate, self._scope, from_target=True)
        pushed = tuple(
            (position, allowed)
            for position, allowed in restrictions
            if all(_passes_unchanged(clause, predicate, position) for clause in clauses[predicate])
        )
        self.pushdowns += bool(pushed)
        if (predicate, pushed) not in self.tables:
            tables = {member: self._create_table(member, clauses[member]) for member in stratum}
            if isinstance(predicate, OntologyPredicate):
                insert = f"INSERT OR IGNORE INTO {tables[predicate]} VALUES (?, ?)"
                self._scope.db.executemany(insert, list(self._scope.ontology_rows(predicate)))
            else:
                self._evaluate_stratum(clauses, tables, pushed)
            self.tables.update({(member, pushed): table for member, table in tables.items()})
        return self.tables[predicate, pushed]

    def _create_table(self, predicate: Predicate, clauses: list[Clause]) -> str:
        """Create the predicate's empty table, indexed on each column, and return its name."""
        scope, table = self._scope, f"derived{next(_TABLE_NUMBERS)}"
        is_ontology = isinstance(predicate, OntologyPredicate)
        columns = [f"c{position}" for position in range(2 if is_ontology else len(clauses[0].head))]
        graph = ", g" if scope.per_graph and not is_ontology else ""
        listed = ", ".join(columns) + graph
        key = f"c0, c1{graph}" if _is_keyed_by_ends(predicate) else listed
        scope.db.execute(f"CREATE TEMP TABLE {table} ({listed}, UNIQUE ({key}))")
        for column in columns[1 : 2 if isinstance(predicate, TransitiveClosure) else None] + (
            ["g"] if graph and not scope.graph else []
        ):
            scope.db.execute(f"CREATE INDEX {table}_{column} ON {table} ({column}{graph})")
        return table

    def _evaluate_stratum(
        self,
        clauses: Mapping[Predicate, list[Clause]],
        tables: Mapping[Predicate, str],
        pushed: HeadRestrictions,
    ) -> None:
        """Fill the empty `tables` with the least fixpoint of the clauses."""
        base: list[tuple[str, Clause]] = []
        recursive: list[tuple[str, Clause]] = []
        for predicate, alternatives in clauses.items():
            for clause in alternatives:
                restrictions = clause.restrictions + [(clause.head[at], a) for at, a in pushed]
                head = clause.head + ([GRAPH] if self._scope.per_graph else [])
                ready = self.prepare(replace(clause, restrictions=restrictions, head=head), tables)
                is_recursive = any(atom.table in tables.values() for atom in ready.atoms)
                (recursive if is_recursive else base).append((tables[predicate], ready))
        first = next(iter(clauses))
        self.current_rule, is_keyed = self._rules.display_name(first), _is_keyed_by_ends(first)
        for table, clause in base:
            self._scope.db.execute(*self._insert(table, clause, is_keyed))
        delta_rules = [
            self._delta_rule(table, clause, atom, is_keyed)
            for table, clause in recursive
            for atom in clause.atoms
            if atom.table in tables.values()
        ]
        is_rule = not isinstance(first, TransitiveClosure)
        may_diverge = is_rule and any(clause.computes_head() for _, clause in recursive)
        self._iterate(delta_rules, list(tables.values()), may_diverge=may_diverge)
        for notice in self._functions.take_notices():
            self._rules.notices.setdefault(first, []).append(
                f"in the rule {self.current_rule}: {notice}"
            )
        self.current_rule = None

    def _iterate(self, rules: list[_DeltaRule], tables: list[str], *, may_diverge: bool) -> None:
        """Run the rules until no table grows. Too many rows or rounds raise `InputError`."""
        db, joined = self._scope.db, dict.fromkeys(tables, 0)
        for rounds in count():
            sizes = {table: _row_count(db, table) for table in tables}
            if sum(sizes.values()) > MAX_DERIVED_ROWS:
                noun = "repeated edge" if str(self.current_rule).endswith("+") else "rule"
                raise InputError(
                    f"the {noun} {self.current_rule} derives more than the limit of "
                    f"{MAX_DERIVED_ROWS:,} rows",
                    _RECURSION_HINT if may_diverge else "Narrow it.",
                )
            if sizes == joined or not rules:
                return
            if may_diverge and rounds >= MAX_RULE_ROUNDS:
                message = f"the rule {self.current_rule} does not end: it still computes new values"
                raise InputError(f"{message} after {MAX_RULE_ROUNDS:,} rounds", _RECURSION_HINT)
            for table, sql, parameters in rules:
                if sizes[table] > joined[table]:
                    db.execute(sql, parameters | {"after": joined[table], "last": sizes[table]})
            joined = sizes

    def _delta_rule(self, table: str, clause: Clause, atom: Atom, is_keyed: bool) -> _DeltaRule:
        """The clause's INSERT into `table`, in which `atom` reads only its table's delta."""
        rows = f"(SELECT * FROM {atom.table} NOT INDEXED WHERE rowid > :after AND rowid <= :last)"
        delta = atom._replace(table=rows)
        clause = replace(clause, atoms=[delta if each is atom else each for each in clause.atoms])
        return _DeltaRule(str(atom.table), *self._insert(table, clause, is_keyed, delta))

    def _insert(
        self, table: str, clause: Clause, is_keyed: bool, delta: Atom | None = None
    ) -> tuple[str, SqlParameters]:
        """The statement that adds the clause's new rows to the table, and its parameters."""
        writer = SelectWriter(self._scope)
        if is_keyed:  # the table itself drops what it has, so a LIMIT could cut off new rows
            source = writer.source(clause, clause.filters, {}, delta=delta)
            rows = select([source.symbols[name] for name in clause.head], source.sql())
        else:
            rows = f"{writer.select(clause, delta=delta).sql} LIMIT {MAX_DERIVED_ROWS + 1}"
        self._functions.install(writer.functions)
        return f"INSERT OR IGNORE INTO {table} {rows}", writer.parameters


def _is_keyed_by_ends(predicate: Predicate) -> bool:
    return (
        isinstance(predicate, TransitiveClosure)
        and predicate.is_keyed_by_ends
        and not predicate.is_plain
    )


def _row_count(db: sqlite3.Connection, table: str) -> int:
    return int(db.execute(f"SELECT max(rowid) FROM {table}").fetchone()[0] or 0)


def _passes_unchanged(clause: Clause, predicate: Predicate, position: int) -> bool:
    """Whether each recursive atom has the same variable at this position as the head has."""
    recursive = [atom for atom in clause.atoms if atom.table == predicate]
    return all(atom.columns[f"c{position}"] == clause.head[position] for atom in recursive)
