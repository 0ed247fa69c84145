"""How a home node gets a round of requests answered: by its peers, or else by itself."""

from __future__ import annotations

from collections.abc import Generator
from contextlib import suppress
from functools import partial
from typing import Any

from keynet.errors import KeynetError
from keynet.node.index.views import View
from keynet.node.search.peer import Request, answer
from keynet.node.serving.roster import Roster
from keynet.node.serving.tasks import WAIT, Task, Tasks
from keynet.wire import calls, failures
from keynet.wire.exchange import Exchange, Silence
from keynet.wire.packets import Address

_PATIENCE_S = 0.15


class Peers:
    def __init__(self, own: Address, roster: Roster, exchange: Exchange, tasks: Tasks) -> None:
        self._own, self._roster, self._exchange, self._tasks = own, roster, exchange, tasks
        #: When each was last heard from. One that only lost a few datagrams is not shunned.
        self.heard_at: dict[Address, float] = {}

    def scatter(
        self, task: Task, nodes: list[Address], view: View, requests: dict[int, Request]
    ) -> Generator[bool | None, None, dict[int, Any]]:
        """What a peer does not answer, this node answers itself from the same snapshot.

        Later searches go to a silent peer's replicas.
        """
        replies: dict[int, Any] = {}
        roster, exchange = self._roster, self._exchange
        awaited = {
            owner
            for owner in requests
            if nodes[owner] != self._own and not roster.is_shunned(nodes[owner])
        }

        def gather(owner: int, reply: bytes | KeynetError) -> None:
            with suppress(KeynetError):
                replies[owner] = failures.outcome(reply)
            silent_s = exchange.now - self.heard_at.get(nodes[owner], float("-inf"))
            if isinstance(reply, Silence) and silent_s > _PATIENCE_S:
                roster.shun(nodes[owner], exchange.now)
            awaited.remove(owner)
            if not awaited:
                self._tasks.resume(task)

        for owner in awaited:
            message = calls.request("probe", *view.stamp, requests[owner])
            exchange.call(nodes[owner], message, partial(gather, owner), _PATIENCE_S)
        for owner in requests.keys() - awaited:
            replies[owner] = yield from answer(view, requests[owner])
        while awaited:
            yield WAIT
        for owner, request in requests.items():
            if replies.get(owner) is None:
                exchange.counters["stood_in"] += 1
                replies[owner] = yield from answer(view, request)
        return replies
