"""All that the log has left, in SQLite: labels, named graphs, definitions and the ontology.

A removed or replaced label is first only *retired*: its row stays, stamped with the tick, until the
snapshot no longer needs it. So the index for any recent tick can be built from these rows.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from xxhash import xxh3_64_digest

from keynet.fragments.vocabulary import Vocabulary
from keynet.graph.packed import concepts_in
from keynet.node.store import database, dictionary, log
from keynet.node.store.definitions import StoredDefinitions
from keynet.node.store.graphs import StoredGraphs
from keynet.ontology import store
from keynet.ontology.schema import Version
from keynet.scoring import SERIAL_BITS

_TABLES = """
CREATE TABLE head (
    position INTEGER NOT NULL,   -- of the last log record applied
    clock INTEGER NOT NULL,
    used INTEGER NOT NULL,       -- the rows of that table
    generation INTEGER NOT NULL  -- rises whenever the whole index must be built again
);
INSERT INTO head VALUES (0, 0, 0, 0);
CREATE TABLE label (
    serial INTEGER PRIMARY KEY, retired INTEGER, norm INTEGER NOT NULL,
    id TEXT NOT NULL, title TEXT, url TEXT, packed BLOB NOT NULL
);
CREATE UNIQUE INDEX label_id ON label (id) WHERE retired IS NULL;
CREATE INDEX label_retired ON label (retired) WHERE retired IS NOT NULL;
CREATE TABLE used (code INTEGER PRIMARY KEY);  -- the types and relations that labels have had
CREATE TABLE body (
    serial INTEGER PRIMARY KEY,
    checksum BLOB NOT NULL,  -- of the packed form and the JSON text
    json BLOB NOT NULL
);
CREATE TABLE membership (  -- one row if the repository follows a cluster's log
    cluster TEXT NOT NULL, sequence INTEGER NOT NULL
);
CREATE TABLE settled (write TEXT NOT NULL UNIQUE);  -- the latest writes made or given up
CREATE TABLE snapshot (  -- the index for the ticks after `start`, up to `stop`, as two files
    start INTEGER PRIMARY KEY, stop INTEGER NOT NULL, size INTEGER NOT NULL, name TEXT NOT NULL
);
"""
_PARAMETERS = 1_000
_KEPT_SETTLED = 100_000
#: What the index takes of a label: its key, packed form, id, title and url.
Indexed = tuple[int, bytes, str, str | None, str | None]
_INDEXED = f"SELECT norm << {SERIAL_BITS} | serial, packed, id, title, url FROM label"


class Repository:
    """One connection. `refresh` brings its attributes up to what has been committed."""

    def __init__(self, directory: Path) -> None:
        self.directory = directory
        self.db = database.connect(directory)
        self.graphs, self.definitions = StoredGraphs(self.db), StoredDefinitions(self.db)
        self.forget()

    @staticmethod
    def create(directory: Path) -> None:
        database.create(directory, _TABLES + log.TABLES + dictionary.TABLES + store.TABLES)

    def close(self) -> None:
        self.db.close()

    def forget(self) -> None:
        """Drop all that is staged or remembered, as after a rollback."""
        self.position = self.clock = self.generation = -1
        self.dictionary = dictionary.StoredDictionary(self.db)
        self.ontology = store.Ontology(self.db)
        self._new_vocabulary()
        self.refresh()

    def _new_vocabulary(self) -> None:
        used = {code for (code,) in self.db.execute("SELECT code FROM used")}
        self.vocabulary = Vocabulary(self.ontology, self.dictionary, used)

    def refresh(self) -> None:
        if self.db.execute("SELECT position FROM head").fetchone()[0] == self.position:
            return
        self.position, self.clock, used, self.generation, revision, *version = self.db.execute(
            "SELECT head.*, revision, id, major, minor FROM head, ontology"
        ).fetchone()
        if revision != self.ontology.revision:
            self.ontology = store.Ontology(self.db)
        else:
            self.ontology.set_version(Version(*version))
        if revision != self.vocabulary.revision or used != len(self.vocabulary.used):
            self._new_vocabulary()

    @contextmanager
    def reading(self) -> Iterator[None]:
        """Several statements that see one state."""
        self.db.execute("SAVEPOINT reading")
        try:
            self.refresh()
            yield
        finally:
            if self.db.in_transaction:
                self.db.execute("RELEASE reading")

    def apply(self, record: log.Record) -> None:
        retire, put = record.get("retire", ()), record.get("put", ())
        if "ontology" in record:
            self.ontology.apply(record["ontology"])
        if "values" in record:
            self.dictionary.apply(record["values"])
        if "graph" in record:
            self.graphs.apply(record["graph"], self.position + 1)
        if "definitions" in record:
            self.definitions.apply(record["definitions"])
        run = self.db.executemany
        if "settled" in record:
            run("REPLACE INTO settled VALUES (?)", [(each,) for each in record["settled"]])
            run("DELETE FROM settled WHERE rowid <= last_insert_rowid() - ?", [(_KEPT_SETTLED,)])
        if retire:
            run("UPDATE label SET retired = ? WHERE serial = ?", retire)
            run("DELETE FROM body WHERE serial = ?", [row[1:] for row in retire])
        if put:
            columns = "serial, id, title, url, norm, packed"
            run(
                f"INSERT INTO label ({columns}) VALUES (?, ?, ?, ?, ?, ?)", [row[:6] for row in put]
            )
            bodies = [(row[0], self.checksum(row[5], row[6]), row[6]) for row in put]
            run("INSERT INTO body VALUES (?, ?, ?)", bodies)
        used = concepts_in(row[5] for row in put) - self.vocabulary.used
        if used:
            run("INSERT INTO used VALUES (?)", [(code,) for code in used])
        self.db.execute(
            """UPDATE head SET position = position + 1, clock = clock + ?, used = used + ?,
            generation = generation + ?""",
            (len(retire) + len(put), len(used), record.get("reindex", False)),
        )
        self.refresh()

    @staticmethod
    def checksum(packed: bytes, body: bytes) -> bytes:
        return xxh3_64_digest(packed + body)

    def membership(self) -> tuple[str, int] | None:
        """The cluster whose log this follows, and the last message of it that was applied."""
        found: tuple[str, int] | None = self.db.execute("SELECT * FROM membership").fetchone()
        return found

    def set_membership(self, membership: tuple[str, int] | None) -> None:
        if membership:
            self.db.execute(
                "REPLACE INTO membership (rowid, cluster, sequence) VALUES (1, ?, ?)", membership
            )
        else:
            self.db.execute("DELETE FROM membership")

    def is_settled(self, write: str) -> bool:
        return bool(self.db.execute("SELECT 1 FROM settled WHERE write = ?", (write,)).fetchone())

    def living(self) -> list[int]:
        """The serials of all the labels that there are."""
        return [serial for (serial,) in self.db.execute("SELECT serial FROM body")]

    def serials(self, ids: Sequence[str]) -> dict[str, int]:
        """The serials of those labels that there are."""
        found: dict[str, int] = {}
        for start in range(0, len(ids), _PARAMETERS):
            part = ids[start : start + _PARAMETERS]
            among = f"id IN ({'?,' * (len(part) - 1)}?)"
            found.update(
                self.db.execute(
                    f"SELECT id, serial FROM label WHERE retired IS NULL AND {among}", part
                )
            )
        return found

    def packed(self, serial: int) -> bytes | None:
        row = self.db.execute("SELECT packed FROM label WHERE serial = ?", (serial,)).fetchone()
        return row[0] if row else None

    def body(self, label_id: str) -> bytes | None:
        row = self.db.execute(
            "SELECT json FROM label JOIN body USING (serial) WHERE id = ? AND retired IS NULL",
            (label_id,),
        ).fetchone()
        return row[0] if row else None

    def title(self, label_id: str) -> str | None:
        query = "SELECT title FROM label WHERE id = ? AND retired IS NULL"
        row = self.db.execute(query, (label_id,)).fetchone()
        return row[0] if row else None

    def bodies(self, after: int) -> Iterator[tuple[int, bytes]]:
        """(serial, JSON text) in the order of registration."""
        return self.db.execute(
            "SELECT serial, json FROM body WHERE serial > ? ORDER BY serial", (after,)
        )

    def added(self, start: int, stop: int) -> Iterable[Indexed]:
        """By key, the labels that were there at `stop` and not at `start`."""
        return self.db.execute(
            f"""{_INDEXED}
            WHERE serial > ?1 AND serial <= ?2 AND (retired IS NULL OR retired > ?2) ORDER BY 1""",
            (start, stop),
        )

    def removed(self, start: int, stop: int) -> Iterable[Indexed]:
        """By key, the labels that were there at `start` and not at `stop`."""
        return self.db.execute(
            f"""{_INDEXED} INDEXED BY label_retired
            WHERE retired > ?1 AND retired <= ?2 AND serial <= ?1 ORDER BY 1""",
            (start, stop),
        )

    def purge(self, start: int, stop: int) -> None:
        """Delete the labels that both came and went in this span."""
        self.db.execute(
            """DELETE FROM label INDEXED BY label_retired
            WHERE retired > ?1 AND retired <= ?2 AND serial > ?1""",
            (start, stop),
        )
        database.shrink(self.db)
