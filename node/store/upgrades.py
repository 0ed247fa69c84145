"""The formats of `keynet.db`, and bringing an older file to the latest.

    1   labels, the ontology and the log
    2   named graphs and definitions
    3   a checksum on every page; the language, concepts' descriptions, and what text search needs
    4   the sources of labels, and which names came from labels; a concept's `instance_of`

Checksums need room in every page, so a file without them is copied, and the copy takes its place.
Format 4 adds tables, which no read needs and which stay true if format 3's code writes, and a field
of a concept's row, which a copy for an earlier release must not have.
"""

from __future__ import annotations

import logging
import os
import sqlite3
from collections.abc import Sequence
from contextlib import closing, suppress
from pathlib import Path

import msgpack

from keynet.errors import BusyError, StorageError
from keynet.node.store import (
    connections,
    definitions,
    given_names,
    graphs,
    names,
    sources,
    verification,
)
from keynet.node.store.kernel import PAGE_BYTES
from keynet.ontology.concept import Concept
from keynet.ontology.store import DESCRIPTION_TABLE, LANGUAGE_TABLE

_RETIRED_TEXT = """
CREATE TABLE retired_text (  -- the body of a retired label that may have a text, until it is purged
    serial INTEGER PRIMARY KEY, json BLOB NOT NULL
);
"""
#: What turns each format into the next. A new repository starts as format 1, and takes them all.
_UPGRADES = {
    1: graphs.TABLES + definitions.TABLES,
    2: LANGUAGE_TABLE + DESCRIPTION_TABLE + names.TABLES + _RETIRED_TEXT,
    3: sources.TABLES + given_names.TABLES,
}
FORMAT_VERSION = len(_UPGRADES) + 1
FIRST_WITH_CHECKSUMS = 3
_TABLES_OF_FORMAT_2 = (
    *("head", "label", "used", "body", "membership", "settled", "snapshot", "log", "value"),
    *("ontology", "concept", "spelling", "child", "graph", "part", "definition"),
)
_APPLICATION_ID = 0x4B4E4554  # "KNET"
#: How long other processes get to close the file.
_WAIT_S = 2.0
#: Upgrading a file of this size takes long enough to warn of.
_LARGE_BYTES = 100 * 2**20


def finish(db: sqlite3.Connection, version: int, tables: str = "") -> None:
    """Add `tables`, then all that came after that format, and mark the file as the latest."""
    later = "".join(_UPGRADES[each] for each in range(version, FORMAT_VERSION))
    is_new = bool(tables)
    knows_names = is_new or _has_table(db, "given_name")  # see `mark_as_format_3`
    if not is_new:
        _pad(db, pages=2 * later.count("CREATE"))
    db.executescript(f"""
        BEGIN; {tables} {later}
        DROP TABLE IF EXISTS padding;
        PRAGMA application_id = {_APPLICATION_ID};
        PRAGMA user_version = {FORMAT_VERSION};
    """)
    _unfold_individuals(db)
    if not knows_names:
        given_names.GivenNames(db).infer()
    db.execute("COMMIT")


def _pad(db: sqlite3.Connection, pages: int) -> None:
    """Commit a table of that size, so that the file reaches past the roots of the coming tables.

    To place a root, SQLite moves the page that is there, and then reads that place from the file.
    In a small file the place may lie past the end, which the checksums would take for damage.
    """
    db.execute("CREATE TABLE IF NOT EXISTS padding (zeros BLOB)")
    db.execute("INSERT INTO padding VALUES (zeroblob(?))", (pages * PAGE_BYTES,))


def _has_table(db: sqlite3.Connection, name: str) -> bool:
    return bool(db.execute("SELECT 1 FROM sqlite_schema WHERE name = ?", (name,)).fetchone())


