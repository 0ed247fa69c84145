"""The front-end: it acknowledges queries and hands each to a home node, and relays all else."""

from __future__ import annotations

import socket
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from random import Random

from xxhash import xxh3_64_intdigest

from keynet import limits
from keynet import operations as ops
from keynet.errors import (
    AccessError,
    KeynetError,
    UnavailableError,
    VersionError,
)
from keynet.frontend.status import survey
from keynet.node.serving.roster import Roster
from keynet.ontology.schema import Version
from keynet.operations import calls
from keynet.operations.calls import (
    Process,
)
from keynet.ttl_cache import TtlCache
from keynet.wire import failures, messages, packets
from keynet.wire.exchange import Exchange, Key
from keynet.wire.keys import CLUSTER, WRITE
from keynet.wire.packets import (
    ACK,
    ACK_HEAD,
    CALL,
    HELLO,
    LABEL,
    QUERY,
    RELAY,
    RELAY_HEAD,
    REPLY,
    REQUEST_HEAD,
    WANT,
    Address,
    Send,
)

_REMEMBERED_REQUESTS = 65_536
#: The registrar is silent while it writes, and a large write is long.
_WRITE_TIMEOUT_S = 6 * 3600.0
#: The matcher is silent while it unpacks a large graph.
_MATCHER_TIMEOUT_S = 60.0
_READ_ATTEMPTS = 3
_CLIENT_TIME_S = 60.0


@dataclass(slots=True)
class _Request:
    """What a repeat of a query or label must find again."""

    digest: int
    engine_id: int
    home: Address
    #: A label's acknowledgement, once it is stored.
    answer: bytes | None = None


