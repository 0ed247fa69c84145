"""Incremental maintenance of the edge index.

Rows are added and removed a *source* at a time. A source is a label, numbered by its serial, or
one appended part of a named graph, numbered by the negative of the part's number. Likewise the
column `g` has a label's serial, or the negative of a named graph's number.

`per_graph` chooses the space: `apart` if it is true, and `together` if not.
"""

from __future__ import annotations

import logging
from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from itertools import islice

from keynet.graph.columns import Graph
from keynet.node.exact.edges.rows import IndexRows, resolve_graph, resolve_label, resolve_plain
from keynet.node.exact.edges.tables import EdgeTables
from keynet.node.store.graphs import GraphInfo
from keynet.patterns.logic import table_prefix

_SOURCES_PER_BATCH = 5_000
#: SQLite sorts in runs of its cache's size, and is fastest with runs that fit the processor's.
_SORTING_CACHE_KIB = 2_000
#: Indexing this many labels takes long enough to warn of.
_MIN_LABELS_FOR_WARNING = 100_000
#: Fewer labels than this are indexed before NumPy would have been imported.
_MIN_LABELS_FOR_ARRAYS = 2_000
#: One label in so many is read to guess whether any has edges with keys.
_SAMPLING_STEP = 100
#: A named graph is as much work as a label for each so many of its edges.
_EDGES_PER_LABEL = 10
#: A source's number, and its rows.
SourceRows = tuple[int, IndexRows]


