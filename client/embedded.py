"""The backend of an engine on a data directory, in this process."""

from __future__ import annotations

import sqlite3
import threading
from collections.abc import AsyncGenerator, Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Generic, ParamSpec

from keynet import operations as ops
from keynet.client.coroutines import in_thread
from keynet.client.inputs import QueryInput, as_query
from keynet.client.results import Answer, to_answer
from keynet.errors import InputError, KeynetError
from keynet.graph.entry import Entry
from keynet.node.embedded import EmbeddedNode
from keynet.node.store.database import failure
from keynet.node.writing import backups
from keynet.operations.calls import Call, Returned
from keynet.operations.options import SearchOptions
from keynet.operations.records import AddReport, Page, Pages, Progress, WriteMode

Given = ParamSpec("Given")
_FAULTS = (sqlite3.Error, OSError, UnicodeEncodeError)


def _explained(directory: Path, error: sqlite3.Error | OSError | UnicodeEncodeError) -> KeynetError:
    if isinstance(error, UnicodeEncodeError):
        return InputError(f"{error.object!a} is not valid Unicode")
    return failure(directory, error)


@contextmanager
def explaining(directory: Path) -> Iterator[None]:
    """Turn the failures of a directory's files into Keynet's errors."""
    try:
        yield
    except _FAULTS as error:
        raise _explained(directory, error) from error


class EmbeddedBackend:
    """One lock guards the node. Exact questions do without it, so they hold up no search."""

    key = None

    def __init__(self, directory: Path) -> None:
        self._directory = directory
        self._lock = threading.RLock()
        self._closed = False
        self.node = self._locked(EmbeddedNode, directory)

    def _locked(
        self, work: Callable[Given, Returned], *args: Given.args, **kwargs: Given.kwargs
    ) -> Returned:
        with self._lock:
            self._check_open()
            try:
                return work(*args, **kwargs)
            except _FAULTS as error:
                raise _explained(self._directory, error) from error

    def _check_open(self) -> None:
        if self._closed:
            raise KeynetError("the engine is closed")

    def call_blocking(self, call: Call[Returned]) -> Returned:
        if call.operation.process is not ops.MATCHER:
            return self._locked(self.node.call, call)
        self._check_open()
        try:
            return self.node.exact.run(call)
        except _FAULTS as error:
            raise _explained(self._directory, error) from error

    async def call(self, call: Call[Returned]) -> Returned:
        return self.call_blocking(call)

    async def open_cursor(self, call: Call[Pages[Page]]) -> EmbeddedCursor[Page]:
        return EmbeddedCursor(self._directory, self.call_blocking(call))

    async def search(self, query: QueryInput, options: SearchOptions) -> Answer:
        graph, point = as_query(query)
        try:
            outcome = self._locked(self.node.search, graph, options)
        except InputError as error:
            raise point(error) from None
        return to_answer(outcome.complete, outcome.notices, outcome.rows)

    async def search_many(
        self, queries: Iterable[QueryInput], options: SearchOptions
    ) -> AsyncGenerator[Answer | InputError, None]:
        for query in queries:
            try:
                yield await self.search(query, options)
            except InputError as error:
                yield error

    async def add(
        self, entries: Iterator[Entry], mode: WriteMode, progress: Progress | None = None
    ) -> AddReport:
        return self._locked(lambda: self.node.writer.add(entries, mode, progress))

    async def backup(self, path: Path) -> None:
        self._locked(backups.write, self.node.repository, path)

    async def close(self) -> None:
        if not self._closed:
            self._locked(self.node.close)
            self._closed = True


class EmbeddedCursor(Generic[Page]):
    def __init__(self, directory: Path, pages: Pages[Page]) -> None:
        self._directory = directory
        self._pages: Pages[Page] = pages
        self.first: Page = self.fetch()

    def fetch(self) -> Page:
        try:
            page = next(self._pages)
            if page.last:
                next(self._pages, None)  # which gives its connection back
        except _FAULTS as error:
            raise _explained(self._directory, error) from error
        return page

    async def fetch_async(self) -> Page:
        return await in_thread(self.fetch)

    def close(self) -> None:
        self._pages.close()
