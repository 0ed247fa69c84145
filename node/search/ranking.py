"""The exact top k over probes that lie on several nodes, without moving long lists.

The owners first count their probes, which gives the weights and an order for the lists: most weight
for each label first. Then the lists are *closed* from the front, a few in each round. Their owners
name the labels in them that could score highest if they had all the other nodes' probes, and the
others add their true share to just those. The lists are closed once no page ends above the k-th
score; else the pages grow. The search ends when the open lists together cannot lift a label that
high. This is MaxScore, with a round of datagrams for each step.

Where the weight is spread over many lists, closing them one by one would send most of their labels.
Then every owner names the best by its own probes alone, and an unseen label can score no more than
the sum of the pages' last scores (the threshold algorithm of Fagin, Lotem and Naor, 2001).

With one owner, as in the embedded engine, the first page is the answer.
"""

from __future__ import annotations

from bisect import insort
from collections.abc import Callable, Generator
from functools import partial
from typing import Any

from keynet.fragments.kernel import Plan
from keynet.fragments.query import Query
from keynet.node.index.kernel import Tally
from keynet.node.index.views import View
from keynet.node.search.peer import BEST, COUNT, SUMS, Request
from keynet.scoring import Options, pivot

#: Gets each of some nodes' requests answered, as of that view. What it yields while it waits, the
#: search yields too; the search itself yields only None, to pause.
Ask = Callable[[View, dict[int, Request]], Generator[Any, None, dict[int, Any]]]
#: A label's score, negated so that the best sorts first, and its key.
Hit = tuple[float, int]
Verify = Callable[[int], Generator[None, Any, bool | None]]

#: The first page holds this many more than k, and later ones grow by this factor.
_PAGE_MARGIN = 30
_PAGE_GROWTH = 4
#: From this many lists that a winner could be in, the threshold algorithm is tried.
_MANY_LISTS = 8
_ROUNDING = 1 + 1e-12


class Ranking:
    def __init__(
        self,
        query: Query,
        view: View,
        options: Options,
        ask: Ask,
        verify: Verify | None,
        is_late: Callable[[], bool],
    ) -> None:
        """Labels that `verify` refuses are left out."""
        self._probes, self._view, self._top = query.probes, view, options.top
        self._ask, self._verify, self._is_late = partial(ask, view), verify, is_late
        self._tilt, self._base = pivot(options.slope, view.norm_sum, view.labels or 1)
        self._tally = Tally(self._tilt, self._base)
        self.best: list[Hit] = []
        self.complete = True

    def divisor(self, norm: int) -> float:
        return self._tilt * norm + self._base

    def run(self, owners: bytes) -> Generator[Any, None, None]:
        """`owners` gives each partition's node."""
        probes = self._probes
        counted = yield from self._ask(
            {owner: (COUNT, batch) for owner, batch in probes.scatter(owners).items()}
        )
        for owner, counts in counted.items():
            probes.gather(owner, counts)
        plan = probes.weigh(self._view.labels, self._verify is not None)
        if len(counted) == 1 and not self._verify:
            yield from self._round(*plan.batches(0, len(plan)), self._top, 0.0)
        elif probes.possible or not self._verify:
            yield from self._close_lists(plan)

    def _close_lists(self, plan: Plan) -> Generator[Any, None, None]:
        least = self.divisor(self._view.least_norm) / _ROUNDING
        first, limit = 0, self._top + _PAGE_MARGIN
        threshold_limit = limit
        while True:
            floor = -self._bar()[0]
            lists, postings = plan.needed(first, floor * least)
            if not lists:
                return
            if self._is_late():
                self.complete = False
                return
            many = floor and lists >= _MANY_LISTS and not self._verify
            if many and threshold_limit * _MANY_LISTS <= postings:
                batches, _ = plan.batches(first, len(plan))
                lasts = yield from self._round(
                    batches, dict.fromkeys(batches, 0), threshold_limit, 0.0
                )
                if sum(last[0] for last in lasts) * _ROUNDING > self._bar()[0]:
                    return
                threshold_limit *= _PAGE_GROWTH
                if threshold_limit <= _PAGE_GROWTH * limit:
                    continue
            # Every label that contains the query is in the first list, which is a required one.
            end = first + 1 if self._verify else plan.extent(first, limit)
            lasts = yield from self._round(*plan.batches(first, end), limit, -self._bar()[0])
            if any(last < self._bar() for last in lasts):
                limit *= _PAGE_GROWTH
            elif self._verify:
                return
            else:
                first, limit = end, limit * 2

    def _round(
        self, batches: dict[int, bytes], slacks: dict[int, int], limit: int, floor: float
    ) -> Generator[Any, None, list[Hit]]:
        """Score the labels that some owners name. Returns the last of each page that was full."""
        tally, terms = self._tally, (floor, self._tilt, self._base)
        pages = yield from self._ask(
            {owner: (BEST, batches[owner], limit, slack, *terms) for owner, slack in slacks.items()}
        )
        if fresh := tally.begin(pages.values()):
            if len(pages) == 1:  # that owner's share is in its page
                owner, page = next(iter(pages.items()))
                tally.add(*page)
                del batches[owner]
            if batches:
                asked = {owner: (SUMS, batch, fresh) for owner, batch in batches.items()}
                for sums in (yield from self._ask(asked)).values():
                    tally.add(fresh, sums)
            if self._verify:
                yield from self._admit(self._verify, tally.hits(len(fresh)))
            else:
                self.best = sorted(self.best + tally.hits(self._top))[: self._top]
        return [
            tally.last(keys, sums, slacks[owner])
            for owner, (keys, sums) in pages.items()
            if len(keys) == 8 * limit
        ]

    def _bar(self) -> Hit:
        """What a label must sort before to be among the best."""
        return self.best[-1] if len(self.best) == self._top else (-0.0, 2**64)

    def _admit(self, verify: Verify, hits: list[Hit]) -> Generator[Any, None, None]:
        for checked, hit in enumerate(hits, 1):
            if hit > self._bar():
                return
            verdict = None if self._is_late() else (yield from verify(hit[1]))
            if verdict:
                insort(self.best, hit)
                del self.best[self._top :]
            self.complete = self.complete and verdict is not None
            if checked % 32 == 0:
                yield None
