"""The file of the edge index. It is derived data, so a damaged one is deleted and built again."""

from __future__ import annotations

import sqlite3
from collections.abc import Callable
from contextlib import closing, suppress
from pathlib import Path
from typing import TypeVar

from keynet.errors import StorageError
from keynet.node.store import connections, database
from keynet.node.store.connections import CheckedConnection

FILE_NAME = "edges.db"
_BUSY_TIMEOUT_S = 1.0
_Result = TypeVar("_Result")


def connect(directory: Path) -> CheckedConnection:
    """Open the file, or make it. One that cannot be written is copied to a temporary database."""
    path = directory / FILE_NAME
    if not connections.is_writable(path if path.exists() else directory / database.FILE_NAME):
        return _private_copy(path)
    with connections.locked(directory):
        if not (path.exists() and path.stat().st_size):
            _delete(path)
            connections.create_file(new := path.with_name(f".{FILE_NAME}.new"), can_shrink=False)
            new.replace(path)
        return connections.connect(path, _BUSY_TIMEOUT_S)


def _private_copy(path: Path) -> CheckedConnection:
    private = connections.connect_to("")
    with (
        suppress(OSError, sqlite3.DatabaseError, StorageError),  # it then starts empty
        closing(connections.connect(path)) as shared,
    ):
        shared.backup(private)
    return private


def is_sound(directory: Path) -> bool:
    """Reads all of it."""
    if not (directory / FILE_NAME).exists():
        return True
    try:
        with closing(connections.connect(directory / FILE_NAME)) as db:
            return bool(db.execute("PRAGMA quick_check(1)").fetchone() == ("ok",))
    except sqlite3.DatabaseError as error:
        if not connections.is_damage(error):
            raise
        return False


def discard(directory: Path) -> None:
    """Delete the file if that is allowed. The next question builds it again."""
    with suppress(OSError), connections.locked(directory):
        _delete(directory / FILE_NAME)


def _delete(path: Path) -> None:
    for suffix in ("", "-wal", "-shm"):
        path.with_name(path.name + suffix).unlink(missing_ok=True)


def repairing(directory: Path, work: Callable[[], _Result]) -> _Result:
    """Do some work, and again with a new edge index if it meets damage."""
    try:
        return work()
    except sqlite3.DatabaseError as error:
        if not connections.is_damage(error):
            raise
    discard(directory)
    return work()
