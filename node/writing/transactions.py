"""A write is one transaction: all of it, or nothing.

Each step appends a record to the log and applies it. Before the commit the snapshot is brought
near enough to the head that any reader can index the rest at once. So a write that has returned is
on disk and searchable, from every process. Large tiers are merged afterwards, by `merger.py`.
"""

from __future__ import annotations

import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import closing, contextmanager, nullcontext
from typing import Protocol, Self

from keynet.errors import InputError, UnavailableError
from keynet.node.index import tier_merge
from keynet.node.index.snapshot import Snapshot, TierFile
from keynet.node.index.snapshot_update import SnapshotUpdate
from keynet.node.store import log
from keynet.node.store.repository import Repository
from keynet.node.writing.merger import Merger
from keynet.node.writing.renaming import Renaming
from keynet.operations.records import (
    Progress,
)
from keynet.wire.messages import Fence


class SpoiledGroup(Exception):
    """A write of a group failed when it was partly made. The whole group has been rolled back."""


class Journal(Protocol):
    """A cluster's shared log, which must take a write before the repository commits it."""

    def outdated_members(self) -> list[str]:
        """Those that would stop at a record of the latest format."""

    def record(self, data: bytes) -> None: ...

    def keep_alive(self) -> None: ...

    def commit(self) -> int | None: ...


