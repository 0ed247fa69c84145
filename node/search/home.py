"""A whole search, as its home node carries it out: from a query's JSON form to ranked results.

A search does no waiting of its own. It is given a way to ask the nodes, so the same code runs
in the embedded engine, behind a socket, and on a simulated network.
"""

from __future__ import annotations

from collections.abc import Callable, Generator
from typing import NamedTuple

from keynet.fragments.explanation import explain
from keynet.fragments.query import Query
from keynet.graph.form import Draft, draft
from keynet.node.index.kernel import DamagedSegment
from keynet.node.index.tiers import PARTITIONS
from keynet.node.index.views import Index, Stale, View
from keynet.node.search.peer import answer
from keynet.node.search.ranking import Ask, Ranking
from keynet.node.store.repository import Repository
from keynet.ontology.schema import DENOMINATOR
from keynet.operations.options import SearchOptions
from keynet.operations.records import ResultRow
from keynet.scoring import SERIAL_BITS, SERIAL_MASK, reported_scale
from keynet.wire.probes import ProbeReply, ProbeRequest

_ATTEMPTS = 5


class Outcome(NamedTuple):
    complete: bool
    notices: list[str]
    rows: list[ResultRow]
    #: The results' packed keynets, where they were asked for.
    keynets: list[bytes]


class Scatter(NamedTuple):
    """Where a search's probes go, when they are not all answered by the home node."""

    #: For each partition, the number of its owner.
    owners: bytes
    #: The home node's own number.
    home: int
    ask: Ask


def _ask_itself(
    view: View, requests: dict[int, ProbeRequest]
) -> Generator[None, None, dict[int, ProbeReply]]:
    return {0: (yield from answer(view, requests[0]))} if requests else {}


_ALONE = Scatter(bytes(PARTITIONS), 0, _ask_itself)


class Search:
    def __init__(
        self,
        repository: Repository,
        index: Index,
        options: SearchOptions,
        is_late: Callable[[], bool],
        scatter: Scatter | None = None,
    ) -> None:
        self._repository = repository
        self._index = index
        self._scatter = scatter or _ALONE
        self._options = options
        self._is_late = is_late

    def run(
        self, graph: object, with_keynets: bool = False
    ) -> Generator[bool | None, None, Outcome]:
        """`graph` is a JSON form, or a `Draft` that is numbered by the present ontology.

        Starts again if the index proves damaged, or a label that it must read has gone.
        """
        for _ in range(_ATTEMPTS):
            try:
                return (yield from self._attempt(self._index.latest(), graph, with_keynets))
            except DamagedSegment as damage:
                self._index.repair(damage)
            except Stale:
                continue
        return Outcome(False, ["the labels changed faster than the search could finish"], [], [])

    def _attempt(
        self, view: View, graph: object, with_keynets: bool
    ) -> Generator[bool | None, None, Outcome]:
        repository, options = self._repository, self._options
        schema = repository.ontology.schema
        drafted = graph if isinstance(graph, Draft) else draft(graph, schema, query=True)
        query = Query(drafted, repository.vocabulary, options["broaden"])
        verify = (lambda key: query.is_within(self._packed(key))) if options["exact"] else None
        ranking = Ranking(query, view, options, self._scatter.ask, verify, self._is_late)
        yield from ranking.run(self._scatter.owners, self._scatter.home)
        best = ranking.best
        outcome = Outcome(ranking.complete, query.notices, [], [])
        if not best:
            return outcome

        scale = reported_scale(query.probes.ideal_sum, ranking.divisor(query.norm), -best[0][0])
        stored_fields = view.shard.stored_fields
        for negated, key in best:
            reasons = None
            if options["explain"]:
                unit = 1 / ranking.divisor(key >> SERIAL_BITS) / scale
                reasons = explain(query, self._packed(key), unit)
                yield None
            if with_keynets:
                outcome.keynets.append(self._packed(key))
            weight = round(-negated / scale * DENOMINATOR) or 1
            outcome.rows.append((*stored_fields(key), weight, reasons))
        return outcome

    def _packed(self, key: int) -> bytes:
        packed = self._repository.packed(key & SERIAL_MASK)
        if packed is None:
            raise Stale
        return packed
