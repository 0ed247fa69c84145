"""A node: home to the queries that the front-end hands it, and owner of some partitions."""

from __future__ import annotations

import socket
from collections.abc import Generator
from functools import partial
from typing import Any

from keynet import limits
from keynet.errors import BusyError, KeynetError
from keynet.graph.form import locate
from keynet.node.index.kernel import DamagedSegment
from keynet.node.index.views import Index, Stale
from keynet.node.reads import Reads
from keynet.node.search.home import Outcome, Search
from keynet.node.search.peer import Request, answer
from keynet.node.serving.cluster import Cluster, as_reply
from keynet.node.serving.responses import BURST_GAP_S, Pacer, responses
from keynet.node.serving.tasks import WAIT, Steps, Task, Tasks
from keynet.node.store.repository import Repository
from keynet.scoring import Options
from keynet.wire import calls, failures, keynets, packets
from keynet.wire.exchange import Exchange, Key
from keynet.wire.packets import QUERY, Address, Piece, Send

_KEPT_VIEWS = 512
_BUSY = "the engine is busy", "Try again in a moment."


class Node:
    """An `Endpoint`. From a client it takes only a WANT for more of an answer."""

    def __init__(
        self, repository: Repository, cluster: Cluster, number: int, send: Send, first_id: int
    ) -> None:
        self._repository, self._cluster, self._number = repository, cluster, number
        self._members = {cluster.frontend, *cluster.nodes}
        self._owners = cluster.owners()
        self._index = Index(repository, cluster.owned(number), _KEPT_VIEWS)
        self._reads = Reads(repository, self._index)
        self._send = send
        self.exchange = Exchange(send, first_id, self._serve)
        self.counters = self.exchange.counters
        self._tasks = Tasks()
        self._pacer = Pacer(send)
        #: The engine ids of the searches under way.
        self.searches: set[int] = set()

    def receive(self, data: bytes, sender: Address, now: float) -> None:
        self.exchange.now = now
        kind = packets.packet_type(data)
        if kind == QUERY and sender == self._cluster.frontend:
            self._accept([data])
        elif sender in self._members or kind == packets.WANT:
            self.exchange.receive(kind, data, sender)
        else:
            self.counters["dropped"] += 1

    def wake(self, now: float) -> None:
        self.exchange.now = now
        self.exchange.wake()
        self._index.recent.expire(now)
        self._pacer.wake(now)
        self._tasks.turn()

    def delay(self) -> float:
        if self._tasks.ready:
            return 0.0
        return BURST_GAP_S if self._pacer.streams else self.exchange.delay()

    def _serve(self, key: Key, message: bytes) -> None:
        task = Task()
        task.steps = self._answer(key, message)
        self._tasks.run(task)

    def _answer(self, key: Key, message: bytes) -> Steps:
        value: Any = None
        try:
            operation, arguments = calls.read_request(message)
            if operation == "probe":
                value = yield from self._probe(*arguments)
            elif operation == "query":
                self._accept(*arguments)
            else:
                value = self._reads.run(operation, arguments)
            if operation == "status":
                value["counters"] = {**self.counters, "pending": len(self.searches)}
            reply = failures.success(value)
        except Exception as error:
            reply = failures.failure(as_reply(error, self._repository.directory))
        self.exchange.reply(key, reply)

    def _probe(self, generation: int, clock: int, request: Request) -> Generator[None, None, Any]:
        """The answer for a home node, or None if it must start again."""
        try:
            return (yield from answer(self._index.at((generation, clock)), request))
        except DamagedSegment as damage:
            self._index.repair(damage)
        except Stale:
            pass
        return None

    def _accept(self, datagrams: list[bytes]) -> None:
        try:
            pieces = [packets.decode(datagram) for datagram in datagrams]
        except packets.MalformedPacket:
            self.counters["dropped"] += 1
            return
        task = Task()
        task.steps = self._home(task, pieces)
        self._tasks.run(task)

    def _home(self, task: Task, pieces: list[Piece]) -> Steps:
        _, host, port, source_id, engine_id = pieces[0].head
        client = socket.inet_ntoa(host.to_bytes(4)), port
        key, packed, began = (client, source_id), False, False
        try:
            vertices, edges, trailer = packets.join(pieces)
            given = trailer or {}
            packed = bool(given.get("packed"))
            if not (self.exchange.begin(key) if packed else engine_id not in self.searches):
                return
            began = True
            if len(self.searches) + len(self._pacer.streams) >= limits.MAX_PENDING_SEARCHES:
                self.counters["shed"] += 1
                raise BusyError(*_BUSY)
            self.searches.add(engine_id)
            self.counters["searches"] += 1
            options = Options(**{name: given[name] for name in Options._fields if name in given})
            self._repository.refresh()
            ontology = self._repository.ontology
            packets.check_version(pieces[0].version, ontology.version)
            graph = keynets.to_json(vertices, edges, given.get("vertices"), ontology)
            outcome = yield from self._search(task, graph, options.checked(), not packed)
            self.counters["incomplete"] += not outcome.complete
            if packed:
                self.exchange.reply(key, failures.success(outcome[:3]))
            elif outcome.complete or trailer is not None:
                self._pacer.start(
                    responses(outcome, source_id, engine_id, self._repository), client
                )
            else:
                raise failures.IncompleteError("the answer would be incomplete", "Try again.")
        except Exception as error:
            told = as_reply(error, self._repository.directory)
            if packed:
                self.exchange.reply(key, failures.failure(told))
            else:
                self._send(failures.error_packet(source_id, engine_id, locate(told)), client)
        if began:
            self.searches.discard(engine_id)

    def _search(
        self, task: Task, graph: Any, options: Options, with_keynets: bool
    ) -> Generator[bool | None, None, Outcome]:
        exchange = self.exchange
        deadline = exchange.now + limits.SEARCH_TIME_S
        search = Search(
            self._repository, self._index, self._owners, options, lambda: exchange.now > deadline
        )
        steps = search.run(graph, with_keynets)
        try:
            requests = next(steps)
            while True:
                if requests is None:
                    yield None
                    requests = next(steps)
                    continue
                replies = yield from self._scatter(task, search, requests)
                requests = steps.throw(Stale()) if None in replies.values() else steps.send(replies)
        except StopIteration as end:
            outcome: Outcome = end.value
            return outcome

    def _scatter(
        self, task: Task, search: Search, requests: dict[int, Request]
    ) -> Generator[bool | None, None, dict[int, Any]]:
        replies: dict[int, Any] = {}
        awaited = requests.keys() - {self._number}

        def gather(owner: int, reply: bytes | KeynetError) -> None:
            try:
                replies[owner] = failures.outcome(reply)
            except KeynetError:
                self.counters["unanswered"] += 1
            awaited.remove(owner)
            if not awaited:
                self._tasks.resume(task)

        for owner in awaited:
            message = calls.request("probe", *search.view.stamp, requests[owner])
            self.exchange.call(self._cluster.nodes[owner], message, partial(gather, owner))
        if self._number in requests:
            try:
                replies[self._number] = yield from answer(search.view, requests[self._number])
            except DamagedSegment as damage:
                self._index.repair(damage)
                replies[self._number] = None
        if awaited:
            yield WAIT
        return replies
