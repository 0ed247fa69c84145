"""The front-end: it acknowledges queries and hands each to a home node, and relays all else."""

from __future__ import annotations

import socket
from collections.abc import Callable
from functools import partial
from random import Random

from msgspec import Struct
from xxhash import xxh3_64_intdigest

from keynet import limits
from keynet import operations as ops
from keynet.errors import (
    AccessError,
    KeynetError,
    UnavailableError,
    VersionError,
)
from keynet.frontend.homes import HOLD_S, Backlog, Homes
from keynet.frontend.status import survey
from keynet.node.serving.freshness import STALE_NOTICE, Freshness, Standing
from keynet.node.serving.roster import Roster
from keynet.node.store.repository import Repository
from keynet.operations import calls
from keynet.operations.calls import Consistency, Operation, Process
from keynet.ttl_cache import TtlCache
from keynet.wire import failures, messages, packets
from keynet.wire.bundles import EMPTY_BUNDLE, Bundler, unbundle
from keynet.wire.exchange import Done, Exchange, Key, Silence
from keynet.wire.keys import CLUSTER, WRITE
from keynet.wire.messages import CallMessage, IfStale
from keynet.wire.packets import (
    ACK,
    ACK_HEAD,
    BUNDLE,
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
    Piece,
    Send,
)

_REMEMBERED_REQUESTS = 65_536
#: How long a registrar may be silent where no other machine could take its writes.
_LONE_REGISTRAR_TIMEOUT_S = 6 * 3600.0
#: The matcher is silent while it unpacks a large graph.
_MATCHER_TIMEOUT_S = 60.0
_READ_ATTEMPTS = 3
_CLIENT_TIME_S = 60.0


class _Request(Struct, gc=False):
    """What a repeat of a query or label must find again."""

    digest: int
    engine_id: int
    #: A query's.
    home: Backlog | None = None
    #: When the query was last repeated to that home.
    repeated_at: float = 0.0
    #: A label's acknowledgement, once it is stored.
    answer: bytes | None = None


