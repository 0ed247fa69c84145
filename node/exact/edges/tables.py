"""The tables of the edge index: every edge in three sort orders, in a SQLite file of its own.

The index is derived data. Whoever asks an exact question brings it up to date, so writes and ranked
searches pay nothing for it. There are two *spaces*, each filled when it is first needed: `together`
is the union of all graphs, in which the vertices of one instance are a single vertex, and `apart`
has the rows per graph. Each space has three tables:

    edge     source `s`, graph `g`, relation `r`, target `t`, index `i`, and in `kind` the target's
             type if it is a value. `e` tells parallel edges apart, and `keys` has the edge's own
    typed    a vertex `node`, its graph `g` and its `type`
    source   the rows that each label, or part of a named graph, added, or a plain label's
             `packed` form; for their removal

Vertices are terms, and `g` is 0 in the union. `uses` is a row's reference count. Both spaces share:

    label    the id of each label in `apart`
    value    each stored text or date, by the key with which it is compared
    synonym  each stored term that is equal to others, by its `Comparer.equality_key`
    used     the types, relations and edges' keys that have occurred, with the kinds of their terms
    space    the log position and the clock that each space has reached
    head     one row: a counter of commits (`changes`), one of rows added or removed (`churn`), and
             the ontology version and log record that identify the repository
"""

from __future__ import annotations

import json
import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from itertools import chain
from typing import NamedTuple

from keynet.graph.values import to_value
from keynet.node.exact.edges import files
from keynet.node.exact.edges.rows import IndexRows
from keynet.node.store.connections import execute_with_retries, write_transaction
from keynet.node.store.repository import Repository
from keynet.ontology.concept import RELATION, TYPE
from keynet.ontology.rows import insert_rows
from keynet.patterns.catalog import INDEXED, KEYED, REPEATED
from keynet.patterns.kinds import ID, TEXT, Comparer
from keynet.patterns.logic import NO_INDEX, table_prefix
from keynet.patterns.terms import Term

#: The roles in `used`, beside TYPE and RELATION: the sources of all edges, and an edge's own key.
SOURCES, OWN_KEY = -1, -2
#: A role; a concept's number or a key's name; kinds and flags; and a relation's edges' `kind`.
Use = tuple[int, int | str, int, int]
_FORMAT = 3
_ROWS_PER_STATEMENT = 100
_PRAGMAS = """
PRAGMA synchronous = NORMAL;
PRAGMA automatic_index = OFF;
PRAGMA cache_size = -65536;
PRAGMA journal_size_limit = 16777216;
"""
# No column has a type, so that SQLite never takes text for a number.
_SPACE = """
CREATE TABLE {space}_edge (
    s, g, r, t, i, kind, e, keys, uses, PRIMARY KEY (s, {g} r, t, i, kind, e)) WITHOUT ROWID;
CREATE INDEX {space}_edge_by_relation ON {space}_edge (r, {g} t);
CREATE INDEX {space}_edge_by_target ON {space}_edge (t, {g} s);
CREATE TABLE {space}_typed (node, g, type, uses, PRIMARY KEY (node, {g} type)) WITHOUT ROWID;
CREATE INDEX {space}_typed_by_type ON {space}_typed (type, {g} node);
CREATE TABLE {space}_source (number INTEGER PRIMARY KEY, rows, packed);
"""
_TABLES = f"""
{_SPACE.format(space="together", g="")}
{_SPACE.format(space="apart", g="g,")}
CREATE TABLE label (g PRIMARY KEY, id) WITHOUT ROWID;
CREATE INDEX label_by_id ON label (id);
CREATE TABLE value (kind, key, value, PRIMARY KEY (kind, key, value)) WITHOUT ROWID;
CREATE TABLE synonym (key, term, PRIMARY KEY (key, term)) WITHOUT ROWID;
CREATE TABLE used (role, name, kinds, kind, PRIMARY KEY (role, name, kind)) WITHOUT ROWID;
CREATE TABLE space (name PRIMARY KEY, position, clock) WITHOUT ROWID;
CREATE TABLE head (changes, churn, ontology, major, position, checksum)
"""


class _TableRows(NamedTuple):
    table: str
    columns: tuple[str, ...]
    rows: Sequence[tuple[Term | None, ...]]


def _by_table(rows: IndexRows, per_graph: bool) -> Iterator[_TableRows]:
    space = table_prefix(per_graph)
    yield _TableRows(f"{space}_typed", ("node", "g", "type"), rows.typed)
    yield _TableRows(f"{space}_edge", ("s", "g", "r", "t", "i", "kind", "e", "keys"), rows.edges)


