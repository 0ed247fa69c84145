"""Finding the labels that have certain instances, from within a write."""

from __future__ import annotations

import struct
from collections.abc import Collection, Iterator

from keynet.fragments.kernel import concept_term
from keynet.graph.packed import instances_in
from keynet.node.index.kernel import DamagedSegment, LabelSet, Shard
from keynet.node.index.snapshot import Snapshot
from keynet.node.store.repository import Repository
from keynet.ontology.concept import INSTANCE
from keynet.scoring import SERIAL_MASK

#: For more instances than this, reading every label is quicker than asking the index for each.
_MOST_LOOKED_UP = 10_000
#: `QueryTerm` of layout.pxd.
_QUERY_TERM = struct.Struct("=QI")


def labels_having(repository: Repository, wanted: Collection[int]) -> Iterator[int]:
    """The serials of the live labels that have any of these instances. One may come twice.

    The labels that the snapshot lacks come first, newest first. The caller may take instances out
    of `wanted` as it goes, and no more labels are then sought for those.
    """
    snapshot = Snapshot(repository)
    listed = snapshot.listed() if len(wanted) <= _MOST_LOOKED_UP else []
    covered = listed[-1].stop if listed else 0
    yield from _scanned(repository, wanted, covered, repository.clock)
    if not (listed and wanted):
        return
    try:
        tiers = [snapshot.open(each) for each in listed]
        indexed = LabelSet.of_all(Shard([t.added for t in tiers], [t.removed for t in tiers]))
        for number in list(wanted):
            having = indexed.copy()
            having.narrow(_QUERY_TERM.pack(concept_term(INSTANCE << 60 | number), 0), {}, True)
            for key in memoryview(having.keys()).cast("Q"):
                if number not in wanted:
                    break
                serial = key & SERIAL_MASK  # the label may have only an instance below this one
                if any(number in instances_in(row[2]) for row in repository.stored([serial])):
                    yield serial
    except DamagedSegment:
        yield from _scanned(repository, wanted, 0, covered)


def _scanned(
    repository: Repository, wanted: Collection[int], start: int, stop: int
) -> Iterator[int]:
    rows = repository.db.execute(
        """SELECT serial, packed FROM label
        WHERE serial > ? AND serial <= ? AND retired IS NULL ORDER BY serial DESC""",
        (start, stop),
    )
    for serial, packed in rows:
        if not wanted:
            return
        if any(map(wanted.__contains__, instances_in(packed))):
            yield serial
