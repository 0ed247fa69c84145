"""A data directory's SQLite file: making it, opening it, and what its failures mean."""

from __future__ import annotations

import os
import re
import sqlite3
from contextlib import closing, suppress
from pathlib import Path

from keynet.errors import StorageError, is_disk_full
from keynet.node.store import connections, upgrades
from keynet.node.store.connections import CheckedConnection, code_of
from keynet.node.store.kernel import PAGE_BYTES

FILE_NAME = "keynet.db"
DAMAGE_HINT = (
    "`keynet restore` a backup into a new directory. In a cluster, start this machine with a new"
    " directory, and it copies another member. Keep the damaged one until that has worked."
)
_SPARE_PAGES = 1_024
#: With less room than this, a failure that SQLite does not explain is put down to a full disk.
_LEAST_FREE_BYTES = 2**20
_PRAGMAS = """
PRAGMA synchronous = FULL;
PRAGMA cache_size = -32768;
PRAGMA journal_size_limit = 16777216;
"""


def create(directory: Path, tables: str) -> None:
    """Make the file. `tables` is the SQL of format 1, to which every upgrade is added."""
    connections.create_file(directory / FILE_NAME, can_shrink=True)
    with closing(connections.connect(directory / FILE_NAME)) as db:
        upgrades.finish(db, 1, tables)


def connect(directory: Path) -> CheckedConnection:
    """Open the directory's file, and upgrade it if its format is older."""
    path = directory / FILE_NAME
    if not path.is_file():
        hint = f"Make one with `keynet init {directory}`."
        if directory.is_file() or str(directory).startswith("("):
            hint = "The directory, or keynet://host:port, comes right after the command's name."
        elif re.fullmatch(r"[\w.-]+:\d+", str(directory)):
            hint = f"For a served engine, write keynet://{directory}."
        raise StorageError(f"{directory} is not a data directory", hint)
    if not path.stat().st_size:  # SQLite would take it for new, and delete its log
        raise StorageError(f"{path} is damaged: it is empty", DAMAGE_HINT)
    try:
        db = connections.connect(path)
    except sqlite3.DatabaseError as error:
        if code_of(error) != sqlite3.SQLITE_FORMAT:
            raise
        upgrades.upgrade(path)
        db = connections.connect(path)
    try:
        version = upgrades.format_of(db, path)
        # A checkpoint that was cut short may leave part of a page, but then the log has all of it.
        if path.stat().st_size % PAGE_BYTES and not connections.has_log(path):
            raise StorageError(f"{path} is damaged: it is cut short", DAMAGE_HINT)
        if not db.is_read_only:  # a backup is not in that mode
            connections.execute_with_retries(db, "PRAGMA journal_mode = WAL", "writing")
        db.executescript(_PRAGMAS)
    except BaseException:
        db.close()
        raise
    if version == upgrades.FORMAT_VERSION or db.is_read_only:
        return db
    db.close()
    upgrades.upgrade_in_place(path)
    return connect(directory)


def shrink(db: sqlite3.Connection, deleted_rows: int) -> None:
    """Give free pages back to the disk, once there are more than coming writes will soon reuse.

    The work is bounded by the rows just deleted, so a small write does not pay for earlier ones.
    """
    (free,) = db.execute("PRAGMA freelist_count").fetchone()
    (pages,) = db.execute("PRAGMA page_count").fetchone()
    if free > max(_SPARE_PAGES, pages // 8):
        for _ in range(min(free, _SPARE_PAGES + deleted_rows)):  # each step frees one page
            db.execute("PRAGMA incremental_vacuum(1)").fetchall()


def failure(directory: Path, error: sqlite3.Error | OSError) -> StorageError:
    """The error to show a user for a failure of SQLite or of the disk."""
    if connections.is_damage(error):
        return StorageError(f"{directory / FILE_NAME} is damaged, or is not Keynet's", DAMAGE_HINT)
    text = (error.strerror if isinstance(error, OSError) else None) or str(error)
    hint = "Check that the directory can be read and written, and that its disk is sound."
    if _is_from_full_disk(directory, error):
        text, hint = "the disk is full", "Free some space and try again. Nothing was changed."
    elif getattr(error, "sqlite_errorcode", 0) == sqlite3.SQLITE_IOERR_VNODE:
        text, hint = "another user changed it during this read", "Try again."
    return StorageError(f"cannot use {directory}: {text}", hint)


def _is_from_full_disk(directory: Path, error: sqlite3.Error | OSError) -> bool:
    """SQLite says only "disk I/O error" or "unable to open" if it cannot make its side files."""
    if is_disk_full(error) or code_of(error) == sqlite3.SQLITE_FULL:
        return True
    if getattr(error, "sqlite_errorcode", 0) == sqlite3.SQLITE_IOERR_SHMSIZE:
        return True
    if code_of(error) in (sqlite3.SQLITE_IOERR, sqlite3.SQLITE_CANTOPEN):
        with suppress(OSError):
            disk = os.statvfs(directory)
            has_room = disk.f_bavail * disk.f_frsize >= _LEAST_FREE_BYTES
            has_inodes = disk.f_favail > 2 or not disk.f_files
            return not (has_room and has_inodes) and os.access(directory, os.W_OK)
    return False
