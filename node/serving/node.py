"""A node: home to the queries that the front-end hands it, and owner of some partitions."""

from __future__ import annotations

import socket
import time
from collections.abc import Generator

import msgspec

from keynet import limits
from keynet import operations as ops
from keynet.files.json_values import JsonObject
from keynet.graph.form import Draft, locate
from keynet.node.index.kernel import DamagedSegment
from keynet.node.index.views import Index, Stale
from keynet.node.reads import Reads
from keynet.node.search.home import Outcome, Search
from keynet.node.search.peer import answer
from keynet.node.serving.faults import as_reply
from keynet.node.serving.freshness import STALE_NOTICE, Freshness, Standing
from keynet.node.serving.latency import Latency
from keynet.node.serving.peers import Peers
from keynet.node.serving.responses import BURST_GAP_S, Pacer, responses
from keynet.node.serving.roster import Roster
from keynet.node.serving.shell import resident_bytes
from keynet.node.serving.tasks import WAIT, Steps, Task, Tasks
from keynet.node.store.repository import Repository
from keynet.node.writing.transactions import rebuild_index
from keynet.ontology.store import Ontology
from keynet.operations import calls
from keynet.operations.calls import Pausing, dispatch_pausing, serves
from keynet.operations.options import SEARCH_OPTIONS, SearchOptions
from keynet.operations.records import Completions, NodeStatus
from keynet.wire import failures, keynets, messages, packets
from keynet.wire.bundles import Bundler, unbundle
from keynet.wire.exchange import Exchange, Key
from keynet.wire.packets import BUNDLE, QUERY, RELAY, RELAY_HEAD, Address, Piece, Send
from keynet.wire.probes import ProbeReply, ProbeRequest

_KEPT_VIEWS = 512
_RELEASE_GAP_S = 3.0
#: The turns, of a millisecond or two each, for which a completion waits for its index.
_INDEXING_TURNS = 30
#: The keys of a trailer that has no options.
_BARE_KEYS = frozenset(("packed", "ack", "bundles", "wait", "vertices"))


