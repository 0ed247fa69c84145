"""Merging large tiers, outside any write, in slices that one process after another may take up.

A merge under way is three files in the folder `merging`: the two segments so far, and a record of
its inputs and of the parts that are on disk. Only the holder of `merge_lock` touches that folder.
The inputs are immutable, and the merge holds no transaction, so writes go on adding tiers above it.
If its inputs are no longer listed, as after a rebuild, it is thrown away.

A merge of newer tiers goes before one of older tiers, so that a long merge does not let the tiers
above it pile up.
"""

from __future__ import annotations

import fcntl
import os
from collections.abc import Generator, Iterator
from contextlib import closing, contextmanager, suppress
from itertools import pairwise
from pathlib import Path

import msgspec
from xxhash import xxh3_64_digest

from keynet.node.index import merging
from keynet.node.index.merging import PartSummary, SegmentMerge
from keynet.node.index.snapshot import Snapshot, TierFile, tier_paths
from keynet.node.index.tiers import kept_tiers
from keynet.node.store.repository import Repository

FOLDER_NAME = "merging"
#: It must change whenever the kernel would cut the same inputs into other parts.
_FORMAT = 1


class _SegmentProgress(msgspec.Struct):
    parts: list[PartSummary] = []
    #: The bytes that are on disk.
    size: int = 0
    #: Its labels, once it is whole.
    labels: int | None = None


class _Record(msgspec.Struct):
    inputs: list[TierFile]
    #: The format, and the size of a part.
    layout: tuple[int, int]
    #: Of the added labels, and of the removed ones.
    segments: tuple[_SegmentProgress, _SegmentProgress]


@contextmanager
def merge_lock(directory: Path) -> Iterator[bool]:
    """Yields False if another thread or process is merging. A crash releases the lock."""
    descriptor = os.open(directory, os.O_RDONLY)
    try:
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            yield False
        else:
            yield True
    finally:
        fcntl.flock(descriptor, fcntl.LOCK_UN)  # closing is not enough if the process has forked
        os.close(descriptor)


def has_work(snapshot: Snapshot, listed: list[TierFile]) -> bool:
    """Whether `next_merge` has a merge to give, or files to clear away."""
    large = listed[: snapshot.first_small(listed)]
    return (snapshot.folder.parent / FOLDER_NAME).exists() or any(
        not kept_tiers([below.size], above.size) for below, above in pairwise(large)
    )


def next_merge(snapshot: Snapshot) -> TierMerge | None:
    """The most urgent merge, new or under way. Files that serve no merge are deleted."""
    folder, listed = snapshot.folder.parent / FOLDER_NAME, snapshot.listed()
    loaded = filter(None, (TierMerge.load(snapshot, path) for path in folder.glob("*.record")))
    begun = {merge.name: merge for merge in loaded if set(merge.inputs) <= set(listed)}
    for path in folder.glob("*"):
        if path.stem not in begun:
            path.unlink()
    newest = max(begun.values(), key=lambda merge: merge.stop, default=None)
    large = listed[: snapshot.first_small(listed)]
    free = large[listed.index(newest.inputs[-1]) + 1 :] if newest else large
    while free:
        kept = kept_tiers([tier.size for tier in free[:-1]], free[-1].size)
        if len(inputs := free[kept:]) > 1:
            folder.mkdir(exist_ok=True)
            record = _Record(inputs, _layout(), (_SegmentProgress(), _SegmentProgress()))
            return TierMerge(snapshot, snapshot.new_name(inputs[0].start, inputs[-1].stop), record)
        free.pop()
    if not newest:
        with suppress(FileNotFoundError):
            folder.rmdir()
    return newest


def _layout() -> tuple[int, int]:
    return _FORMAT, merging.PART_BYTES


class TierMerge:
    """Adjacent tiers on their way to becoming one."""

    def __init__(self, snapshot: Snapshot, name: str, record: _Record) -> None:
        self._snapshot, self.name, self._record = snapshot, name, record
        self.inputs = record.inputs
        self.start, self.stop = self.inputs[0].start, self.inputs[-1].stop
        folder = snapshot.folder.parent / FOLDER_NAME
        self._paths, self._record_path = tier_paths(folder, name), folder / f"{name}.record"

    @classmethod
    def load(cls, snapshot: Snapshot, path: Path) -> TierMerge | None:
        """None unless the record is sound, and the segments have all that it says."""
        data = path.read_bytes()
        if data[:8] != xxh3_64_digest(data[8:]):
            return None
        with suppress(msgspec.DecodeError, FileNotFoundError):
            record = msgspec.msgpack.decode(data[8:], type=_Record)
            merge = cls(snapshot, path.stem, record)
            if record.layout == _layout() and all(
                not progress.size or segment.stat().st_size >= progress.size
                for progress, segment in zip(record.segments, merge._paths, strict=True)
            ):
                return merge
        return None

    def is_written(self) -> bool:
        return all(progress.labels is not None for progress in self._record.segments)

    def write(self) -> Generator[None, None, None]:
        """Write the rest, and yield after each part. Closing the generator keeps what is done."""
        added, removed = zip(*map(self._snapshot.map, self.inputs), strict=True)
        sides = (added, removed), (removed, added)
        for progress, path, side in zip(self._record.segments, self._paths, sides, strict=True):
            if progress.labels is not None:
                continue
            merge = SegmentMerge(*side)
            with path.open("ab") as file, closing(merge.write(file.write, progress.parts)) as parts:
                file.truncate(progress.size)
                try:
                    for _ in parts:
                        yield
                    progress.labels = merge.labels
                except GeneratorExit:
                    pass
                file.flush()
                os.fsync(file.fileno())
                progress.size = os.fstat(file.fileno()).st_size
            self._save()
            if progress.labels is None:
                return

    def _save(self) -> None:
        """The record needs no sync: if it is lost or torn, the merge starts again."""
        data = msgspec.msgpack.encode(self._record)
        draft = self._record_path.with_suffix(".draft")
        draft.write_bytes(xxh3_64_digest(data) + data)
        draft.replace(self._record_path)

    def install(self, repository: Repository, wait_s: float) -> None:
        """Put the written tier in its inputs' place, in one short transaction."""
        snapshot = self._snapshot
        size = sum(progress.labels or 0 for progress in self._record.segments)
        with repository.writing(wait_s):
            if not set(self.inputs) <= set(snapshot.listed()):
                return
            for path in self._paths:
                path.rename(snapshot.folder / path.name)
            snapshot.replace(self.inputs, TierFile(self.start, self.stop, size, self.name))
        self._record_path.unlink()
        snapshot.delete(tier.name for tier in self.inputs)

    def discard(self) -> None:
        for path in (self._record_path, *self._paths):
            path.unlink(missing_ok=True)