class Frontend:
    """An `Endpoint`. `version()` reads the ontology's present version.

    `role()` gives the role of the datagram being handled. With `relaying`, answers pass through
    here, so that a client hears from the one address that it wrote to.
    """

    def __init__(
        self,
        roster: Roster,
        send: Send,
        random: Random,
        version: Callable[[], Version],
        role: Callable[[], int],
        relaying: bool,
    ) -> None:
        self._roster, self._send, self._random = roster, send, random
        self._read_version, self._version = version, version()
        self._role, self._relaying = role, relaying
        self.exchange = Exchange(send, random.getrandbits(32), self._serve)
        self.counters = self.exchange.counters
        self._engine_id, self._client_number = random.getrandbits(31), random.getrandbits(31)
        period = limits.ASSEMBLY_TIME_S
        self._requests: TtlCache[tuple[Key, int], _Request] = TtlCache(period, _REMEMBERED_REQUESTS)
        self.assemblies: TtlCache[tuple[Key, int, int], dict[int, bytes]] = TtlCache(
            period, limits.MAX_ASSEMBLIES, limits.MAX_HELD_BYTES
        )
        #: The labels that the registrar has not answered yet.
        self._registering: dict[tuple[Key, int], _Request] = {}
        #: The requests of which any piece came under a key that may not write.
        self._unprivileged: TtlCache[Key, bool] = TtlCache(period, _REMEMBERED_REQUESTS)
        self._numbers: TtlCache[Address, int] = TtlCache(_CLIENT_TIME_S, _REMEMBERED_REQUESTS)
        self._clients: TtlCache[int, Address] = TtlCache(_CLIENT_TIME_S, _REMEMBERED_REQUESTS)

    def receive(self, data: bytes, sender: Address, now: float) -> None:
        self.exchange.now = now
        kind = packets.packet_type(data)
        if self._role() > WRITE and kind in (CALL, LABEL):
            self._unprivileged.put((sender, packets.request_id(data) or 0), True)
        if kind in (QUERY, LABEL, HELLO) and (source_id := packets.request_id(data)) is not None:
            try:
                self._take(kind, (sender, source_id), data)
            except KeynetError as error:
                self.counters["refused"] += 1
                self._send(failures.error_packet(source_id, 0, error), sender)
        elif kind in (RELAY, REPLY) and not self._is_member(sender):
            self.counters["dropped"] += 1
        elif kind == RELAY:
            if client := self._clients.get(int.from_bytes(data[4:8])):
                self._send(data[RELAY_HEAD.size :], client)
        elif kind == WANT and (
            query := self._requests.get(((sender, int.from_bytes(data[4:8])), QUERY))
        ):
            self._forward(data[: limits.MAX_PACKET_BYTES], self._number(sender), query.home)
        else:
            self.exchange.receive(kind, data, sender)

    def _is_member(self, sender: Address) -> bool:
        roster = self._roster
        return self._role() == CLUSTER and (
            sender in roster.addresses or sender in (roster.registrar, roster.matcher)
        )

    def _number(self, client: Address) -> int:
        if (number := self._numbers.get(client)) is None:
            self._client_number = number = self._client_number % 0xFFFFFFFF + 1
            self._numbers.put(client, number)
        self._clients.put(number, client)
        return number

    def _forward(self, packet: bytes, client: int, home: Address) -> None:
        self._send(
            RELAY_HEAD.pack(RELAY, client, int(self.exchange.now * 1000) & 0xFFFFFFFF) + packet,
            home,
        )

    def _check_writer(self, key: Key) -> None:
        if self._unprivileged.get(key):
            raise AccessError("this key may only search", "Use a write key.")

    def wake(self, now: float) -> None:
        self.exchange.now = now
        self.exchange.wake()
        self._roster.refresh(now)
        for table in (
            self._requests,
            self.assemblies,
            self._unprivileged,
            self._numbers,
            self._clients,
        ):
            table.expire(now)

    def delay(self) -> float:
        return self.exchange.delay()

    def _take(self, kind: int, key: Key, data: bytes) -> None:
        if kind == HELLO:  # with a key, the seal's layer would have taken it
            raise AccessError("this engine has no key")
        if kind == LABEL:
            self._check_writer(key)
        piece = packets.decode(data)
        try:
            packets.check_version(piece.version, self._version)
        except VersionError:
            self._version = self._read_version()
            packets.check_version(piece.version, self._version)
        datagrams = [data]
        if piece.pieces > 1:
            name = key, kind, piece.pieces
            arrived = self.assemblies.get(name) or {}
            arrived[piece.sequence] = data
            if len(arrived) < piece.pieces:
                self.assemblies.put(name, arrived, sum(map(len, arrived.values())))
                return
            self.assemblies.drop(name)
            datagrams = [arrived[sequence] for sequence in range(piece.pieces)]

        digest = xxh3_64_intdigest(b"".join(datagrams))
        request = self._requests.get((key, kind))
        if request is None or request.digest != digest:
            self._engine_id = self._engine_id % 0xFFFFFFFF + 1
            request = _Request(digest, self._engine_id, self._random.choice(self._roster.own.nodes))
            self._requests.put((key, kind), request)
        # Answers go to the true sender, whatever the packet says: none can be aimed at others.
        (host, port), source_id = key
        if self._relaying:
            address, port = self._number(key[0]), 0
        else:
            address = int.from_bytes(socket.inet_aton(host))
        head = REQUEST_HEAD.pack(kind, address, port, source_id, request.engine_id)
        datagrams = [head + datagram[REQUEST_HEAD.size :] for datagram in datagrams]
        if kind == LABEL:
            self._register(key, request, datagrams)
            return
        is_small = len(datagrams) == 1 and len(datagrams[0]) <= limits.MAX_PACKET_BYTES
        if not is_small:
            self._check_room()
        self.counters["queries"] += 1
        self._send(ACK_HEAD.pack(ACK, source_id, request.engine_id), key[0])
        if is_small:
            self._forward(datagrams[0], address, request.home)
        else:
            self.exchange.call(request.home, ops.query(datagrams).encode(), lambda _: None)

    def _check_room(self) -> None:
        if len(self.exchange.calls) >= limits.MAX_PENDING_CALLS:
            self.counters["shed"] += 1
            raise failures.busy()

    def _register(self, key: Key, request: _Request, datagrams: list[bytes]) -> None:
        """A label is acknowledged only once it is stored and searchable."""
        client, source_id = key

        def done(reply: bytes | KeynetError) -> None:
            del self._registering[key, request.digest]
            try:
                failures.outcome(reply)
            except KeynetError as error:
                self._send(failures.error_packet(source_id, request.engine_id, error), client)
            else:
                request.answer = ACK_HEAD.pack(ACK, source_id, request.engine_id)
                self._send(request.answer, client)

        if request.answer:
            self._send(request.answer, client)
        elif (key, request.digest) not in self._registering:
            self._check_room()
            message = ops.register(datagrams).encode()
            self.exchange.call(self._roster.registrar, message, done, _WRITE_TIMEOUT_S)
            self._registering[key, request.digest] = request

    def _serve(self, key: Key, message: bytes) -> None:
        try:
            self._check_room()
            operation = calls.find(messages.read_request(message).operation)
            if operation.role == WRITE:
                self._check_writer(key)
            match operation.process:
                case Process.FRONTEND:  # `status` is its one operation
                    survey(
                        self.exchange,
                        self._roster,
                        lambda status: self.exchange.reply(key, failures.success(status)),
                    )
                case Process.NODE:
                    node = self._random.randrange(len(self._roster.own.nodes))
                    self._read(key, message, node, attempt=1)
                case Process.MATCHER:
                    done = partial(self._pass_back, key, is_write=False)
                    self.exchange.call(self._roster.matcher, message, done, _MATCHER_TIMEOUT_S)
                case Process.REGISTRAR:
                    done = partial(self._pass_back, key, is_write=True)
                    self.exchange.call(self._roster.registrar, message, done, _WRITE_TIMEOUT_S)
        except KeynetError as error:
            self.exchange.reply(key, failures.failure(error))

    def _read(self, key: Key, message: bytes, node: int, attempt: int) -> None:
        def done(reply: bytes | KeynetError) -> None:
            if isinstance(reply, UnavailableError) and attempt < _READ_ATTEMPTS:
                self._read(key, message, node + 1, attempt + 1)
            else:
                self._pass_back(key, reply, is_write=False)

        self.exchange.call(
            self._roster.own.nodes[node % len(self._roster.own.nodes)], message, done
        )

    def _pass_back(self, key: Key, reply: bytes | KeynetError, *, is_write: bool) -> None:
        message = reply if isinstance(reply, bytes) else failures.failure(reply)
        self.exchange.reply(key, message, is_write)
