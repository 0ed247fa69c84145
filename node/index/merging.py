"""Writing the merge of some segments, a part at a time. `segment_merger.pxi` makes the parts."""

from __future__ import annotations

import mmap
from collections import deque
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

from keynet.node.index.kernel import Segment, SegmentMerger
from keynet.threads import map_ahead

#: The bytes of a segment that has checksums.
SegmentData = bytes | memoryview | mmap.mmap
#: What the kernel must know of a part, to end the segment. It begins with the part's size.
PartSummary = tuple[int, int, int, bytes]
#: A large write builds and merges its runs on this many threads.
THREADS = 2
PART_BYTES = 4 * 2**20


class SegmentMerge:
    """The segment of the labels that are in one of `inputs` and in none of `cancelled`."""

    def __init__(self, inputs: Sequence[SegmentData], cancelled: Sequence[SegmentData]) -> None:
        opened = [(data, Segment(data, checksummed=True)) for data in inputs]
        self._inputs = [data for data, segment in opened if segment.labels]
        segments = [segment for _, segment in opened if segment.labels]
        others = [Segment(data, checksummed=True) for data in cancelled if segments]
        self._merger = SegmentMerger(segments, others, PART_BYTES)
        self.labels = self._merger.labels
        self._is_copy = len(segments) == 1 and self.labels == segments[0].labels

    def write(
        self, write: Callable[[bytes], object], done: list[PartSummary], threads: int = 1
    ) -> Generator[float, None, None]:
        """Write all that follows the parts in `done`, and add each further part to that list.

        After each part it yields the share that is written, and may be given up there.
        """
        merger = self._merger
        if self._is_copy and len(self._inputs[0]) <= PART_BYTES and not done:
            write(bytes(self._inputs[0]))
            return
        is_large = sum(map(len, self._inputs)) > 4 * PART_BYTES
        numbers = range(len(done), merger.parts)
        with closing(self._parts(numbers, threads if is_large else 1)) as parts:
            for data, summary in parts:
                write(data)
                done.append(summary)
                if is_large:
                    self._drop_pages()
                yield len(done) / merger.parts
        write(merger.trailer(done))

    def _parts(
        self, numbers: range, threads: int
    ) -> Generator[tuple[bytes, PartSummary], None, None]:
        if threads == 1:
            yield from map(self._merger.part, numbers)
            return
        with ThreadPoolExecutor(threads, "keynet-merge") as pool:
            yield from map_ahead(pool, self._merger.part, numbers, threads)

    def _drop_pages(self) -> None:
        """What has been read of mapped inputs would else count as this process's memory."""
        owners = [memoryview(each).obj for each in self._inputs]
        for owner in {id(each): each for each in owners}.values():
            if isinstance(owner, mmap.mmap):
                owner.madvise(mmap.MADV_DONTNEED)


def merged(runs: Sequence[SegmentData]) -> SegmentData:
    """These segments as one, in memory."""
    if len(runs) == 1:
        return runs[0]
    parts: list[bytes] = []
    deque(SegmentMerge(runs, []).write(parts.append, []), maxlen=0)
    return b"".join(parts)
