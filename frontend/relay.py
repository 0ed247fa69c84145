"""The front-end: it acknowledges queries and hands each to a home node, and relays all else."""

from __future__ import annotations

import socket
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from random import Random
from typing import Any

from xxhash import xxh3_64_intdigest

from keynet import limits
from keynet.errors import BusyError, InputError, KeynetError, UnavailableError, VersionError
from keynet.held import Held
from keynet.node.serving.cluster import Cluster
from keynet.ontology.schema import Version
from keynet.ontology.suggest import quoted
from keynet.wire import calls, failures, packets
from keynet.wire.exchange import Exchange, Key
from keynet.wire.packets import ACK, ACK_HEAD, LABEL, QUERY, REQUEST_HEAD, Address, Send

_REMEMBERED_REQUESTS = 65_536
#: The registrar is silent while it writes, and a large write is long.
_WRITE_PATIENCE_S = 6 * 3600.0
_READ_ATTEMPTS = 3


@dataclass(slots=True)
class _Request:
    """What a repeat of a query or label must find again."""

    digest: int
    engine_id: int
    home: Address
    #: A label's acknowledgement, once it is stored.
    answer: bytes | None = None


class Frontend:
    """An `Endpoint`. `version()` reads the ontology's present version."""

    def __init__(
        self, cluster: Cluster, send: Send, random: Random, version: Callable[[], Version]
    ) -> None:
        self._cluster, self._send, self._random = cluster, send, random
        self._read_version, self._version = version, version()
        self.exchange = Exchange(send, random.getrandbits(32), self._serve)
        self.counters = self.exchange.counters
        self._engine_id = random.getrandbits(31)
        period = limits.ASSEMBLY_TIME_S
        self._requests: Held[tuple[Key, int], _Request] = Held(period, _REMEMBERED_REQUESTS)
        self.assemblies: Held[tuple[Key, int, int], dict[int, bytes]] = Held(
            period, limits.MAX_ASSEMBLIES, limits.MAX_HELD_BYTES
        )
        #: The labels that the registrar has not answered yet.
        self._registering: dict[tuple[Key, int], _Request] = {}
        self._members = {cluster.registrar, *cluster.nodes}

    def receive(self, data: bytes, sender: Address, now: float) -> None:
        self.exchange.now = now
        kind = packets.packet_type(data)
        if kind in (QUERY, LABEL) and len(data) >= REQUEST_HEAD.size:
            key = sender, REQUEST_HEAD.unpack_from(data)[3]
            try:
                self._take(kind, key, data)
            except KeynetError as error:
                self.counters["refused"] += 1
                self._send(failures.error_packet(key[1], 0, error), sender)
        elif kind == packets.REPLY and sender not in self._members:
            self.counters["dropped"] += 1
        else:
            self.exchange.receive(kind, data, sender)

    def wake(self, now: float) -> None:
        self.exchange.now = now
        self.exchange.wake()
        self._requests.expire(now)
        self.assemblies.expire(now)

    def delay(self) -> float:
        return self.exchange.delay()

    def _take(self, kind: int, key: Key, data: bytes) -> None:
        piece = packets.decode(data)
        try:
            packets.check_version(piece.version, self._version)
        except VersionError:
            self._version = self._read_version()
            packets.check_version(piece.version, self._version)
        datagrams = [data]
        if piece.pieces > 1:
            name = key, kind, piece.pieces
            held = self.assemblies.get(name) or {}
            held[piece.sequence] = data
            if len(held) < piece.pieces:
                self.assemblies.put(name, held, sum(map(len, held.values())))
                return
            self.assemblies.drop(name)
            datagrams = [held[sequence] for sequence in range(piece.pieces)]

        digest = xxh3_64_intdigest(b"".join(datagrams))
        request = self._requests.get((key, kind))
        if request is None or request.digest != digest:
            self._engine_id = self._engine_id % 0xFFFFFFFF + 1
            request = _Request(digest, self._engine_id, self._random.choice(self._cluster.nodes))
            self._requests.put((key, kind), request)
        # Answers go to the true sender, whatever the packet says: none can be aimed at others.
        (host, port), source_id = key
        address = int.from_bytes(socket.inet_aton(host))
        head = REQUEST_HEAD.pack(kind, address, port, source_id, request.engine_id)
        datagrams = [head + datagram[REQUEST_HEAD.size :] for datagram in datagrams]
        if kind == LABEL:
            self._register(key, request, datagrams)
            return
        if len(datagrams) > 1:
            self._check_room()
        self.counters["queries"] += 1
        self._send(ACK_HEAD.pack(ACK, source_id, request.engine_id), key[0])
        if len(datagrams) == 1:
            self._send(datagrams[0], request.home)
        else:
            self.exchange.call(request.home, calls.request("query", datagrams), lambda _: None)

    def _check_room(self) -> None:
        if len(self.exchange.calls) >= limits.MAX_PENDING_CALLS:
            self.counters["shed"] += 1
            raise BusyError("the engine is busy", "Try again in a moment.")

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
            message = calls.request("register", datagrams)
            self.exchange.call(self._cluster.registrar, message, done, _WRITE_PATIENCE_S)
            self._registering[key, request.digest] = request

    def _serve(self, key: Key, message: bytes) -> None:
        try:
            self._check_room()
            operation, _ = calls.read_request(message)
            if operation == "status":
                self.survey(lambda status: self.exchange.reply(key, failures.success(status)))
            elif operation in calls.READS:
                self._read(key, message, self._random.randrange(len(self._cluster.nodes)), 1)
            elif operation in calls.WRITES:
                done = partial(self._pass_back, key, True)
                self.exchange.call(self._cluster.registrar, message, done, _WRITE_PATIENCE_S)
            else:
                raise InputError(f"this engine has no operation {quoted(operation)}")
        except KeynetError as error:
            self.exchange.reply(key, failures.failure(error))

    def _read(self, key: Key, message: bytes, node: int, attempt: int) -> None:
        def done(reply: bytes | KeynetError) -> None:
            if isinstance(reply, UnavailableError) and attempt < _READ_ATTEMPTS:
                self._read(key, message, node + 1, attempt + 1)
            else:
                self._pass_back(key, False, reply)

        self.exchange.call(self._cluster.nodes[node % len(self._cluster.nodes)], message, done)

    def _pass_back(self, key: Key, is_write: bool, reply: bytes | KeynetError) -> None:
        message = reply if isinstance(reply, bytes) else failures.failure(reply)
        self.exchange.reply(key, message, is_write)

    def survey(self, done: Callable[[dict[str, Any]], None]) -> None:
        """Ask every node for its status, and make the engine's of them."""
        status: dict[str, Any] = {}
        nodes: dict[int, dict[str, Any]] = {}

        def gather(number: int, reply: bytes | KeynetError) -> None:
            host, port = self._cluster.nodes[number]
            nodes[number] = {"node": number, "address": f"{host}:{port}", "up": False}
            try:
                own = failures.outcome(reply)
            except KeynetError:
                pass
            else:
                nodes[number] |= {"up": True, "index_bytes": own["index_bytes"]}
                nodes[number]["counters"] = own.pop("counters")
                status.update(own, index_bytes=own["index_bytes"] + status.get("index_bytes", 0))
            if len(nodes) == len(self._cluster.nodes):
                listed = [nodes[each] for each in sorted(nodes)]
                done(status | {"nodes": listed, "counters": dict(self.counters)})

        for number, address in enumerate(self._cluster.nodes):
            self.exchange.call(address, calls.request("status"), partial(gather, number))
