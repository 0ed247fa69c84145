"""A whole search, as its home node carries it out: from a query's JSON form to ranked results.

A search does no waiting of its own. It is given a way to ask the nodes, so the same code runs
in the embedded engine, behind a socket, and on a simulated network.

Where peers own some of the probes, the home node first asks for their whole posting lists
(`fetching.py`), and ranks the labels by itself. If they cannot be sent, it searches in rounds
(`ranking.py`), as one for an exact match or a phrase always does.
"""

from __future__ import annotations

from collections.abc import Callable, Generator, Sequence
from functools import partial
from typing import NamedTuple, TypeVar

from keynet.fragments.explanation import explain, snippet_of
from keynet.fragments.label_words import IndexedLabel
from keynet.fragments.query import Query
from keynet.fragments.verification import has_graph, has_words
from keynet.node.index.kernel import DamagedSegment, result_rows
from keynet.node.index.tiers import PARTITIONS
from keynet.node.index.views import Index, Stale, View
from keynet.node.search.binding import bind
from keynet.node.search.fetching import ListCache, fetch_lists
from keynet.node.search.local import LocalRanking, scale_of
from keynet.node.search.peer import WORK_PER_TURN, answer
from keynet.node.search.ranking import Ask, Ranking
from keynet.node.store.repository import Repository
from keynet.ontology.schema import DENOMINATOR
from keynet.operations.options import SearchOptions
from keynet.operations.records import ResultRow
from keynet.scoring import SERIAL_BITS, SERIAL_MASK
from keynet.text.snippets import Snippet
from keynet.wire.packets import MalformedPacket
from keynet.wire.probes import ProbeReply, ProbeRequest

_ATTEMPTS = 5
_Stored = TypeVar("_Stored")


class Outcome(NamedTuple):
    complete: bool
    notices: list[str]
    rows: list[ResultRow]
    #: The results' packed keynets, where they were asked for.
    keynets: list[bytes]
    #: One for each result, if the search is explained and has words.
    snippets: Sequence[Snippet | None] = ()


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
        options, scatter = self._options, self._scatter or _ALONE
        query = bind(graph, self._repository.vocabulary, view, options["broaden"])
        is_verified = options["exact"] or query.has_phrase
        local = None if is_verified else LocalRanking(query, view, options)
        if local and (self._scatter is None or (yield from _gather(local, view, scatter))):
            while not local.kernel.run(WORK_PER_TURN):
                yield None
            hits, complete = local.kernel.hits(), True
            slope, intercept = local.slope, local.intercept
        else:
            verify = partial(self._verify, query) if is_verified else None
            ranking = Ranking(query, view, options, scatter.ask, verify, self._is_late)
            yield from ranking.run(scatter.owners, scatter.home)
            stored_fields = view.shard.stored_fields
            hits = [(-negated, key, *stored_fields(key)) for negated, key in ranking.best]
            complete, slope, intercept = ranking.complete, ranking.slope, ranking.intercept
        scale = scale_of(query, hits, slope, intercept)
        rows = result_rows(hits, scale, DENOMINATOR)
        snippets = []
        for at, (_, key, *_) in enumerate(hits if options["explain"] else ()):
            label, unit = self._label(key), 1 / (slope * (key >> SERIAL_BITS) + intercept) / scale
            rows[at] = (*rows[at][:4], explain(query, label, unit))
            snippets += [snippet_of(query, label)] * query.has_words
            yield None
        keynets = [self._packed(hit[1]) for hit in hits] if with_keynets else []
        return Outcome(complete, query.notices, rows, keynets, snippets)

    def _verify(self, query: Query, key: int) -> Generator[None, None, bool | None]:
        exact = self._options["exact"]
        if query.draft.terms and not has_words(query, self._label(key), exact):
            return False
        return (yield from has_graph(query, self._packed(key))) if exact else True

    def _packed(self, key: int) -> bytes:
        return _present(self._repository.packed(key & SERIAL_MASK))

    def _label(self, key: int) -> IndexedLabel:
        return _present(self._repository.indexed(key & SERIAL_MASK))


def _present(stored: _Stored | None) -> _Stored:
    if stored is None:  # it has been purged since the view was made
        raise Stale
    return stored
