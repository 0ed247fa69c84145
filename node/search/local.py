"""A search whose probes are all answered here, by the kernel; and the weights of any search."""

from __future__ import annotations

from collections.abc import Generator
from typing import NamedTuple

from keynet.fragments.query import Query
from keynet.node.index.kernel import LocalSearch, result_rows
from keynet.node.index.views import View
from keynet.node.search.peer import WORK_PER_TURN
from keynet.ontology.schema import DENOMINATOR
from keynet.operations.options import SearchOptions
from keynet.operations.records import ResultRow
from keynet.scoring import pivot

#: A label's score, key, id, title and url.
StoredHit = tuple[float, int, str, str | None, str | None]


class Ranked(NamedTuple):
    #: From the first on, whatever the offset.
    hits: list[StoredHit]
    #: So many of them are whole matches that were put first.
    wholes: int
    #: The score that gets weight 1, unless that follows from the first hit.
    scale: float = 0.0


class LocalRanking:
    """Run `kernel` to its end, and then ask for the `rows`. Neither touches the repository."""

    __slots__ = ("intercept", "kernel", "offset", "query", "slope")

    def __init__(self, query: Query, view: View, options: SearchOptions) -> None:
        self.query, self.offset = query, options["offset"]
        self.slope, self.intercept = pivot(
            options["slope"] * query.slope_share, view.norm_sum, view.labels
        )
        limit = self.offset + options["top"]
        self.kernel = LocalSearch(
            view.shard, query.probes, view.labels, limit, self.slope, self.intercept
        )

    def run(self) -> Generator[None, None, Ranked]:
        while not self.kernel.run(WORK_PER_TURN):
            yield None
        return tuple.__new__(Ranked, (self.kernel.hits(), self.kernel.wholes, 0.0))

    def rows(self) -> list[ResultRow]:
        return self.rows_of(self.kernel.hits(), self.kernel.wholes)

    def rows_of(self, hits: list[StoredHit], wholes: int, scale: float = 0.0) -> list[ResultRow]:
        """From the offset on. A label that scores higher than the query itself gets weight 1."""
        if hits and not scale:
            scale = max(self.ideal_score(), hits[0][0])
        rows = result_rows(hits, wholes, scale, DENOMINATOR)
        return rows[self.offset :] if self.offset else rows

    def ideal_score(self) -> float:
        """That of a label which is just the query. The probes must have been weighed."""
        return self.query.probes.ideal_sum / (self.slope * self.query.norm + self.intercept)
