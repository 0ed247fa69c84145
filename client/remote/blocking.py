"""The backend of a served engine for callers that block. It has no thread of its own.

A caller borrows a socket, and drives the protocol on it until its own request has ended. So threads
that share an engine share no socket, and nothing crosses from one thread to another.
"""

from __future__ import annotations

import os
import select
import socket
import threading
import time
import weakref
from collections import deque
from collections.abc import (
    AsyncGenerator,
    AsyncIterator,
    Callable,
    Coroutine,
    Iterable,
    Iterator,
    Sequence,
)
from contextlib import asynccontextmanager, suppress
from pathlib import Path

from keynet.client.coroutines import in_thread, inline, run
from keynet.client.inputs import QueryInput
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
from keynet.errors import InputError, KeynetError, UnavailableError
from keynet.graph.entry import Entry
from keynet.node.serving.shell import drain, sender_on
from keynet.operations.calls import Returned
from keynet.operations.options import SearchOptions
from keynet.operations.records import AddOptions, AddReport, Progress, WriteMode
from keynet.wire.exchange import TICK_S
from keynet.wire.packets import Address, Send
from keynet.wire.seal import Sealed

_MAX_IDLE_SOCKETS = 32
#: How long a call whose reply is of no interest is repeated.
_NOTIFY_S = 0.15


class _Driver:
    """A socket and the protocol on it, which run only while a caller waits."""

    def __init__(self, sock: socket.socket, make: Callable[[Send], Sealed[ClientProtocol]]) -> None:
        sock.setblocking(False)
        self._socket, self._endpoint = sock, make(sender_on(sock))
        self.protocol = self._endpoint.inner
        #: A child of `fork` must not use its parent's socket, or each could get the other's reply.
        self.process_id = os.getpid()
        self.close = weakref.finalize(self, sock.close)
        self._poller = select.poll()
        self._poller.register(sock, select.POLLIN)
        self._wake_at = 0.0

    def step(self) -> None:
        """Wait for datagrams for at most a tick, and then repeat what is due."""
        self.protocol.flush()
        if self._poller.poll(1000 * TICK_S):
            drain(self._socket, self._endpoint, len(self.protocol.exchange.calls))
        if (now := time.monotonic()) >= self._wake_at:
            self._wake_at = now + TICK_S
            self._endpoint.wake(now)


class BlockingConnection(RemoteBackend):
    """Any number of threads may use it at once. Its coroutines never suspend."""

    def __init__(self, addresses: str | Sequence[str], key: str | None) -> None:
        super().__init__(addresses, key)
        #: It has no lock, since the collector may close a cursor in the middle of any method.
        self._idle: list[_Driver] = []
        self._large = threading.Lock()
        self._is_closed = False
        self._frontends.replace(resolve(self._named))
        try:
            run(self._refresh())
        except BaseException:
            run(self.close())
            raise

    async def close(self) -> None:
        """A request that another thread is waiting for fails within a tick."""
        self._is_closed = True
        self._close_idle()

    def _close_idle(self) -> None:
        with suppress(IndexError):
            while True:
                self._idle.pop().close()

    def _borrow(self) -> _Driver:
        if self._is_closed:
            raise closed()
        try:
            while (driver := self._idle.pop()).process_id != os.getpid():
                driver.close()
            return driver
        except IndexError:
            pass
        try:
            return _Driver(self._bind(), self._endpoint)
        except OSError as error:
            raise UnavailableError(f"cannot open a socket: {error.strerror}") from None

    def _give_back(self, driver: _Driver) -> None:
        """One that was left with a request under way is closed, which ends that request."""
        if driver.protocol.exchange.calls or len(self._idle) >= _MAX_IDLE_SOCKETS:
            driver.close()
            return
        self._idle.append(driver)
        if self._is_closed:
            self._close_idle()

    def _reply(self, driver: _Driver, replies: list[Reply]) -> Reply:
        while not replies:
            if self._is_closed:
                raise closed()
            driver.step()
        return replies[0]

    async def _request(self, start: Start) -> Reply:
        driver = self._borrow()
        replies: list[Reply] = []
        try:
            start(driver.protocol, replies.append, time.monotonic())
            return self._reply(driver, replies)
        finally:
            self._give_back(driver)

    async def _resolve(self) -> list[Address]:
        return resolve(self._named)

    async def _sleep(self, seconds: float) -> None:
        time.sleep(seconds)

    @asynccontextmanager
    async def _large_query_turn(self) -> AsyncIterator[None]:
        with self._large:
            yield

    def notify(self, message: bytes, at: Address | None = None) -> None:
        try:
            driver = self._borrow()
        except KeynetError:
            return
        try:
            now, protocol = time.monotonic(), driver.protocol
            protocol.write(message, lambda _: None, now, at or self._frontends.current)
            while protocol.exchange.calls and time.monotonic() < now + _NOTIFY_S:
                driver.step()
        finally:
            self._give_back(driver)

    def is_own_thread(self) -> bool:
        return False

    def wait(self, work: Coroutine[object, None, Returned]) -> Returned:
        return run(work)

    async def wait_async(self, work: Coroutine[object, None, Returned]) -> Returned:
        return await in_thread(lambda: run(work))

    async def add(
        self,
        entries: Iterator[Entry],
        mode: WriteMode,
        progress: Progress | None = None,
        options: AddOptions | None = None,
    ) -> AddReport:
        return await transfers.upload(self, entries, mode, options, inline)

    async def backup(self, path: Path) -> None:
        await transfers.download_backup(self, path, inline)

    async def search_many(
        self, queries: Iterable[QueryInput], options: SearchOptions, threads: int | None = None
    ) -> AsyncGenerator[Answer | InputError, None]:
        driver = self._borrow()
        pending: deque[tuple[SearchAttempt, list[Reply] | None] | InputError] = deque()
        try:
            for query in queries:
                pending.append(self._begin_search(driver, query, options))
                if len(pending) == IN_FLIGHT:
                    driver.protocol.flush()
                    for _ in range(BURST):
                        yield await self._end_search(driver, pending.popleft())
            while pending:
                yield await self._end_search(driver, pending.popleft())
        finally:
            self._give_back(driver)

    def _begin_search(
        self, driver: _Driver, query: QueryInput, options: SearchOptions
    ) -> tuple[SearchAttempt, list[Reply] | None] | InputError:
        """A large query is left until its answer is wanted."""
        try:
            attempt = self._attempt(query, options)
        except InputError as error:
            return error
        if attempt.is_large():
            return attempt, None
        replies: list[Reply] = []
        attempt.start(driver.protocol, replies.append, time.monotonic())
        return attempt, replies

    async def _end_search(
        self, driver: _Driver, begun: tuple[SearchAttempt, list[Reply] | None] | InputError
    ) -> Answer | InputError:
        if isinstance(begun, InputError):
            return begun
        attempt, replies = begun
        try:
            reply = await self._send(attempt) if replies is None else self._reply(driver, replies)
            return await self._answer(attempt, reply)
        except InputError as error:
            return error
