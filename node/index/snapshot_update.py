"""What one write does to the snapshot: it adds a tier, into which the small ones below may merge.

The work is in proportion to the write, whatever the size of the index.
"""

from __future__ import annotations

import logging
import os
from collections.abc import Callable

from keynet.node.index import runs
from keynet.node.index.kernel import DamagedSegment
from keynet.node.index.merging import THREADS, SegmentMerge
from keynet.node.index.runs import Runs
from keynet.node.index.snapshot import Snapshot, TierFile, tier_paths
from keynet.node.index.tiers import kept_tiers
from keynet.node.store.log import LogRecord
from keynet.node.store.repository import Repository, as_indexed

#: Called with the work that is done, and the total.
_Progress = Callable[[int, int], None]


class SnapshotUpdate:
    """It lives within a write's transaction, and must be closed."""

    def __init__(self, repository: Repository, snapshot: Snapshot) -> None:
        self._repository, self._snapshot = repository, snapshot
        self._listed = snapshot.listed()
        self._generation = repository.generation
        #: Set it to have every label indexed again, in the place of all the tiers.
        self.anew = False
        #: The tiers whose files are to be deleted once the transaction has committed.
        self.replaced: list[TierFile] = []
        self._begin(self._listed[-1].stop if self._listed else 0)

    def _begin(self, start: int) -> None:
        #: The runs have the changes after the first of these ticks, up to the second.
        self._start = self._indexed = start
        self._added, self._removed = Runs(self._repository), Runs(self._repository)

    def close(self) -> None:
        self._added.close()
        self._removed.close()

    def _is_anew(self) -> bool:
        return self.anew or self._repository.generation != self._generation

    def advance(self, record: LogRecord) -> None:
        """Call it once each record is applied, so that a long write is indexed while it goes on."""
        if self._is_anew():
            return
        put, behind = record.get("put", ()), self._repository.clock - self._indexed
        if self._indexed > self._start and behind == len(put):  # no need to read them back
            self._added.add(as_indexed(put))
            self._indexed += behind
        elif behind >= runs.BATCH_LABELS:
            self._index_changes(None)

    def finish(self, progress: _Progress | None) -> None:
        """Add the tier, unless the tail is still short."""
        listed = self._listed
        if not self._is_anew():
            if not self._snapshot.tail_is_long(self._start):
                return
            small = listed[self._snapshot.first_small(listed) :]
            changes = self._repository.clock - self._start
            try:
                self._add_tier(small[kept_tiers([t.size for t in small], changes) :], progress)
                return
            except DamagedSegment as damage:
                message = "rebuilding the index of %s: %s"
                logging.getLogger("keynet").warning(message, self._repository.directory, damage)
        self.close()
        self._begin(0)
        self._add_tier([], progress, dropped=listed)

    def _index_changes(self, on_batch: Callable[[], None] | None) -> None:
        repository, start = self._repository, self._indexed
        self._indexed = repository.clock
        self._added.add(repository.added(start, self._indexed), on_batch)
        self._removed.add(repository.removed(start, self._indexed), on_batch)

    def _add_tier(
        self,
        merged: list[TierFile],
        progress: _Progress | None,
        dropped: list[TierFile] | None = None,
    ) -> None:
        """List one tier for the runs and the `merged` tiers, and unlist the `dropped` ones."""
        repository, snapshot = self._repository, self._snapshot
        start, stop = merged[0].start if merged else self._start, repository.clock
        total = stop - self._start

        def report(merged_share: float = 0.0) -> None:
            """Building the runs counts as one half of the work, and merging them as the other."""
            if progress:
                indexed = self._added.labels + self._removed.labels
                progress(round((indexed + merged_share * (2 * total - indexed)) / 2), total)

        report()
        self._index_changes(report)
        added, removed = self._added.finish(), self._removed.finish()
        for old_added, old_removed in map(snapshot.map, merged):
            added.append(old_added)
            removed.append(old_removed)
        merges = SegmentMerge(added, removed), SegmentMerge(removed, added)
        tier = TierFile(
            start, stop, sum(each.labels for each in merges), snapshot.new_name(start, stop)
        )
        snapshot.clean(self._listed)
        try:
            written = 0
            for merge, path in zip(merges, tier_paths(snapshot.folder, tier.name), strict=True):
                with path.open("wb") as file:
                    for share in merge.write(file.write, [], THREADS):
                        report((written + share * merge.labels) / max(1, tier.size))
                    file.flush()
                    os.fsync(file.fileno())
                written += merge.labels
            self.replaced = dropped or merged
            snapshot.replace(self.replaced, tier)
        except BaseException:
            snapshot.delete([tier.name])
            raise
        repository.purge(start, stop)
