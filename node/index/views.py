"""The index as it stood at one tick of the clock.

A home node sends its view's stamp with every probe, and its peers answer from the same state. An
answer is therefore that of one moment, however many writes go on meanwhile.
"""

from __future__ import annotations

import logging
import struct
from collections.abc import Callable, Iterable
from contextlib import closing
from functools import cached_property
from math import inf
from typing import TypeVar

from keynet.fragments.kernel import text_marker_term
from keynet.fragments.label_words import IndexedLabel
from keynet.node.index.kernel import DamagedSegment, LabelSet, Segment, Shard
from keynet.node.index.merging import merged
from keynet.node.index.runs import Runs
from keynet.node.index.snapshot import Snapshot, TierFile
from keynet.node.index.tiers import Tier, kept_tiers
from keynet.node.store.repository import Repository
from keynet.ttl_cache import TtlCache

#: A generation of the index, and a tick.
Stamp = tuple[int, int]
#: Builds a repository's index again, unless that has been done since these tiers were listed.
Rebuild = Callable[[Repository, list[TierFile]], None]
_VIEW_TIME_S = 3.0
_MAX_DERIVED = 32
_Stored = TypeVar("_Stored")
#: `QueryTerm` of layout.pxd.
_QUERY_TERM = struct.Struct("=QI")


class Stale(Exception):
    """This machine does not have that state of the index: no longer, or not yet."""


def present(stored: _Stored | None) -> _Stored:
    """What the repository has of one of a view's labels, unless that has been purged since."""
    if stored is None:
        raise Stale
    return stored


class View:
    """The index at one stamp: its shard, and the statistics that scores need."""

    def __init__(self, stamp: Stamp, mapped: dict[str, Tier], tail: list[Tier]) -> None:
        self.stamp = stamp
        #: The snapshot's tiers by name, and those that this process built on top of them.
        self.mapped, self.tail = mapped, tail
        self.tiers = [*mapped.values(), *tail]
        added = [tier.added for tier in self.tiers]
        removed = [tier.removed for tier in self.tiers]
        self.shard = Shard(added, removed)
        self.labels = sum(each.labels for each in added) - sum(each.labels for each in removed)
        self.norm_sum = sum(each.norm_sum for each in added) - sum(
            each.norm_sum for each in removed
        )
        self.min_norm = min((each.min_norm for each in added if each.labels), default=1)

    def counts(self, terms: list[int]) -> list[int]:
        """How many labels have each term."""
        batch = b"".join(_QUERY_TERM.pack(term, 0) for term in terms)
        return list(memoryview(self.shard.count(batch)).cast("I")) if terms else []

    @cached_property
    def live(self) -> LabelSet:
        """All its labels. Change only a copy."""
        return LabelSet.of_all(self.shard)

    @cached_property
    def derived(self) -> TtlCache[object, object]:
        """What searches have lately worked out from it: the labels that their filters keep."""
        return TtlCache(inf, _MAX_DERIVED)

    @cached_property
    def text_share(self) -> float:
        """The share of the labels that are mostly text."""
        return self.counts([text_marker_term()])[0] / max(self.labels, 1)


class Index:
    """Makes views, and keeps up to `kept` recent ones."""

    def __init__(self, repository: Repository, rebuild: Rebuild, kept: int) -> None:
        self._repository, self._rebuild, self._kept = repository, rebuild, kept
        self._snapshot = Snapshot(repository)
        self._listed: list[TierFile] = []
        #: A snapshot that is damaged, and that this process may not replace.
        self._unusable: list[TierFile] = []
        self._forget()

    def _forget(self) -> None:
        self.recent: TtlCache[Stamp, View] = TtlCache(_VIEW_TIME_S, self._kept)
        self._latest = View((-1, -1), {}, [])
        #: The repository's `index_state` at the time when that was the latest view.
        self._state = -2, -2, -2

    def latest(self) -> View:
        """The view with every write that has been committed."""
        repository = self._repository
        repository.refresh()
        if self._state == repository.index_state:
            return self._latest
        return self._make(None)

    def at(self, stamp: Stamp) -> View:
        """The view with that stamp. Raises Stale if it cannot be made."""
        if self._latest.stamp == stamp:
            return self._latest
        return self.recent.get(stamp) or self._make(stamp)

    def release(self, held: bytes) -> None:
        """Drop from memory each partition p for which `held[p]` is 0.

        A node reads other partitions when it answers for a silent peer, or before they move away.
        """
        for tier in self._latest.mapped.values():
            tier.added.release(held)
            tier.removed.release(held)

    def repair(self, damage: DamagedSegment) -> None:
        """The index is derived data, so any damage is repaired by building it again.

        For a read-only directory, that is done in this process's memory.
        """
        directory = self._repository.directory
        logging.getLogger("keynet").warning("rebuilding the index of %s: %s", directory, damage)
        if self._repository.db.is_read_only:
            self._unusable = self._listed
        else:
            self._rebuild(self._repository, self._listed)
        self._forget()

    def _make(self, stamp: Stamp | None) -> View:
        repository = self._repository
        while True:
            with repository.reading():
                try:
                    view = self._extend(stamp or (repository.generation, repository.clock))
                    break
                except DamagedSegment as error:
                    damage = error
            if self._snapshot.listed() == self._listed:  # else a writer has just replaced the files
                raise damage
        if self._kept:
            self.recent.put(view.stamp, view)
        if view.stamp >= self._latest.stamp:
            self._latest = view
        if view is self._latest and view.stamp == repository.index_state[:2]:
            self._state = repository.index_state
        return view

    def _extend(self, stamp: Stamp) -> View:
        """Make a view, reusing the tiers of the latest one. Call it within a read transaction."""
        repository = self._repository
        generation, clock = stamp
        listed = self._snapshot.listed()
        usable = [] if listed == self._unusable else listed
        covered = usable[-1].stop if usable else 0
        if generation != repository.generation or not covered <= clock <= repository.clock:
            raise Stale
        self._listed = listed
        opened = self._latest.mapped
        mapped = {row.name: opened.get(row.name) or self._snapshot.open(row) for row in usable}
        tail: list[Tier] = []
        old_tail = self._latest.tail
        if self._latest.stamp[0] == generation and old_tail and old_tail[0].start == covered:
            tail = [tier for tier in old_tail if tier.stop <= clock]
        if changes := clock - (tail[-1].stop if tail else covered):
            sizes = [tier.added.labels + tier.removed.labels for tier in tail]
            tail = tail[: kept_tiers(sizes, changes)]
            start = tail[-1].stop if tail else covered
            added = self._segment(repository.added(start, clock))
            tail.append(Tier(start, clock, added, self._segment(repository.removed(start, clock))))
        return View(stamp, mapped, tail)

    def _segment(self, labels: Iterable[IndexedLabel]) -> Segment:
        with closing(Runs(self._repository)) as runs:
            runs.add(labels)
            return Segment(merged(runs.finish()), checksummed=False)
