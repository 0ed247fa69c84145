"""An engine on a data directory, in this process."""

from __future__ import annotations

import logging
import os
import re
import sqlite3
import threading
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, TypeVar

from keynet.client.engine import Engine
from keynet.client.exact import Flags, Progress
from keynet.client.inputs import OntologySource, PathLike, as_document, as_query
from keynet.client.matches import Pages
from keynet.client.results import Answer, to_answer
from keynet.errors import InputError, KeynetError
from keynet.graph.entry import Entry
from keynet.node.embedded import EmbeddedNode
from keynet.node.store.database import failure
from keynet.node.writing import backups
from keynet.node.writing.creation import create
from keynet.scoring import Options

Value = TypeVar("Value")
_FAULTS = (sqlite3.Error, OSError, UnicodeEncodeError)


class LocalEngine(Engine):
    def __init__(self, directory: Path) -> None:
        self._directory = directory
        self._lock = threading.RLock()
        self._closed = False
        self._node = self._guarded(EmbeddedNode, directory)

    def _guarded(self, work: Callable[..., Value], *arguments: Any) -> Value:
        with self._lock:
            self._check_open()
            try:
                return work(*arguments)
            except _FAULTS as error:
                raise self._explained(error) from error

    def _check_open(self) -> None:
        if self._closed:
            raise KeynetError("the engine is closed")

    def _explained(self, error: sqlite3.Error | OSError | UnicodeEncodeError) -> KeynetError:
        if isinstance(error, UnicodeEncodeError):
            return InputError(f"{error.object!a} is not valid Unicode")
        return failure(self._directory, error)

    def _pages(self, operation: str, *arguments: Any) -> Pages:
        """Without the lock, so that other threads go on searching."""
        self._check_open()
        try:
            yield from self._node.exact.ask(operation, arguments)
        except _FAULTS as error:
            raise self._explained(error) from error

    def _call(self, operation: str, *arguments: Any) -> Any:
        return self._guarded(self._node.call, operation, arguments)

    def _search(self, query: Any, options: Options) -> Answer:
        graph, point = as_query(query)
        try:
            return to_answer(*self._guarded(self._node.search, graph, options)[:3])
        except InputError as error:
            raise point(error) from None

    def _add(self, entries: Iterator[Entry], flags: Flags, progress: Progress | None) -> Any:
        return self._guarded(self._node.write, "add", (entries, *flags, progress))

    def _backup(self, path: Path) -> None:
        self._guarded(backups.write, self._node.repository, path)

    def close(self) -> None:
        if not self._closed:
            self._guarded(self._node.close)
            self._closed = True


def _directory(given: PathLike) -> Path:
    if re.match(r"keynet:/", os.fspath(given)):
        raise InputError("that is an address, and a directory is needed here", "Name a folder.")
    return Path(given)


def open(directory: PathLike) -> Engine:
    """The embedded engine on a data directory. Other processes may use it at the same time."""
    if "://" in os.fspath(directory):
        raise InputError(f"{directory} is an address", "Use `keynet.connect` for a served engine.")
    return LocalEngine(Path(directory))


def init(
    directory: PathLike, ontology: OntologySource = (), *, encoding: str | None = None
) -> Engine:
    """Make a data directory and open it. With no ontology, `add(..., extend=True)` grows one."""
    path = _directory(directory)
    document = as_document(ontology or {}, encoding, None)
    document.name = document.name or Path(os.path.abspath(path)).name  # noqa: PTH100
    for warning in document.warnings:
        logging.getLogger("keynet").warning("%s", warning)
    try:
        create(path, document)
    except (sqlite3.Error, OSError) as error:
        raise failure(path, error) from error
    return LocalEngine(path)


def from_backup(file: PathLike, directory: PathLike, as_member: bool = False) -> Engine:
    """Make a data directory of a backup, and open it."""
    try:
        backups.restore(Path(file), _directory(directory), as_member)
    except (sqlite3.Error, OSError) as error:
        raise failure(Path(directory), error) from error
    return LocalEngine(Path(directory))
