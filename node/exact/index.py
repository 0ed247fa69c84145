"""The edge index: every edge in three orders, in a SQLite file of its own.

It is derived data, and is brought up to date by whoever asks an exact question, so writes and
ranked searches pay nothing for it. Graphs are held *together*, where vertices with one instance
are one, and *apart*; each only once it is asked for. A row counts the graphs that have it.

A *source* is a label, by its serial, or a part of a named graph, by its number negated. Graphs are
numbered likewise.
"""

from __future__ import annotations

import logging
import sqlite3
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, nullcontext
from itertools import islice
from pathlib import Path
from typing import Any

from keynet.errors import BusyError
from keynet.graph.columns import Graph
from keynet.graph.values import to_value
from keynet.limits import WRITE_WAIT_S
from keynet.node.exact import rows
from keynet.node.exact.rows import Rows
from keynet.node.store.graphs import Listed
from keynet.node.store.repository import Repository
from keynet.ontology.concept import RELATION, TYPE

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
_BATCH_SOURCES = 5_000
_NOTICED_LABELS = 100_000


def discard(directory: Path) -> None:
    for suffix in ("", "-wal", "-shm"):
        (directory / (FILE_NAME + suffix)).unlink(missing_ok=True)


def _space(apart: bool) -> str:
    return "apart" if apart else "together"


def _by_table(given: Rows) -> Iterator[tuple[str, tuple[str, ...], list[Any]]]:
    yield "typed", ("node", "g", "type"), given.typed
    yield "edge", ("s", "g", "r", "t", "i", "kind"), given.edges