class Node:
    """An `Endpoint`. It hears the cluster's members, and from a client only a WANT.

    A client that the front-end relays for has a made-up address: its number there, and port 0.
    """

    def __init__(
        self, repository: Repository, roster: Roster, number: int, send: Send, first_id: int
    ) -> None:
        self._repository, self._roster, self._address = repository, roster, roster.own.nodes[number]
        self._index = Index(repository, rebuild_index, _KEPT_VIEWS)
        self._reads = Reads(repository, self._index)
        self._send_directly, self._frontend = send, roster.own.frontend
        self.exchange = Exchange(self._send, first_id, self._serve)
        self.counters = self.exchange.counters
        self._tasks = Tasks()
        self._freshness = Freshness(roster, repository, self.exchange)
        self._pacer = Pacer(self._send)
        self._latency = Latency()
        self._is_indexing_names = False
        self._peers = Peers(self._address, roster, self.exchange, self._tasks)
        self._prompt_at = self._late_at = self._release_at = 0.0
        #: The engine ids of the searches under way.
        self.searches: set[int] = set()
        #: The engine id of a query whose end the front-end is about to be told of, or 0.
        self._ended = 0
        self._bundler = Bundler(send, self._frontend, limits.MAX_LOCAL_BUNDLE_BYTES)
        self._is_bundling = False

    def _send(self, data: bytes, to: Address) -> None:
        if to[1]:
            self._send_directly(data, to)
        else:
            self._relay(data, int.from_bytes(socket.inet_aton(to[0])))

    def _relay(self, packet: bytes = b"", client: int = 0) -> None:
        """Send the front-end a packet for a client, or only word of the query that has ended."""
        data, self._ended = RELAY_HEAD.pack(RELAY, client, self._ended) + packet, 0
        if self._is_bundling:
            self._bundler.add(data)
        else:
            self._send_directly(data, self._frontend)

    def receive(self, data: bytes, sender: Address, now: float) -> None:
        self.exchange.now = now
        kind = packets.packet_type(data)
        if kind == RELAY and sender == self._frontend:
            self._take(data)
        elif kind == BUNDLE and sender == self._frontend:
            self._is_bundling = True
            try:
                for each in unbundle(data):
                    self._take(each)
            finally:
                self._is_bundling = False
                self._bundler.flush()
        elif sender in self._roster.addresses:
            self._peers.heard_at[sender] = now
            self.exchange.receive(kind, data, sender)
        elif kind == packets.WANT:
            self.exchange.receive(kind, data, sender)
        else:
            self.counters["dropped"] += 1

    def _take(self, relayed: bytes) -> None:
        """A client's packet, from the front-end."""
        if not (data := relayed[RELAY_HEAD.size :]):
            self.counters["dropped"] += 1
            return
        _, client, sent_ms = RELAY_HEAD.unpack_from(relayed)
        if (kind := packets.packet_type(data)) != QUERY:
            self.exchange.receive(kind, data, _client(client, 0))
            return
        waited_s = ((int(self.exchange.now * 1000) - sent_ms) & 0xFFFFFFFF) / 1000
        if waited_s <= limits.MAX_QUEUE_S or not self._shed(data):
            self._accept([data])

    def _shed(self, query: bytes) -> bool:
        """Refuse a late query unread if the queue has long been slow. One stall is no overload."""
        now = self.exchange.now
        if now - self._late_at > limits.OVERLOAD_S / 5:
            self._prompt_at = now
        self._late_at = now
        if now - self._prompt_at < limits.OVERLOAD_S or len(query) < packets.REQUEST_HEAD.size:
            return False
        _, host, port, source_id, engine_id = packets.REQUEST_HEAD.unpack_from(query)
        if engine_id in self.searches:
            return False
        self.counters["shed"] += 1
        self._ended = engine_id
        self._send(
            failures.error_packet(source_id, engine_id, failures.busy()), _client(host, port)
        )
        if self._ended:
            self._relay()
        return True

    def wake(self, now: float) -> None:
        self.exchange.now = now
        self.exchange.wake()
        self._roster.refresh(now)
        self._freshness.wake()
        self._index.recent.expire(now)
        if now >= self._release_at and self._roster.is_scattering:
            self._release_at = now + _RELEASE_GAP_S
            self._index.release(self._roster.partitions_on(self._address))
        self._pacer.wake(now)
        self._tasks.turn()

    def delay(self) -> float:
        if self._tasks.ready:
            return 0.0
        if self._pacer.streams:
            return BURST_GAP_S
        delay = self.exchange.delay()
        return min(delay, self._freshness.delay()) if self._roster.is_joined else delay

    def _serve(self, key: Key, message: bytes) -> None:
        task = Task()
        task.steps = self._answer(key, message)
        self._tasks.run(task)

    def _answer(self, key: Key, message: bytes) -> Steps:
        try:
            name, arguments, *_ = messages.read_request(message)
            call = calls.find(name, ops.NODE).decode_call(arguments)
            if serves(self, call):
                reply = failures.success((yield from dispatch_pausing(self, call)))
            else:
                reply = failures.success(self._reads.run(call))
        except Exception as error:
            reply = failures.failure(as_reply(error, self._repository.directory))
        self.exchange.reply(key, reply)

    @ops.complete.pausing_handler
    def _complete(
        self, prefix: str, kind: str | None, type_name: str | None, limit: int
    ) -> Pausing[Completions]:
        """A completion that finds names still to be indexed starts that, and waits briefly."""
        if not self._is_indexing_names:
            task = Task()
            task.steps = self._index_names()
            self._tasks.run(task)
            for _ in range(_INDEXING_TURNS):
                if self._is_indexing_names:
                    yield None
        return self._reads.run(ops.complete(prefix, kind, type_name, limit))

    def _index_names(self) -> Steps:
        self._is_indexing_names = True
        try:
            while self._reads.index_names():
                yield None
        finally:
            self._is_indexing_names = False

    @ops.node_status.handler
    def _status(self) -> NodeStatus:
        held, engine = self._roster.partitions_on(self._address), self._reads.run(ops.status())
        own = {
            "partitions": sum(held),
            "index_bytes": self._reads.index_bytes(held),
            "latency": self._latency.report(),
            "memory_bytes": resident_bytes(),
            "counters": {**self.counters, "pending": len(self.searches)},
        }
        return NodeStatus(engine, own)

    @ops.probe.pausing_handler
    def _probe(
        self, generation: int, clock: int, request: ProbeRequest
    ) -> Pausing[ProbeReply | None]:
        try:
            return (yield from answer(self._index.at((generation, clock)), request))
        except DamagedSegment as damage:
            self._index.repair(damage)
        except Stale:
            pass
        return None

    @ops.query.handler
    def _accept(self, datagrams: list[bytes]) -> None:
        try:
            pieces = list(map(packets.decode, datagrams))
        except packets.MalformedPacket:
            self.counters["dropped"] += 1
            return
        task = Task()
        task.steps = self._home(task, pieces)
        self._tasks.run(task)

    def _home(self, task: Task, pieces: list[Piece]) -> Steps:
        _, host, port, source_id, engine_id = pieces[0].head
        client, repository, exchange = _client(host, port), self._repository, self.exchange
        key, packed, began = (client, source_id), False, False
        came_at = time.perf_counter()
        try:
            trailer = pieces[0].trailer
            if len(pieces) > 1 or type(trailer) is not dict or not trailer.keys() <= _BARE_KEYS:
                trailer = packets.join(pieces)[2]
            given = trailer or {}
            packed = bool(given.get("packed"))
            if not (exchange.begin(key) if packed else engine_id not in self.searches):
                self._ended = 0 if engine_id in self.searches else engine_id
                self._relay()
                return
            began = True
            if len(self.searches) + len(self._pacer.streams) >= limits.MAX_PENDING_SEARCHES:
                self.counters["shed"] += 1
                raise failures.busy()
            self.searches.add(engine_id)
            self.counters["searches"] += 1
            standing = None
            if not self._roster.is_fresh(exchange.now):
                standing = yield from self._wait_for_writes(task, given.get("wait") is not False)
            repository.refresh()
            ontology, position = repository.ontology, repository.position
            packets.check_version(pieces[0].version, ontology.version)
            drafted = None
            if len(pieces) == 1 and "query" not in given:
                drafted = keynets.to_plain_draft(
                    pieces[0], given.get("vertices", ()), ontology.schema
                )
            graph = drafted or _json_form(pieces, ontology)
            is_bare = given.keys() <= _BARE_KEYS
            options = SEARCH_OPTIONS.defaults if is_bare else SEARCH_OPTIONS.pick(given)
            outcome = yield from self._search(task, graph, options, not packed)
            if drafted and repository.ontology is not ontology:  # its numbers may be outdated
                graph = _json_form(pieces, ontology)
                outcome = yield from self._search(task, graph, options, not packed)
            if standing:
                outcome.notices.append(STALE_NOTICE)
                if standing < Standing.LIKELY_LEVEL:
                    outcome = outcome._replace(complete=False)
            self.counters["incomplete"] += not outcome.complete
            self._latency.add(time.perf_counter() - came_at)
            self._ended = engine_id
            if packed:  # a success, with the fields of a `SearchReply`
                reply = outcome.complete, outcome.notices, outcome.rows, standing and position
                more: list[object] = [outcome.snippets] * bool(outcome.snippets or outcome.counts)
                more += [outcome.counts] * bool(outcome.counts)
                exchange.reply(key, msgspec.msgpack.encode((0, (*reply, *more))))
            elif outcome.complete or trailer is not None:
                self._pacer.start(responses(outcome, source_id, engine_id, repository), client)
            else:
                raise failures.IncompleteError("the answer would be incomplete", "Try again.")
        except Exception as error:
            refusal, self._ended = as_reply(error, repository.directory), engine_id
            if packed:
                exchange.reply(key, failures.failure(refusal))
            else:
                self._send(failures.error_packet(source_id, engine_id, locate(refusal)), client)
        if began:
            self.searches.discard(engine_id)
        if self._ended:
            self._relay()

    def _wait_for_writes(
        self, task: Task, may_wait: bool
    ) -> Generator[bool | None, None, Standing | None]:
        """For a machine without its lease. Returns its standing, or None once it is current."""
        if self._freshness.standing() < Standing.LIKELY_LEVEL:
            if not may_wait:
                raise self._freshness.refusal()
            self._freshness.wait_for(Standing.LIKELY_LEVEL, lambda _: self._tasks.resume(task))
            yield WAIT
        standing = self._freshness.standing()
        return None if standing == Standing.CURRENT else standing

    def _search(
        self, task: Task, graph: JsonObject | Draft, options: SearchOptions, with_keynets: bool
    ) -> Generator[bool | None, None, Outcome]:
        exchange = self.exchange
        deadline = exchange.now + limits.SEARCH_TIME_S
        scatter = self._peers.scatter_for(task) if self._roster.is_scattering else None
        search = Search(
            self._repository, self._index, options, lambda: exchange.now > deadline, scatter
        )
        return search.run(graph, with_keynets)


def _json_form(pieces: list[Piece], ontology: Ontology) -> JsonObject:
    vertices, edges, trailer = packets.join(pieces)
    if trailer and not vertices and isinstance(whole := trailer.get("query"), dict):
        return whole
    return keynets.to_json(vertices, edges, (trailer or {}).get("vertices"), ontology)


def _client(host: int, port: int) -> Address:
    return socket.inet_ntoa(host.to_bytes(4)), port
