"""The state that the log produces, in SQLite: labels, named graphs, definitions and ontology.

A removed or replaced label is first only *retired*: its row stays, stamped with the tick, until the
snapshot no longer needs it. So the index for any recent tick can be built from these rows.
"""

from __future__ import annotations

import sqlite3
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, nullcontext, suppress
from pathlib import Path
from time import monotonic
from typing import NamedTuple

from keynet.errors import BusyError, StorageError
from keynet.fragments.kernel import concepts_in
from keynet.fragments.label_words import IndexedLabel
from keynet.fragments.vocabulary import Vocabulary
from keynet.graph.kernel import may_have_text
from keynet.node.store import announcement, connections, database, dictionary, log
from keynet.node.store.definitions import StoredDefinitions
from keynet.node.store.given_names import GivenNames
from keynet.node.store.graphs import StoredGraphs
from keynet.node.store.names import StoredNames
from keynet.node.store.sources import StoredSources
from keynet.node.store.verification import label_checksum
from keynet.ontology import store
from keynet.ontology.rows import insert_rows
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
_IDS_PER_QUERY = 1_000
_KEPT_SETTLED = 100_000
#: SQLite is asked at least this often, for the sake of a writer that announces nothing.
_RECHECK_S = 0.05
_SELECT_INDEXED = f"""SELECT norm << {SERIAL_BITS} | serial, packed, id, title, url, coalesce(
    (SELECT json FROM body WHERE body.serial = label.serial),
    (SELECT json FROM retired_text AS kept WHERE kept.serial = label.serial)
) FROM label"""
_TIER_NAMES = "(SELECT group_concat(name) FROM snapshot)"


def _if_text(body: bytes | None) -> bytes | None:
    return body if body and may_have_text(body) else None


def _selected(rows: Iterable[IndexedLabel]) -> Iterator[IndexedLabel]:
    """Rows of `_SELECT_INDEXED`, without the bodies that have no text."""
    return ((*row[:5], _if_text(row[5])) for row in rows)


def as_indexed(rows: Iterable[log.LabelRow]) -> list[IndexedLabel]:
    return [
        (norm << SERIAL_BITS | serial, packed, key, title, url, _if_text(body))
        for serial, key, title, url, norm, packed, body in rows
    ]


class Membership(NamedTuple):
    #: The id of the cluster whose log a repository follows.
    cluster: str
    #: The last message of that log that it has applied; 0 while it is founding the cluster.
    sequence: int