def _fold_individuals(db: sqlite3.Connection) -> None:
    """Move `instance_of` into `parents`, for an earlier release. The true rows are kept aside."""
    rows = []
    # MessagePack starts an array of over 15 fields with this byte.
    long_rows = db.execute("SELECT code, row FROM concept WHERE substr(row, 1, 1) = x'dc'")
    for code, row in long_rows:
        concept = Concept(*msgpack.unpackb(row, use_list=False))
        if concept.instance_of:
            parents = tuple(dict.fromkeys(concept.parents + concept.instance_of))
            folded = msgpack.packb(concept._replace(parents=parents, instance_of=()).to_row())
            rows.append((code, row, folded))
    if rows:
        db.execute("BEGIN")
        db.execute("CREATE TABLE individual (code INTEGER PRIMARY KEY, row BLOB, folded BLOB)")
        db.executemany("INSERT INTO individual VALUES (?, ?, ?)", rows)
        db.execute(
            "UPDATE concept SET row = folded FROM individual WHERE concept.code = individual.code"
        )
        db.execute("COMMIT")


def _unfold_individuals(db: sqlite3.Connection) -> None:
    """Put back the rows that have not been written since they were folded."""
    if _has_table(db, "individual"):
        db.execute("""UPDATE concept SET row = individual.row FROM individual
            WHERE concept.code = individual.code AND concept.row = folded""")
        db.execute("DROP TABLE individual")


def format_of(db: sqlite3.Connection, path: Path) -> int:
    """The file's format. Raises StorageError unless this release can read it."""
    (application,) = db.execute("PRAGMA application_id").fetchone()
    (version,) = db.execute("PRAGMA user_version").fetchone()
    if application != _APPLICATION_ID or version < 1:
        raise StorageError(
            f"{path} is empty, or is not Keynet's",
            "Name another directory, or `keynet restore` a backup into a new one.",
        )
    if version > FORMAT_VERSION:
        raise StorageError(
            f"{path} has format {version}, and this release reads format {FORMAT_VERSION}",
            "Install a later release of Keynet.",
        )
    return int(version)


def upgrade(path: Path) -> None:
    """Upgrade a file without checksums, unless another process just has. It is all or nothing."""
    if not connections.is_writable(path):
        with closing(connections.connect_to(connections.uri(path, "immutable=1", None))) as old:
            if format_of(old, path) >= FIRST_WITH_CHECKSUMS:
                return
        raise StorageError(
            f"{path.parent} is read-only, and must be upgraded from an earlier release's format",
            "Run `keynet check` on it once as a user who can write to it, or use a copy.",
        )
    directory, path = path.parent, path.resolve() if path.is_symlink() else path
    address = connections.uri(path, vfs=None)
    with connections.locked(path.parent), closing(connections.connect_to(address, 0.1)) as old:
        connections.execute_with_retries(old, "PRAGMA user_version", "writing")
        if (version := format_of(old, path)) >= FIRST_WITH_CHECKSUMS:
            return
        _take_alone(old, path, "PRAGMA journal_mode = MEMORY")  # which empties its write-ahead log
        copy = path.with_name(f".{path.name}.upgraded")
        try:
            _copy(old, path, copy, version)
            _delete(directory / "edges.db")  # it has no checksums either, and is derived
            copy.replace(path)
        except BaseException:
            _delete(copy)
            with suppress(sqlite3.Error):
                old.execute("PRAGMA main.journal_mode = WAL")
            raise
        connections.sync(path.parent)
        with suppress(sqlite3.Error):  # for an earlier release that is waiting to open the old file
            old.execute(f"PRAGMA user_version = {FORMAT_VERSION}")


def upgrade_in_place(path: Path) -> None:
    """Upgrade a file that has checksums, unless another process just has. It is all or nothing."""
    with connections.locked(path.parent), closing(connections.connect(path, 0.1)) as db:
        connections.execute_with_retries(db, "PRAGMA user_version", "writing")
        if (version := format_of(db, path)) < FORMAT_VERSION:
            _take_alone(db, path)
            db.execute("PRAGMA synchronous = FULL")
            finish(db, version)


