"""A search's outcome as the paper's response packets, at a pace that a plain socket can take."""

from __future__ import annotations

import json
from collections import deque
from collections.abc import Iterator
from itertools import islice

from keynet.node.search.home import Outcome
from keynet.node.store.repository import Repository
from keynet.wire import keynets
from keynet.wire.packets import RESPONSE, Address, Send, encode

#: A socket with the default buffer holds about 90 full datagrams.
_BURST = 32
BURST_GAP_S = 0.002


def responses(
    outcome: Outcome, source_id: int, engine_id: int, repository: Repository
) -> Iterator[bytes]:
    version = repository.ontology.version
    shared: dict[str, object] = {"complete": outcome.complete}
    if outcome.notices:
        shared["notices"] = outcome.notices
    if outcome.counts:
        shared |= {"total": outcome.counts.total, "whole": outcome.counts.whole}
    if not outcome.rows:
        yield from encode((RESPONSE, 0, 0, 0, source_id, engine_id), version, [], [], shared)
    for rank, (label_id, title, url, weight, reasons) in enumerate(outcome.rows):
        label = json.loads(repository.body(label_id) or "{}")
        (vertices, additions), edges = keynets.from_packed(outcome.keynets[rank], label)
        own = {
            "id": label_id,
            "title": title,
            "url": url,
            "vertices": additions,
            "explanation": reasons,
        }
        trailer = shared | {key: value for key, value in own.items() if value}
        head = RESPONSE, len(outcome.rows), rank, weight, source_id, engine_id
        yield from encode(head, version, vertices, edges, trailer)


class Pacer:
    """The paper's responses are never acknowledged, so only time can pace them."""

    def __init__(self, send: Send) -> None:
        self._send = send
        self.streams: deque[tuple[Iterator[bytes], Address]] = deque()
        self._next_at = 0.0

    def start(self, datagrams: Iterator[bytes], client: Address) -> None:
        burst = list(islice(datagrams, _BURST))
        for datagram in burst:
            self._send(datagram, client)
        if len(burst) == _BURST:
            self.streams.append((datagrams, client))

    def wake(self, now: float) -> None:
        if self.streams and now >= self._next_at:
            self._next_at = now + BURST_GAP_S / 2
            self.start(*self.streams.popleft())
