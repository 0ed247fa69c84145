"""How a home node gets a round of requests answered: by its peers, or else by itself."""

from __future__ import annotations

from collections.abc import Generator
from contextlib import suppress
from functools import partial

from keynet import operations as ops
from keynet.errors import KeynetError
from keynet.node.index.views import View
from keynet.node.search.fetching import ListCache
from keynet.node.search.home import Scatter
from keynet.node.search.peer import answer
from keynet.node.serving.roster import Roster
from keynet.node.serving.tasks import WAIT, Task, Tasks
from keynet.wire import failures
from keynet.wire.exchange import Exchange, Silence
from keynet.wire.packets import Address
from keynet.wire.probes import ProbeReply, ProbeRequest

_TIMEOUT_S = 0.15


class Peers:
    def __init__(self, own: Address, roster: Roster, exchange: Exchange, tasks: Tasks) -> None:
        self._own, self._roster, self._exchange, self._tasks = own, roster, exchange, tasks
        self._cache = ListCache()
        #: When each was last heard from. One that only lost a few datagrams is not shunned.
        self.heard_at: dict[Address, float] = {}

    def scatter_for(self, task: Task) -> Scatter:
        owners, nodes = self._roster.routing_table(self._own)
        nodes = nodes if self._own in nodes else [*nodes, self._own]
        return Scatter(owners, nodes.index(self._own), partial(self._ask, task, nodes), self._cache)

    def _ask(
        self, task: Task, nodes: list[Address], view: View, requests: dict[int, ProbeRequest]
    ) -> Generator[bool | None, None, dict[int, ProbeReply]]:
        """What a peer does not answer, this node answers itself from the same snapshot.

        Later searches go to a silent peer's replicas.
        """
        replies: dict[int, ProbeReply] = {}
        roster, exchange = self._roster, self._exchange
        awaited = {
            owner
            for owner in requests
            if nodes[owner] != self._own and not roster.is_suspected(nodes[owner])
        }

        def gather(owner: int, reply: bytes | KeynetError) -> None:
            with suppress(KeynetError):
                if (found := ops.probe.decode_result(failures.outcome(reply))) is not None:
                    replies[owner] = found
            silent_s = exchange.now - self.heard_at.get(nodes[owner], float("-inf"))
            if isinstance(reply, Silence) and silent_s > _TIMEOUT_S:
                roster.suspect(nodes[owner], exchange.now)
            awaited.remove(owner)
            if not awaited:
                self._tasks.resume(task)

        for owner in awaited:
            message = ops.probe(*view.stamp, requests[owner]).encode()
            exchange.call(nodes[owner], message, partial(gather, owner), _TIMEOUT_S)
        for owner in requests.keys() - awaited:
            replies[owner] = yield from answer(view, requests[owner])
        while awaited:
            yield WAIT
        for owner, request in requests.items():
            if owner not in replies:
                exchange.counters["stood_in"] += 1
                replies[owner] = yield from answer(view, request)
        return replies
