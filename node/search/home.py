"""A whole search, as its home node carries it out: from a query's JSON form to ranked results.

A search does no waiting of its own. It is given a way to ask the nodes, so the same code runs
in the embedded engine, behind a socket, and on a simulated network.

Where peers own some of the probes, the home node first asks for their whole posting lists
(`fetching.py`), and ranks the labels by itself. If they cannot be sent, it searches in rounds
(`ranking.py`), as an exact search always does.
"""

from __future__ import annotations

from collections.abc import Callable, Generator
from typing import NamedTuple

from keynet.fragments.explanation import explain
from keynet.fragments.query import Query
from keynet.graph.form import Draft, draft
from keynet.node.index.kernel import DamagedSegment, result_rows
from keynet.node.index.tiers import PARTITIONS
from keynet.node.index.views import Index, Stale, View
from keynet.node.search.fetching import ListCache, fetch_lists
from keynet.node.search.local import LocalRanking, scale_of
from keynet.node.search.peer import WORK_PER_TURN, answer
from keynet.node.search.ranking import Ask, Ranking
from keynet.node.store.repository import Repository
from keynet.ontology.schema import DENOMINATOR
from keynet.operations.options import SearchOptions
from keynet.operations.records import ResultRow
from keynet.scoring import SERIAL_BITS, SERIAL_MASK
from keynet.wire.packets import MalformedPacket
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
    cache: ListCache


def _ask_itself(
    view: View, requests: dict[int, ProbeRequest]
) -> Generator[None, None, dict[int, ProbeReply]]:
    return {0: (yield from answer(view, requests[0]))} if requests else {}


_ALONE = Scatter(bytes(PARTITIONS), 0, _ask_itself, ListCache())


def _gather(
    local: LocalRanking, view: View, scatter: Scatter
) -> Generator[bool | None, None, bool]:
    """Give the ranking the lists that peers own. False if some cannot be sent."""
    batches = local.query.probes.scatter(scatter.owners, scatter.home)
    batches.pop(scatter.home, None)
    if not batches:
        return True
    if (lists := (yield from fetch_lists(view, batches, scatter.ask, scatter.cache))) is None:
        return False
    try:
        local.kernel.take(lists)
    except ValueError as error:
        raise MalformedPacket(f"a node's reply does not fit the request: {error}") from None
    return True


def bind(repository: Repository, graph: object, options: SearchOptions) -> Query:
    """`graph` is a JSON form, or a `Draft` that is numbered by the present ontology."""
    if not isinstance(graph, Draft):
        graph = draft(graph, repository.ontology.schema, query=True)
    return Query(graph, repository.vocabulary, options["broaden"])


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
        self._scatter = scatter
        self._options = options
        self._is_late = is_late

    def run(
        self, graph: object, with_keynets: bool = False
    ) -> Generator[bool | None, None, Outcome]:
        """Starts again if the index proves damaged, or a label that it must read has gone."""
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
        options = self._options
        query = bind(self._repository, graph, options)
        local = None if options["exact"] else LocalRanking(query, view, options)
        if local and (self._scatter is None or (yield from _gather(local, view, self._scatter))):
            while not local.kernel.run(WORK_PER_TURN):
                yield None
            hits, complete = local.kernel.hits(), True
            slope, intercept = local.slope, local.intercept
        else:
            ranking = yield from self._rank_in_rounds(query, view)
            stored_fields = view.shard.stored_fields
            hits = [(-negated, key, *stored_fields(key)) for negated, key in ranking.best]
            complete, slope, intercept = ranking.complete, ranking.slope, ranking.intercept
        scale = scale_of(query, hits, slope, intercept)
        rows = result_rows(hits, scale, DENOMINATOR)
        if options["explain"]:
            for at, hit in enumerate(hits):
                unit = 1 / (slope * (hit[1] >> SERIAL_BITS) + intercept) / scale
                rows[at] = (*rows[at][:4], explain(query, self._packed(hit[1]), unit))
                yield None
        keynets = [self._packed(hit[1]) for hit in hits] if with_keynets else []
        return Outcome(complete, query.notices, rows, keynets)

    def _rank_in_rounds(self, query: Query, view: View) -> Generator[bool | None, None, Ranking]:
        options, scatter = self._options, self._scatter or _ALONE
        verify = (lambda key: query.is_within(self._packed(key))) if options["exact"] else None
        ranking = Ranking(query, view, options, scatter.ask, verify, self._is_late)
        yield from ranking.run(scatter.owners, scatter.home)
        return ranking

    def _packed(self, key: int) -> bytes:
        packed = self._repository.packed(key & SERIAL_MASK)
        if packed is None:
            raise Stale
        return packed
