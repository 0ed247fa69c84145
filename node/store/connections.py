"""Connections to SQLite files whose pages have checksums: `keynet.db`, `edges.db` and backups.

Reading a damaged page raises SQLITE_CORRUPT. Opening a file that has no checksums raises
SQLITE_FORMAT.

Never open such a file but through SQLite while the process may have a connection to it: closing any
descriptor of a file drops all the process's locks on it.
"""

from __future__ import annotations

import _sqlite3
import fcntl
import os
import sqlite3
import struct
import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress
from functools import cache
from pathlib import Path

from keynet.errors import BusyError, StorageError
from keynet.limits import WRITE_WAIT_S
from keynet.node.store import kernel

#: For `PRAGMA table_list`, by which an import leaves out the inner tables of virtual ones.
MIN_SQLITE = 3, 37, 0
_BUSY_TIMEOUT_S = 5.0
#: For the locks that SQLite does not wait for itself.
_BUSY_PAUSE_S = 0.002


class CheckedConnection(sqlite3.Connection):
    path: Path
    is_read_only = False
    #: Of a file that is read without locks: its `_state` when it was opened.
    unlocked_at: tuple[int, bool] | None = None

    def is_outdated(self) -> bool:
        """Whether it must be opened again to see the latest writes."""
        return self.unlocked_at is not None and self.unlocked_at != _state(self.path)


@cache
def _prepare_sqlite() -> None:
    """Check the version of Python's SQLite, and give it the layer that keeps the checksums."""
    if sqlite3.sqlite_version_info < MIN_SQLITE:
        needed = ".".join(map(str, MIN_SQLITE))
        raise StorageError(
            f"Keynet needs SQLite {needed} or later, and this Python has {sqlite3.sqlite_version}",
            "Upgrade the system's SQLite library, or use a Python that comes with a later one.",
        )
    library = getattr(_sqlite3, "__file__", None)
    if kernel.register(os.fsencode(library) if library else None):
        return
    try:
        with closing(sqlite3.connect(":memory:")) as db:
            db.enable_load_extension(True)
            db.load_extension(kernel.__file__)
    except (AttributeError, sqlite3.Error):
        raise StorageError(
            "this Python's SQLite cannot be given Keynet's checksums",
            "Use a Python that has SQLite as a shared library, or that can load its extensions.",
        ) from None


def uri(path: Path, options: str = "mode=rw", vfs: str | None = "keynet") -> str:
    """How SQLite is told to open a file. With no `vfs`, checksums are neither kept nor verified."""
    # Without `psow`, SQLite may write a page of its log in two parts.
    return f"{path.absolute().as_uri()}?{options}" + (f"&psow=1&vfs={vfs}" if vfs else "")


def connect_to(address: str, timeout_s: float = _BUSY_TIMEOUT_S) -> CheckedConnection:
    """Open a `uri`; or, given "", a private temporary database."""
    _prepare_sqlite()
    return sqlite3.connect(
        address,
        timeout=timeout_s,
        isolation_level=None,
        check_same_thread=False,
        factory=CheckedConnection,
        uri=True,
    )


def connect(path: Path, timeout_s: float = _BUSY_TIMEOUT_S) -> CheckedConnection:
    """Open a file, for reading only if it or its folder cannot be written.

    SQLite's locks are in a file beside it, which exists only while a writer has it open. Without
    that it is read unlocked, and reading fails with SQLITE_IOERR_VNODE once it has been changed.
    """
    if is_writable(path):
        db = connect_to(uri(path), timeout_s)
        db.path = path
        return db
    _, has_locks = state = _state(path)
    if has_locks:
        db = connect_to(uri(path, "mode=ro"), timeout_s)
    elif has_log(path):
        raise StorageError(
            f"{path.parent} is read-only, and its latest writes are still in {path.name}-wal",
            "Run `keynet check` on it once, as a user who can write to it.",
        )
    else:
        db = connect_to(uri(path, "immutable=1", "keynet-unlocked"))
        db.unlocked_at = state
    db.path, db.is_read_only = path, True
    return db


def is_writable(path: Path) -> bool:
    return all(os.access(each, os.W_OK, effective_ids=True) for each in (path, path.parent))