class EdgeTables:
    """One connection to the index. Call the methods that change it within `writing`."""

    def __init__(self, repository: Repository) -> None:
        self._repository = repository
        self.db = files.connect(repository.directory)
        try:
            execute_with_retries(self.db, "PRAGMA user_version", "indexing edges")
            self.db.executescript(_PRAGMAS)
            if not self._is_of_this_format():
                with self.writing():
                    pass
        except BaseException:
            self.db.close()
            raise

    def _is_of_this_format(self) -> bool:
        return bool(self.db.execute("PRAGMA user_version").fetchone()[0] == _FORMAT)

    def is_of_this_repository(self) -> bool:
        """Whether the index was derived from this repository's log and major ontology version.

        It was not if a backup has been restored since, or the ontology has had a major change.
        """
        *version, position, checksum = self.db.execute("SELECT * FROM head").fetchone()[2:]
        repository = self._repository
        repository.refresh()
        return (
            version == list(repository.ontology.version[:2])
            and position <= repository.position
            and self._checksum(position) in (None, checksum)
        )

    def _checksum(self, position: int) -> bytes | None:
        query = "SELECT checksum FROM log WHERE position = ?"
        row = self._repository.db.execute(query, (position,)).fetchone()
        return row[0] if row else None

    @contextmanager
    def writing(self, *, keep: bool = True) -> Iterator[None]:
        """A write transaction, during which the repository is read in one state.

        An index of another format or repository is emptied first. Without `keep`, the transaction
        is always rolled back.
        """
        execute, repository = self.db.execute, self._repository
        with write_transaction(self.db, "indexing edges"), repository.reading():
            if not (self._is_of_this_format() and self.is_of_this_repository()):
                self._recreate()
            yield
            if keep:
                position = repository.position
                execute("UPDATE head SET changes = changes + 1")
                execute(
                    "UPDATE head SET position = ?, checksum = ?",
                    (position, self._checksum(position)),
                )
                execute("COMMIT")

    def _recreate(self) -> None:
        execute = self.db.execute
        for (name,) in execute("SELECT name FROM sqlite_schema WHERE type = 'table'").fetchall():
            execute(f'DROP TABLE "{name}"')
        for statement in _TABLES.split(";"):
            execute(statement)
        version = self._repository.ontology.version[:2]
        execute("INSERT INTO head VALUES (?, 0, ?, ?, 0, NULL)", (time.time_ns(), *version))
        execute(f"PRAGMA user_version = {_FORMAT}")

    def add(self, added: IndexRows, *, per_graph: bool) -> None:
        """Insert the rows in one space. A row that is already there gains a reference."""
        for table, columns, rows in _by_table(added, per_graph):
            self.insert(table, f"{'?, ' * len(columns)}1", [*chain.from_iterable(rows)])
        ends = {end for row in added.edges for end in (row[0], row[3])}
        kinds = self.describe(ends.union(row[0] for row in added.typed))
        kind_of = self.comparer().kind_of  # a set takes 1.0 for 1, so numbers are looked at again
        used: set[Use] = {
            (TYPE, row[2], kinds.get(row[0]) or kind_of(row[0]), 0) for row in added.typed
        }
        for source, _, relation, target, index, value_type, own, keys in added.edges:
            flags = INDEXED * (index != NO_INDEX) | (KEYED if keys else REPEATED if own else 0)
            used.add(
                (RELATION, relation, (kinds.get(target) or kind_of(target)) | flags, value_type)
            )
            used.add((SOURCES, 0, kinds.get(source) or kind_of(source), 0))
        for keys in {row[-1] for row in added.edges if row[-1]}:
            used.update(
                (OWN_KEY, name, kind_of(value), 0) for name, value in json.loads(keys).items()
            )
        self.note_uses(used)
        self.count_churn(len(added.typed) + len(added.edges))

    def insert(self, table: str, row: str, cells: Sequence[object]) -> None:
        """Add references to rows. `row` is the SQL of one, whose placeholders take the `cells`."""
        width = row.count("?")
        step = width * _ROWS_PER_STATEMENT
        whole = len(cells) - len(cells) % step
        for start, stop, size in ((0, whole, step), (whole, len(cells), width)):
            if start < stop:
                # The whole transaction fails with a statement, so OR FAIL can spare it a journal.
                rows = ", ".join([f"({row})"] * (size // width))
                self.db.executemany(
                    f"INSERT OR FAIL INTO {table} VALUES {rows} "
                    "ON CONFLICT DO UPDATE SET uses = uses + excluded.uses",
                    (cells[at : at + size] for at in range(start, stop, size)),
                )

    def comparer(self) -> Comparer:
        return Comparer(
            {each.id for each in self._repository.ontology.schema.concepts[TYPE].values()}
        )

    def describe(self, stored: Iterable[Term]) -> dict[Term, int]:
        """Record how these terms are compared. Returns the kind of each that is not a number."""
        comparer = self.comparer()
        kinds: dict[Term, int] = {
            t: comparer.kind_of(t) for t in stored if isinstance(t, str | bytes)
        }
        texts = sorted((*to_value(term), term) for term in kinds if isinstance(term, str))
        insert_rows(self.db, "INSERT OR IGNORE INTO value", texts)
        keys = (
            (comparer.equality_key(t), t) for t, kind in kinds.items() if not kind & (TEXT | ID)
        )
        insert_rows(self.db, "INSERT OR IGNORE INTO synonym", [(k, t) for k, t in keys if k != t])
        return kinds

    def note_uses(self, used: Iterable[Use]) -> None:
        query = "INSERT INTO used VALUES (?, ?, ?, ?) ON CONFLICT DO UPDATE SET kinds = kinds | ?3"
        self.db.executemany(query, used)

    def remove(self, removed: IndexRows, *, per_graph: bool) -> None:
        """Take a reference from each of the rows in one space, and delete those left with none."""
        for table, columns, rows in _by_table(removed, per_graph):
            is_row = " AND ".join(f"{column} IS ?" for column in columns)
            self.db.executemany(f"UPDATE {table} SET uses = uses - 1 WHERE {is_row}", rows)
            self.db.executemany(f"DELETE FROM {table} WHERE {is_row} AND uses = 0", rows)
        self.count_churn(len(removed.typed) + len(removed.edges))

    def count_churn(self, rows: int) -> None:
        self.db.execute("UPDATE head SET churn = churn + ?", (rows,))
