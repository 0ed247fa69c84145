"""Bringing the edge index up to date with the repository.

A *source* is a label, by its serial, or a part of a named graph, by its number negated. Graphs are
numbered likewise.
"""

from __future__ import annotations

import logging
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, nullcontext
from itertools import islice

from keynet.graph.columns import Graph
from keynet.node.exact.edges import rows
from keynet.node.exact.edges.rows import Rows
from keynet.node.exact.edges.tables import EdgeTables
from keynet.node.store.graphs import GraphInfo
from keynet.patterns.logic import space_of

_BATCH_SOURCES = 5_000
_NOTICED_LABELS = 100_000


class EdgeIndex(EdgeTables):
    def has_all(self, apart: bool, position: int) -> bool:
        query = "SELECT 1 FROM space WHERE name = ? AND position >= ?"
        return bool(self.db.execute(query, (space_of(apart), position)).fetchone())

    def has(self, source: int, apart: bool = True) -> bool:
        query = f"SELECT 1 FROM {space_of(apart)}_source WHERE number = ?"
        return bool(self.db.execute(query, (source,)).fetchone())

    def catch_up(self, apart: bool) -> None:
        """Every label; and where they are together, every named graph."""
        repository, space = self._repository, space_of(apart)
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

    def hold_graphs(self, graphs: list[GraphInfo], apart: bool) -> None:
        parts = self._repository.graphs.part_numbers()
        held = self.db.execute(f"SELECT number FROM {space_of(apart)}_source WHERE number < 0")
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

    def _parts(self, graph: GraphInfo, apart: bool) -> Iterator[tuple[int, Rows]]:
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
                f"INSERT INTO {space_of(apart)}_source VALUES (?, ?)",
                ((number, own.packed()) for number, own in batch),
            )
            typed = [row for _, own in batch for row in own.typed]
            self.add(Rows(typed, [row for _, own in batch for row in own.edges]), apart)

    def _drop(self, sources: Iterable[int], apart: bool) -> None:
        run, table = self.db.execute, f"{space_of(apart)}_source"
        for number in sources:
            if found := run(f"SELECT rows FROM {table} WHERE number = ?", (number,)).fetchone():
                self.remove(Rows.unpacked(found[0]), apart)
                run(f"DELETE FROM {table} WHERE number = ?", (number,))
                if apart:
                    run("DELETE FROM label WHERE g = ?", (number,))