def beside(path: Path, suffix: str) -> Path:
    """SQLite's own file with that suffix, such as `-wal`."""
    return Path(f"{os.path.realpath(path) if path.is_symlink() else path}{suffix}")


def has_log(path: Path) -> bool:
    """Whether there is anything in the file's write-ahead log."""
    log = beside(path, "-wal")
    return log.exists() and log.stat().st_size > 0


def _state(path: Path) -> tuple[int, bool]:
    """When the file last changed, and whether SQLite's locks are beside it."""
    return path.stat().st_mtime_ns, all(beside(path, each).exists() for each in ("-wal", "-shm"))


def create_file(path: Path, *, can_shrink: bool) -> None:
    """Write an empty database in WAL mode. No statement can reserve the room for checksums."""
    page = bytearray(kernel.PAGE_BYTES)
    fields = (
        ("16sH", 0, b"SQLite format 3\0", kernel.PAGE_BYTES),
        ("6B", 18, 2, 2, kernel.RESERVED_BYTES, 64, 32, 32),  # WAL mode; the last three are fixed
        ("I", 52, can_shrink),  # auto-vacuum,
        ("I", 64, can_shrink),  # of the incremental kind
        ("B4xH", 100, 13, kernel.PAGE_BYTES - kernel.RESERVED_BYTES),  # an empty table of tables
    )
    for layout, offset, *values in fields:
        struct.pack_into(f">{layout}", page, offset, *values)
    kernel.stamp(page)
    path.write_bytes(page)


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Keep other processes from making or replacing a database in the folder."""
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX)
        yield
    finally:
        os.close(descriptor)


def sync(path: Path) -> None:
    """Make a closed file, or the names in a folder, last through a power cut."""
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


@contextmanager
def write_transaction(
    db: CheckedConnection, activity: str, wait_s: float | None = None
) -> Iterator[None]:
    """Begin a write, which is rolled back unless the block commits it.

    SQLite lets go of its write lock before the checkpoint that may follow a commit. Before 3.51.3,
    a write that starts the log over just then can be lost (the "WAL-reset bug"). So a writer also
    locks the log's file, until its checkpoint is over.
    """
    if db.is_read_only:
        raise StorageError(
            f"{db.path.parent} is read-only",
            "It can be searched and read. To change it, get permission to write to it.",
        )
    execute_with_retries(db, "BEGIN IMMEDIATE", activity, wait_s)
    log = None
    try:
        with suppress(AttributeError, FileNotFoundError):  # a temporary database has no log
            log = os.open(beside(db.path, "-wal"), os.O_RDONLY)
            _retry(lambda: fcntl.flock(log, fcntl.LOCK_EX | fcntl.LOCK_NB), activity, wait_s)
        yield
    finally:
        if log is not None:
            fcntl.flock(log, fcntl.LOCK_UN)  # a forked child may have the descriptor too
            os.close(log)
        if db.in_transaction:
            db.execute("ROLLBACK")


def execute_with_retries(
    db: sqlite3.Connection, statement: str, activity: str, wait_s: float | None = None
) -> None:
    """Run a statement, retrying for `wait_s` or `WRITE_WAIT_S` while another process has the lock.

    `activity` completes the `BusyError`'s message: "another process is writing".
    """
    _retry(lambda: db.execute(statement).fetchall(), activity, wait_s)


def _retry(attempt: Callable[[], object], activity: str, wait_s: float | None) -> None:
    deadline = time.monotonic() + (wait_s or WRITE_WAIT_S)
    while True:
        try:
            attempt()
            return
        except BlockingIOError:
            pass
        except sqlite3.OperationalError as error:
            if code_of(error) != sqlite3.SQLITE_BUSY:
                raise
        if time.monotonic() > deadline:
            raise BusyError(f"another process is {activity}", "Try again when it has finished.")
        time.sleep(_BUSY_PAUSE_S)


def code_of(error: BaseException) -> int:
    """SQLite's primary result code, or 0 for an error that has none."""
    return getattr(error, "sqlite_errorcode", 0) & 0xFF


def is_damage(error: BaseException) -> bool:
    return code_of(error) in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB, sqlite3.SQLITE_FORMAT)
