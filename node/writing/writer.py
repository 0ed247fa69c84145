"""The one way to change a data directory. A write is one transaction: all of it, or nothing.

Each step appends a record to the log and applies it. Before the commit the snapshot is brought
near enough to the head that any reader can index the rest at once. So a write that has returned is
on disk and searchable, from every process. Large tiers are merged afterwards, by `merger.py`.
"""

from __future__ import annotations

import secrets
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import closing, contextmanager, nullcontext, suppress
from itertools import groupby
from typing import Protocol, cast

from keynet import operations as ops
from keynet.errors import InputError, UnavailableError
from keynet.graph.entry import Entry, FormatTermsEntry, LabelEntry
from keynet.node.index import tier_merge
from keynet.node.index.snapshot import Snapshot, TierFile
from keynet.node.index.snapshot_update import SnapshotUpdate
from keynet.node.registration.labels import EncodedLabel, Registration
from keynet.node.store import log
from keynet.node.store.definitions import DefinitionChange
from keynet.node.store.graphs import GraphChange
from keynet.node.store.repository import Repository
from keynet.node.writing.entries import to_record
from keynet.node.writing.merger import Merger
from keynet.node.writing.migration import Migration
from keynet.ontology.concept import INSTANCE, KINDS, RELATION, TYPE
from keynet.ontology.document import Document
from keynet.ontology.evolution import evolve, find_by_any_id
from keynet.ontology.punning import reconcile
from keynet.ontology.readers import from_native
from keynet.ontology.schema import Version
from keynet.operations.options import MODIFY_OPTIONS, ModifyOptions
from keynet.operations.records import AddReport, Modified, OntologyUpdate, Progress, WriteMode
from keynet.suggestions import quoted
from keynet.wire.messages import Fence

_RECORD_LABELS = 1_000
_RECORD_RETIREMENTS = 50_000
_RECORD_BYTES = 2**20


class _DryRun(Exception):
    """Ends a transaction that was only a preview."""


class SpoiledGroup(Exception):
    """A write of a group failed when it was partly made. The whole group has been rolled back."""


#: One write, such as a call of `add`.
Change = Callable[["Writer"], object]


class Journal(Protocol):
    """A cluster's shared log, which must take a write before the repository commits it."""

    def record(self, data: bytes) -> None: ...

    def keep_alive(self) -> None: ...

    def commit(self) -> int | None: ...


