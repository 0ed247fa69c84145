"""What a client does to reach a served engine, whichever way it waits for datagrams.

`Connection` waits on an event loop, and `BlockingConnection` in the calling thread. They share
these coroutines, which with the second never suspend.
"""

from __future__ import annotations

import ipaddress
import re
import secrets
import socket
import time
from abc import ABC, abstractmethod
from collections.abc import Awaitable, Callable, Coroutine, Sequence
from contextlib import AbstractAsyncContextManager, suppress
from dataclasses import replace
from typing import Any, NamedTuple, cast

import msgpack
import msgspec
from xxhash import xxh3_64_hexdigest

from keynet import operations as ops
from keynet.client.inputs import QueryInput, as_query
from keynet.client.remote import cache, stale_reads
from keynet.client.remote.addresses import find_key, split
from keynet.client.remote.cursor import RemoteCursor
from keynet.client.remote.protocol import ClientProtocol, Frontends, ReadResult
from keynet.client.results import Answer, to_answer
from keynet.errors import (
    AccessError,
    BusyError,
    InputError,
    KeynetError,
    StorageError,
    UnavailableError,
)
from keynet.graph.form import TEXT_TERMS, is_about_a_type, is_from_release_without_words, words_in
from keynet.limits import WRITE_WAIT_S
from keynet.node.serving.shell import bind
from keynet.ontology.concept import Concept
from keynet.ontology.schema import Schema, Version
from keynet.operations.calls import UPGRADE_HINT, Call, Returned
from keynet.operations.options import SearchOptions, narrows
from keynet.operations.records import Counts, Page, Pages, SearchReply
from keynet.text.snippets import Snippet
from keynet.wire import failures
from keynet.wire.exchange import Done, Silence
from keynet.wire.keys import WRITE
from keynet.wire.messages import Fence
from keynet.wire.packets import Address, Send, address_text
from keynet.wire.seal import Sealed

#: More requests than this wait their turn, so that a burst cannot overflow a receiver.
IN_FLIGHT = 32
#: `search_many` begins this many queries at a time, so that they can share datagrams.
BURST = 12
#: A query with more vertices and edges than this is many datagrams, and goes one at a time.
_LARGE_QUERY = 200
#: A write goes to a front-end that has answered within this time; else one is looked for first.
_TRUSTED_S = 0.2
_ABANDONED_S = 2 * WRITE_WAIT_S
_BUSY_PAUSES_S = (0.02, 0.1, 0.3, 1.0)
#: How earlier releases answer a request whose arguments they do not know.
_NOT_UNDERSTOOD = re.compile(r"the engine failed on this request \((Value|Type|Key)Error\)")

#: The message that came, or why none did.
Reply = bytes | KeynetError
#: Begins a request on a protocol, given what to call at its end, and the time.
Start = Callable[[ClientProtocol, Done, float], None]


class SearchAttempt(NamedTuple):
    """A query, and the schema and front-end with which it is sent."""

    graph: Any
    #: Shows which part of the query an error blames.
    point: Callable[[InputError], InputError]
    options: SearchOptions
    schema: Schema
    frontend: Address
    #: Why the schema refused a type of the query, once it is left to the engine to read that.
    refusal: InputError | None

    def start(self, protocol: ClientProtocol, done: Done, now: float) -> None:
        try:
            protocol.search(self.graph, self.schema, self.options, done, now, bool(self.refusal))
        except InputError as error:
            done(error)

    def is_large(self) -> bool:
        try:
            graph = self.graph
            parts = len(graph.get("vertices", ())) + len(graph.get("edges") or ())
            return parts + len(graph.get("words") or ()) // 16 > _LARGE_QUERY
        except (AttributeError, TypeError):
            return False


def answer_of(reply: SearchReply) -> Answer:
    snippets = msgspec.convert(reply.snippets, list[Snippet | None]) if reply.snippets else ()
    counts = msgspec.convert(reply.counts, Counts) if reply.counts else None
    return to_answer(reply.complete, reply.notices, reply.rows, snippets, counts)


def closed() -> KeynetError:
    return KeynetError("the connection is closed")