class Frontend:
    """An `Endpoint`, on a machine with so many `cores`.

    `role()` gives the role of the datagram being handled. With `relaying`, answers pass through
    here, so that a client hears from the one address that it wrote to.
    """

    def __init__(
        self,
        roster: Roster,
        send: Send,
        random: Random,
        repository: Repository,
        cores: int,
        role: Callable[[], int],
        relaying: bool,
    ) -> None:
        self._roster, self._send, self._random = roster, send, random
        self._repository, self._homes = repository, Homes(roster, repository, cores, send)
        #: Whether queries may be held for a node.
        self._is_holding = False
        self._role, self._relaying = role, relaying
        self.exchange = Exchange(send, random.getrandbits(32), self._serve)
        self.counters = self.exchange.counters
        self._freshness = Freshness(roster, repository, self.exchange)
        self._engine_id, self._client_number = random.getrandbits(31), random.getrandbits(31)
        period = limits.ASSEMBLY_TIME_S
        #: By the client, its source id, and the packet's type.
        self._requests: TtlCache[tuple[Address, int, int], _Request] = TtlCache(
            period, _REMEMBERED_REQUESTS
        )
        self.assemblies: TtlCache[tuple[Key, int, int], dict[int, bytes]] = TtlCache(
            period, limits.MAX_ASSEMBLIES, limits.MAX_HELD_BYTES
        )
        #: The labels that the registrar has not answered yet.
        self._registering: dict[tuple[Key, int], _Request] = {}
        #: The requests of which any piece came under a key that may not write.
        self._unprivileged: TtlCache[Key, bool] = TtlCache(period, _REMEMBERED_REQUESTS)
        self._numbers: TtlCache[Address, int] = TtlCache(_CLIENT_TIME_S, _REMEMBERED_REQUESTS)
        self._clients: TtlCache[int, Address] = TtlCache(_CLIENT_TIME_S, _REMEMBERED_REQUESTS)
        #: Of the clients whose latest query said that they take bundles.
        self._bundlers: TtlCache[Address, Bundler] = TtlCache(_CLIENT_TIME_S, _REMEMBERED_REQUESTS)

    def receive(self, data: bytes, sender: Address, now: float) -> None:
        self.exchange.now = now
        kind = packets.packet_type(data)
        if kind == BUNDLE and sender not in self._homes.backlogs:
            for each in unbundle(data) if len(data) <= limits.MAX_DATAGRAM_BYTES else ():
                if packets.packet_type(each) == QUERY:
                    self.receive(each, sender, now)
            return
        if kind in (RELAY, BUNDLE):
            self._relay([data] if kind == RELAY else unbundle(data), sender)
            return
        if kind in (CALL, LABEL) and self._role() > WRITE:
            self._unprivileged.put((sender, packets.request_id(data) or 0), True)
        if kind in (QUERY, LABEL, HELLO) and (source_id := packets.request_id(data)) is not None:
            try:
                self._take(kind, (sender, source_id), data)
            except KeynetError as error:
                self.counters["refused"] += 1
                self._send(failures.error_packet(source_id, 0, error), sender)
        elif kind == REPLY and not self._is_member(sender):
            self.counters["dropped"] += 1
        elif (
            kind == WANT
            and (query := self._requests.get((sender, int.from_bytes(data[4:8]), QUERY)))
            and query.home
        ):
            head = self._relay_head(self._number(sender))
            self._send(head + data[: limits.MAX_PACKET_BYTES], query.home.address)
        else:
            self.exchange.receive(kind, data, sender)

    def _relay(self, relayed: list[bytes], sender: Address) -> None:
        """Pass on what one of this machine's nodes has for clients."""
        backlog, now = self._homes.backlogs.get(sender), self.exchange.now
        if backlog is None or self._role() != CLUSTER:
            self.counters["dropped"] += 1
            return
        backlog.heard_at = now
        begun = set()
        for data in relayed:
            if len(data) < RELAY_HEAD.size:
                continue
            _, number, ended = RELAY_HEAD.unpack_from(data)
            if ended:
                backlog.end(ended, now)
            if (packet := data[RELAY_HEAD.size :]) and (client := self._clients.get(number)):
                if len(relayed) > 1 and (bundler := self._bundlers.get(client)):
                    bundler.add(packet)
                    begun.add(bundler)
                else:
                    self._send(packet, client)
        for bundler in begun:
            bundler.flush()
        if self._is_holding:
            backlog.feed()

    def _is_member(self, sender: Address) -> bool:
        roster = self._roster
        return self._role() == CLUSTER and (
            sender in roster.addresses or sender in (roster.registrar, roster.matcher)
        )

    def _number(self, client: Address) -> int:
        if (number := self._numbers.get(client)) is None:
            self._client_number = number = self._client_number % 0xFFFFFFFF + 1
            self._numbers.put(client, number)
        if self._clients.get(number) is None:
            self._clients.put(number, client)
        return number

    def _relay_head(self, client: int) -> bytes:
        return RELAY_HEAD.pack(RELAY, client, int(self.exchange.now * 1000) & 0xFFFFFFFF)

    def _check_writer(self, key: Key) -> None:
        if self._unprivileged.get(key):
            raise AccessError("this key may only search", "Use a write key.")

    def wake(self, now: float) -> None:
        self.exchange.now = now
        self.exchange.wake()
        self._roster.refresh(now)
        self._freshness.wake()
        if self._is_holding:
            self._is_holding = False
            for backlog in self._homes.backlogs.values():
                backlog.bundler.flush()
        for table in (
            self._requests,
            self.assemblies,
            self._unprivileged,
            self._numbers,
            self._clients,
            self._bundlers,
            self._homes,
        ):
            table.expire(now)

    def delay(self) -> float:
        if self._is_holding:
            return HOLD_S
        delay = self.exchange.delay()
        return min(delay, self._freshness.delay()) if self._roster.is_joined else delay

    def _take(self, kind: int, key: Key, data: bytes) -> None:
        if kind == HELLO:  # with a key, the seal's layer would have taken it
            raise AccessError("this engine has no key")
        if kind == LABEL:
            self._check_writer(key)
        piece = packets.decode(data)
        try:
            packets.check_version(piece.version, self._repository.ontology.version)
        except VersionError:
            self._repository.refresh()
            packets.check_version(piece.version, self._repository.ontology.version)
        datagrams = [data]
        if piece.pieces > 1:
            if not (datagrams := self._assemble(kind, key, piece, data)):
                return
            piece, data = packets.decode(datagrams[0]), b"".join(datagrams)

        client, source_id = key
        digest = xxh3_64_intdigest(data)
        request = self._requests.get(name := (client, source_id, kind))
        if request is None or request.digest != digest:
            self._engine_id = self._engine_id % 0xFFFFFFFF + 1
            self._requests.put(name, request := _Request(digest, self._engine_id))
        # Answers go to the true sender, whatever the packet says: none can be aimed at others.
        if self._relaying:
            address, port = self._number(client), 0
        else:
            address, port = int.from_bytes(socket.inet_aton(client[0])), client[1]
        head = REQUEST_HEAD.pack(kind, address, port, source_id, request.engine_id)
        if kind == QUERY and piece.pieces == 1 and len(data) <= limits.MAX_PACKET_BYTES:
            home = self._admit(key, request, piece)
            packet = self._relay_head(address) + head + data[REQUEST_HEAD.size :]
            self._is_holding |= home.forward(packet)
            return
        datagrams = [head + datagram[REQUEST_HEAD.size :] for datagram in datagrams]
        if kind == LABEL:
            self._register(key, request, datagrams)
        else:
            self._check_room()
            home = self._admit(key, request, piece)
            self.exchange.call(home.address, ops.query(datagrams).encode(), lambda _: None)

    def _assemble(self, kind: int, key: Key, piece: Piece, data: bytes) -> list[bytes]:
        """A keynet's datagrams in order, or none while some are missing."""
        name = key, kind, piece.pieces
        arrived = self.assemblies.get(name) or {}
        arrived[piece.sequence] = data
        if len(arrived) < piece.pieces:
            self.assemblies.put(name, arrived, sum(map(len, arrived.values())))
            return []
        self.assemblies.drop(name)
        return [arrived[sequence] for sequence in range(piece.pieces)]

    def _admit(self, key: Key, request: _Request, query: Piece) -> Backlog:
        """Acknowledge a query, and return its home. A repeat keeps its home, unless that node has
        stalled and has not even said that it is still working."""
        now, home = self.exchange.now, request.home
        if home is None or (home.is_stalled(now) and home.heard_at < request.repeated_at):
            request.home, request.repeated_at = (home := self._homes.choose(query, now)), 0.0
        else:
            request.repeated_at = now
        home.add(request.engine_id, now)
        self.counters["queries"] += 1
        client, trailer = key[0], query.trailer if type(query.trailer) is dict else {}
        if trailer.get("ack") is not False:
            self._send(ACK_HEAD.pack(ACK, key[1], request.engine_id), client)
        if trailer.get("bundles") is not True:
            self._bundlers.drop(client)
        elif self._bundlers.get(client) is None:
            self._bundlers.put(client, Bundler(self._send, client, limits.MAX_PACKET_BYTES))
            self._send(EMPTY_BUNDLE, client)
        return home

    def _check_room(self) -> None:
        if len(self.exchange.calls) + len(self._freshness.held) >= limits.MAX_PENDING_CALLS:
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
            self._call_registrar(ops.register(datagrams).encode(), done)
            self._registering[key, request.digest] = request

    def _call_registrar(self, message: bytes, done: Done) -> None:
        def ended(reply: bytes | KeynetError) -> None:
            if isinstance(reply, Silence):
                reply = UnavailableError(
                    f"the registrar of the machine {self._roster.own.name} does not answer",
                    "A write may or may not be made. It is safe to make it again.",
                )
            done(reply)

        timeout_s = limits.LOG_WAIT_S if self._roster.is_joined else _LONE_REGISTRAR_TIMEOUT_S
        self.exchange.call(self._roster.registrar, message, ended, timeout_s)

    def _serve(self, key: Key, message: bytes) -> None:
        """Every call passes here, so this is where each read is kept from being stale."""
        try:
            self._check_room()
            request = messages.read_request(message)
            operation = calls.find(request.operation)
            if operation.role == WRITE:
                self._check_writer(key)
            consistency = _consistency(operation, request)
            if consistency is Consistency.ANY or self._roster.is_fresh(self.exchange.now):
                return self._route(operation, message, partial(self._pass_back, key, operation))
            enough = Standing.LEVEL if consistency is Consistency.LATEST else Standing.LIKELY_LEVEL
            resume = partial(self._resume, key, operation, message, request.if_stale, enough)
            if (standing := self._freshness.standing()) >= enough:
                return resume(standing)
            if request.if_stale is IfStale.REFUSE:
                raise self._freshness.refusal()
            return self._freshness.wait_for(enough, resume)
        except KeynetError as error:
            return self.exchange.reply(key, failures.failure(error))

    def _resume(
        self,
        key: Key,
        operation: Operation[..., object],
        message: bytes,
        if_stale: IfStale | None,
        enough: Standing,
        standing: Standing,
    ) -> None:
        """Answer, mark or refuse a read that came while the machine had no lease."""
        is_marked = standing < enough and if_stale is IfStale.MARK
        may_answer = standing >= enough or (is_marked and standing > Standing.BEHIND)
        if may_answer or operation.consistency is Consistency.BEST_EFFORT:
            done = partial(self._pass_back, key, operation, is_marked=is_marked)
            self._route(operation, message, done)
        else:
            self.exchange.reply(key, failures.failure(self._freshness.refusal()))

    def _route(self, operation: Operation[..., object], message: bytes, done: Done) -> None:
        match operation.process:
            case Process.FRONTEND if operation.name == ops.member_report.name:
                done(failures.success(self._freshness.report()))
            case Process.FRONTEND:
                survey(self.exchange, self._roster, lambda status: done(failures.success(status)))
            case Process.NODE:
                self._read(message, done, self._random.randrange(len(self._roster.own.nodes)))
            case Process.MATCHER:
                self.exchange.call(self._roster.matcher, message, done, _MATCHER_TIMEOUT_S)
            case Process.REGISTRAR:
                self._call_registrar(message, done)

    def _read(self, message: bytes, done: Done, node: int, attempt: int = 1) -> None:
        def ended(reply: bytes | KeynetError) -> None:
            if isinstance(reply, UnavailableError) and attempt < _READ_ATTEMPTS:
                self._read(message, done, node + 1, attempt + 1)
            else:
                done(reply)

        nodes = self._roster.own.nodes
        self.exchange.call(nodes[node % len(nodes)], message, ended)

    def _pass_back(
        self,
        key: Key,
        operation: Operation[..., object],
        reply: bytes | KeynetError,
        *,
        is_marked: bool = False,
    ) -> None:
        message = reply if isinstance(reply, bytes) else failures.failure(reply)
        if is_marked:
            message = failures.marked(message, STALE_NOTICE)
        self.exchange.reply(key, message, is_write=operation.process is Process.REGISTRAR)


def _consistency(operation: Operation[..., object], request: CallMessage) -> Consistency:
    """A backup is made for its part 0. The other parts only carry it."""
    is_later_part = operation.name == ops.backup.name and request.arguments[1:] != [0]
    return Consistency.ANY if is_later_part else operation.consistency
