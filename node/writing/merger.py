"""The thread that merges a directory's large tiers while a writer is open.

It exists only while there is such work, has a low priority, and takes the write lock only for short
transactions. A process that ends owes it a little time: as long as its last write took, and at
least `_LEAST_SHARE_S`. What is then left stays on disk for the next writer, so a directory that
only short commands write to gets its merges too, and none of those commands waits long.
"""

from __future__ import annotations

import logging
import os
import sqlite3
import sys
import threading
from contextlib import closing, suppress
from pathlib import Path
from time import monotonic, sleep

from keynet.errors import BusyError, KeynetError
from keynet.node.index.kernel import DamagedSegment
from keynet.node.index.snapshot import Snapshot
from keynet.node.index.tier_merge import TierMerge, merge_lock, next_merge
from keynet.node.index.views import Rebuild
from keynet.node.store.repository import Repository

_LEAST_SHARE_S = 0.25
#: After a slice the work is synced, and a more urgent merge may take over.
_SLICE_S = 1.0
#: It waits for the write lock no longer than this at a time, so that it can always stop soon.
_LOCK_WAIT_S = 0.1
#: With more tiers than this, each write waits for the merger for up to `_LEAST_SHARE_S`.
_MANY_TIERS = 16
_PURGED_AT_ONCE = 2_000
_RETRY_S = 60.0
#: Lower than searches, but not so low that busy cores would starve it.
_NICENESS = 5


def _lower_priority() -> None:
    """Only Linux has a priority for each thread."""
    if sys.platform == "linux":
        with suppress(OSError):
            os.nice(_NICENESS)


class Merger:
    def __init__(self, directory: Path, rebuild: Rebuild) -> None:
        self._directory, self._rebuild = directory, rebuild
        #: Guards the next two.
        self._lock = threading.Lock()
        self._thread: threading.Thread | None = None
        self._is_wanted = False
        self._is_closing = False
        self._owed_until = self._retry_at = 0.0

    def request(self, write_s: float, tiers: int) -> None:
        """Have the merges done, after a write that took so long and left so many tiers."""
        if monotonic() < self._retry_at:
            return
        self._owed_until = max(self._owed_until, monotonic() + max(_LEAST_SHARE_S, write_s))
        with self._lock:
            self._is_wanted = True
            if not (self._thread and self._thread.is_alive()):
                thread = threading.Thread(target=self._run, name="keynet-merger", daemon=False)
                with suppress(RuntimeError):  # no thread can be had; the write itself is made
                    thread.start()
                    self._thread = thread
        if tiers > _MANY_TIERS:
            self.wait(_LEAST_SHARE_S)

    def wait(self, timeout_s: float | None = None) -> None:
        """Wait until it has no more work, or has stopped."""
        if thread := self._thread:
            thread.join(timeout_s)

    def close(self) -> None:
        self._is_closing = True
        self.wait()

    def _must_stop(self) -> bool:
        is_ending = self._is_closing or not threading.main_thread().is_alive()
        return is_ending and monotonic() > self._owed_until

    def _run(self) -> None:
        _lower_priority()
        while True:
            with self._lock:
                if not self._is_wanted:
                    self._thread = None
                    return
                self._is_wanted = False
            try:
                self._merge_all()
            except (OSError, OverflowError, sqlite3.Error, KeynetError) as error:
                self._retry_at = monotonic() + _RETRY_S
                message = "cannot merge the index of %s for now: %s"
                logging.getLogger("keynet").warning(message, self._directory, error)

    def _merge_all(self) -> None:
        with merge_lock(self._directory) as is_held:
            if not is_held:
                return
            with closing(Repository(self._directory)) as repository:
                repository.db.execute(f"PRAGMA busy_timeout = {round(1_000 * _LOCK_WAIT_S)}")
                snapshot = Snapshot(repository)
                while merge := next_merge(snapshot):
                    try:
                        is_installed = self._advance(repository, merge)
                    except DamagedSegment as damage:
                        is_installed = False
                        self._repair(repository, snapshot, merge, damage)
                    except OSError:
                        merge.discard()  # a full disk gets its space back
                        raise
                    if self._must_stop():
                        if is_installed:
                            next_merge(snapshot)  # which clears the folder away
                        return

    def _advance(self, repository: Repository, merge: TierMerge) -> bool:
        """Work on a merge for one slice. Returns whether that finished it."""
        began_at = monotonic()

        def is_over() -> bool:
            return self._must_stop() or monotonic() > began_at + _SLICE_S

        if not merge.is_written():
            with closing(merge.write()) as parts:
                paid_off_at = 0.0
                for _ in parts:
                    # Taking a merge up reads all its keys, so work for at least as long again.
                    paid_off_at = paid_off_at or 2 * monotonic() - began_at
                    if is_over() and monotonic() >= paid_off_at:
                        return False
        with suppress(BusyError):
            after = merge.start
            while rows := repository.purgeable(merge.start, merge.stop, after, _PURGED_AT_ONCE):
                with repository.writing(_LOCK_WAIT_S):
                    locked_at = monotonic()
                    repository.delete_retired([serial for _, serial in rows])
                if len(rows) < _PURGED_AT_ONCE:
                    break
                after = rows[-1][0]
                sleep(min(_LOCK_WAIT_S, monotonic() - locked_at))  # the writers' turn
                if is_over():
                    return False
            merge.install(repository, _LOCK_WAIT_S)
            return True
        return False

    def _repair(
        self, repository: Repository, snapshot: Snapshot, merge: TierMerge, damage: DamagedSegment
    ) -> None:
        merge.discard()
        listed = snapshot.listed()
        if set(merge.inputs) <= set(listed):  # else a write has just replaced the files
            message = "rebuilding the index of %s: %s"
            logging.getLogger("keynet").warning(message, self._directory, damage)
            self._rebuild(repository, listed)
