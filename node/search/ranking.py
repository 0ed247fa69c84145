"""The exact top k over probes that lie on several nodes, without moving long lists.

The owners first count their probes, which gives the weights. Then, in rounds, owners name their
best labels, and the others add their share to just those. Pages grow until no unseen label can win.

Usually one owner, the *leader* with the rarest probe, decides the query. It ranks its labels by the
most that they could score if they had all the others' probes too, and is *closed* once its page
ends below the k-th score. Where the weight is spread so evenly that a label could win without the
leader, all name their best at once, and an unseen label can score no more than the sum of the
pages' last scores (the threshold algorithm of Fagin, Lotem and Naor, 2001).

With one owner, as in the embedded engine, the first page is the answer.
"""

from __future__ import annotations

from array import array
from bisect import insort
from collections.abc import Callable, Generator
from typing import Any, NamedTuple

from keynet.fragments.query import Query
from keynet.node.index.kernel import MISSING
from keynet.node.index.views import View
from keynet.node.search.peer import BEST, COUNT, SUMS, Request
from keynet.scoring import SERIAL_BITS, Options, pivot

#: What a search yields: a request for each of some nodes, or None to pause. It is then sent the
#: replies, without those of nodes that gave none.
Round = dict[int, Request] | None
Replies = dict[int, Any]
#: A label's score, negated so that the best sorts first, and its key.
Hit = tuple[float, int]
Verify = Callable[[int], Generator[None, Any, bool | None]]

_FIRST_PAGE = 3  # times k
_PAGE_GROWTH = 4
_ROUNDING = 1 + 1e-12


class Share(NamedTuple):
    """One node's probes."""

    rarest: int
    #: The most that it can add to a label's sum.
    reach: int
    owner: int
    batch: bytes


class Ranking:
    def __init__(self, query: Query, view: View, options: Options) -> None:
        self._query = query
        self._view = view
        self._options = options
        self._tilt, self._base = pivot(options.slope, view.norm_sum, view.labels or 1)
        self.best: list[Hit] = []
        self.complete = True

    def divisor(self, norm: int) -> float:
        return self._tilt * norm + self._base

    def run(
        self, owners: bytes, verify: Verify | None, is_late: Callable[[], bool]
    ) -> Generator[Round, Any, None]:
        """`owners` gives each partition's node. Labels that `verify` refuses are left out."""
        probes, top = self._query.probes, self._options.top
        counted = yield from self._ask(
            {owner: (COUNT, batch) for owner, batch in probes.scatter(owners).items()}
        )
        for owner, counts in counted.items():
            probes.gather(owner, counts)
        shares = probes.weigh(self._view.labels, verify is not None)
        if len(shares) == 1 and not verify:
            request = BEST, shares[0][3], top, 0, 0.0, self._tilt, self._base
            for page in (yield from self._ask({shares[0][2]: request})).values():
                self.best = self._hits(_sums(page), 0)
        elif probes.possible or not verify:
            yield from self._widen([Share(*each) for each in sorted(shares)], verify, is_late)

    def _ask(self, requests: dict[int, Request]) -> Generator[Round, Any, Replies]:
        replies: Replies = (yield requests) if requests else {}
        self.complete = self.complete and len(replies) == len(requests)
        return replies

    def _hits(self, sums: dict[int, int], slack: int) -> list[Hit]:
        tilt, base = self._tilt, self._base
        return [
            (-(own + slack) / (tilt * (key >> SERIAL_BITS) + base), key)
            for key, own in sums.items()
        ]

    def _bar(self) -> Hit:
        """What a label must sort before to be among the best."""
        return self.best[-1] if len(self.best) == self._options.top else (-0.0, 2**64)

    def _widen(
        self, shares: list[Share], verify: Verify | None, is_late: Callable[[], bool]
    ) -> Generator[Round, Any, None]:
        least = self.divisor(self._view.least_norm)
        unclosed, led, seen = list(shares), None, set[int]()
        limit = _FIRST_PAGE * self._options.top
        while unclosed:
            leader, floor = unclosed[0], -self._bar()[0]
            slack = sum(share.reach for share in unclosed[1:])
            if (leader.reach + slack) / least < floor:
                return
            if is_late():
                self.complete = False
                return
            alone = verify or leader is not led or slack / least <= floor
            asked, terms = ([leader], (slack, floor)) if alone else (unclosed, (0, 0.0))
            replies = yield from self._ask(
                {s.owner: (BEST, s.batch, limit, *terms, self._tilt, self._base) for s in asked}
            )
            shares = [share for share in shares if share not in asked or share.owner in replies]
            pages = {owner: _sums(reply) for owner, reply in replies.items()}
            fresh = sorted({key for page in pages.values() for key in page} - seen)
            seen.update(fresh)
            known = pages if alone else {}
            totals, shares = yield from self._totals(fresh, shares, known)
            yield from self._admit(self._hits(totals, 0), verify, is_late)

            lasts = {
                owner: self._hits(dict([page.popitem()]), terms[0])[0]
                for owner, page in pages.items()
                if len(page) == limit
            }
            if alone:
                lasts = {owner: last for owner, last in lasts.items() if last < self._bar()}
            elif sum(last[0] for last in lasts.values()) * _ROUNDING > self._bar()[0]:
                return
            if verify and not lasts:
                return  # every label that contains the query has the leader's required probes
            unclosed = [s for s in unclosed if s in shares and (s not in asked or s.owner in lasts)]
            led, limit = leader, limit * _PAGE_GROWTH if lasts else limit

    def _totals(
        self, keys: list[int], shares: list[Share], known: dict[int, dict[int, int]]
    ) -> Generator[Round, Any, tuple[dict[int, int], list[Share]]]:
        """The whole sums of the labels that lack no required probe, and who still answers."""
        if not keys:
            return {}, shares
        packed = array("Q", keys).tobytes()
        replies = yield from self._ask(
            {s.owner: (SUMS, s.batch, packed) for s in shares if s.owner not in known}
        )
        columns: list[Any] = [array("I", reply) for reply in replies.values()]
        columns += [[page[key] for key in keys] for page in known.values()]
        totals = zip(keys, map(sum, zip(*columns, strict=True)), strict=bool(columns))
        return (
            {key: total for key, total in totals if 0 < total < MISSING},
            [share for share in shares if share.owner in known or share.owner in replies],
        )

    def _admit(
        self, hits: list[Hit], verify: Verify | None, is_late: Callable[[], bool]
    ) -> Generator[Round, Any, None]:
        if not verify:
            self.best = sorted(self.best + hits)[: self._options.top]
            return
        for checked, hit in enumerate(sorted(hits), 1):
            if hit > self._bar():
                return
            verdict = None if is_late() else (yield from verify(hit[1]))
            if verdict:
                insort(self.best, hit)
                del self.best[self._options.top :]
            self.complete = self.complete and verdict is not None
            if checked % 32 == 0:
                yield None


def _sums(page: tuple[bytes, bytes]) -> dict[int, int]:
    return dict(zip(array("Q", page[0]), array("I", page[1]), strict=True))
