"""The backend of a served engine on an event loop: one socket, with many requests in flight."""

from __future__ import annotations

import asyncio
import ipaddress
import secrets
import time
from collections import deque
from collections.abc import AsyncGenerator, Callable, Coroutine, Iterable, Iterator, Sequence
from concurrent.futures import Future
from contextlib import nullcontext, suppress
from itertools import islice
from pathlib import Path
from typing import Any, cast

import msgpack
from xxhash import xxh3_64_hexdigest

from keynet import operations as ops
from keynet.client.coroutines import WorkerThread
from keynet.client.inputs import QueryInput, as_query
from keynet.client.remote import cache, transfers
from keynet.client.remote.addresses import find_key, resolve, split
from keynet.client.remote.cursor import RemoteCursor
from keynet.client.remote.protocol import ClientProtocol
from keynet.client.results import Answer, to_answer
from keynet.errors import AccessError, BusyError, InputError, KeynetError, UnavailableError
from keynet.graph.entry import Entry
from keynet.limits import MAX_UPLOADS, WRITE_WAIT_S
from keynet.node.serving.shell import Shell, bind
from keynet.ontology.concept import Concept
from keynet.ontology.schema import Schema, Version
from keynet.operations.calls import Call, Returned
from keynet.operations.options import SearchOptions
from keynet.operations.records import AddReport, Page, Pages, Progress, SearchReply, WriteMode
from keynet.wire import failures
from keynet.wire.exchange import Done, Silence
from keynet.wire.keys import WRITE
from keynet.wire.messages import Fence
from keynet.wire.packets import Address, Send, address_text
from keynet.wire.seal import Sealed

#: More requests than this wait their turn, so that a burst cannot overflow a receiver.
_IN_FLIGHT = 32
#: A query with more vertices and edges than this is many datagrams, and goes one at a time.
_LARGE_QUERY = 200
#: A write goes to a front-end that has answered within this time; else one is looked for first.
_TRUSTED_S = 0.2
_ABANDONED_S = 2 * WRITE_WAIT_S
_BUSY_PAUSES_S = (0.02, 0.1, 0.3, 1.0)


