"""The index is a stack of tiers, each for a span of the repository's clock.

A tier is two segments: the labels that its span added, and the earlier ones that it removed. When
a new tier is nearly as large as the one below, both are built again as one, from the repository.
So there are few tiers, each label is indexed a few times in its life, and removed labels give
their space back.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from tempfile import TemporaryFile
from typing import IO, NamedTuple

from keynet.node.index.kernel import Segment, SegmentBuilder
from keynet.node.store.repository import IndexedLabel, Repository

PARTITIONS = 256
#: A byte for each partition, set to say that it is owned.
EVERY_PARTITION = b"\1" * PARTITIONS
#: Each tier is at least this many times the size of the one above.
_SIZE_RATIO = 3
#: The builder holds this many postings, at 12 bytes each, before it spills them.
RUN_POSTINGS = 6_000_000


class Tier(NamedTuple):
    """The changes after tick `start`, up to and including tick `stop`."""

    start: int
    stop: int
    added: Segment
    removed: Segment


def kept_tiers(sizes: Sequence[int], changes: int) -> int:
    """How many tiers, from the bottom, stay as they are when so many changes come on top."""
    kept = len(sizes)
    while kept and sizes[kept - 1] < _SIZE_RATIO * changes:
        kept -= 1
        changes += sizes[kept]
    return kept


def build(
    repository: Repository,
    labels: Iterable[IndexedLabel],
    write: Callable[[bytes], object],
    *,
    checksummed: bool,
) -> int:
    """Write the segment of these labels, which must ascend by key. Returns their number."""
    opened: list[IO[bytes]] = []

    def open_scratch() -> IO[bytes]:
        opened.append(TemporaryFile(dir=repository.directory))  # noqa: SIM115
        return opened[0]

    builder = SegmentBuilder(write, checksummed, open_scratch, RUN_POSTINGS)
    terms = repository.vocabulary.fragmenter.terms
    count = 0
    try:
        for row in labels:
            builder.add(row[0], row[2:], *terms(row[1]))
            count += 1
        builder.finish()
    finally:
        for file in opened:
            file.close()
    return count
