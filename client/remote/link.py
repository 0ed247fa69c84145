"""A session on the running event loop: one socket, with many requests in flight."""

from __future__ import annotations

import asyncio
import ipaddress
import secrets
import time
from collections.abc import Callable, Sequence
from contextlib import nullcontext, suppress
from typing import Any

import msgpack
from xxhash import xxh3_64_hexdigest

from keynet.client.inputs import as_query
from keynet.client.remote import cache
from keynet.client.remote.addresses import find_key, resolve, split
from keynet.client.remote.session import Session
from keynet.client.results import Answer, to_answer
from keynet.errors import AccessError, BusyError, InputError, KeynetError, UnavailableError
from keynet.limits import WRITE_WAIT_S
from keynet.node.serving.shell import Shell, bind
from keynet.ontology.concept import Concept
from keynet.ontology.schema import Schema, Version
from keynet.scoring import Options
from keynet.wire import calls, failures
from keynet.wire.exchange import Done, Silence
from keynet.wire.keys import WRITE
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


class Link:
    def __init__(self, addresses: str | Sequence[str], key: str | None) -> None:
        self._named = split(addresses)
        self.address = f"keynet://{','.join(map(address_text, self._named))}"
        found = find_key(key)
        self.key = found and found.lowered(max(found.role, WRITE))
        self._shell: Shell[Sealed[Session]] | None = None
        self._frontends: list[Address] = []
        self._window = asyncio.Semaphore(_IN_FLIGHT)
        self._large = asyncio.Lock()
        self._schema = Schema(Version(0, 0, 0))
        self._rows = cache.load(self.address)
        self._answered_at = 0.0
        #: Writes that got no answer, each with the time after which no machine still tries it.
        self._abandoned: dict[str, float] = {}

    async def open(self) -> None:
        if self._shell:
            return
        self._frontends = frontends = await resolve(self._named)
        is_local = all(ipaddress.ip_address(host).is_loopback for host, _ in frontends)
        hosts = ("::", "::1") if ":" in frontends[0][0] else ("0.0.0.0", "127.0.0.1")

        def make(send: Send) -> Sealed[Session]:
            sealed = Sealed(
                self.key, 0, send, lambda s: Session(frontends, s, secrets.randbits(32))
            )
            sealed.on_unsealed = sealed.inner.on_unsealed
            return sealed

        self._shell = Shell(bind((hosts[is_local], 0)), make)
        try:
            await self._refresh()
        except BaseException:
            self.close()
            raise

    def close(self) -> None:
        shell, self._shell = self._shell, None
        if shell:
            shell.close()
            shell.endpoint.inner.fail_all(KeynetError("the connection is closed"))

    def _open_shell(self) -> Shell[Sealed[Session]]:
        if self._shell is None:
            raise KeynetError("the connection is closed")
        return self._shell

    @property
    def _session(self) -> Session:
        return self._open_shell().endpoint.inner

    async def _request(self, start: Callable[[Done, float], None]) -> Any:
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

    async def call(self, operation: str, *arguments: Any, at: Address | None = None) -> Any:
        """The parts of one upload or backup must all go to the front-end `at`."""
        if operation in calls.READS or operation in calls.EXACT:
            message = calls.request(operation, *arguments)
            return await self._request(lambda done, now: self._session.read(message, done, now))
        frontend = at or await self.living_frontend()
        fence = calls.Fence(secrets.token_hex(8), list(self._abandoned))
        message = calls.request(operation, *arguments, fence=fence)
        try:
            return await self._request(
                lambda done, now: self._session.write(message, done, now, frontend)
            )
        except (UnavailableError, asyncio.CancelledError):
            self._abandoned[fence.id] = time.monotonic() + _ABANDONED_S
            if self._shell:
                self._session.leave(frontend)
            raise
        finally:
            self._abandoned = {
                key: end for key, end in self._abandoned.items() if end > time.monotonic()
            }

    async def living_frontend(self) -> Address:
        if len(self._frontends) > 1 and time.monotonic() > self._answered_at + _TRUSTED_S:
            await self._refresh()
        return self._session.frontend

    async def _refresh(self) -> None:
        version, _, rows = await self.call("schema", xxh3_64_hexdigest(self._rows))
        if rows is not None:
            self._rows = rows
            cache.save(self.address, rows)
        if rows is not None or Version(*version)[:2] != self._schema.version[:2]:
            concepts = (Concept(*row) for row in msgpack.unpackb(self._rows, use_list=False))
            self._schema = Schema(Version(*version), concepts)

    async def search(self, query: Any, options: Options) -> Answer:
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

    async def _search(self, graph: Any, options: Options) -> Answer:
        def start(done: Done, now: float) -> None:
            self._session.search(graph, self._schema, options, done, now)

        pauses = iter(_BUSY_PAUSES_S)
        # The answers of machines that are out of touch with the log, by how far each had followed.
        doubtful: list[tuple[int, Any]] = []
        async with self._large if _size(graph) > _LARGE_QUERY else nullcontext():
            while True:
                frontend = self._session.frontend
                try:
                    *answer, position = await self._request(start)
                    if position is None:
                        return to_answer(*answer)
                    doubtful.append((position, answer))
                    if len(doubtful) >= len(self._frontends):
                        return to_answer(*max(doubtful, key=lambda each: each[0])[1])
                    self._session.leave(frontend)
                    continue
                except BusyError:
                    if (pause := next(pauses, None)) is None:
                        raise
                await asyncio.sleep(pause)


def _size(graph: Any) -> int:
    try:
        return len(graph["vertices"]) + len(graph.get("edges") or ())
    except (KeyError, TypeError):
        return 0
