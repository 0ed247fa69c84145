"""Whether a machine holds the whole index in memory, and so need ask no peer.

The processes of one machine map the same files, so a partition that one of them holds costs the
others nothing. Each process decides for itself. Should two differ, that costs only time.
"""

from __future__ import annotations

import os
import sqlite3
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Literal

from keynet.node.index.snapshot import FOLDER_NAME, Snapshot
from keynet.node.store.repository import Repository

ScatterMode = Literal["auto", "always"]
#: The default budget's share of the memory. The rest is for the processes, SQLite and merges.
_MEMORY_SHARE = 0.5
#: An index that outgrew the budget fits again only at this share of it.
_FITS_AGAIN = 0.9
_MEASURE_GAP_S = 3.0


class ScatterPolicy:
    """`measure()` gives the index's size in bytes."""

    def __init__(self, mode: ScatterMode, budget_bytes: int, measure: Callable[[], int]) -> None:
        self.mode, self.budget_bytes, self._measure = mode, budget_bytes, measure
        self.index_bytes = 0
        self.holds_all = mode == "auto"
        self._measure_at = float("-inf")

    def refresh(self, now: float) -> bool:
        """Measure the index if that is due. Returns whether `holds_all` changed."""
        if self.mode == "always" or now < self._measure_at:
            return False
        self._measure_at = now + _MEASURE_GAP_S
        with suppress(OSError, sqlite3.Error):  # a merge may have just replaced a file
            self.index_bytes = self._measure()
        held = self.holds_all
        self.holds_all = self.index_bytes <= self.budget_bytes * (1 if held else _FITS_AGAIN)
        return self.holds_all != held


def snapshot_bytes(repository: Repository) -> int:
    """The size of the index's files, without those that a merge is still writing."""
    folder, tiers = repository.directory / FOLDER_NAME, Snapshot(repository).listed()
    return sum(path.stat().st_size for tier in tiers for path in folder.glob(f"{tier.name}.*"))


def default_budget_bytes(root: Path = Path("/")) -> int:
    """A share of the machine's memory, or of this process's cgroup's limit if that is less."""
    installed = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    return int(_MEMORY_SHARE * min([installed, *_cgroup_limits(root)]))


def _cgroup_limits(root: Path) -> Iterator[int]:
    """Those of this process's cgroup and its ancestors, in either version. None without Linux."""
    try:
        memberships = (root / "proc/self/cgroup").read_text(encoding="utf-8").splitlines()
    except OSError:
        return
    for line in memberships:
        _, controllers, group = line.split(":", 2)
        if controllers not in ("", "memory"):
            continue
        names = ["memory.limit_in_bytes"] if controllers else ["memory.max", "memory.high"]
        own = Path(group.lstrip("/"))
        for path in (each / name for each in (own, *own.parents) for name in names):
            with suppress(OSError, ValueError):  # absent, or "max"
                yield int((root / "sys/fs/cgroup" / controllers / path).read_bytes())
