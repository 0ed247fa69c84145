"""Rules that cannot be unfolded into a pattern are derived into temporary tables, bottom up.

Each round joins only what the last one added. A constant that the recursion hands on unchanged
goes into it, so that "who is above this employee" does not derive who is above everyone.
"""

from __future__ import annotations

import sqlite3
from dataclasses import replace
from itertools import count
from typing import Any

from keynet.errors import InputError
from keynet.limits import MAX_DERIVED_ROWS, MAX_RULE_ROUNDS
from keynet.node.exact.edges.scope import Scope
from keynet.patterns.binder.rules import Rules
from keynet.patterns.logic import GRAPH, Among, Atom, Clause, Predicate, simplified
from keynet.patterns.sql.functions import Functions
from keynet.patterns.sql.select import Select

#: The limits on a predicate's arguments, by position.
Limits = tuple[tuple[int, Among], ...]
_NUMBERS = count()
_BOUND_IT = "Bound its recursion with a comparison, such as ?depth < 20."


class Deriver:
    def __init__(self, scope: Scope, rules: Rules, functions: Functions) -> None:
        self._scope, self._rules, self._functions = scope, rules, functions
        self.tables: dict[tuple[Predicate, Limits], str] = {}
        #: How often a table has been asked for with limits on it.
        self.narrowed_uses = 0
        #: The rule that is being derived, for an error to name.
        self.busy_with: str | None = None

    def prepared(self, clause: Clause, own: dict[Predicate, str] | None = None) -> Clause:
        """The clause on tables alone. `own` has those that are still being derived."""
        return self._placed(simplified(self._rules.unfolded(clause)), own or {}, [])

    def _placed(
        self, clause: Clause, own: dict[Predicate, str], outer: list[tuple[str, Among]]
    ) -> Clause:
        limits, atoms = clause.limits + outer, []
        for table, columns in clause.atoms:
            if isinstance(table, Predicate):
                positions = {int(c[1:]): name for c, name in columns.items() if c != "g"}
                given = [(at, a) for at, name in positions.items() for v, a in limits if v == name]
                table = own.get(table) or self.table(table, tuple(given))
            atoms.append(Atom(table, columns))
        absent = [self._placed(each, own, limits) for each in clause.absent]
        return replace(clause, atoms=atoms, absent=absent)

    def table(self, predicate: Predicate, limits: Limits = ()) -> str:
        group = self._rules.group(predicate) or [predicate]
        clauses = {member: self._rules.clauses(member) for member in group}
        if predicate.kind == "repeated" and len(group) == 1 and {at for at, _ in limits} == {1}:
            clauses[predicate] = self._rules.turned(predicate)
        limits = tuple(
            (at, among)
            for at, among in limits
            if len(group) == 1 and predicate.kind != "schema"
            if all(_hands_on(clause, predicate, at) for clause in clauses[predicate])
        )
        self.narrowed_uses += bool(limits)
        if (predicate, limits) not in self.tables:
            names = {member: self._create(member, clauses[member]) for member in group}
            if predicate.kind == "schema":
                insert = f"INSERT OR IGNORE INTO {names[predicate]} VALUES (?, ?)"
                self._scope.db.executemany(insert, list(self._scope.schema_rows(predicate.key)))
            else:
                self._derive(clauses, names, limits)
            self.tables.update({(member, limits): name for member, name in names.items()})
        return self.tables[predicate, limits]

    def _create(self, predicate: Predicate, clauses: list[Clause]) -> str:
        name, is_schema = f"derived{next(_NUMBERS)}", predicate.kind == "schema"
        columns = [f"c{at}" for at in range(2 if is_schema else len(clauses[0].head))]
        graph = ", g" if self._scope.apart and not is_schema else ""
        listed = ", ".join(columns) + graph
        self._scope.db.execute(f"CREATE TEMP TABLE {name} ({listed}, UNIQUE ({listed}))")
        for column in columns[1:] + ["g"] * (bool(graph) and not self._scope.graph):
            self._scope.db.execute(f"CREATE INDEX {name}_{column} ON {name} ({column}{graph})")
        return name

    def _derive(
        self, clauses: dict[Predicate, list[Clause]], names: dict[Predicate, str], limits: Limits
    ) -> None:
        first: list[tuple[str, Clause]] = []
        again: list[tuple[str, Clause]] = []
        for member, own in clauses.items():
            for clause in own:
                narrowed = clause.limits + [(clause.head[at], among) for at, among in limits]
                head = clause.head + [GRAPH] * self._scope.apart
                ready = self.prepared(replace(clause, limits=narrowed, head=head), names)
                is_recursive = any(atom.table in names.values() for atom in ready.atoms)
                (again if is_recursive else first).append((names[member], ready))
        self.busy_with = caption = self._rules.caption(next(iter(clauses)))
        db = self._scope.db
        for name, clause in first:
            db.execute(*self._insert(name, clause, None))
        steps = [
            (str(atom.table), *self._insert(name, clause, atom))
            for name, clause in again
            for atom in clause.atoms
            if atom.table in names.values()
        ]
        may_not_end = any(self._rules.computes(clause) for _, clause in again)
        done = dict.fromkeys(names.values(), 0)
        for rounds in count():
            sizes = {name: _size(db, name) for name in done}
            if sum(sizes.values()) > MAX_DERIVED_ROWS:
                message = (
                    f"the rule {caption} derives more than the limit of {MAX_DERIVED_ROWS:,} rows"
                )
                raise InputError(message, _BOUND_IT if may_not_end else "Narrow it.")
            if sizes == done or not steps:
                break
            if may_not_end and rounds >= MAX_RULE_ROUNDS:
                message = f"the rule {caption} does not end: it still computes new values"
                raise InputError(f"{message} after {MAX_RULE_ROUNDS:,} rounds", _BOUND_IT)
            for name, sql, parameters in steps:
                if sizes[name] > done[name]:
                    db.execute(sql, parameters | {"after": done[name], "last": sizes[name]})
            done = sizes
        self.busy_with = None

    def _insert(self, name: str, clause: Clause, new: Atom | None) -> tuple[str, dict[str, Any]]:
        """With `new`, that atom stands for what the last round added."""
        if new:
            recent = (
                f"(SELECT * FROM {new.table} NOT INDEXED WHERE rowid > :after AND rowid <= :last)"
            )
            atoms = [Atom(recent, each.columns) if each is new else each for each in clause.atoms]
            new, clause = next(a for a in atoms if a.table == recent), replace(clause, atoms=atoms)
        select = Select(self._scope)
        sql = select.select(clause, first=new)
        self._functions.install(select.functions)
        return f"INSERT OR IGNORE INTO {name} {sql} LIMIT {MAX_DERIVED_ROWS + 1}", select.parameters


def _size(db: sqlite3.Connection, table: str) -> int:
    return int(db.execute(f"SELECT max(rowid) FROM {table}").fetchone()[0] or 0)


def _hands_on(clause: Clause, predicate: Predicate, at: int) -> bool:
    """Whether the clause uses its own predicate only with its head's variable in that place."""
    uses = [atom for atom in clause.atoms if atom.table == predicate]
    return all(atom.columns[f"c{at}"] == clause.head[at] for atom in uses)
