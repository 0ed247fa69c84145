"""The ordered log. Every change to a repository is first one of its records."""

from __future__ import annotations

import sqlite3
from collections import deque
from collections.abc import Iterator, Sequence
from typing import Any, TypedDict

import msgpack
import msgspec
from xxhash import xxh3_64_digest

from keynet.errors import StorageError
from keynet.graph.sources import Claim
from keynet.node.store.definitions import DefinitionChange
from keynet.node.store.dictionary import ValueRow
from keynet.node.store.given_names import NameKey
from keynet.node.store.graphs import EncodedPart, GraphChange
from keynet.node.store.sources import ClaimRun
from keynet.ontology.concept import Concept
from keynet.ontology.store import OntologyChange

TABLES = """
CREATE TABLE log (
    position INTEGER PRIMARY KEY,
    total INTEGER NOT NULL,  -- the bytes of this record and of all before it
    checksum BLOB NOT NULL,
    record BLOB NOT NULL
);
"""
#: A record is applied in the transaction that appends it, so only the latest need be kept.
KEPT_BYTES = 4 * 2**20
#: The latest format of a record. A reader stops at a record whose format is later than its own.
FORMAT = 3

#: A label to store: (serial, id, title, url, norm, packed form, JSON text). It is a plain tuple,
#: since a write makes one for each label, and MessagePack takes it as it is.
LabelRow = tuple[int, str, str | None, str | None, int, bytes, bytes]


class LogRecord(TypedDict, total=False):
    """A change with every name and number decided, so that it has one effect wherever applied.

    The *clock* ticks once for each label put or retired. A label's serial is its tick.
    """

    ontology: OntologyChange
    values: list[ValueRow]
    #: For each label that is removed or replaced: the tick, and its serial.
    retire: list[tuple[int, int]]
    put: list[LabelRow]
    #: In every update of the ontology: whether the index terms of stored labels have changed.
    reindex: bool
    #: The ids of writes that must not be made from now on: this one, and any given up before it.
    settled: list[str]
    graph: GraphChange
    definitions: Sequence[DefinitionChange]
    #: The claims on the labels that are put, and the new claims on others.
    claims: list[ClaimRun]
    #: Names that labels gave, and that an ontology file or a named graph now gives too.
    declared: list[NameKey]


#: These keys are encoded within the `ontology`, where an earlier release that verifies a backup
#: passes over them. So a record that has one has an `ontology`, if only an empty one.
CARRIED_KEYS = ("claims", "declared")


def has_individuals(record: LogRecord) -> bool:
    """Whether a concept's row reaches `instance_of`, which a reader of format 2 fails on."""
    rows = record["ontology"]["concepts"] if "ontology" in record else ()
    return max(map(len, rows), default=0) > Concept._fields.index("instance_of")


def encode(record: LogRecord, version: int = 1) -> bytes:
    """The record in MessagePack: a bare map in format 1, and else the pair (format, map).

    Graphs and definitions take format 2. Format 3 differs only in its number. It is for a cluster's
    log, where it stops a member that would apply the record wrongly.
    """
    if not record.keys().isdisjoint(("graph", "definitions")):
        version = max(version, 2)
    fields: dict[str, Any] = dict(record)
    if carried := {key: fields.pop(key) for key in CARRIED_KEYS if key in fields}:
        fields["ontology"] = fields["ontology"] | carried
    return msgspec.msgpack.encode(fields if version == 1 else (version, fields))


def decode(unpacked: Any) -> LogRecord:
    """The record that `encode` wrote, from what MessagePack unpacks of it."""
    is_bare = isinstance(unpacked, dict)
    version: int = 1 if is_bare else unpacked[0]
    record: LogRecord = unpacked if is_bare else unpacked[1]
    if version > FORMAT or not record.keys() <= LogRecord.__annotations__.keys():
        raise StorageError("the log has a record of a later release", "Install that release.")
    carrier: Any = record.get("ontology", {})
    if "claims" in carrier:
        record["claims"] = [
            ClaimRun(first, last, tuple(map(Claim._make, claims)))
            for first, last, claims in carrier.pop("claims")
        ]
    if "declared" in carrier:
        record["declared"] = carrier.pop("declared")
    if "graph" in record:
        name, append, part = record["graph"]
        record["graph"] = GraphChange(name, append, EncodedPart(*part) if part else None)
    if "definitions" in record:
        record["definitions"] = [DefinitionChange(*each) for each in record["definitions"]]
    return record


class Appender:
    """Appends the records of one transaction, and trims the log to `KEPT_BYTES`.

    They wait in memory until `flush`, so a long write does not store those that it would trim.
    """

    def __init__(self, db: sqlite3.Connection) -> None:
        self._db = db
        last = db.execute("SELECT position, total FROM log ORDER BY position DESC LIMIT 1")
        found: tuple[int, int] = last.fetchone() or (0, 0)
        self._position, self._total = found
        #: Each record's position, total and encoding.
        self._waiting: deque[tuple[int, int, bytes]] = deque()

    def append(self, record: LogRecord) -> bytes:
        """Returns the record's encoding."""
        data = encode(record)
        self._position, self._total = self._position + 1, self._total + len(data)
        self._waiting.append((self._position, self._total, data))
        while self._waiting[0][1] <= self._total - KEPT_BYTES:
            self._waiting.popleft()
        return data

    def flush(self) -> None:
        if not self._waiting:
            return
        self._db.execute(
            """DELETE FROM log WHERE position < coalesce(
                (SELECT position FROM log WHERE total > ? ORDER BY position LIMIT 1), ?)""",
            (self._total - KEPT_BYTES, self._position),
        )
        self._db.executemany(
            "INSERT INTO log VALUES (?, ?, ?, ?)",
            [(at, total, xxh3_64_digest(data), data) for at, total, data in self._waiting],
        )
        self._waiting.clear()


def read(db: sqlite3.Connection, after: int) -> Iterator[LogRecord]:
    """The records after a position. A gap or a wrong checksum is an error."""
    rows = db.execute(
        "SELECT position, checksum, record FROM log WHERE position > ? ORDER BY position", (after,)
    )
    for expected, (position, checksum, data) in enumerate(rows, after + 1):
        if position != expected:
            raise StorageError(f"the log no longer has record {expected}")
        if xxh3_64_digest(data) != checksum:
            raise StorageError(f"record {position} of the log is damaged")
        yield decode(msgpack.unpackb(data, use_list=False))
