"""A search whose probes are all answered here, in one call of the kernel."""

from __future__ import annotations

from keynet.fragments.query import Query
from keynet.node.index.kernel import LocalSearch, result_rows
from keynet.node.index.views import View
from keynet.ontology.schema import DENOMINATOR
from keynet.operations.options import SearchOptions
from keynet.operations.records import ResultRow
from keynet.scoring import pivot, reported_scale

#: A label's score, key, id, title and url.
StoredHit = tuple[float, int, str, str | None, str | None]


class LocalRanking:
    """Run `kernel` to its end, and then ask for the `rows`. Neither touches the repository."""

    __slots__ = ("intercept", "kernel", "query", "slope")

    def __init__(self, query: Query, view: View, options: SearchOptions) -> None:
        self.query = query
        self.slope, self.intercept = pivot(
            options["slope"] * query.slope_share, view.norm_sum, view.labels
        )
        self.kernel = LocalSearch(
            view.shard, query.probes, view.labels, options["top"], self.slope, self.intercept
        )

    def rows(self) -> list[ResultRow]:
        hits = self.kernel.hits()
        scale = scale_of(self.query, hits, self.slope, self.intercept)
        return result_rows(hits, scale, DENOMINATOR)


def scale_of(query: Query, hits: list[StoredHit], slope: float, intercept: float) -> float:
    """The score that is reported as weight 1. The hits come best first."""
    if not hits:
        return 1.0
    return reported_scale(query.probes.ideal_sum, slope * query.norm + intercept, hits[0][0])