class EdgeIndex:
    """One connection. Methods that change it run within `writing`."""

    def __init__(self, repository: Repository) -> None:
        self._repository = repository
        self.db = sqlite3.connect(
            repository.directory / FILE_NAME, 1.0, isolation_level=None, check_same_thread=False
        )
        try:
            self._patiently("PRAGMA journal_mode = WAL")
            self.db.executescript(_PRAGMAS)
            if not self._is_of_this_format():
                with self.writing():
                    pass
        except BaseException:
            self.db.close()
            raise

    def _patiently(self, statement: str) -> None:
        give_up_at = time.monotonic() + WRITE_WAIT_S
        while time.monotonic() < give_up_at:
            try:
                self.db.execute(statement).fetchall()
                return
            except sqlite3.OperationalError as error:
                if error.sqlite_errorcode & 0xFF != sqlite3.SQLITE_BUSY:
                    raise
                time.sleep(0.01)
        raise BusyError("another process is indexing edges", "Try again when it has finished.")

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
        self._patiently("BEGIN IMMEDIATE")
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

    def has_all(self, apart: bool, position: int) -> bool:
        query = "SELECT 1 FROM space WHERE name = ? AND position >= ?"
        return bool(self.db.execute(query, (_space(apart), position)).fetchone())

    def has(self, source: int, apart: bool = True) -> bool:
        query = f"SELECT 1 FROM {_space(apart)}_source WHERE number = ?"
        return bool(self.db.execute(query, (source,)).fetchone())

    def catch_up(self, apart: bool) -> None:
        """Every label; and where they are together, every named graph."""
        repository, space = self._repository, _space(apart)
        known = self.db.execute("SELECT clock FROM space WHERE name = ?", (space,)).fetchone()
        clock, ask = known[0] if known else 0, repository.db.execute
        living = "SELECT serial FROM label WHERE serial > ? AND retired IS NULL"
        added = [serial for (serial,) in ask(living, (clock,))]
        gone = [serial for (serial,) in ask("SELECT serial FROM label WHERE retired > ?", (clock,))]
        # Each put and each retirement is a tick. If some are missing, retired rows were purged.
        if len(added) + sum(1 + (each > clock) for each in gone) != repository.clock - clock:
            held = self.db.execute(f"SELECT number FROM {space}_source WHERE number > 0")
            gone = list({each for (each,) in held} - {each for (each,) in ask(living, (0,))})
        self._drop(gone, apart)
        if len(added) >= _NOTICED_LABELS:
            message = "indexing the edges of %s labels; later questions will not wait for this"
            logging.getLogger("keynet").warning(message, f"{len(added):,}")
        with nullcontext() if known else self._unindexed(space):
            self._hold(self._labels(added, apart), apart)
            if not apart:
                self.hold_graphs(repository.graphs.all(), apart)
        row = space, repository.position, repository.clock
        self.db.execute("REPLACE INTO space VALUES (?, ?, ?)", row)

    @contextmanager
    def _unindexed(self, space: str) -> Iterator[None]:
        """The first time, it is quicker to sort once afterwards. Rows are removed by their keys."""
        query = "SELECT name, sql FROM sqlite_schema WHERE type = 'index' AND name GLOB ?"
        indexes = self.db.execute(query, (f"{space}_*_by_*",)).fetchall()
        for name, _ in indexes:
            self.db.execute(f"DROP INDEX {name}")
        yield
        for _, statement in indexes:
            self.db.execute(statement)

    def hold_label(self, name: str, serial: int) -> None:
        former = self.db.execute("SELECT g FROM label WHERE id = ? AND g != ?", (name, serial))
        self._drop([each for (each,) in former], True)
        self._hold(self._labels([serial], True), True)

    def hold_graphs(self, graphs: list[Listed], apart: bool) -> None:
        parts = self._repository.graphs.part_numbers()
        held = self.db.execute(f"SELECT number FROM {_space(apart)}_source WHERE number < 0")
        self._drop([number for (number,) in held if -number not in parts], apart)
        for graph in graphs:
            if not self.has(-graph.last_part, apart):
                self._hold(self._parts(graph, apart), apart)

    def _labels(self, serials: list[int], apart: bool) -> Iterator[tuple[int, Rows]]:
        repository = self._repository
        query = "SELECT id, packed, json FROM label JOIN body USING (serial) WHERE serial = ?"
        for serial in serials:
            if apart and self.has(serial):
                continue
            label = rows.of_label(
                repository.ontology, *repository.db.execute(query, (serial,)).fetchone()
            )
            if apart:
                self.name_label(serial, label.name)
            yield serial, label.rows(serial if apart else 0)

    def name_label(self, number: int, name: str) -> None:
        self.db.execute("REPLACE INTO label VALUES (?, ?)", (number, name))

    def _parts(self, graph: Listed, apart: bool) -> Iterator[tuple[int, Rows]]:
        whole, wanted = Graph.empty(), []
        for number, part in self._repository.graphs.parts(graph):
            before = whole.size()
            whole.extend(part)
            if not self.has(-number, apart):
                vertices, edges = map(slice, before, whole.size())
                wanted.append((-number, vertices, edges))
        numbered = rows.of_graph(self._repository.ontology, graph.name, whole)
        for source, vertices, edges in wanted:
            yield source, numbered.rows(-graph.number if apart else 0, vertices, edges)

    def _hold(self, sources: Iterator[tuple[int, Rows]], apart: bool) -> None:
        while batch := list(islice(sources, _BATCH_SOURCES)):
            self.db.executemany(
                f"INSERT INTO {_space(apart)}_source VALUES (?, ?)",
                ((number, own.packed()) for number, own in batch),
            )
            typed = [row for _, own in batch for row in own.typed]
            self.add(Rows(typed, [row for _, own in batch for row in own.edges]), apart)

    def _drop(self, sources: Iterable[int], apart: bool) -> None:
        run, table = self.db.execute, f"{_space(apart)}_source"
        for number in sources:
            if found := run(f"SELECT rows FROM {table} WHERE number = ?", (number,)).fetchone():
                self.remove(Rows.unpacked(found[0]), apart)
                run(f"DELETE FROM {table} WHERE number = ?", (number,))
                if apart:
                    run("DELETE FROM label WHERE g = ?", (number,))

    def add(self, added: Rows, apart: bool) -> None:
        run = self.db.executemany
        for table, keys, own in _by_table(added):
            run(
                f"INSERT INTO {_space(apart)}_{table} VALUES ({'?, ' * len(keys)}1) "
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
            name, same = f"{_space(apart)}_{table}", " AND ".join(f"{key} = ?" for key in keys)
            self.db.executemany(f"UPDATE {name} SET uses = uses - 1 WHERE {same}", own)
            self.db.executemany(f"DELETE FROM {name} WHERE {same} AND uses = 0", own)
        self.db.execute(
            "UPDATE head SET churn = churn + ?", (len(removed.typed) + len(removed.edges),)
        )
