"""Which of this machine's nodes becomes a query's home.

Where each node has its own partitions, it is the owner of one of the query's instances, which then
needs few peers or none. Where they all hold the same, it is one of the first few, whose caches are
warm. A node says when it has ended a query, so the front-end knows how long each one's queue is.
"""

from __future__ import annotations

import sqlite3
from itertools import islice

from keynet.errors import KeynetError
from keynet.fragments.kernel import partition_of_instance
from keynet.limits import MAX_LOCAL_BUNDLE_BYTES
from keynet.node.serving.roster import Roster
from keynet.node.store.repository import Repository
from keynet.ttl_cache import TtlCache
from keynet.wire.bundles import Bundler
from keynet.wire.keynets import named_instances
from keynet.wire.packets import Address, Piece, Send

#: A node takes up to this many queries before the next one is woken, if it has ended one lately.
_SHORT_QUEUE, _LATELY_S = 4, 0.001
#: One that has had work for this long and ended none is passed over: it is dead, or held up.
_STALLED_S = 0.02
#: A query is no longer counted after this long, since word of its end can be lost.
_FORGOTTEN_S = 1.0
_MAX_COUNTED = 4_096
#: While a node has a short queue, further queries are held for it: up to so many, for so long.
_BUNDLED, HOLD_S = 8, 0.005
#: An owner is overloaded if it has this many more queries than twice the nodes' mean.
_EXCESS = 8
#: The instances of one query that are looked up, and those whose numbers are kept.
_LOOKED_UP, _KEPT_NUMBERS, _NUMBER_TIME_S = 4, 65_536, 600.0


class Backlog:
    """The queries that one node has been given and has not ended."""

    def __init__(self, address: Address, send: Send) -> None:
        self.address, self._send = address, send
        self.bundler = Bundler(send, address, MAX_LOCAL_BUNDLE_BYTES)
        #: When each was given, by its engine id.
        self.queries: dict[int, float] = {}
        #: When it last ended a query, or was given one while it had none.
        self.moved_at = 0.0
        self.heard_at = 0.0

    def add(self, engine_id: int, now: float) -> None:
        if not self.queries:
            self.moved_at = now
        if len(self.queries) < _MAX_COUNTED:
            self.queries[engine_id] = now

    def forward(self, packet: bytes) -> bool:
        """Send a query that has been added, now or in the next bundle. Returns true if not now."""
        if len(self.queries) <= _SHORT_QUEUE and not self.bundler.held:
            self._send(packet, self.address)
            return False
        self.bundler.add(packet)
        if len(self.bundler.held) == _BUNDLED:
            self.bundler.flush()
        return True

    def feed(self) -> None:
        """Send the held queries if the node is running out of work."""
        if len(self.queries) - len(self.bundler.held) < _SHORT_QUEUE:
            self.bundler.flush()

    def end(self, engine_id: int, now: float) -> None:
        self.queries.pop(engine_id, None)
        self.moved_at = now

    def is_stalled(self, now: float) -> bool:
        return bool(self.queries) and now - self.moved_at > _STALLED_S


class Homes:
    """`cores` is how many nodes can work at once."""

    def __init__(self, roster: Roster, repository: Repository, cores: int, send: Send) -> None:
        self._roster, self._repository, self._cores = roster, repository, cores
        self.backlogs = {address: Backlog(address, send) for address in roster.own.nodes}
        self._in_order = list(self.backlogs.values())
        self._has_own_partitions = roster.policy.mode == "always"
        #: Instances' numbers by their text and type; 0 for none. An outdated one only costs time.
        self._numbers: TtlCache[tuple[str, int], int] = TtlCache(_NUMBER_TIME_S, _KEPT_NUMBERS)
        self._turn = 0
        self._expire_at = 0.0

    def choose(self, query: Piece, now: float) -> Backlog:
        """`query` is the first piece."""
        if self._has_own_partitions and self._roster.is_scattering:
            return self._owner(query, now) or self._least_busy(now)
        best, tried = None, 0
        for each in self._in_order:
            length, still_s = len(each.queries), now - each.moved_at
            if not length or (length < _SHORT_QUEUE and still_s < _LATELY_S):
                return each
            if still_s <= _STALLED_S:
                if best is None or length < len(best.queries):
                    best = each
                if (tried := tried + 1) == self._cores:
                    break
        return best or self._least_busy(now)

    def expire(self, now: float) -> None:
        if now < self._expire_at:
            return
        self._expire_at = now + _FORGOTTEN_S / 4
        self._numbers.expire(now)
        for each in self._in_order:
            each.queries = {key: at for key, at in each.queries.items() if now - at < _FORGOTTEN_S}

    def _least_busy(self, now: float) -> Backlog:
        """Equals take turns."""
        self._turn = turn = (self._turn + 1) % len(self._in_order)
        rotated = self._in_order[turn:] + self._in_order[:turn]
        return min(rotated, key=lambda each: (each.is_stalled(now), len(each.queries)))

    def _owner(self, query: Piece, now: float) -> Backlog | None:
        """Early instances are usually commoner. Theirs are the lists that should not travel."""
        numbers = [
            number or self._number(text, type_number)
            for number, text, type_number in islice(named_instances(query), _LOOKED_UP)
        ]
        for number in sorted(filter(None, numbers)):
            for _, node in self._roster.owners[partition_of_instance(number)]:
                if (backlog := self.backlogs.get(node)) and self._has_room(backlog, now):
                    return backlog
        return None

    def _has_room(self, backlog: Backlog, now: float) -> bool:
        if backlog.is_stalled(now):
            return False
        if (excess := len(backlog.queries) - _EXCESS) < 0:
            return True
        return excess * len(self._in_order) < 2 * sum(len(each.queries) for each in self._in_order)

    def _number(self, text: str, type_number: int) -> int:
        if (number := self._numbers.get((text, type_number))) is None:
            try:
                self._repository.refresh()
                found = self._repository.vocabulary.instance(text, type_number)
            except (KeynetError, sqlite3.Error):  # the home node will say what is wrong
                found = None
            self._numbers.put((text, type_number), number := found.number if found else 0)
        return number