def _take_alone(old: sqlite3.Connection, path: Path, *first: str) -> None:
    """Run the `first` statements, and keep all others out of the file until it is closed."""
    try:
        for statement in (*first, "PRAGMA locking_mode = EXCLUSIVE", "BEGIN EXCLUSIVE", "COMMIT"):
            connections.execute_with_retries(old, statement, "reading", _WAIT_S)
    except BusyError:
        raise BusyError(
            f"{path.parent} must be upgraded, and another program has it open",
            "Stop the earlier release first, or use the keynet:// address that it serves.",
        ) from None


def _copy(old: sqlite3.Connection, path: Path, copy: Path, version: int) -> None:
    about = path.stat()
    if about.st_size >= _LARGE_BYTES:
        logging.getLogger("keynet").warning("upgrading %s to format %d", path, FORMAT_VERSION)
    if problems := verification.problems(old):  # new checksums would vouch for the damage
        raise StorageError(
            f"{path} cannot be upgraded: {problems[0]}",
            "Restore a backup. Or, with the release that wrote it, add or remove what is damaged.",
        )
    _delete(copy)
    connections.create_file(copy, can_shrink=True)
    tables = [
        name for (name,) in old.execute("SELECT name FROM sqlite_schema WHERE type = 'table'")
    ]
    _copy_tables(old, connections.uri(copy), tables)
    with closing(connections.connect(copy)) as new:
        new.execute("PRAGMA journal_mode = WAL")
        finish(new, version)
        new.execute("PRAGMA wal_checkpoint(TRUNCATE)")  # closing would hide a full disk
    copy.chmod(about.st_mode & 0o777)
    for owner in ((-1, about.st_gid), (about.st_uid, -1)):
        with suppress(OSError):
            os.chown(copy, *owner)
    connections.sync(copy)


def mark_as_format_3(backup: Path) -> None:
    """The later tables stay in it, for when it is upgraded again."""
    with closing(connections.connect(backup)) as db:
        _fold_individuals(db)
        db.execute("PRAGMA user_version = 3")


def copy_as_format_2(db: sqlite3.Connection, path: Path) -> None:
    """Write the repository, as it is at one moment, to a new file that has no page checksums."""
    address = connections.uri(path, "mode=rwc&vfs=unix", vfs=None)
    with closing(connections.connect_to(address)) as new:
        new.executescript(f"""
            PRAGMA page_size = 8192;
            PRAGMA auto_vacuum = INCREMENTAL;
            PRAGMA application_id = {_APPLICATION_ID};
            PRAGMA user_version = 2;
        """)
    _copy_tables(db, address, _TABLES_OF_FORMAT_2)
    with closing(connections.connect_to(address)) as new:
        _fold_individuals(new)


def _copy_tables(db: sqlite3.Connection, address: str, tables: Sequence[str]) -> None:
    """Copy them, with their indexes, into the database at that `uri`. It is not synced."""
    schema = db.execute("SELECT tbl_name, sql FROM sqlite_schema WHERE sql NOT NULL ORDER BY rowid")
    with closing(connections.connect_to(address)) as new:
        new.executescript(
            f"BEGIN; {';'.join(sql for name, sql in schema if name in tables)}; COMMIT"
        )
    db.execute("ATTACH ? AS new", (address,))
    db.executescript("PRAGMA new.journal_mode = OFF; PRAGMA new.synchronous = OFF; BEGIN")
    try:
        for table in tables:
            db.execute(f'INSERT INTO new."{table}" SELECT * FROM main."{table}"')
    finally:
        if db.in_transaction:
            db.execute("COMMIT")
    db.execute("DETACH new")


def _delete(database: Path) -> None:
    for suffix in ("", "-wal", "-shm"):
        connections.beside(database, suffix).unlink(missing_ok=True)