class EdgeIndex(EdgeTables):
    def has_reached(self, position: int, *, per_graph: bool) -> bool:
        """Whether `catch_up` has brought the space to this position of the log."""
        query = "SELECT 1 FROM space WHERE name = ? AND position >= ?"
        return bool(self.db.execute(query, (table_prefix(per_graph), position)).fetchone())

    def has_source(self, source: int, *, per_graph: bool) -> bool:
        query = f"SELECT 1 FROM {table_prefix(per_graph)}_source WHERE number = ?"
        return bool(self.db.execute(query, (source,)).fetchone())

    def backlog(self, *, per_graph: bool) -> int:
        """About how many labels `catch_up` would have to index."""
        repository, space = self._repository, table_prefix(per_graph)
        is_kept = self.is_of_this_repository()
        reached = self.db.execute("SELECT clock FROM space WHERE name = ?", (space,)).fetchone()
        edges = sum(
            graph.edges
            for graph in (() if per_graph else repository.graphs.all())
            if not (is_kept and self.has_source(-graph.last_part, per_graph=False))
        )
        return (
            repository.clock
            - (reached[0] if is_kept and reached else 0)
            + edges // _EDGES_PER_LABEL
        )

    def catch_up(self, per_graph: bool) -> None:
        """Bring the space's labels up to date, and in the union the named graphs too."""
        repository, space = self._repository, table_prefix(per_graph)
        reached = self.db.execute("SELECT clock FROM space WHERE name = ?", (space,)).fetchone()
        clock = reached[0] if reached else 0

        def serials(condition: str, tick: int) -> list[int]:
            query = f"SELECT serial FROM label WHERE {condition}"
            return [serial for (serial,) in repository.db.execute(query, (tick,))]

        live_since = "serial > ? AND retired IS NULL"
        added, removed = serials(live_since, clock), serials("retired > ?", clock)
        # Each put and each retirement is a tick. If some are missing, retired rows were purged.
        if len(added) + sum(1 + (serial > clock) for serial in removed) != repository.clock - clock:
            indexed = self.db.execute(f"SELECT number FROM {space}_source WHERE number > 0")
            removed = list({serial for (serial,) in indexed} - set(serials(live_since, 0)))
        self._remove_sources(removed, per_graph=per_graph)
        if len(added) >= _MIN_LABELS_FOR_WARNING:
            message = "indexing the edges of %s labels; later questions will not wait for this"
            logging.getLogger("keynet").warning(message, f"{len(added):,}")
        indexes = self._drop_indexes(space) if len(added) >= clock else []
        unchecked = self._add_labels(added, per_graph=per_graph, may_presume=bool(indexes))
        if not per_graph:
            self.sync_graphs(repository.graphs.all(), per_graph=False)
        if unchecked:
            with ThreadPoolExecutor(1) as pool:  # SQLite sorts without the GIL
                sorting = pool.submit(self._create_indexes, indexes)
                keyed = self._labels_with_keys(unchecked)
                sorting.result()
            self._remove_sources(keyed, per_graph=per_graph)
            self._add_sources(self._new_labels(keyed, per_graph), per_graph=per_graph)
        elif indexes:
            self._create_indexes(indexes)
        row = space, repository.position, repository.clock
        self.db.execute("REPLACE INTO space VALUES (?, ?, ?)", row)

    def _drop_indexes(self, space: str) -> list[str]:
        """Drop the space's secondary indexes, which are faster to build than to fill. Returns the
        statements that create them."""
        query = "SELECT name, sql FROM sqlite_schema WHERE type = 'index' AND name GLOB ?"
        indexes = self.db.execute(query, (f"{space}_*_by_*",)).fetchall()
        for name, _ in indexes:
            self.db.execute(f"DROP INDEX {name}")
        return [statement for _, statement in indexes]

    def _create_indexes(self, statements: list[str]) -> None:
        (usual,) = self.db.execute("PRAGMA cache_size").fetchone()
        self.db.execute(f"PRAGMA cache_size = {-_SORTING_CACHE_KIB}")
        try:
            for statement in statements:
                self.db.execute(statement)
        finally:
            self.db.execute(f"PRAGMA cache_size = {usual}")

    def sync_label(self, name: str, serial: int) -> None:
        """Index one label per graph, in the place of any earlier version of it."""
        earlier = self.db.execute("SELECT g FROM label WHERE id = ? AND g != ?", (name, serial))
        self._remove_sources([number for (number,) in earlier], per_graph=True)
        self._add_labels([serial], per_graph=True)

    def sync_graphs(self, graphs: list[GraphInfo], per_graph: bool) -> None:
        """Index the new parts of these named graphs, and remove every part that is gone."""
        parts, space = self._repository.graphs.part_numbers(), table_prefix(per_graph)
        indexed = self.db.execute(f"SELECT number FROM {space}_source WHERE number < 0")
        deleted = [source for (source,) in indexed if -source not in parts]
        self._remove_sources(deleted, per_graph=per_graph)
        for graph in graphs:
            if not self.has_source(-graph.last_part, per_graph=per_graph):
                self._add_sources(self._new_parts(graph, per_graph), per_graph=per_graph)

    def set_label_id(self, graph: int, name: str) -> None:
        """Record that the graph with this number is the label with this id."""
        self.db.execute("REPLACE INTO label VALUES (?, ?)", (graph, name))

    def _add_labels(
        self, serials: list[int], *, per_graph: bool, may_presume: bool = False
    ) -> list[int]:
        """Index the labels that the space lacks.

        If it `may_presume`, and a sample has no edge with keys, then it indexes them as if none
        had, and returns those that the caller must check.
        """
        if per_graph:
            serials = [each for each in serials if not self.has_source(each, per_graph=True)]
        unchecked: list[int] = []
        if len(serials) >= _MIN_LABELS_FOR_ARRAYS:
            from keynet.node.exact.edges.bulk import add_plain_labels

            serials = sorted(serials)
            is_presumed = may_presume and not self._labels_with_keys(serials[::_SAMPLING_STEP])
            keyed = set(() if is_presumed else self._labels_with_keys(serials))
            bare = [each for each in serials if each not in keyed]
            others = set(add_plain_labels(self, self._repository, bare, per_graph=per_graph))
            unchecked = [each for each in bare if each not in others] if is_presumed else []
            serials = sorted(keyed | others)
        self._add_sources(self._new_labels(serials, per_graph), per_graph=per_graph)
        return unchecked

    def _labels_with_keys(self, serials: list[int]) -> list[int]:
        from keynet.node.exact.edges.bulk import labels_with_keys

        return labels_with_keys(self._repository, serials)

    def _new_labels(self, serials: list[int], per_graph: bool) -> Iterator[SourceRows]:
        """The rows of the labels. Per graph, their ids are recorded too."""
        repository = self._repository
        query = "SELECT id, packed, json FROM label JOIN body USING (serial) WHERE serial = ?"
        for serial in serials:
            name, packed, body = repository.db.execute(query, (serial,)).fetchone()
            label = resolve_label(repository.ontology, name, packed, body)
            if per_graph:
                self.set_label_id(serial, name)
            yield serial, label.rows(serial if per_graph else 0)

    def _new_parts(self, graph: GraphInfo, per_graph: bool) -> Iterator[SourceRows]:
        """The rows of the parts that the space lacks. Their edges may end in earlier parts."""
        whole, missing = Graph.empty(), {}
        for number, part in self._repository.graphs.parts(graph):
            size_before = whole.size()
            whole.extend(part)
            if not self.has_source(-number, per_graph=per_graph):
                missing[-number] = list(map(range, size_before, whole.size()))
        resolved = resolve_graph(self._repository.ontology, graph.name, whole)
        for source, (vertices, edges) in missing.items():
            yield source, resolved.rows(-graph.number if per_graph else 0, vertices, edges)

    def _add_sources(self, sources: Iterator[SourceRows], *, per_graph: bool) -> None:
        while batch := list(islice(sources, _SOURCES_PER_BATCH)):
            self.db.executemany(
                f"INSERT INTO {table_prefix(per_graph)}_source VALUES (?, ?, NULL)",
                ((number, rows.packed()) for number, rows in batch),
            )
            typed = [row for _, rows in batch for row in rows.typed]
            edges = [row for _, rows in batch for row in rows.edges]
            self.add(IndexRows(typed, edges), per_graph=per_graph)

    def _remove_sources(self, sources: Iterable[int], *, per_graph: bool) -> None:
        execute, table = self.db.execute, f"{table_prefix(per_graph)}_source"
        for number in sources:
            query = f"SELECT rows, packed FROM {table} WHERE number = ?"
            for listed, packed in execute(query, (number,)).fetchall():
                if packed is None:
                    rows = IndexRows.unpacked(listed)
                else:
                    rows = resolve_plain(self._repository.ontology, packed).rows(number * per_graph)
                self.remove(rows, per_graph=per_graph)
                execute(f"DELETE FROM {table} WHERE number = ?", (number,))
                if per_graph:
                    execute("DELETE FROM label WHERE g = ?", (number,))
