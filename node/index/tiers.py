"""The index is a stack of tiers, each for a span of the repository's clock.

A tier is two segments: the labels that its span added, and the earlier ones that it removed. When
a new tier is not much smaller than the one below, the two become one, in which a label that was
both added and removed is gone. So there are few tiers, each label is merged a few times in its
life, and removed labels give their space back.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from keynet.node.index.kernel import Segment

PARTITIONS = 256
#: A byte for each partition, set to say that it is owned.
EVERY_PARTITION = b"\1" * PARTITIONS
#: Each tier is at least this many times the size of the one above. A higher ratio means more
#: merging, but fewer tiers, and every search pays for each of those.
_SIZE_RATIO = 4
#: A builder holds about this many postings, at 12 bytes each, and then finishes its segment.
RUN_POSTINGS = 8_000_000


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