class Writer:
    #: Of the open transaction.
    _log: log.Appender
    _update: SnapshotUpdate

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
        if tier_merge.has_work(self._snapshot, self._snapshot.listed()):  # left by another writer
            self.merger.request(0, 0)

    def add(
        self, entries: Iterable[Entry], mode: WriteMode, progress: Progress | None = None
    ) -> AddReport:
        """Labels, and whatever else an `Entry` may hold."""
        repository = self._repository
        with self._write(progress):
            if mode.replace_all:
                self._update.anew = True
                self._retire(repository.live_serials())
                for graph in repository.graphs.all():
                    self._append({"graph": GraphChange.removal(graph.name)})
                names = repository.definitions.texts()
                if gone := [DefinitionChange(*name, None) for name in names]:
                    self._append({"definitions": gone})
            registration = Registration(repository, mode.extend, mode.strict)
            report = self._store(entries, registration)
        report.new_types = registration.admitted[TYPE]
        report.new_relations = registration.admitted[RELATION]
        report.new_instances = registration.admitted[INSTANCE]
        report.notices = registration.notices()
        return report

    @ops.remove.handler
    def remove(self, ids: Sequence[str]) -> int:
        ids = list(dict.fromkeys(ids))
        with self._write():
            serials = self._repository.serials(ids)
            graphs = {each.name for each in self._repository.graphs.all()}.intersection(ids)
            if missing := [each for each in ids if each not in serials and each not in graphs]:
                others = f", nor {len(missing) - 1:,} of the others" if len(missing) > 1 else ""
                raise InputError(
                    f"no label has the id {quoted(missing[0])}{others}", "Nothing was removed."
                )
            self._retire([serials[each] for each in ids if each in serials])
            for name in sorted(graphs):
                self._append({"graph": GraphChange.removal(name)})
        return len(ids)

    @ops.undefine.handler
    def undefine(self, names: Sequence[str]) -> None:
        from keynet.node.exact.definitions import undefine

        with self._write():
            self._append({"definitions": undefine(self._repository, names)})

    @ops.modify.handler
    def modify(self, pattern: str, options: ModifyOptions) -> Modified:
        """An update by pattern. A label that is left with no vertex is removed."""
        from keynet.node.exact.updates.rounds import modify

        repository, options = self._repository, MODIFY_OPTIONS.pick(options)
        with suppress(_DryRun), self._write():
            registration = Registration(repository, options["extend"], options["strict"])
            edits, report = modify(repository, registration, pattern, options)
            emptied = {each.name for each in edits if each.is_label and not each.form["vertices"]}
            self._retire(sorted(repository.serials(list(emptied)).values()))
            self._store((e.entry() for e in edits if e.name not in emptied), registration)
            if options["dry_run"] or not edits:
                raise _DryRun
        return report

    @ops.update_ontology.handler
    def update_ontology(self, native: object, major: bool, dry_run: bool) -> OntologyUpdate:
        """`evolve`, for a native ontology that has not been checked."""

        def known(kind: str, reference: str) -> bool:
            return find_by_any_id(self._repository.ontology, KINDS[kind], reference) is not None

        self._repository.refresh()
        return self.evolve(from_native(native, known=known), major, dry_run)

    def evolve(self, document: Document, major: bool, dry_run: bool) -> OntologyUpdate:
        """Merge a document into the ontology. A major change is made only with `major`."""
        with suppress(_DryRun), self._write():
            ontology = self._repository.ontology
            evolution = evolve(ontology, document)
            migration = Migration(
                self._repository, evolution, reconcile(ontology, document, evolution)
            )
            version = ontology.version
            if not version.id:
                ontology.name = document.name
                version = Version(1 + secrets.randbelow(2**31 - 1), 1, 0)
            elif evolution.breaking:
                version = Version(version.id, version.major + 1, 0)
            elif ontology.has_staged():
                version = self._next_version
            applied = not dry_run and (major or not evolution.breaking)
            report = OntologyUpdate(
                applied=applied,
                major=version.major,
                minor=version.minor,
                added=evolution.added,
                revised=evolution.revised,
                breaking=migration.changed_concepts(),
                migrated=migration.label_count(),
            )
            if not applied:
                raise _DryRun
            if version != ontology.version:
                change = ontology.take_change(version)
                self._append({"ontology": change, "reindex": evolution.reindex})
                self._put(migration.rewritten())
                self._next_version = version
                self._store(migration.restated(), Registration(self._repository, False, False))
        return report

    def write_group(self, changes: Sequence[Change]) -> list[object]:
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
            self._settled = []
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

    def _set_sequence(self, sequence: int) -> None:
        self._repository.db.execute("UPDATE membership SET sequence = ?", (sequence,))

    def _retire(self, serials: list[int]) -> None:
        for start in range(0, len(serials), _RECORD_RETIREMENTS):
            self._record(serials[start : start + _RECORD_RETIREMENTS], [])

    def _store(self, entries: Iterable[Entry], registration: Registration) -> AddReport:
        report = AddReport()
        for are_labels, group in groupby(entries, lambda entry: isinstance(entry, LabelEntry)):
            if are_labels:
                labels = cast(Iterator[LabelEntry], group)
                total, replaced = self._put(registration.encoded(labels))
                report.added += total - replaced
                report.replaced += replaced
                continue
            for entry in group:
                assert not isinstance(entry, LabelEntry)
                if isinstance(entry, FormatTermsEntry):
                    registration.allow(entry)
                else:
                    self._change(to_record(self._repository, registration, entry, report))
        if registration.settle(has_replaced=report.replaced > 0):
            self._change({"reindex": True})
        return report

    def _put(self, labels: Iterable[EncodedLabel]) -> tuple[int, int]:
        """How many labels there were, and how many of them took the place of another."""
        total = fresh = size = 0
        batch: dict[str, EncodedLabel] = {}

        def flush() -> int:
            serials = self._repository.serials(list(batch))
            self._record(sorted(serials.values()), list(batch.values()))
            return len(batch) - len(serials)

        for label in labels:
            total += 1
            size += len(label.body)
            batch.pop(label.id, None)
            batch[label.id] = label
            if len(batch) >= _RECORD_LABELS or size >= _RECORD_BYTES:
                fresh += flush()
                batch, size = {}, 0
        if batch:
            fresh += flush()
        return total, total - fresh

    def _record(self, retired: list[int], labels: list[EncodedLabel]) -> None:
        repository = self._repository
        tick = repository.clock + 1
        record: log.LogRecord = {
            "retire": list(enumerate(retired, tick)),
            "put": [
                (serial, each.id, each.title, each.url, each.norm, each.packed, each.body)
                for serial, each in enumerate(labels, tick + len(retired))
            ],
        }
        self._change(record)

    def _change(self, record: log.LogRecord) -> None:
        """Append a record, with the concepts and values that were staged for it."""
        repository = self._repository
        if repository.ontology.has_staged():
            record["ontology"] = repository.ontology.take_change(self._next_version)
        if values := repository.dictionary.take_staged():
            record["values"] = values
        self._append(record)

    def _append(self, record: log.LogRecord) -> None:
        data = self._apply(record)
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
    writer = Writer(repository)
    writer.reindex(damaged)
    writer.merger.close()