class Transactions:
    """What every write goes through, whatever it changes."""

    #: Of the open transaction.
    _log: log.Appender
    _update: SnapshotUpdate
    #: Of the write that is being made.
    _renaming: Renaming

    def __init__(self, repository: Repository, journal: Journal | None = None) -> None:
        self._repository, self._journal = repository, journal
        self._snapshot = Snapshot(repository)
        self.merger = Merger(repository.directory, rebuild_index)
        self._next_version = repository.ontology.version
        #: That of the client's write which is being made.
        self.fence: Fence | None = None
        #: The fences' ids that the open transaction settles.
        self._settled: list[str] = []
        #: While a group is being made, its records. The journal gets them at the end.
        self._grouped: list[bytes] | None = None
        self._records_begun = 0
        #: The open transaction will be rolled back, so no log or index need hear of it.
        self._is_dry = False
        #: The members that the open transaction must not stop.
        self._outdated: list[str] = []
        if tier_merge.has_work(self._snapshot, self._snapshot.listed()):  # left by another writer
            self.merger.request(0, 0)

    def write_group(self, changes: Sequence[Callable[[Self], object]]) -> list[object]:
        """Make several small writes in one transaction. Returns each one's result or exception.

        A write that fails has nearly always done no more than stage names, which are dropped. If it
        has got further, this raises `SpoiledGroup`, and each write must be made by itself.
        """
        outcomes: list[object] = []
        with self._commit():
            self._grouped = records = list[bytes]()
            try:
                for change in changes:
                    begun = self._records_begun
                    try:
                        outcomes.append(change(self))
                    except Exception as error:
                        if self._records_begun != begun or not self._repository.db.in_transaction:
                            raise SpoiledGroup from error
                        self._repository.reload()
                        outcomes.append(error)
            finally:
                self._grouped = None
            if self._journal:
                self._journal.record(b"".join(records))
        return outcomes

    def close(self) -> None:
        self.merger.close()
        self._repository.close()

    def follow(self, records: Iterable[log.LogRecord], sequence: int) -> None:
        """Apply whole writes from a cluster's log, which end at that sequence."""
        with self._transaction():
            for record in records:
                self._apply(record)
            self._set_sequence(sequence)
            self._prepare()

    def reindex(self, damaged: list[TierFile] | None = None) -> None:
        """Build the index again; or, given the `damaged` tiers, unless another process has."""
        with self._transaction():
            if damaged is None or damaged[:1] == self._snapshot.listed()[:1]:
                self._update.anew = True
                self._prepare()

    @contextmanager
    def _write(self, progress: Progress | None = None) -> Iterator[None]:
        """One write: in a transaction of its own, or in its group's."""
        repository, fence = self._repository, self.fence
        with self._commit(progress) if self._grouped is None else nullcontext():
            if fence and (fence.id in self._settled or repository.is_settled(fence.id)):
                raise UnavailableError(
                    "this write was made before the engine could say so, or its client gave it up",
                    "See whether it is there, before making it again.",
                )
            version = repository.ontology.version
            self._next_version = version._replace(minor=version.minor + 1)
            self._renaming = Renaming(repository)
            yield
            if fence:
                self._settled += (fence.id, *fence.abandoned)

    @contextmanager
    def _commit(self, progress: Progress | None = None) -> Iterator[None]:
        """A transaction of this machine's own writes, which a cluster's log must take too."""
        repository, journal = self._repository, self._journal
        with self._transaction():
            if journal is None and repository.membership():
                raise InputError(
                    f"{repository.directory} is a member of a cluster",
                    "Write to the keynet:// address of a machine that is served with --join.",
                )
            self._settled, self._outdated = [], journal.outdated_members() if journal else []
            yield
            if self._settled:
                self._append({"settled": list(dict.fromkeys(self._settled))})
            self._prepare((lambda *_: journal.keep_alive()) if journal else progress)
            if journal and (sequence := journal.commit()):
                self._set_sequence(sequence)

    @contextmanager
    def _transaction(self) -> Iterator[None]:
        """Whatever changes the repository within it must then call `_prepare`."""
        repository, snapshot = self._repository, self._snapshot
        with repository.writing(), closing(SnapshotUpdate(repository, snapshot)) as update:
            began_at = time.monotonic()
            self._log, self._update = log.Appender(repository.db), update
            try:
                yield
            finally:
                self._is_dry = False
                del self._log, self._update
            listed = snapshot.listed()
            has_merges = tier_merge.has_work(snapshot, listed)
        snapshot.delete(tier.name for tier in update.replaced)
        if has_merges:
            self.merger.request(time.monotonic() - began_at, len(listed))

    def _prepare(self, progress: Progress | None = None) -> None:
        """Store the log's records and bring the snapshot up to date, ready for the commit."""
        self._log.flush()
        self._update.finish(progress)

    def _check_upgraded(self, action: str) -> None:
        if self._outdated:
            raise InputError(
                f"the cluster cannot {action} until {self._upgrade_awaited()}",
                "Nothing was changed.",
            )

    def _upgrade_awaited(self) -> str:
        return f"Keynet is upgraded on {', '.join(self._outdated)}"

    def _set_sequence(self, sequence: int) -> None:
        self._repository.db.execute("UPDATE membership SET sequence = ?", (sequence,))

    def _change(self, record: log.LogRecord, *, renames: bool = False) -> None:
        """Append a record, with the concepts and values that were staged for it."""
        ontology = self._repository.ontology
        if ontology.has_staged():
            record["ontology"] = ontology.take_change(self._next_version)
        elif not record.keys().isdisjoint(log.CARRIED_KEYS):
            record["ontology"] = ontology.take_change(ontology.version)
        if values := self._repository.dictionary.take_staged():
            record["values"] = values
        self._append(record, renames=renames)

    def _append(self, record: log.LogRecord, *, renames: bool = False) -> None:
        has_individuals = bool(self._journal) and log.has_individuals(record)
        if has_individuals:
            self._check_upgraded("store a vertex whose type is one of the ontology's instances")
        if self._is_dry:
            self._repository.apply(record)
            return
        data = self._apply(record)
        if self._journal and (has_individuals or renames or "claims" in record):
            data = log.encode(record, log.FORMAT)
        if self._grouped is not None:
            self._grouped.append(data)
        elif self._journal:
            self._journal.record(data)

    def _apply(self, record: log.LogRecord) -> bytes:
        """Log the record and make its changes. Returns its encoding."""
        self._records_begun += 1
        data = self._log.append(record)
        self._repository.apply(record)
        self._update.advance(record)
        return data


def rebuild_index(repository: Repository, damaged: list[TierFile]) -> None:
    """How a reader that meets damage gets a sound index."""
    writer = Transactions(repository)
    writer.reindex(damaged)
    writer.merger.close()
