"""A whole search, as its home node carries it out: from a query's JSON form to ranked results.

A search does no waiting of its own. It yields what it wants from the nodes, so the same code runs
in the embedded engine, behind a socket, and on a simulated network.
"""

from __future__ import annotations

from collections.abc import Callable, Generator
from typing import Any, NamedTuple

from keynet.fragments.explanation import Reason, explain
from keynet.fragments.query import Query
from keynet.graph.form import draft
from keynet.node.index.kernel import DamagedSegment
from keynet.node.index.views import Index, Stale, View
from keynet.node.search.ranking import Ranking, Round
from keynet.node.store.repository import Repository
from keynet.ontology.schema import DENOMINATOR
from keynet.scoring import SERIAL_BITS, SERIAL_MASK, Options, reported_scale

#: A label's id, title and url; its weight, in parts of the denominator; and why it matched.
Row = tuple[str, str | None, str | None, int, list[Reason] | None]
_ATTEMPTS = 5


class Outcome(NamedTuple):
    complete: bool
    notices: list[str]
    rows: list[Row]
    #: The results' packed keynets, where they were asked for.
    keynets: list[bytes]


class Search:
    def __init__(
        self,
        repository: Repository,
        index: Index,
        owners: bytes,
        options: Options,
        is_late: Callable[[], bool],
    ) -> None:
        self._repository = repository
        self._index = index
        self._owners = owners
        self._options = options
        self._is_late = is_late
        #: The state of the index that the requests are about.
        self.view: View

    def run(self, graph: Any, with_keynets: bool = False) -> Generator[Round, Any, Outcome]:
        """Starts again if the index proves damaged, or a label that it must read has gone."""
        for _ in range(_ATTEMPTS):
            try:
                self.view = self._index.latest()
                return (yield from self._attempt(graph, with_keynets))
            except DamagedSegment as damage:
                self._index.repair(damage)
            except Stale:
                continue
        return Outcome(False, ["the labels changed faster than the search could finish"], [], [])

    def _attempt(self, graph: Any, with_keynets: bool) -> Generator[Round, Any, Outcome]:
        repository, options = self._repository, self._options
        drafted = draft(graph, repository.ontology.schema, query=True)
        query = Query(drafted, repository.vocabulary, options.broaden)
        verify = (lambda key: query.is_within(self._packed(key))) if options.exact else None
        ranking = Ranking(query, self.view, options, verify, self._is_late)
        yield from ranking.run(self._owners)
        best = ranking.best
        outcome = Outcome(ranking.complete, query.notices, [], [])
        if not best:
            return outcome

        scale = reported_scale(query.probes.ideal, ranking.divisor(query.norm), -best[0][0])
        heading = self.view.shard.heading
        for negated, key in best:
            reasons = None
            if options.explain:
                unit = 1 / ranking.divisor(key >> SERIAL_BITS) / scale
                reasons = explain(query, self._packed(key), unit)
                yield None
            if with_keynets:
                outcome.keynets.append(self._packed(key))
            weight = round(-negated / scale * DENOMINATOR) or 1
            outcome.rows.append((*heading(key), weight, reasons))
        return outcome

    def _packed(self, key: int) -> bytes:
        packed = self._repository.packed(key & SERIAL_MASK)
        if packed is None:
            raise Stale
        return packed
