"""A whole search, as its home node carries it out: from a query's JSON form to ranked results.

A search does no waiting of its own. It is given a way to ask the nodes, so the same code runs
in the embedded engine, behind a socket, and on a simulated network.

Where peers own some of the probes, the home node first asks for their whole posting lists
(`fetching.py`), and ranks the labels by itself. If they cannot be sent, it searches in rounds
(`ranking.py`). A search among some of the labels (`narrowed.py`), or among boosted ones, reads such
long lists from the home node's own mapping of the index instead.
"""

from __future__ import annotations

from collections.abc import Callable, Generator, Sequence
from functools import partial
from typing import NamedTuple

from keynet.fragments.explanation import explain, snippet_of
from keynet.node.index.kernel import DamagedSegment
from keynet.node.index.views import Index, Stale, View, present
from keynet.node.search.binding import bind
from keynet.node.search.fetching import ListCache, by_owner, fetch_lists
from keynet.node.search.local import LocalRanking
from keynet.node.search.narrowed import NarrowedSearch, narrows_itself
from keynet.node.search.ranking import Ask, Ranking
from keynet.node.store.repository import Repository
from keynet.ontology.schema import DENOMINATOR
from keynet.operations.options import SearchOptions, narrows
from keynet.operations.records import Counts, ResultRow
from keynet.scoring import SERIAL_MASK
from keynet.text.snippets import Snippet
from keynet.wire.packets import MalformedPacket

_ATTEMPTS = 5


class Outcome(NamedTuple):
    complete: bool
    notices: list[str]
    rows: list[ResultRow]
    #: The results' packed keynets, where they were asked for.
    keynets: list[bytes]
    #: One for each result, if the search is explained and has words.
    snippets: Sequence[Snippet | None] = ()
    counts: Counts | None = None


class Scatter(NamedTuple):
    """Where a search's probes go, when they are not all answered by the home node."""

    #: For each partition, the number of its owner.
    owners: bytes
    #: The home node's own number.
    home: int
    ask: Ask
    cache: ListCache


def _fetch(
    view: View, scatter: Scatter | None, batches: dict[int, bytes]
) -> Generator[bool | None, None, tuple[dict[bytes, bytes], bool]]:
    """The lists that their owners send; and whether those are all that the home node lacks."""
    if scatter is None:
        return {}, True
    batches.pop(scatter.home, None)
    return (yield from fetch_lists(view, batches, scatter.ask, scatter.cache))


def _fetch_batch(
    view: View, scatter: Scatter | None, batch: bytes
) -> Generator[bool | None, None, dict[bytes, bytes]]:
    batches = by_owner(batch, scatter.owners) if scatter else {}
    return (yield from _fetch(view, scatter, batches))[0]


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
        options, scatter, repository = self._options, self._scatter, self._repository
        query = bind(graph, repository.vocabulary, view, options["broaden"], options["exact"])
        local = LocalRanking(query, view, options)
        is_narrowed = options["exact"] or narrows(options) or narrows_itself(graph, query)
        lists: dict[bytes, bytes] = {}
        complete, has_all, counts = True, True, None
        if scatter:
            batches = query.probes.scatter(scatter.owners, scatter.home)
            lists, has_all = yield from _fetch(view, scatter, batches)
        if scatter and not (has_all or is_narrowed or view.shard.has_boosts):
            top = options["offset"] + options["top"]
            ranking = Ranking(local, view, top, scatter.ask, self._is_late)
            ranked = yield from ranking.run(scatter.owners, scatter.home)
            complete = ranking.complete
        elif is_narrowed:
            _take(local, lists)
            search = NarrowedSearch(repository, view, local, options, self._is_late)
            ranked = yield from search.run(graph, partial(_fetch_batch, view, scatter))
            complete, counts = search.complete, search.counts
        else:
            if lists:
                _take(local, lists)
            ranked = yield from local.run()
        rows, hits = local.rows_of(*ranked), ranked.hits[options["offset"] :]
        snippets = []
        for at, (_, key, *_) in enumerate(hits if options["explain"] else ()):
            label = present(repository.indexed(key & SERIAL_MASK))
            reasons = [] if query.is_empty else explain(query, label, rows[at][3] / DENOMINATOR)
            rows[at] = (*rows[at][:4], reasons)
            snippets += [snippet_of(query, label)] * query.has_words
            yield None
        asked = hits if with_keynets else ()
        keynets = [present(repository.packed(hit[1] & SERIAL_MASK)) for hit in asked]
        return Outcome(complete, query.notices, rows, keynets, snippets, counts)


def _take(local: LocalRanking, lists: dict[bytes, bytes]) -> None:
    try:
        local.kernel.take(lists)
    except ValueError as error:
        raise MalformedPacket(f"a node's reply does not fit the request: {error}") from None