class Repository:
    """One connection. `refresh` brings its attributes up to what has been committed."""

    def __init__(self, directory: Path) -> None:
        self.directory = directory
        self._recheck_at, self._announced = 0.0, announcement.unshared()
        try:
            self._connect()
        except (sqlite3.Error, OSError) as error:
            raise database.failure(directory, error) from error
        if not self.db.is_read_only:
            self._announced = announcement.shared(directory, self.position)
            self._update_names()

    def _connect(self) -> None:
        committed = announcement.committed(self.directory)
        with ExitStack() as on_failure:
            self.db = database.connect(self.directory)
            on_failure.callback(self.db.close)
            self.graphs, self.definitions = StoredGraphs(self.db), StoredDefinitions(self.db)
            self.sources, self.given_names = StoredSources(self.db), GivenNames(self.db)
            self.reload()
            if self.position < committed:
                raise StorageError(
                    f"{self.directory} has lost its latest writes: {database.FILE_NAME}-wal is"
                    f" damaged or missing, or {database.FILE_NAME} is an older copy",
                    f"{database.DAMAGE_HINT} Or delete the file `{announcement.FILE_NAME}` in it,"
                    " to go on without those writes.",
                )
            on_failure.pop_all()

    @staticmethod
    def create(directory: Path) -> None:
        database.create(directory, _TABLES + log.TABLES + dictionary.TABLES + store.TABLES)

    def close(self) -> None:
        announced, self._announced = self._announced, announcement.unshared()
        self.db.close()
        if not connections.beside(self.db.path, "-wal").exists():
            announcement.set_committed(announced, 0)

    def checkpoint(self) -> None:
        """Make the file whole without its write-ahead log. No other connection may be writing."""
        self.db.execute("PRAGMA wal_checkpoint(FULL)").fetchall()

    def reload(self) -> None:
        """Drop all that is staged or cached and read the database again, as after a rollback."""
        self.position = self.clock = self.generation = -1
        #: The generation, the clock and a hash of the tiers' names, which change without a write.
        self.index_state = -1, -1, -1
        self.dictionary = dictionary.StoredDictionary(self.db)
        self.ontology = store.Ontology(self.db)
        self.names = StoredNames(self.db, self.ontology)
        self._reload_vocabulary()
        self._read_head()

    def _reload_vocabulary(self) -> None:
        used = {code for (code,) in self.db.execute("SELECT code FROM used")}
        self.vocabulary = Vocabulary(self.ontology, self.dictionary, used, self.names)

    def refresh(self) -> None:
        """Within a transaction it always reads, which fixes the state that the transaction sees."""
        if (
            self._announced[0] != self.position
            or monotonic() > self._recheck_at
            or self.db.in_transaction
        ):
            self._reconnect_if_outdated()
            self._read_head()

    def _reconnect_if_outdated(self) -> None:
        if self.db.is_outdated() and not self.db.in_transaction:
            outdated = self.db
            self._connect()
            outdated.close()

    def _read_head(self) -> None:
        self._recheck_at = monotonic() + _RECHECK_S
        position, tiers = self.db.execute(f"SELECT position, {_TIER_NAMES} FROM head").fetchone()
        if position == self.position and hash(tiers) == self.index_state[2]:
            return
        self.position, self.clock, used, self.generation, tiers, revision, *version = (
            self.db.execute(
                f"SELECT head.*, {_TIER_NAMES}, revision, id, major, minor FROM head, ontology"
            ).fetchone()
        )
        self.index_state = self.generation, self.clock, hash(tiers)
        if revision != self.ontology.revision:
            self.ontology = store.Ontology(self.db)
        else:
            self.ontology.set_version(Version(*version))
        self.names.follow(self.ontology)
        if revision != self.vocabulary.revision or used != len(self.vocabulary.used):
            self._reload_vocabulary()

    @contextmanager
    def reading(self) -> Iterator[None]:
        """A read transaction: the statements inside it all see the same committed state."""
        self._reconnect_if_outdated()
        self.db.execute("SAVEPOINT reading")
        try:
            self.refresh()
            yield
        finally:
            if self.db.in_transaction:
                self.db.execute("RELEASE reading")

    @contextmanager
    def writing(self, wait_s: float | None = None) -> Iterator[None]:
        """A write transaction. Raises BusyError if another one lasts beyond `wait_s`."""
        has_begun = False
        try:
            with connections.write_transaction(self.db, "writing", wait_s):
                has_begun = True
                self.refresh()
                yield
                self._announced[0] = self.position
                self.db.execute("COMMIT")
                announcement.set_committed(self._announced, self.position)
                self._recheck_at = 0.0  # the tiers may have changed
        except BaseException:
            if has_begun:
                self.reload()
            raise

    def apply(self, record: log.LogRecord) -> None:
        """Make the record's changes in the open transaction, and advance the log position."""
        retire, put = record.get("retire", ()), record.get("put", ())
        if "ontology" in record:
            self._apply_ontology(record["ontology"], record.get("reindex"))
        if "declared" in record:
            self.given_names.forget(record["declared"])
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
            self._delete_bodies([serial for _, serial in retire])
            self.sources.trim(serial for _, serial in retire)
        if put:
            # The whole transaction fails with a statement, so OR FAIL can spare SQLite a journal.
            columns = "serial, id, title, url, norm, packed"
            insert_rows(self.db, f"INSERT OR FAIL INTO label ({columns})", [r[:-1] for r in put])
            bodies = [
                (serial, label_checksum(packed, body), body)
                for serial, _, _, _, _, packed, body in put
            ]
            insert_rows(self.db, "INSERT OR FAIL INTO body", bodies)
        if "claims" in record:
            self.sources.apply(record["claims"])
        used = concepts_in([packed for _, _, _, _, _, packed, _ in put]) - self.vocabulary.used
        if used:
            run("INSERT INTO used VALUES (?)", [(code,) for code in used])
        self.db.execute(
            """UPDATE head SET position = position + 1, clock = clock + ?, used = used + ?,
            generation = generation + ?""",
            (len(retire) + len(put), len(used), record.get("reindex", False)),
        )
        self._read_head()

    def _delete_bodies(self, serials: list[int]) -> None:
        """One with a text is kept until its label is purged, for the index to subtract."""
        for start in range(0, len(serials), _IDS_PER_QUERY):
            batch = serials[start : start + _IDS_PER_QUERY]
            rows = f"FROM body WHERE serial IN ({'?,' * (len(batch) - 1)}?)"
            bodies = self.db.execute(f"SELECT serial, json {rows}", batch)
            kept = [row for row in bodies if may_have_text(row[1])]
            self.db.executemany("INSERT INTO retired_text VALUES (?, ?)", kept)
            self.db.execute(f"DELETE {rows}", batch)

    def _apply_ontology(self, change: store.OntologyChange, reindex: bool | None) -> None:
        """Only an update of the ontology says whether to `reindex`. Other changes are labels'."""
        instances, earlier = self.ontology.apply(change)
        if reindex is None:
            self.given_names.follow(instances, earlier)
        if reindex:
            self.names.forget_former()
        if reindex or self.names.is_outdated():
            self.names.rewrite()
        if not reindex:
            self.names.add(instances, earlier, self.clock)

    def _update_names(self) -> None:
        """After an upgrade, of the file or of the stemmers. If another writes, it can wait."""
        if self.names.is_outdated():
            with suppress(BusyError, sqlite3.OperationalError), self.writing(0):
                if self.names.is_outdated():
                    self.names.rewrite()

    def membership(self) -> Membership | None:
        """None if the repository is in no cluster."""
        row = self.db.execute("SELECT * FROM membership").fetchone()
        return Membership(*row) if row else None

    def set_membership(self, membership: Membership | None) -> None:
        with nullcontext() if self.db.in_transaction else self.writing():
            self.db.execute("DELETE FROM membership")
            if membership:
                self.db.execute("INSERT INTO membership VALUES (?, ?)", membership)

    def is_settled(self, write_id: str) -> bool:
        """Whether that write was made already, or was given up by its client."""
        return bool(
            self.db.execute("SELECT 1 FROM settled WHERE write = ?", (write_id,)).fetchone()
        )

    def live_serials(self) -> list[int]:
        """The serials of all the labels that are not retired."""
        return [serial for (serial,) in self.db.execute("SELECT serial FROM body")]

    def serials(self, ids: Sequence[str]) -> dict[str, int]:
        """The serial for each of these ids. An id that no label has is left out."""
        found: dict[str, int] = {}
        for start in range(0, len(ids), _IDS_PER_QUERY):
            batch = ids[start : start + _IDS_PER_QUERY]
            among = f"id IN ({'?,' * (len(batch) - 1)}?)"
            found.update(
                self.db.execute(
                    f"SELECT id, serial FROM label WHERE retired IS NULL AND {among}", batch
                )
            )
        return found

    def packed(self, serial: int) -> bytes | None:
        """A label's packed form, which a retired label keeps until it is purged."""
        row = self.db.execute("SELECT packed FROM label WHERE serial = ?", (serial,)).fetchone()
        return row[0] if row else None

    def packed_forms(self, serials: Sequence[int]) -> list[tuple[int, bytes]]:
        """The same for up to a thousand labels, each with its serial."""
        among = f"serial IN ({'?,' * (len(serials) - 1)}?)"
        return self.db.execute(
            f"SELECT serial, packed FROM label WHERE {among}", serials
        ).fetchall()

    def stored(self, serials: Sequence[int]) -> Iterator[tuple[int, str, bytes, bytes]]:
        """The serial, id, packed form and JSON text of each of these labels that is live."""
        for start in range(0, len(serials), _IDS_PER_QUERY):
            batch = serials[start : start + _IDS_PER_QUERY]
            yield from self.db.execute(
                f"""SELECT serial, id, packed, json FROM label JOIN body USING (serial)
                WHERE serial IN ({"?," * (len(batch) - 1)}?)""",
                batch,
            ).fetchall()

    def row(self, serial: int) -> tuple[str, str | None, str | None, int, bytes, bytes]:
        """A live label's id, title, url, norm, packed form and JSON text."""
        columns = "id, title, url, norm, packed, json"
        found: tuple[str, str | None, str | None, int, bytes, bytes] = self.db.execute(
            f"SELECT {columns} FROM label JOIN body USING (serial) WHERE serial = ?", (serial,)
        ).fetchone()
        return found

    def body_at(self, serial: int) -> bytes | None:
        row = self.db.execute("SELECT json FROM body WHERE serial = ?", (serial,)).fetchone()
        return row[0] if row else None

    def indexed(self, serial: int) -> IndexedLabel | None:
        """What the index takes of a label, which a retired one keeps until it is purged."""
        rows = self.db.execute(f"{_SELECT_INDEXED} WHERE serial = ?", (serial,)).fetchall()
        return next(_selected(rows), None)

    def body(self, label_id: str) -> bytes | None:
        """A label's JSON text, or None if no label has that id."""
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
        """The serial and JSON text of each label after that serial, in the order of serials."""
        return self.db.execute(
            "SELECT serial, json FROM body WHERE serial > ? ORDER BY serial", (after,)
        )

    def added(self, start: int, stop: int) -> Iterable[IndexedLabel]:
        """The labels that were live at the tick `stop` and not at `start`."""
        rows = self.db.execute(
            f"""{_SELECT_INDEXED}
            WHERE serial > ?1 AND serial <= ?2 AND (retired IS NULL OR retired > ?2)""",
            (start, stop),
        )
        return _selected(rows)

    def removed(self, start: int, stop: int) -> Iterable[IndexedLabel]:
        """The labels that were live at the tick `start` and not at `stop`."""
        rows = self.db.execute(
            f"""{_SELECT_INDEXED} INDEXED BY label_retired
            WHERE retired > ?1 AND retired <= ?2 AND serial <= ?1""",
            (start, stop),
        )
        return _selected(rows)

    def purge(self, start: int, stop: int) -> None:
        """Delete the rows of labels that were both added and retired between these ticks."""
        rows = "label INDEXED BY label_retired WHERE retired > ?1 AND retired <= ?2 AND serial > ?1"
        self.db.execute(
            f"DELETE FROM retired_text WHERE serial IN (SELECT serial FROM {rows})", (start, stop)
        )
        deleted = self.db.execute(f"DELETE FROM {rows}", (start, stop))
        database.shrink(self.db, deleted.rowcount)

    def purgeable(self, start: int, stop: int, after: int, limit: int) -> list[tuple[int, int]]:
        """For `purge` in batches: the tick and serial of its first rows retired `after` a tick."""
        return self.db.execute(
            """SELECT retired, serial FROM label INDEXED BY label_retired
            WHERE retired > ? AND retired <= ? AND serial > ? ORDER BY retired LIMIT ?""",
            (after, stop, start, limit),
        ).fetchall()

    def delete_retired(self, serials: list[int]) -> None:
        for table in ("label", "retired_text"):
            self.db.executemany(f"DELETE FROM {table} WHERE serial = ?", [(s,) for s in serials])
        database.shrink(self.db, len(serials))
