"""The tiers that are kept as files, and memory-mapped by every reader on the machine.

The repository lists them. A file is on disk before the transaction that lists it commits, and never
changes. Files enter the folder only under the repository's write lock, so whoever holds that lock
may delete any that is not listed.

A write adds a tier (`snapshot_update.py`), and merges the *small* tiers at the top into it. All
the tiers below those are merged outside any write (`tier_merge.py`).
"""

from __future__ import annotations

import mmap
import secrets
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple
from zlib import crc32

from keynet.node.index.kernel import DamagedSegment, Segment
from keynet.node.index.tiers import Tier
from keynet.node.store.connections import sync
from keynet.node.store.repository import Repository

#: The *tail* is the changes since the snapshot, which each reader indexes for itself. The writer
#: moves it into the snapshot once it has this many changes,
TAIL_CHANGES = 64
#: or this many bytes of packed labels. Eight bytes of their JSON text count as one.
_TAIL_BYTES = 64 * 1024
#: A tier is small if its files have less than this.
SMALL_TIER_BYTES = 8 * 2**20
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


def tier_paths(folder: Path, name: str) -> list[Path]:
    """The files of the added labels, and of the removed ones."""
    return [folder / f"{name}.{side}" for side in _SIDES]


class Snapshot:
    def __init__(self, repository: Repository) -> None:
        self._repository = repository
        self.folder = repository.directory / FOLDER_NAME

    def listed(self) -> list[TierFile]:
        """The snapshot's tiers, oldest first."""
        rows = self._repository.db.execute("SELECT * FROM snapshot ORDER BY start")
        return list(map(TierFile._make, rows))

    def new_name(self, start: int, stop: int) -> str:
        """It ends with a hash of how words are made into terms, so that a change is noticed."""
        return f"{start}-{stop}-{secrets.token_hex(4)}{self._name_ending()}"

    def _name_ending(self) -> str:
        return f"-{crc32(self._repository.vocabulary.analyzer.version.encode()):08x}"

    def open(self, listed: TierFile) -> Tier:
        added, removed = (Segment(data, checksummed=True) for data in self.map(listed))
        return Tier(listed.start, listed.stop, added, removed)

    def map(self, listed: TierFile) -> list[mmap.mmap]:
        """The bytes of the tier's two segments."""
        if not listed.name.endswith(self._name_ending()):
            raise DamagedSegment("it was made by another release, or with other stemmers")
        return [_map(path) for path in tier_paths(self.folder, listed.name)]

    def first_small(self, listed: list[TierFile]) -> int:
        """The index from which on every tier is small."""
        first = len(listed)
        while first and self._bytes(listed[first - 1]) < SMALL_TIER_BYTES:
            first -= 1
        return first

    def _bytes(self, listed: TierFile) -> int:
        try:
            return sum(path.stat().st_size for path in tier_paths(self.folder, listed.name))
        except FileNotFoundError:
            return 0

    def tail_is_long(self, covered: int) -> bool:
        """Whether the changes after the tick `covered` are too many to leave to the readers."""
        if self._repository.clock - covered >= TAIL_CHANGES:
            return True
        (size,) = self._repository.db.execute(
            """SELECT (SELECT total(length(packed)) FROM label WHERE serial > ?1)
            + (SELECT total(length(packed)) FROM label WHERE retired > ?1)
            + (SELECT total(length(json)) / 8 FROM body WHERE serial > ?1)
            + (SELECT total(length(json)) / 8 FROM label JOIN retired_text USING (serial)
                WHERE retired > ?1)""",
            (covered,),
        ).fetchone()
        return bool(size >= _TAIL_BYTES)

    def clean(self, listed: list[TierFile]) -> None:
        """Make the folder, and delete what a crash or a failed write left. Needs the write lock."""
        self.folder.mkdir(exist_ok=True)
        names = {tier.name for tier in listed}
        for path in self.folder.iterdir():
            if path.stem not in names:
                path.unlink(missing_ok=True)

    def replace(self, old: list[TierFile], new: TierFile) -> None:
        """List a tier, whose files are synced and in the folder. Needs the write lock."""
        sync(self.folder)
        db = self._repository.db
        db.executemany("DELETE FROM snapshot WHERE start = ?", [(tier.start,) for tier in old])
        db.execute("INSERT INTO snapshot VALUES (?, ?, ?, ?)", new)

    def delete(self, names: Iterable[str]) -> None:
        """Delete tiers that are not listed. Readers that have them mapped lose nothing."""
        for name in names:
            for path in tier_paths(self.folder, name):
                path.unlink(missing_ok=True)


def _map(path: Path) -> mmap.mmap:
    try:
        with path.open("rb", buffering=0) as file:
            mapped = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
    except (FileNotFoundError, ValueError):
        raise DamagedSegment(f"{path.name} is missing or empty") from None
    # Lookups in posting lists are scattered, so small pages cost each of them a page walk too.
    with suppress(AttributeError, OSError):  # only Linux has huge pages, and not every build of it
        mapped.madvise(mmap.MADV_HUGEPAGE)
    return mapped