class Connection:
    """Its coroutines run on its `loop`. Its other public methods may be called from any thread."""

    def __init__(self, addresses: str | Sequence[str], key: str | None) -> None:
        self._named = split(addresses)
        self.address = f"keynet://{','.join(map(address_text, self._named))}"
        found = find_key(key)
        self._key = found and found.lowered(max(found.role, WRITE))
        self.key = self._key.text() if self._key else None
        self.loop: asyncio.AbstractEventLoop | None = None
        self._shell: Shell[Sealed[ClientProtocol]] | None = None
        self._frontends: list[Address] = []
        self._window = asyncio.Semaphore(_IN_FLIGHT)
        self._transfers = asyncio.Semaphore(MAX_UPLOADS)
        self._large = asyncio.Lock()
        self._schema = Schema(Version(0, 0, 0))
        self._rows = cache.load(self.address)
        self._answered_at = 0.0
        #: Writes that got no answer, each with the time after which no machine still tries it.
        self._abandoned: dict[str, float] = {}

    async def open(self) -> None:
        if self._shell:
            return
        self.loop = asyncio.get_running_loop()
        self._frontends = frontends = await resolve(self._named)
        is_local = all(ipaddress.ip_address(host).is_loopback for host, _ in frontends)
        hosts = ("::", "::1") if ":" in frontends[0][0] else ("0.0.0.0", "127.0.0.1")

        def make(send: Send) -> Sealed[ClientProtocol]:
            sealed = Sealed(
                self._key, 0, send, lambda s: ClientProtocol(frontends, s, secrets.randbits(32))
            )
            sealed.on_unsealed = sealed.inner.on_unsealed
            return sealed

        self._shell = Shell(bind((hosts[is_local], 0)), make)
        try:
            await self._refresh()
        except BaseException:
            await self.close()
            raise

    async def close(self) -> None:
        shell, self._shell = self._shell, None
        if shell:
            shell.close()
            shell.endpoint.inner.fail_all(KeynetError("the connection is closed"))

    def is_own_thread(self) -> bool:
        try:
            return asyncio.get_running_loop() is self.loop
        except RuntimeError:
            return False

    def submit(self, work: Coroutine[object, None, Returned]) -> Future[Returned]:
        if self.loop is None or self.loop.is_closed():
            work.close()
            raise KeynetError("the connection is closed")
        return asyncio.run_coroutine_threadsafe(work, self.loop)

    def wait(self, work: Coroutine[object, None, Returned]) -> Returned:
        """Run work on the connection's loop, from another thread."""
        return self.submit(work).result()

    async def wait_async(self, work: Coroutine[object, None, Returned]) -> Returned:
        """Run work on the connection's loop, from that loop or another."""
        return await (work if self.is_own_thread() else asyncio.wrap_future(self.submit(work)))

    def call_blocking(self, call: Call[Returned]) -> Returned:
        return self.wait(self.call(call))

    def notify(self, message: bytes, at: Address | None = None) -> None:
        """Send a call, and let nobody wait for its reply."""

        def send() -> None:
            if self._shell:
                to = at or self._session.frontend
                self._session.write(message, lambda _: None, time.monotonic(), to)
                self._shell.schedule()

        if self.is_own_thread():
            send()
        elif self.loop:
            with suppress(RuntimeError):  # the loop is closed
                self.loop.call_soon_threadsafe(send)

    def _open_shell(self) -> Shell[Sealed[ClientProtocol]]:
        if self._shell is None:
            raise KeynetError("the connection is closed")
        return self._shell

    @property
    def _session(self) -> ClientProtocol:
        return self._open_shell().endpoint.inner

    async def _request(self, start: Callable[[Done, float], None]) -> object:
        async with self._window:
            future: asyncio.Future[bytes | KeynetError] = asyncio.get_running_loop().create_future()

            def done(reply: bytes | KeynetError) -> None:
                if not future.done():
                    future.set_result(reply)

            start(done, time.monotonic())
            self._open_shell().schedule()
            reply = await future
        if isinstance(reply, Silence):
            await self._resolve_again()
            raise UnavailableError(
                f"no answer from {self.address}", "Is `keynet serve` running there?"
            )
        if isinstance(reply, AccessError):
            trouble = "does not take this key" if self.key else "needs a key"
            hint = "Name its key's file in KEYNET_KEY_FILE. An engine without a key takes none."
            raise AccessError(f"{self.address} {trouble}", hint)
        self._answered_at = time.monotonic()
        return failures.outcome(reply)

    async def _resolve_again(self) -> None:
        """A host's name may have moved to another address, for the next request to use."""
        with suppress(UnavailableError):
            found = await resolve(self._named)
            same_family = (":" in found[0][0]) == (":" in self._frontends[0][0])
            if self._shell and same_family and set(found) != set(self._frontends):
                self._frontends[:] = found  # the session holds the same list
                self._session.frontend = found[0]

    async def call(self, call: Call[Returned], at: Address | None = None) -> Returned:
        """The parts of one upload or backup must all go to the front-end `at`."""
        if call.operation.process is ops.REGISTRAR:
            value = await self._write(call, at)
        elif call.operation.process is ops.MATCHER:
            page = await self.read(call.encode(cursor=secrets.token_hex(16)))
            value = page.get("value") if isinstance(page, dict) else page
        else:
            value = await self.read(call.encode())
        return call.operation.decode_result(value)

    async def read(self, message: bytes) -> object:
        """Send a call that may be repeated at another front-end."""
        return await self._request(lambda done, now: self._session.read(message, done, now))

    async def _write(self, call: Call[Returned], at: Address | None) -> object:
        frontend = at or await self.live_frontend()
        fence = Fence(secrets.token_hex(8), list(self._abandoned))
        message = call.encode(fence=fence)
        try:
            return await self._request(
                lambda done, now: self._session.write(message, done, now, frontend)
            )
        except (UnavailableError, asyncio.CancelledError):
            self._abandoned[fence.id] = time.monotonic() + _ABANDONED_S
            if self._shell:
                self._session.fail_over(frontend)
            raise
        finally:
            self._abandoned = {
                key: end for key, end in self._abandoned.items() if end > time.monotonic()
            }

    async def live_frontend(self) -> Address:
        if len(self._frontends) > 1 and time.monotonic() > self._answered_at + _TRUSTED_S:
            await self._refresh()
        return self._session.frontend

    async def _refresh(self) -> None:
        version, _, rows = await self.call(ops.schema(xxh3_64_hexdigest(self._rows)))
        if rows is not None:
            self._rows = rows
            cache.save(self.address, rows)
        if rows is not None or Version(*version)[:2] != self._schema.version[:2]:
            concepts = (Concept(*row) for row in msgpack.unpackb(self._rows, use_list=False))
            self._schema = Schema(Version(*version), concepts)

    async def open_cursor(self, call: Call[Pages[Page]]) -> RemoteCursor[Page]:
        cursor = RemoteCursor(self, call)
        cursor.first = await cursor.fetch_async()
        return cursor

    async def add(
        self, entries: Iterator[Entry], mode: WriteMode, progress: Progress | None = None
    ) -> AddReport:
        async with self._transfers:
            with WorkerThread() as reader:
                return await transfers.upload(self, entries, mode, reader.run)

    async def backup(self, path: Path) -> None:
        async with self._transfers:
            with WorkerThread() as writer:
                await transfers.download_backup(self, path, writer.run)

    async def search_many(
        self, queries: Iterable[QueryInput], options: SearchOptions
    ) -> AsyncGenerator[Answer | InputError, None]:
        """The queries are taken in a thread, since they may come from a file."""
        remaining, pending = iter(queries), deque[asyncio.Task[Answer]]()
        try:
            with WorkerThread() as reader:
                while True:
                    batch = await reader.run(lambda: list(islice(remaining, 2 * _IN_FLIGHT)))
                    pending += (asyncio.create_task(self.search(each, options)) for each in batch)
                    while len(pending) > len(batch):
                        try:
                            yield await pending.popleft()
                        except InputError as error:
                            yield error
                    if not batch:
                        return
        finally:
            for task in pending:
                task.cancel()
            await asyncio.gather(*pending, return_exceptions=True)

    async def search(self, query: QueryInput, options: SearchOptions) -> Answer:
        graph, point = as_query(query)
        schema = self._schema
        try:
            try:
                return await self._search(graph, options)
            except InputError:  # perhaps only because the ontology has moved on
                if self._schema is schema:
                    await self._refresh()
                if self._schema is schema:
                    raise
            return await self._search(graph, options)
        except InputError as error:
            raise point(error) from None

    async def _search(self, graph: object, options: SearchOptions) -> Answer:
        def start(done: Done, now: float) -> None:
            self._session.search(graph, self._schema, options, done, now)

        pauses = iter(_BUSY_PAUSES_S)
        # The answers of machines that are out of touch with the log.
        doubtful: list[SearchReply] = []
        async with self._large if _size(graph) > _LARGE_QUERY else nullcontext():
            while True:
                frontend = self._session.frontend
                try:
                    reply = SearchReply._make(cast(list[object], await self._request(start)))
                    if reply.stale_position is not None:
                        doubtful.append(reply)
                        if len(doubtful) < len(self._frontends):
                            self._session.fail_over(frontend)
                            continue
                        reply = max(doubtful, key=lambda each: each.stale_position or 0)
                    return to_answer(reply.complete, reply.notices, reply.rows)
                except BusyError:
                    if (pause := next(pauses, None)) is None:
                        raise
                await asyncio.sleep(pause)


def _size(graph: Any) -> int:
    try:
        return len(graph["vertices"]) + len(graph.get("edges") or ())
    except (KeyError, TypeError):
        return 0