class RemoteBackend(ABC):
    def __init__(self, addresses: str | Sequence[str], key: str | None) -> None:
        self._named = split(addresses)
        self.address = f"keynet://{','.join(map(address_text, self._named))}"
        found = find_key(key)
        self._key = found and found.lowered(max(found.role, WRITE))
        self.key = self._key.text() if self._key else None
        self._frontends = Frontends(self._named)
        self._schema = Schema(Version(0, 0, 0))
        self._rows = cache.load(self.address)
        self._answered_at = 0.0
        #: Writes that got no answer, each with the time after which no machine still tries it.
        self._abandoned: dict[str, float] = {}

    @abstractmethod
    async def _request(self, start: Start) -> Reply:
        """Begin a request, and wait for its end."""

    @abstractmethod
    async def _resolve(self) -> list[Address]:
        """The addresses of the hosts that were named."""

    @abstractmethod
    async def _sleep(self, seconds: float) -> None: ...

    @abstractmethod
    def _large_query_turn(self) -> AbstractAsyncContextManager[object]:
        """A lock, which one large query holds at a time."""

    @abstractmethod
    def notify(self, message: bytes, at: Address | None = None) -> None:
        """Send a call whose reply is of no interest. Any thread may, at any moment."""

    @abstractmethod
    def is_own_thread(self) -> bool:
        """Whether this thread runs the connection's event loop, and so cannot `wait`."""

    @abstractmethod
    def wait(self, work: Coroutine[object, None, Returned]) -> Returned:
        """The result of one of the connection's coroutines, for a caller that blocks."""

    @abstractmethod
    async def wait_async(self, work: Coroutine[object, None, Returned]) -> Returned:
        """The result of one of the connection's coroutines, for a caller on any event loop."""

    def _bind(self) -> socket.socket:
        frontends = self._frontends.addresses
        is_local = all(ipaddress.ip_address(host).is_loopback for host, _ in frontends)
        hosts = ("::", "::1") if ":" in frontends[0][0] else ("0.0.0.0", "127.0.0.1")
        return bind((hosts[is_local], 0))

    def _endpoint(self, send: Send) -> Sealed[ClientProtocol]:
        first_id = secrets.randbits(32)
        sealed = Sealed(self._key, 0, send, lambda s: ClientProtocol(self._frontends, s, first_id))
        sealed.on_unsealed = sealed.inner.on_unsealed
        return sealed

    async def _value(
        self, reply: Reply, on_mark: Callable[[str], None] = stale_reads.report
    ) -> object:
        """The value in a reply. Raises the error in it, or the one that came instead."""
        if isinstance(reply, Silence):
            await self._resolve_again()
            raise UnavailableError(
                f"no answer from {self.address}", "Is `keynet serve` running there?"
            )
        if isinstance(reply, AccessError):
            trouble = "does not take this key" if self.key else "needs a key"
            hint = "Name its key's file in KEYNET_KEY_FILE. An engine without a key takes none."
            raise AccessError(f"{self.address} {trouble}", hint)
        if isinstance(reply, bytes):
            self._answered_at = time.monotonic()
        try:
            return failures.outcome(reply, on_mark)
        except KeynetError as error:
            if error.message.startswith("this engine has no operation"):
                error.mend = UPGRADE_HINT
            elif error.mend == "See its log." and _NOT_UNDERSTOOD.fullmatch(error.message):
                message = f"{self.address} does not understand this request"
                raise KeynetError(message, f"{UPGRADE_HINT} Its log has the details.") from None
            raise

    async def _resolve_again(self) -> None:
        """A host's name may have moved to another address, for the next request to use."""
        with suppress(UnavailableError):
            found, known = await self._resolve(), self._frontends.addresses
            if (":" in found[0][0]) == (":" in known[0][0]) and set(found) != set(known):
                self._frontends.replace(found)

    def call_blocking(self, call: Call[Returned]) -> Returned:
        return self.wait(self.call(call))

    async def call(self, call: Call[Returned], at: Address | None = None) -> Returned:
        """The parts of one upload or backup must all go to the front-end `at`."""
        if call.operation.process is ops.REGISTRAR:
            value = await self._write(call, at)
        elif call.operation.process is ops.MATCHER:
            page = (await self.read(call.encode(cursor=secrets.token_hex(16)))).value
            value = page.get("value") if isinstance(page, dict) else page
        else:
            value = (await self.read(call.encode())).value
        return call.operation.decode_result(value)

    async def read(
        self,
        message: bytes,
        at: Address | None = None,
        on_mark: Callable[[str], None] = stale_reads.report,
    ) -> ReadResult:
        """Send a call that may be repeated at another front-end, unless it must go `at` one."""
        tried = [at] if at else []

        def start(protocol: ClientProtocol, done: Done, now: float) -> None:
            if at:
                protocol.write(message, done, now, at)
            else:
                protocol.read(message, done, now, tried.append)

        return ReadResult(await self._value(await self._request(start), on_mark), tried[-1])

    async def _write(self, call: Call[Returned], at: Address | None) -> object:
        frontend = at or await self.live_frontend()
        fence = Fence(secrets.token_hex(8), list(self._abandoned))
        message = call.encode(fence=fence)
        try:
            reply = await self._request(
                lambda protocol, done, now: protocol.write(message, done, now, frontend)
            )
            return await self._value(reply)
        except BaseException as error:  # it may also have been cancelled, or interrupted
            if isinstance(error, UnavailableError) or not isinstance(error, KeynetError):
                self._abandoned[fence.id] = time.monotonic() + _ABANDONED_S
                self._frontends.fail_over(frontend)
            elif isinstance(error, StorageError):  # another machine's disk may be sound
                self._frontends.fail_over(frontend)
            raise
        finally:
            for key, end in self._abandoned.copy().items():  # other threads may be adding to it
                if end <= time.monotonic():
                    self._abandoned.pop(key, None)

    async def live_frontend(self) -> Address:
        if len(self._frontends.addresses) > 1 and time.monotonic() > self._answered_at + _TRUSTED_S:
            await self._refresh()
        return self._frontends.current

    async def _refresh(self, on_mark: Callable[[str], None] = lambda _: None) -> None:
        """Fetch the schema. That it may be stale matters only if a query names what it lacks."""
        known = self._rows
        found = await self.read(ops.schema(xxh3_64_hexdigest(known)).encode(), on_mark=on_mark)
        version, _, rows = ops.schema.decode_result(found.value)
        if rows is not None:
            cache.save(self.address, known := rows)
        if rows is not None or Version(*version)[:2] != self._schema.version[:2]:
            concepts = (Concept(*row) for row in msgpack.unpackb(known, use_list=False))
            # The rows go last: a thread that finds them up to date must find the schema so too.
            self._schema, self._rows = Schema(Version(*version), concepts), known

    async def open_cursor(self, call: Call[Pages[Page]]) -> RemoteCursor[Page]:
        cursor = RemoteCursor(self, call)
        await cursor.open()
        return cursor

    async def search(self, query: QueryInput, options: SearchOptions) -> Answer:
        attempt = self._attempt(query, options)
        return await self._answer(attempt, await self._send(attempt))

    def _attempt(self, query: QueryInput, options: SearchOptions) -> SearchAttempt:
        fields = *as_query(query), options, self._schema, self._frontends.current, None
        return tuple.__new__(SearchAttempt, fields)  # skips the constructor, which is in Python

    def _send(self, attempt: SearchAttempt) -> Awaitable[Reply]:
        return self._send_alone(attempt) if attempt.is_large() else self._request(attempt.start)

    async def _send_alone(self, attempt: SearchAttempt) -> Reply:
        async with self._large_query_turn():
            return await self._request(attempt.start)

    async def _answer(self, attempt: SearchAttempt, reply: Reply) -> Answer:
        """A search's answer, given the reply to its first attempt. That may call for others."""
        pauses, may_refresh = iter(_BUSY_PAUSES_S), True
        # The answers of machines that are out of touch with the log.
        doubtful: list[SearchReply] = []
        while True:
            try:
                found = SearchReply(*cast("list[Any]", await self._value(reply)))
                if found.stale_position is None:
                    return answer_of(found)
                doubtful.append(found)
                if len(doubtful) >= len(self._frontends.addresses):
                    found = max(doubtful, key=lambda each: each.stale_position or 0)
                    return answer_of(found)
                self._frontends.fail_over(attempt.frontend)
            except BusyError:
                if (pause := next(pauses, None)) is None:
                    raise
                await self._sleep(pause)
            except InputError as error:  # perhaps only because the ontology has moved on
                if attempt.refusal:
                    is_unread = (
                        is_from_release_without_words(error)
                        or error.message == attempt.refusal.message
                    )
                    raise attempt.point(attempt.refusal if is_unread else error) from None
                if is_from_release_without_words(error):
                    return await self._search_without_words(attempt)
                if may_refresh and self._schema is attempt.schema:
                    await self._refresh(stale_reads.report)
                if not may_refresh or self._schema is attempt.schema:
                    if not (error is reply and is_about_a_type(error)):
                        raise attempt.point(error) from None
                    attempt = attempt._replace(refusal=error)
                may_refresh = False
            attempt = attempt._replace(schema=self._schema, frontend=self._frontends.current)
            reply = await self._send(attempt)

    async def _search_without_words(self, attempt: SearchAttempt) -> Answer:
        """An earlier release finds the names in plain words, and can search for those."""
        graph = attempt.graph
        if narrows(attempt.options) or attempt.options["offset"]:
            raise KeynetError(f"{self.address} cannot filter, page, count or sort", UPGRADE_HINT)
        if (words := words_in(graph)) is None or graph.get("vertices") or graph.get(TEXT_TERMS):
            raise KeynetError(
                f"{self.address} cannot search for text or alternatives, or deny", UPGRADE_HINT
            )
        read = await self.call(ops.read_words(words))
        answer = await self.search(read.graph, attempt.options)
        return replace(answer, notices=(*read.notices, *answer.notices))
