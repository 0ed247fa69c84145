"""The edge index: every edge in three orders, in a SQLite file of its own.

It is derived data, and is brought up to date by whoever asks an exact question, so writes and
ranked searches pay nothing for it. Graphs are held *together*, where vertices with one instance
are one, and *apart*; each only once it is asked for. A row counts the graphs that have it.
"""

from __future__ import annotations

import sqlite3
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from keynet.graph.values import to_value
from keynet.node.exact.edges.rows import Rows
from keynet.node.store.database import patiently
from keynet.node.store.repository import Repository
from keynet.ontology.concept import RELATION, TYPE
from keynet.patterns.logic import space_of

FILE_NAME = "edges.db"
_FORMAT = 1
_PRAGMAS = """
PRAGMA synchronous = NORMAL;
PRAGMA automatic_index = OFF;
PRAGMA mmap_size = 2147418112;
PRAGMA cache_size = -65536;
PRAGMA journal_size_limit = 16777216;
"""
# No column has a type, so that SQLite never takes text for a number.
_SPACE = """
CREATE TABLE {space}_edge (
    s, g, r, t, i, kind, uses, PRIMARY KEY (s, {g} r, t, i, kind)) WITHOUT ROWID;
CREATE INDEX {space}_edge_by_relation ON {space}_edge (r, {g} t);
CREATE INDEX {space}_edge_by_target ON {space}_edge (t, {g} s);
CREATE TABLE {space}_typed (node, g, type, uses, PRIMARY KEY (node, {g} type)) WITHOUT ROWID;
CREATE INDEX {space}_typed_by_type ON {space}_typed (type, {g} node);
CREATE TABLE {space}_source (number INTEGER PRIMARY KEY, rows);
"""
_TABLES = f"""
{_SPACE.format(space="together", g="")}
{_SPACE.format(space="apart", g="g,")}
CREATE TABLE label (g PRIMARY KEY, id) WITHOUT ROWID;
CREATE INDEX label_by_id ON label (id);
CREATE TABLE value (kind, key, value, PRIMARY KEY (kind, key, value)) WITHOUT ROWID;
CREATE TABLE used (kind, number, PRIMARY KEY (kind, number)) WITHOUT ROWID;
CREATE TABLE space (name PRIMARY KEY, position, clock) WITHOUT ROWID;
CREATE TABLE head (changes, churn, ontology, major, position, checksum)
"""


def discard(directory: Path) -> None:
    for suffix in ("", "-wal", "-shm"):
        (directory / (FILE_NAME + suffix)).unlink(missing_ok=True)


def _by_table(given: Rows) -> Iterator[tuple[str, tuple[str, ...], list[Any]]]:
    yield "typed", ("node", "g", "type"), given.typed
    yield "edge", ("s", "g", "r", "t", "i", "kind"), given.edges


class EdgeTables:
    """One connection. Methods that change it run within `writing`."""

    def __init__(self, repository: Repository) -> None:
        self._repository = repository
        self.db = sqlite3.connect(
            repository.directory / FILE_NAME, 1.0, isolation_level=None, check_same_thread=False
        )
        try:
            patiently(self.db, "PRAGMA journal_mode = WAL", "indexing edges")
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
        """The repository may have been replaced by a copy, or its ontology by a major version."""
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
    def writing(self, keep: bool = True) -> Iterator[None]:
        """A transaction on one state of the repository. Without `keep` it is only a trial."""
        run, repository = self.db.execute, self._repository
        patiently(self.db, "BEGIN IMMEDIATE", "indexing edges")
        try:
            with repository.reading():
                if not (self._is_of_this_format() and self.is_of_this_repository()):
                    self._start_anew()
                yield
                if keep:
                    position = repository.position
                    run("UPDATE head SET changes = changes + 1")
                    run(
                        "UPDATE head SET position = ?, checksum = ?",
                        (position, self._checksum(position)),
                    )
                    run("COMMIT")
        finally:
            if self.db.in_transaction:
                run("ROLLBACK")

    def _start_anew(self) -> None:
        run = self.db.execute
        for (name,) in run("SELECT name FROM sqlite_schema WHERE type = 'table'").fetchall():
            run(f'DROP TABLE "{name}"')
        for statement in _TABLES.split(";"):
            run(statement)
        version = self._repository.ontology.version[:2]
        run("INSERT INTO head VALUES (?, 0, ?, ?, 0, NULL)", (time.time_ns(), *version))
        run(f"PRAGMA user_version = {_FORMAT}")

    def add(self, added: Rows, apart: bool) -> None:
        run = self.db.executemany
        for table, keys, own in _by_table(added):
            run(
                f"INSERT INTO {space_of(apart)}_{table} VALUES ({'?, ' * len(keys)}1) "
                "ON CONFLICT DO UPDATE SET uses = uses + 1",
                own,
            )
        texts = {node for node, _, _ in added.typed if type(node) is str}
        run("INSERT OR IGNORE INTO value VALUES (?, ?, ?)", ((*to_value(t), t) for t in texts))
        used = {(TYPE, row[2]) for row in added.typed} | {(RELATION, row[2]) for row in added.edges}
        run("INSERT OR IGNORE INTO used VALUES (?, ?)", used)
        self.db.execute("UPDATE head SET churn = churn + ?", (len(added.typed) + len(added.edges),))

    def remove(self, removed: Rows, apart: bool) -> None:
        for table, keys, own in _by_table(removed):
            name, same = f"{space_of(apart)}_{table}", " AND ".join(f"{key} = ?" for key in keys)
            self.db.executemany(f"UPDATE {name} SET uses = uses - 1 WHERE {same}", own)
            self.db.executemany(f"DELETE FROM {name} WHERE {same} AND uses = 0", own)
        self.db.execute(
            "UPDATE head SET churn = churn + ?", (len(removed.typed) + len(removed.edges),)
        )
