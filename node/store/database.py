"""A data directory's SQLite file: making it, opening it, and what its failures mean."""

from __future__ import annotations

import re
import sqlite3
import time
from pathlib import Path

from keynet.errors import BusyError, StorageError
from keynet.limits import WRITE_WAIT_S
from keynet.node.store import definitions, graphs

FILE_NAME = "keynet.db"
#: What turns each format into the next. A new repository starts as format 1, and takes them all.
_UPGRADES = {1: graphs.TABLES + definitions.TABLES}
FORMAT_VERSION = len(_UPGRADES) + 1
_APPLICATION_ID = 0x4B4E4554  # "KNET"
_BUSY_TIMEOUT_S = 5.0
#: For the locks that SQLite does not wait for itself.
_BUSY_PAUSE_S = 0.01
_SPARE_PAGES = 1_024
_PRAGMAS = """
PRAGMA synchronous = FULL;
PRAGMA mmap_size = 2147418112;
PRAGMA cache_size = -32768;
PRAGMA journal_size_limit = 16777216;
"""


def create(directory: Path, tables: str) -> None:
    """Make the file. `tables` is the SQL of format 1, to which every upgrade is added."""
    db = sqlite3.connect(directory / FILE_NAME, isolation_level=None)
    try:
        db.executescript(f"""
            PRAGMA page_size = 8192;
            PRAGMA auto_vacuum = INCREMENTAL;
            PRAGMA application_id = {_APPLICATION_ID};
            PRAGMA user_version = {FORMAT_VERSION};
            BEGIN; {tables} {"".join(_UPGRADES.values())} COMMIT;
            PRAGMA journal_mode = WAL;
        """)
    finally:
        db.close()


def connect(directory: Path) -> sqlite3.Connection:
    """Open the directory's file, and upgrade it if its format is older."""
    if not (directory / FILE_NAME).is_file():
        hint = f"Make one with `keynet init {directory}`."
        if directory.is_file() or str(directory).startswith("("):
            hint = "The directory, or keynet://host:port, comes right after the command's name."
        elif re.fullmatch(r"[\w.-]+:\d+", str(directory)):
            hint = f"For a served engine, write keynet://{directory}."
        raise StorageError(f"{directory} is not a data directory", hint)
    db = sqlite3.connect(
        directory / FILE_NAME, _BUSY_TIMEOUT_S, isolation_level=None, check_same_thread=False
    )
    try:
        (application,) = db.execute("PRAGMA application_id").fetchone()
        (version,) = db.execute("PRAGMA user_version").fetchone()
        if application != _APPLICATION_ID:
            raise StorageError(f"{directory / FILE_NAME} is not a Keynet repository")
        if version != FORMAT_VERSION and version not in _UPGRADES:
            raise StorageError(
                f"{directory} has format {version}, and this release reads format {FORMAT_VERSION}",
                "Install a later release of Keynet.",
            )
        db.executescript(_PRAGMAS)
        if version != FORMAT_VERSION:
            _upgrade(db)
    except BaseException:
        db.close()
        raise
    return db


def _upgrade(db: sqlite3.Connection) -> None:
    """Bring the file to `FORMAT_VERSION` in one transaction, unless another process just has."""
    db.execute("BEGIN IMMEDIATE")
    (version,) = db.execute("PRAGMA user_version").fetchone()
    for old_version in range(version, FORMAT_VERSION):
        for statement in _UPGRADES[old_version].split(";"):
            db.execute(statement)
        db.execute(f"PRAGMA user_version = {old_version + 1}")
    db.execute("COMMIT")


def execute_with_retries(
    db: sqlite3.Connection, statement: str, activity: str, wait_s: float | None = None
) -> None:
    """Run a statement, retrying for `wait_s` or `WRITE_WAIT_S` while another process has the lock.

    `activity` completes the `BusyError`'s message: "another process is writing".
    """
    deadline = time.monotonic() + (wait_s or WRITE_WAIT_S)
    while True:
        try:
            db.execute(statement).fetchall()
            return
        except sqlite3.OperationalError as error:
            if error.sqlite_errorcode & 0xFF != sqlite3.SQLITE_BUSY:
                raise
        if time.monotonic() > deadline:
            raise BusyError(f"another process is {activity}", "Try again when it has finished.")
        time.sleep(_BUSY_PAUSE_S)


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
    text = (error.strerror if isinstance(error, OSError) else None) or str(error)
    hint = "Check that the directory can be read and written, and that its disk is sound."
    if "full" in text or "space" in text:
        hint = "Free some space and try again. Nothing was changed."
    elif "malformed" in text or "not a database" in text:
        hint = f"{FILE_NAME} is damaged. Restore it from a copy."
    return StorageError(f"cannot use {directory}: {text}", hint)
