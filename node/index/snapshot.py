"""The tiers that are kept as files, and memory-mapped by every reader on the machine.

The repository lists them. A file is on disk before the transaction that lists it commits, and never
changes. The writer updates the snapshot, so nodes never stop to build a large segment.
"""

from __future__ import annotations

import mmap
import os
import secrets
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

from keynet.node.index.kernel import DamagedSegment, Segment
from keynet.node.index.tiers import Tier, build, kept_tiers
from keynet.node.store.repository import IndexedLabel, Repository

#: The *tail* is the changes since the snapshot, which each reader indexes for itself. The writer
#: moves it into the snapshot once it has this many changes,
TAIL_CHANGES = 512
#: or this many bytes of packed labels.
_TAIL_BYTES = 256 * 1024
FOLDER_NAME = "index"
_SIDES = ("added", "removed")


class TierFile(NamedTuple):
    """A tier of the snapshot, as the repository lists it."""

    start: int
    stop: int
    #: The labels that it adds and removes.
    size: int
    #: The stem of its two files' names.
    name: str


class Snapshot:
    def __init__(self, repository: Repository) -> None:
        self._repository = repository
        self._folder = repository.directory / FOLDER_NAME

    def listed(self) -> list[TierFile]:
        """The snapshot's tiers, oldest first."""
        rows = self._repository.db.execute("SELECT * FROM snapshot ORDER BY start")
        return list(map(TierFile._make, rows))

    def _paths(self, name: str) -> list[Path]:
        return [self._folder / f"{name}.{side}" for side in _SIDES]

    def open(self, listed: TierFile) -> Tier:
        return Tier(listed.start, listed.stop, *map(_map_segment, self._paths(listed.name)))

    def maintain(self, anew: bool, progress: Callable[[int, int], None] | None) -> list[Path]:
        """Index the changes since the snapshot if they are many, or with `anew` every label.

        Call it within a write's transaction. Returns the files to `release` once that commits.
        """
        repository = self._repository
        listed, stop = self.listed(), repository.clock
        covered = listed[-1].stop if listed else 0
        if not anew and not self._tail_is_long(covered, stop):
            return []
        kept = 0 if anew else kept_tiers([tier.size for tier in listed], stop - covered)
        start = listed[kept - 1].stop if kept else 0
        self._folder.mkdir(exist_ok=True)
        in_use = {path for tier in listed for path in self._paths(tier.name)}
        for path in set(self._folder.iterdir()) - in_use:  # left by a write that did not commit
            path.unlink(missing_ok=True)

        name = f"{start}-{stop}-{secrets.token_hex(4)}"
        added = repository.added(start, stop)
        if progress:
            added = _with_progress(
                added, sum(tier.size for tier in listed[kept:]) + stop - covered, progress
            )
        try:
            added_path, removed_path = self._paths(name)
            size = self._write(added_path, added)
            size += self._write(removed_path, repository.removed(start, stop))
            sync_folder(self._folder)
        except BaseException:
            self.release(self._paths(name))
            raise
        repository.db.execute("DELETE FROM snapshot WHERE start >= ?", (start,))
        repository.db.execute("INSERT INTO snapshot VALUES (?, ?, ?, ?)", (start, stop, size, name))
        repository.purge(start, stop)
        return [path for tier in listed[kept:] for path in self._paths(tier.name)]

    def _tail_is_long(self, start: int, stop: int) -> bool:
        if stop - start >= TAIL_CHANGES:
            return True
        (size,) = self._repository.db.execute(
            """SELECT (SELECT total(length(packed)) FROM label WHERE serial > ?1)
            + (SELECT total(length(packed)) FROM label WHERE retired > ?1)""",
            (start,),
        ).fetchone()
        return bool(size >= _TAIL_BYTES)

    def _write(self, path: Path, labels: Iterable[IndexedLabel]) -> int:
        with path.open("wb") as file:
            count = build(self._repository, labels, file.write, checksummed=True)
            file.flush()
            os.fsync(file.fileno())
        return count

    def release(self, paths: list[Path]) -> None:
        """Delete files that are no longer listed. Readers that have them mapped lose nothing."""
        for path in paths:
            path.unlink(missing_ok=True)


def _with_progress(
    labels: Iterable[IndexedLabel], total: int, progress: Callable[[int, int], None]
) -> Iterator[IndexedLabel]:
    for done, label in enumerate(labels):
        if done % 4096 == 0:
            progress(done, total)
        yield label


def _map_segment(path: Path) -> Segment:
    try:
        with path.open("rb") as file:
            return Segment(mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ), checksummed=True)
    except (FileNotFoundError, ValueError):
        raise DamagedSegment(f"{path.name} is missing or empty") from None


def sync_folder(folder: Path) -> None:
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
