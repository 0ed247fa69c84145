"""The backend of a served engine on an event loop: one socket, with many requests in flight."""

from __future__ import annotations

import asyncio
import time
from collections import deque
from collections.abc import AsyncGenerator, Coroutine, Iterable, Iterator, Sequence
from concurrent.futures import Future
from contextlib import suppress
from itertools import islice
from pathlib import Path

from keynet.client.coroutines import WorkerThread, in_thread, inline
from keynet.client.inputs import OneLabel, QueryInput
from keynet.client.remote import transfers
from keynet.client.remote.addresses import resolve
from keynet.client.remote.backend import (
    BURST,
    IN_FLIGHT,
    RemoteBackend,
    Reply,
    SearchAttempt,
    Start,
    closed,
)
from keynet.client.remote.protocol import ClientProtocol
from keynet.client.results import Answer
from keynet.errors import InputError
from keynet.graph.entry import Entry
from keynet.limits import MAX_UPLOADS
from keynet.node.serving.shell import Shell
from keynet.operations.calls import Returned
from keynet.operations.options import SearchOptions
from keynet.operations.records import AddOptions, AddReport, Progress, WriteMode
from keynet.wire.packets import Address
from keynet.wire.seal import Sealed

#: Queries cross from the thread that reads them this many at a time.
_QUERY_BATCH = 256


class Connection(RemoteBackend):
    """Its coroutines run on its `loop`. Its other public methods may be called from any thread."""

    def __init__(self, addresses: str | Sequence[str], key: str | None) -> None:
        super().__init__(addresses, key)
        self.loop: asyncio.AbstractEventLoop | None = None
        self._shell: Shell[Sealed[ClientProtocol]] | None = None
        self._window = asyncio.Semaphore(IN_FLIGHT)
        self._transfers = asyncio.Semaphore(MAX_UPLOADS)
        self._large = asyncio.Lock()

    async def open(self) -> None:
        if self._shell:
            return
        self.loop = asyncio.get_running_loop()
        self._frontends.replace(await self._resolve())
        self._shell = Shell(self._bind(), self._endpoint)
        try:
            await self._refresh()
        except BaseException:
            await self.close()
            raise

    async def close(self) -> None:
        shell, self._shell = self._shell, None
        if shell:
            shell.close()
            shell.endpoint.inner.fail_all(closed())

    async def _resolve(self) -> list[Address]:
        """Not in the loop's default pool, which the application may have filled."""
        return await in_thread(lambda: resolve(self._named))

    async def _sleep(self, seconds: float) -> None:
        await asyncio.sleep(seconds)

    def _large_query_turn(self) -> asyncio.Lock:
        return self._large

    def is_own_thread(self) -> bool:
        try:
            return asyncio.get_running_loop() is self.loop
        except RuntimeError:
            return False

    def _submit(self, work: Coroutine[object, None, Returned]) -> Future[Returned]:
        if self.loop is None or self.loop.is_closed():
            work.close()
            raise closed()
        return asyncio.run_coroutine_threadsafe(work, self.loop)

    def wait(self, work: Coroutine[object, None, Returned]) -> Returned:
        return self._submit(work).result()

    async def wait_async(self, work: Coroutine[object, None, Returned]) -> Returned:
        return await (work if self.is_own_thread() else asyncio.wrap_future(self._submit(work)))

    def notify(self, message: bytes, at: Address | None = None) -> None:
        def send() -> None:
            if self._shell:
                to = at or self._frontends.current
                self._shell.endpoint.inner.write(message, lambda _: None, time.monotonic(), to)
                self._shell.schedule()

        if self.is_own_thread():
            send()
        elif self.loop:
            with suppress(RuntimeError):  # the loop is closed
                self.loop.call_soon_threadsafe(send)

    async def _request(self, start: Start) -> Reply:
        await self._window.acquire()
        return await self._reply(self._begin(start))

    async def _reply(self, future: asyncio.Future[Reply]) -> Reply:
        try:
            return await future
        finally:
            if future.cancelled():
                self._window.release()

    def _begin(self, start: Start) -> asyncio.Future[Reply]:
        """Call it with a place in the window, which is given up at its end, or by `_reply`."""

        def done(reply: Reply) -> None:
            if not future.cancelled():
                self._window.release()
                future.set_result(reply)

        try:
            if self._shell is None or self.loop is None:
                raise closed()
            future: asyncio.Future[Reply] = self.loop.create_future()
            start(self._shell.endpoint.inner, done, time.monotonic())
        except BaseException:
            self._window.release()
            raise
        self._shell.schedule()
        return future

    async def add(
        self,
        entries: Iterator[Entry],
        mode: WriteMode,
        progress: Progress | None = None,
        options: AddOptions | None = None,
    ) -> AddReport:
        async with self._transfers:
            if isinstance(entries, OneLabel):
                return await transfers.upload(self, entries, mode, options, inline)
            with WorkerThread() as reader:
                return await transfers.upload(self, entries, mode, options, reader.run)

    async def backup(self, path: Path) -> None:
        async with self._transfers:
            with WorkerThread() as writer:
                await transfers.download_backup(self, path, writer.run)

    async def search_many(
        self, queries: Iterable[QueryInput], options: SearchOptions, threads: int | None = None
    ) -> AsyncGenerator[Answer | InputError, None]:
        """The queries are taken in a thread, since they may come from a file."""
        remaining = iter(queries)
        pending: deque[tuple[SearchAttempt, asyncio.Future[Reply] | None] | InputError] = deque()
        with WorkerThread() as reader:
            while batch := await reader.run(lambda: list(islice(remaining, _QUERY_BATCH))):
                for query in batch:
                    pending.append(await self._begin_search(query, options))
                    if len(pending) == IN_FLIGHT:
                        for _ in range(BURST):
                            yield await self._end_search(pending.popleft())
        while pending:
            yield await self._end_search(pending.popleft())

    async def _begin_search(
        self, query: QueryInput, options: SearchOptions
    ) -> tuple[SearchAttempt, asyncio.Future[Reply] | None] | InputError:
        """A large query is left until its answer is wanted."""
        try:
            attempt = self._attempt(query, options)
        except InputError as error:
            return error
        if attempt.is_large():
            return attempt, None
        await self._window.acquire()
        return attempt, self._begin(attempt.start)

    async def _end_search(
        self, begun: tuple[SearchAttempt, asyncio.Future[Reply] | None] | InputError
    ) -> Answer | InputError:
        if isinstance(begun, InputError):
            return begun
        attempt, future = begun
        try:
            reply = await (self._reply(future) if future else self._send(attempt))
            return await self._answer(attempt, reply)
        except InputError as error:
            return error
