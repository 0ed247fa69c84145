"""Reading all of a repository's file, of any format, to find damage."""

from __future__ import annotations

import sqlite3

from xxhash import xxh3_64_digest

from keynet.errors import StorageError
from keynet.node.store import connections, log
from keynet.node.store.graphs import StoredGraphs
from keynet.suggestions import quoted

_MOST_NAMED = 10


def label_checksum(packed: bytes, body: bytes) -> bytes:
    return xxh3_64_digest(packed + body)


def problems(db: sqlite3.Connection) -> list[str]:
    """What is wrong with the pages, the trees and the records. Call it within a transaction."""
    try:
        if db.execute("PRAGMA integrity_check(1)").fetchone() != ("ok",):
            return ["some of its pages are damaged"]
        return damaged_records(db)
    except sqlite3.DatabaseError as error:
        if not _is_from_damage(error):
            raise
        return ["some of its pages are damaged"]


def damaged_records(db: sqlite3.Connection) -> list[str]:
    """The first few labels, named graphs and log records that fail their own checksums."""
    found: list[str] = []
    try:
        for label_id, checksum, body, packed in db.execute(
            """SELECT CAST(id AS BLOB), checksum, CAST(json AS BLOB), CAST(packed AS BLOB)
            FROM label LEFT JOIN body USING (serial) WHERE retired IS NULL"""
        ):
            if not (body and packed and checksum == label_checksum(packed, body)):
                name = quoted((label_id or b"").decode(errors="replace"))
                found.append(f"the label {name} is damaged")
                if len(found) == _MOST_NAMED:
                    return found
        if db.execute("SELECT 1 FROM sqlite_schema WHERE name = 'graph'").fetchone():
            graphs = StoredGraphs(db)
            for graph in graphs.all():
                graphs.load(graph)
        (first,) = db.execute("SELECT coalesce(min(position), 1) FROM log").fetchone()
        last = first - 1 + sum(1 for _ in log.read(db, first - 1))
        if (last,) != db.execute("SELECT position FROM head").fetchone():
            found.append("the log does not end where the repository does")
    except StorageError as error:
        found.append(error.message)
    return found


def _is_from_damage(error: sqlite3.DatabaseError) -> bool:
    """Where pages have no checksums, damage may also show as a missing table or as bad text."""
    return connections.is_damage(error) or connections.code_of(error) in (0, sqlite3.SQLITE_ERROR)
