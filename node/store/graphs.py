"""Named graphs as they are stored: by columns, in one part for each time that one was added to.

A part's number is the position of its log record, and a graph's is that of its first part. So a
number is never used again, and is the same on every machine.
"""

from __future__ import annotations

import sqlite3
from collections.abc import Iterator
from typing import NamedTuple

import msgpack
from xxhash import xxh3_64_digest

from keynet.errors import InputError, StorageError
from keynet.graph.columns import Graph
from keynet.limits import MAX_GRAPH_BYTES

TABLES = """
CREATE TABLE graph (
    number INTEGER PRIMARY KEY, name TEXT NOT NULL UNIQUE,
    vertices INTEGER NOT NULL, edges INTEGER NOT NULL, last_part INTEGER NOT NULL
);
CREATE TABLE part (
    number INTEGER PRIMARY KEY, graph INTEGER NOT NULL, checksum BLOB NOT NULL, data BLOB NOT NULL
);
CREATE INDEX part_graph ON part (graph);
"""


class EncodedPart(NamedTuple):
    """A part as it is stored: its counts, and its columns in MessagePack."""

    vertices: int
    edges: int
    data: bytes


class GraphChange(NamedTuple):
    """What a log record does to one named graph."""

    name: str
    #: Whether the graph keeps the parts that it has.
    append: bool
    part: EncodedPart | None

    @classmethod
    def removal(cls, name: str) -> GraphChange:
        return cls(name, append=False, part=None)


class GraphInfo(NamedTuple):
    number: int
    name: str
    vertices: int
    edges: int
    #: The number of its latest part, which changes whenever the graph does.
    last_part: int


def encode_change(name: str, part: Graph, append: bool) -> GraphChange:
    """The change that stores a checked part, after the graph's other parts or in their place."""
    try:
        data = msgpack.packb(part)
    except (OverflowError, UnicodeEncodeError) as error:
        raise InputError(f"the graph cannot be stored: {error}", "Write it as text.") from None
    if len(data) > MAX_GRAPH_BYTES:
        message = f"the graph is larger than the limit of {MAX_GRAPH_BYTES:,} bytes"
        raise InputError(message, "Add it in parts, with --append.")
    return GraphChange(name, append, EncodedPart(*part.size(), data))


class StoredGraphs:
    def __init__(self, db: sqlite3.Connection) -> None:
        self._db = db

    def apply(self, change: GraphChange, position: int) -> None:
        """Make the change of the log record at that position."""
        name, append, part = change
        run, old = self._db.execute, self.find(name)
        if old and not append:
            run("DELETE FROM part WHERE graph = ?", (old.number,))
            run("DELETE FROM graph WHERE number = ?", (old.number,))
        if part:
            vertices, edges, data = part
            old = old if old and append else GraphInfo(position, name, 0, 0, 0)
            row = old.number, name, old.vertices + vertices, old.edges + edges, position
            run("REPLACE INTO graph VALUES (?, ?, ?, ?, ?)", row)
            stored = position, old.number, xxh3_64_digest(data), data
            run("INSERT INTO part VALUES (?, ?, ?, ?)", stored)

    def find(self, name: str) -> GraphInfo | None:
        row = self._db.execute("SELECT * FROM graph WHERE name = ?", (name,)).fetchone()
        return GraphInfo(*row) if row else None

    def all(self) -> list[GraphInfo]:
        return [GraphInfo(*row) for row in self._db.execute("SELECT * FROM graph ORDER BY name")]

    def part_numbers(self) -> dict[int, int]:
        """For each part's number, the number of its graph."""
        return dict(self._db.execute("SELECT number, graph FROM part INDEXED BY part_graph"))

    def parts(self, graph: GraphInfo) -> Iterator[tuple[int, Graph]]:
        """The number and contents of each part, in order. A wrong checksum is an error."""
        for number, checksum, data in self._db.execute(
            "SELECT number, checksum, data FROM part WHERE graph = ? ORDER BY number",
            (graph.number,),
        ):
            if xxh3_64_digest(data) != checksum:
                raise StorageError(f"the graph {graph.name!r} is damaged", "Add it again.")
            yield number, Graph(*msgpack.unpackb(data))

    def load(self, graph: GraphInfo) -> Graph:
        whole = Graph.empty()
        for _, part in self.parts(graph):
            whole.extend(part)
        return whole
