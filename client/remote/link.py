"""A session on the running event loop: one socket, with many requests in flight."""

from __future__ import annotations

import asyncio
import secrets
import socket
import time
from collections.abc import Callable
from contextlib import nullcontext
from typing import Any
from urllib.parse import urlsplit

import msgpack
from xxhash import xxh3_64_hexdigest

from keynet.client.inputs import as_query
from keynet.client.remote import cache
from keynet.client.remote.session import Session
from keynet.client.results import Answer, to_answer
from keynet.errors import BusyError, InputError, KeynetError, UnavailableError
from keynet.limits import DEFAULT_PORT
from keynet.node.serving.shell import Shell, bind
from keynet.ontology.concept import Concept
from keynet.ontology.schema import Schema, Version
from keynet.ontology.suggest import quoted
from keynet.scoring import Options
from keynet.wire import calls, failures
from keynet.wire.exchange import Done

#: More requests than this wait their turn, so that a burst cannot overflow a receiver.
_IN_FLIGHT = 32
#: A query with more vertices and edges than this is many datagrams, and goes one at a time.
_LARGE_QUERY = 200
_BUSY_PAUSES_S = (0.02, 0.1, 0.3, 1.0)


def split_address(address: str) -> tuple[str, int]:
    try:
        parts = urlsplit(address if "://" in address else f"keynet://{address}")
        if parts.scheme == "keynet" and parts.hostname and parts.path in ("", "/"):
            return parts.hostname, parts.port or DEFAULT_PORT
    except ValueError:
        pass
    raise InputError(f"{quoted(address)} is not an address", "Write it as keynet://host:port.")


class Link:
    def __init__(self, address: str) -> None:
        self._host, self._port = split_address(address)
        self.address = f"keynet://{self._host}:{self._port}"
        self._shell: Shell[Session] | None = None
        self._window = asyncio.Semaphore(_IN_FLIGHT)
        self._large = asyncio.Lock()
        self._schema = Schema(Version(0, 0, 0))
        self._rows = cache.load(self.address)

    async def open(self) -> None:
        if self._shell:
            return
        try:
            found = await asyncio.get_running_loop().getaddrinfo(
                self._host, self._port, family=socket.AF_INET, type=socket.SOCK_DGRAM
            )
        except (OSError, UnicodeError):
            raise UnavailableError(f"cannot find an IPv4 address for {self._host}") from None
        frontend = str(found[0][4][0]), self._port
        sock = bind(("127.0.0.1" if frontend[0].startswith("127.") else "", 0))
        self._shell = Shell(sock, lambda send: Session(frontend, send, secrets.randbits(32)))
        try:
            await self._refresh()
        except BaseException:
            self.close()
            raise

    def close(self) -> None:
        shell, self._shell = self._shell, None
        if shell:
            shell.close()
            exchange = shell.endpoint.exchange
            for call_id in list(exchange.calls):
                exchange.fail(call_id, KeynetError("the connection is closed"))

    async def _request(self, start: Callable[[Session, Done, float], None]) -> Any:
        async with self._window:
            if self._shell is None:
                raise KeynetError("the connection is closed")
            future: asyncio.Future[bytes | KeynetError] = asyncio.get_running_loop().create_future()

            def done(reply: bytes | KeynetError) -> None:
                if not future.done():
                    future.set_result(reply)

            start(self._shell.endpoint, done, time.monotonic())
            self._shell.schedule()
            reply = await future
        if type(reply) is UnavailableError:
            raise UnavailableError(
                f"no answer from {self.address}", "Is `keynet serve` running there?"
            )
        return failures.outcome(reply)

    async def call(self, operation: str, *arguments: Any) -> Any:
        message = calls.request(operation, *arguments)
        return await self._request(lambda session, done, now: session.call(message, done, now))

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
        def start(session: Session, done: Done, now: float) -> None:
            session.search(graph, self._schema, options, done, now)

        pauses = iter(_BUSY_PAUSES_S)
        async with self._large if _size(graph) > _LARGE_QUERY else nullcontext():
            while True:
                try:
                    return to_answer(*(await self._request(start))[:3])
                except BusyError:
                    if (pause := next(pauses, None)) is None:
                        raise
                await asyncio.sleep(pause)


def _size(graph: Any) -> int:
    try:
        return len(graph["vertices"]) + len(graph.get("edges") or ())
    except (KeyError, TypeError):
        return 0
