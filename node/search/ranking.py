"""The exact top k over probes that lie on several nodes, without moving long posting lists.

The owners first count their probes, which gives the weights and an order for the lists: by weight
per posting, highest first. Then the lists are searched from the front, a few in each round. Their
owners each send a *page*: the labels in those lists that could score highest if they had all the
other nodes' probes. The other nodes add their true sums to just those labels. If some page ends
above the threshold (the k-th score), the round is repeated with longer pages; else its lists are
done. The search ends when the remaining lists together cannot lift a label to the threshold. This
is MaxScore, with a round of datagrams for each step.

Where the weight is spread over many lists, searching them in turn would send most of their labels.
Then every owner names the best by its own probes alone, and an unseen label can score no more than
the sum of the pages' last scores (the threshold algorithm of Fagin, Lotem and Naor, 2001).

The search is made first for the whole matches, and again for any label if those are too few.

With one owner, the first page is the answer. Denied probes only lower a score, so the owners leave
them out of their pages, and the home node asks for them apart.
"""

from __future__ import annotations

from collections.abc import Callable, Generator
from functools import partial
from typing import TypeVar

from keynet.fragments.kernel import ProbePlan
from keynet.node.index.kernel import ScoreAccumulator
from keynet.node.index.views import View
from keynet.node.search.local import LocalRanking, Ranked
from keynet.wire.packets import MalformedPacket
from keynet.wire.probes import (
    CountRequest,
    HitPage,
    ProbeLists,
    ProbeReply,
    ProbeRequest,
    SumsRequest,
    TopHitsRequest,
)

#: Takes a request for each of some nodes, and returns their replies as of the view. What it yields
#: while it waits, the search yields too; the search itself yields only None, to pause.
Ask = Callable[[View, dict[int, ProbeRequest]], Generator[bool | None, None, dict[int, ProbeReply]]]
#: A label's score, negated so that the best sorts first, and its key.
Hit = tuple[float, int]

#: The first page holds this many more than k, and later ones grow by this factor.
_PAGE_MARGIN = 30
_PAGE_GROWTH = 4
#: From this many essential lists on, the threshold algorithm is tried.
_MANY_LISTS = 8
#: Widens a bound on a score by more than any error of rounding.
_ROUNDING = 1 + 1e-12
_Expected = TypeVar("_Expected", bytes, HitPage, ProbeLists)


