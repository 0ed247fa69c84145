"""The backend of an engine on a data directory, in this process."""

from __future__ import annotations

import sqlite3
import threading
from collections.abc import AsyncGenerator, Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Generic, ParamSpec

from keynet import operations as ops
from keynet.client.coroutines import in_thread
from keynet.client.inputs import QueryInput, as_query
from keynet.client.read_ahead import map_batches, usual_threads
from keynet.client.results import Answer, to_answer
from keynet.errors import InputError, KeynetError
from keynet.graph.entry import Entry
from keynet.node.embedded import EmbeddedNode
from keynet.node.index.kernel import DamagedSegment, run_searches
from keynet.node.search.local import LocalRanking
from keynet.node.store.database import failure
from keynet.node.writing import backups
from keynet.operations.calls import Call, Returned
from keynet.operations.options import SearchOptions, narrows
from keynet.operations.records import AddOptions, AddReport, Page, Pages, Progress, WriteMode

Given = ParamSpec("Given")
#: About 20 ms of scanning.
_WORK_BETWEEN_SIGNALS = 20_000_000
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


def _is_plain(options: SearchOptions) -> bool:
    """Whether a search, once it is bound, needs nothing of the repository."""
    return not (options["exact"] or options["explain"] or narrows(options))


class EmbeddedBackend:
    """One lock guards the node. Exact questions and a search's scan do without it."""

    key = None

    def __init__(self, directory: Path) -> None:
        self._directory = directory
        self._lock = threading.RLock()
        self._closed = False
        self._writes = 0  # how many this engine has made; closing counts as one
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

    def _write(self, work: Callable[[], Returned]) -> Returned:
        with self._lock:
            try:
                return self._locked(work)
            finally:
                self._writes += 1

    def _check_open(self) -> None:
        if self._closed:
            raise KeynetError("the engine is closed")

    def call_blocking(self, call: Call[Returned]) -> Returned:
        if call.operation.process is ops.REGISTRAR:
            return self._write(lambda: self.node.call(call))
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
            if _is_plain(options):
                try:
                    if local := self._locked(self.node.begin_search, graph, options):
                        while not local.kernel.run(_WORK_BETWEEN_SIGNALS):
                            pass
                        return to_answer(True, local.query.notices, local.rows())
                except DamagedSegment:
                    pass  # the search below repairs it
            outcome = self._locked(self.node.search, graph, options)
        except InputError as error:
            raise point(error) from None
        return to_answer(
            outcome.complete, outcome.notices, outcome.rows, outcome.snippets, outcome.counts
        )

    async def search_many(
        self, queries: Iterable[QueryInput], options: SearchOptions, threads: int | None = None
    ) -> AsyncGenerator[Answer | InputError, None]:
        for query, answer in self._read_ahead(queries, options, threads):
            try:
                yield await self.search(query, options) if answer is None else answer
            except InputError as error:
                yield error

    def _read_ahead(
        self, queries: Iterable[QueryInput], options: SearchOptions, threads: int | None
    ) -> Iterator[tuple[QueryInput, Answer | None]]:
        """Each query, and its answer if that was found ahead and no write has come since.

        Unless `threads` asks for it, a stream is not read ahead: it may wait for the last answer.
        """
        if not (_is_plain(options) and (threads or isinstance(queries, Sequence))):
            yield from ((query, None) for query in queries)
            return
        work = partial(self._search_batch, options)
        for batch, (writes, answers) in map_batches(work, queries, threads or usual_threads()):
            for query, answer in zip(batch, answers, strict=True):
                yield query, answer if writes == self._writes else None

    def _search_batch(
        self, options: SearchOptions, queries: list[QueryInput]
    ) -> tuple[int, list[Answer | None]]:
        """The writes so far, and the answers. A query that fails gets None, to fail in its turn."""
        begun: dict[int, LocalRanking] = {}
        answers: list[Answer | None] = [None] * len(queries)
        with self._lock:
            writes = self._writes
            for at, query in enumerate(() if self._closed else queries):
                try:
                    if local := self.node.begin_search(as_query(query)[0], options):
                        begun[at] = local
                except Exception:
                    continue
        run_searches(tuple(local.kernel for local in begun.values()))
        for at, local in begun.items():
            try:
                local.kernel.run()
                answers[at] = to_answer(True, local.query.notices, local.rows())
            except Exception:
                continue
        return writes, answers

    async def add(
        self,
        entries: Iterator[Entry],
        mode: WriteMode,
        progress: Progress | None = None,
        options: AddOptions | None = None,
    ) -> AddReport:
        return self._write(lambda: self.node.writer.add(entries, mode, progress, options))

    async def backup(self, path: Path) -> None:
        self._locked(backups.write, self.node.repository, path)

    async def close(self) -> None:
        if not self._closed:
            with self._lock:
                self._write(self.node.close)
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
