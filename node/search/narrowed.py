"""A search among some of the labels, or one that counts or sorts them."""

from __future__ import annotations

from collections.abc import Callable, Generator
from functools import partial

from keynet.fragments.query import Query
from keynet.graph.form import LEFT_OUT, words_in
from keynet.node.index.kernel import LabelSet, first_keys
from keynet.node.index.views import View
from keynet.node.search.facets import facets_of
from keynet.node.search.filters import bind_filter, split_at_or
from keynet.node.search.forward import ranks_by
from keynet.node.search.local import LocalRanking, Ranked, StoredHit
from keynet.node.search.selection import Fetch, Selection
from keynet.node.store.repository import Repository
from keynet.operations.options import SearchOptions, listed, narrows
from keynet.operations.records import Counts

#: Without a whole match, facets count so many of the best near misses. The rest share little with
#: the query, and may be most of the collection.
_FACETED_NEAR_MISSES = 100
_LIMIT_GROWTH = 4


def narrows_itself(graph: object, query: Query) -> bool:
    """Whether a query rules labels out, whatever the options: by a phrase, or by a label's id."""
    return query.has_phrase or (isinstance(graph, dict) and LEFT_OUT in graph)


class NarrowedSearch:
    """`local` must have taken its lists. `run` also sets `complete` and `counts`."""

    def __init__(
        self,
        repository: Repository,
        view: View,
        local: LocalRanking,
        options: SearchOptions,
        is_late: Callable[[], bool],
    ) -> None:
        self._repository, self._view, self._local = repository, view, local
        self._options, self._is_late = options, is_late
        self._wanted = options["offset"] + options["top"]
        self.complete = True
        self.counts: Counts | None = None

    def run(self, graph: object, fetch: Fetch) -> Generator[bool | None, None, Ranked]:
        options, query = self._options, self._local.query
        selection = yield from self._select(graph, query, fetch)
        is_listing = query.is_empty and _lists(graph, query, options)
        if is_listing:
            query.notices[:] = [each for each in query.notices if each != query.empty_notice]
        query.notices += selection.notices
        tiers: list[LabelSet] = []
        if options["sort"] or _is_counted(options):
            tiers = yield from self._tiers(selection, is_listing)
        if options["sort"]:
            ranked = yield from self._sorted(tiers, options["sort"], is_listing)
        elif is_listing:
            ranked = yield from self._first_passing(
                selection, partial(self._earliest, selection.possible.keys())
            )
        else:
            ranked = yield from self._first_passing(
                selection, partial(self._scan, selection.possible)
            )
        if _is_counted(options):
            self.counts = yield from self._count(*tiers)
        self.complete = self.complete and selection.complete
        return ranked

    def _select(
        self, graph: object, query: Query, fetch: Fetch
    ) -> Generator[bool | None, None, Selection]:
        options, view, repository = self._options, self._view, self._repository
        key = repository.position, repr((options["filter"], options["exclude"]))
        if not isinstance(selection := view.derived.get(key), Selection):
            selection = Selection(view, repository)
            for name, given in (("filter", options["filter"]), ("exclude", options["exclude"])):
                for each in listed(given):
                    queries = bind_filter(each, name, repository.vocabulary, view)
                    for one in queries:
                        told = (text for text in one.notices if text != one.empty_notice)
                        selection.notices += (f"{name}: {text}" for text in told)
                    yield from selection.narrow(queries, fetch, exclude=name == "exclude")
            view.derived.put(key, selection)
        if options["exact"] or (query.is_empty and query.denies):
            selection = selection.copy()
            yield from selection.narrow(split_at_or(graph, query, view), fetch)
        elif query.has_phrase:
            selection = selection.copy()
            yield from selection.narrow([query], fetch, phrases=True)
        if isinstance(graph, dict) and isinstance(left_out := graph.get(LEFT_OUT), str):
            for serial in repository.serials([left_out]).values():
                if label := repository.indexed(serial):
                    selection = selection.copy()
                    selection.leave_out(label[0])
        return selection

    def _first_passing(
        self, selection: Selection, first: Callable[[int], Generator[None, None, Ranked]]
    ) -> Generator[None, None, Ranked]:
        """`first(limit)` is repeated, for ever more labels, until enough of them pass."""
        limit = self._wanted
        while True:
            hits, wholes, scale = yield from first(limit)
            keys = [hit[1] for hit in hits]
            passed, is_in_time = yield from selection.passing(keys, self._wanted, self._is_late)
            self.complete = self.complete and is_in_time
            if len(passed) == self._wanted or len(hits) < limit or not self.complete:
                return Ranked([hits[at] for at in passed], sum(at < wholes for at in passed), scale)
            limit *= _LIMIT_GROWTH

    def _scan(self, among: LabelSet, limit: int) -> Generator[None, None, Ranked]:
        self._local.kernel.confine(among, limit)
        return (yield from self._local.run())

    def _earliest(self, keys: bytes, limit: int) -> Generator[None, None, Ranked]:
        """In the order in which they were added."""
        yield None
        return self._in_order(first_keys(keys, None, limit), {})

    def _tiers(
        self, selection: Selection, is_listing: bool
    ) -> Generator[None, None, list[LabelSet]]:
        """All the whole matches, and all the near misses."""
        if is_listing:
            matching = whole = selection.possible.copy()
        else:
            matching, whole = self._local.kernel.matches(selection.possible)
        is_in_time = yield from selection.settle(matching, self._is_late)
        self.complete = self.complete and is_in_time
        if is_listing or self._options["exact"]:
            return [matching, LabelSet(self._view.shard)]
        whole &= matching
        matching -= whole
        return [whole, matching]

    def _sorted(
        self, tiers: list[LabelSet], sort: str, is_listing: bool
    ) -> Generator[None, None, Ranked]:
        keys: list[int] = []
        for tier in tiers:
            if len(keys) < self._wanted:
                every = tier.keys()
                ranks = yield from ranks_by(sort, every, self._repository)
                keys += first_keys(every, ranks, self._wanted - len(keys))
        shown = LabelSet(self._view.shard)
        for key in keys[self._options["offset"] :]:
            shown.put(key, True)
        hits = [] if is_listing else (yield from self._scan(shown, self._options["top"])).hits
        return self._in_order(keys, {hit[1]: hit[0] for hit in hits})

    def _in_order(self, keys: list[int], scores: dict[int, float]) -> Ranked:
        """A label's weight is its score against the query's own, or 1 if there is no query."""
        ideal, stored_fields = self._local.ideal_score() or 1.0, self._view.shard.stored_fields
        hits: list[StoredHit] = [
            (min(scores.get(key, ideal), ideal), key, *stored_fields(key)) for key in keys
        ]
        return Ranked(hits, 0, ideal)

    def _count(self, whole: LabelSet, near: LabelSet) -> Generator[None, None, Counts]:
        wholes, options = len(whole), self._options
        total = wholes + len(near)
        if not options["facets"]:
            return Counts(total, wholes, [])
        if total and not wholes:
            for hit in (yield from self._scan(near, _FACETED_NEAR_MISSES)).hits:
                whole.put(hit[1], True)
        names = [] if options["facets"] is True else list(map(str, listed(options["facets"])))
        facets = yield from facets_of(whole.keys(), names, options["facet_size"], self._repository)
        return Counts(total, wholes, facets, len(whole))


def _lists(graph: object, query: Query, options: SearchOptions) -> bool:
    """Whether a query with nothing to look for lists labels, and does not just find none."""
    if query.denies:
        return bool(options["exact"] or options["filter"] or options["exclude"])
    return narrows(options) and not (query.draft.terms or (words_in(graph) or "").strip())


def _is_counted(options: SearchOptions) -> bool:
    return bool(options["total"] or options["facets"])