class Ranking:
    """One search for the top k. `complete` is False if it gave up because `is_late()`."""

    def __init__(
        self, local: LocalRanking, view: View, top: int, ask: Ask, is_late: Callable[[], bool]
    ) -> None:
        self._probes, self._view, self._top = local.query.probes, view, top
        self._ask, self._is_late = partial(ask, view), is_late
        self.slope, self.intercept = local.slope, local.intercept
        self._denials: dict[int, bytes] = {}
        self._only_wholes = False
        self._accumulator = ScoreAccumulator(self.slope, self.intercept)
        self.best: list[Hit] = []
        self.complete = True

    def run(self, owners: bytes, home: int) -> Generator[bool | None, None, Ranked]:
        """`owners[p]` is the node that owns partition p."""
        probes = self._probes
        counted = yield from self._ask(
            {owner: CountRequest(batch) for owner, batch in probes.scatter(owners, home).items()}
        )
        for owner, counts in counted.items():
            probes.gather(owner, expect(bytes, counts))
        plan = probes.weigh(self._view.labels, True)
        self._denials = probes.denials()
        wholes: list[Hit] = []
        if probes.may_be_whole and plan.has_required:
            wholes = yield from self._search(plan, len(counted))
        found = wholes
        if len(wholes) < self._top:
            others = yield from self._search(probes.weigh(self._view.labels, False), len(counted))
            keys = {key for _, key in wholes}
            found = wholes + [hit for hit in others if hit[1] not in keys]
        stored_fields = self._view.shard.stored_fields
        hits = [(-negated, key, *stored_fields(key)) for negated, key in found[: self._top]]
        return Ranked(hits, len(wholes))

    def _search(self, plan: ProbePlan, owners: int) -> Generator[bool | None, None, list[Hit]]:
        self.best, self._only_wholes = [], plan.has_required
        self._accumulator = ScoreAccumulator(self.slope, self.intercept)
        if owners == 1 and not self._denials:
            yield from self._round(*plan.batches(0, len(plan)), self._top, 0.0)
        else:
            yield from self._search_in_rounds(plan)
        return self.best

    def _search_in_rounds(self, plan: ProbePlan) -> Generator[bool | None, None, None]:
        min_divisor = (self.slope * self._view.min_norm + self.intercept) / _ROUNDING
        first, page_size = 0, self._top + _PAGE_MARGIN
        fagin_page_size = page_size
        while True:
            threshold = -self._kth_hit()[0]
            lists, postings = plan.essential(first, threshold * min_divisor)
            if not lists:
                return
            if self._is_late():
                self.complete = False
                return
            many_lists = threshold and lists >= _MANY_LISTS and not plan.has_required
            if many_lists and fagin_page_size * _MANY_LISTS <= postings:
                batches, _ = plan.batches(first, len(plan))
                last_hits = yield from self._round(
                    batches, dict.fromkeys(batches, 0), fagin_page_size, 0.0
                )
                if sum(last[0] for last in last_hits) * _ROUNDING > self._kth_hit()[0]:
                    return
                fagin_page_size *= _PAGE_GROWTH
                if fagin_page_size <= _PAGE_GROWTH * page_size:
                    continue
            # If any list is required, the first is, and has every label that can match.
            end = first + 1 if plan.has_required else plan.round_end(first, page_size)
            last_hits = yield from self._round(
                *plan.batches(first, end), page_size, -self._kth_hit()[0]
            )
            if any(last < self._kth_hit() for last in last_hits):
                page_size *= _PAGE_GROWTH
            elif plan.has_required:
                return
            else:
                first, page_size = end, page_size * 2

    def _round(
        self,
        batches: dict[int, bytes],
        remote_max_scores: dict[int, int],
        page_size: int,
        threshold: float,
    ) -> Generator[bool | None, None, list[Hit]]:
        """Get a page from each owner in `remote_max_scores`, and score its labels by every batch.

        Returns the last hit of each page that was full.
        """
        accumulator = self._accumulator
        requests: dict[int, ProbeRequest] = {}
        for owner, remote_max_score in remote_max_scores.items():
            requests[owner] = TopHitsRequest(
                batches[owner], page_size, remote_max_score, threshold, self.slope, self.intercept
            )
        pages: dict[int, HitPage] = {}
        for owner, reply in (yield from self._ask(requests)).items():
            pages[owner] = expect(HitPage, reply)
        if new_keys := accumulator.begin_round(pages.values()):
            if len(pages) == 1:  # that owner's sums are in its page
                owner, page = next(iter(pages.items()))
                accumulator.add(*page)
                del batches[owner]
            for sums in (yield from self._sums(batches, new_keys)):
                accumulator.add(new_keys, sums)
            if self._denials:
                accumulator.deny(
                    (yield from self._sums(self._denials, new_keys)), self._only_wholes
                )
            self.best = sorted(self.best + accumulator.hits(self._top))[: self._top]
        return [
            accumulator.last_hit(keys, sums, remote_max_scores[owner])
            for owner, (keys, sums) in pages.items()
            if len(keys) == 8 * page_size
        ]

    def _sums(
        self, batches: dict[int, bytes], keys: bytes
    ) -> Generator[bool | None, None, list[bytes]]:
        """What each owner's batch adds to each of some labels."""
        if not batches:
            return []
        replies = yield from self._ask(
            {owner: SumsRequest(batch, keys) for owner, batch in batches.items()}
        )
        return [expect(bytes, each) for each in replies.values()]

    def _kth_hit(self) -> Hit:
        """What a hit must sort before to enter `best`. While there is room, any hit does."""
        return self.best[-1] if len(self.best) == self._top else (-0.0, 2**64)


def expect(kind: type[_Expected], reply: ProbeReply) -> _Expected:
    """The reply, if it is of the kind that its request calls for."""
    if not isinstance(reply, kind):
        raise MalformedPacket("a node's reply does not fit the request")
    return reply
