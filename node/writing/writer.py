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
from keynet.graph.entry import Entry, FormatTermsEntry, LabelEntry, SkippedEntry, SourceEntry
from keynet.graph.sources import Claims
from keynet.node.index import tier_merge
from keynet.node.index.lookup import labels_having
from keynet.node.index.snapshot import Snapshot, TierFile
from keynet.node.index.snapshot_update import SnapshotUpdate
from keynet.node.registration.labels import EncodedLabel, Registration
from keynet.node.store import log
from keynet.node.store.definitions import DefinitionChange
from keynet.node.store.graphs import GraphChange
from keynet.node.store.repository import Repository
from keynet.node.store.sources import ClaimRun, runs_from
from keynet.node.writing.entries import to_record
from keynet.node.writing.intake import Batch, BatchClaims, Intake
from keynet.node.writing.merger import Merger
from keynet.node.writing.migration import Migration
from keynet.node.writing.renaming import Renaming, declared_by
from keynet.ontology.concept import INSTANCE, KINDS, RELATION, TYPE
from keynet.ontology.document import Document
from keynet.ontology.evolution import evolve, find_by_any_id
from keynet.ontology.punning import reconcile
from keynet.ontology.readers import from_native
from keynet.ontology.schema import Version
from keynet.operations.options import MODIFY_OPTIONS, ModifyOptions
from keynet.operations.records import (
    AddOptions,
    AddReport,
    Modified,
    OntologyUpdate,
    Progress,
    WriteMode,
)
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

    def outdated_members(self) -> list[str]:
        """Those that would stop at a record of the latest format."""

    def record(self, data: bytes) -> None: ...

    def keep_alive(self) -> None: ...

    def commit(self) -> int | None: ...


class Writer:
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

    def add(
        self,
        entries: Iterable[Entry],
        mode: WriteMode,
        progress: Progress | None = None,
        options: AddOptions | None = None,
    ) -> AddReport:
        """Labels, and whatever else an `Entry` may hold."""
        repository, options = self._repository, options or AddOptions()
        with suppress(_DryRun), self._write(progress):
            self._is_dry = options.dry_run
            if options.sync:
                self._check_upgraded("sync")
            if mode.replace_all:
                self._update.anew = True
                self._retire(repository.live_serials())
                for graph in repository.graphs.all():
                    self._append({"graph": GraphChange.removal(graph.name)})
                names = repository.definitions.texts()
                if gone := [DefinitionChange(*name, None) for name in names]:
                    self._append({"definitions": gone})
            registration = Registration(repository, mode.extend, mode.strict)
            intake = Intake(repository, options)
            report = intake.report
            self._store(intake.contents(entries), registration, intake)
            self._remove_dropped(intake)
            self._rename(registration.other_names)
            intake.finish()
            if self._outdated and intake.sources.has_any:
                report.notices += (f"no source is recorded until {self._upgrade_awaited()}",)
            report.notices = (*registration.notices(), *report.notices)
            if options.dry_run:
                raise _DryRun
        report.new_types = registration.admitted[TYPE]
        report.new_relations = registration.admitted[RELATION]
        report.new_instances = registration.admitted[INSTANCE]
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
            self._rename()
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
            entries = (each.entry() for each in edits if each.name not in emptied)
            self._store(entries, registration, Intake(repository))
            self._rename(registration.other_names)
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
                self._put(migration.rewritten(), Intake(self._repository))
                self._next_version = version
                registration = Registration(self._repository, False, False)
                self._store(migration.restated(), registration, Intake(self._repository))
            if declared := declared_by(self._repository, document):
                self._change({"declared": declared})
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

    def _retire(self, serials: list[int]) -> None:
        for start in range(0, len(serials), _RECORD_RETIREMENTS):
            self._record(serials[start : start + _RECORD_RETIREMENTS], {}, [], [])

    def _remove_dropped(self, intake: Intake) -> None:
        gone, kept = intake.sources.removal()
        intake.report.removed = len(gone)
        if intake.options.dry_run:
            intake.list_ids("removed", gone.values())
        self._retire(list(gone))
        if kept:
            self._change({"claims": kept})

    def _store(self, entries: Iterable[Entry], registration: Registration, intake: Intake) -> None:
        skip = intake.skip if intake.options.skip_bad else None
        for are_labels, group in groupby(entries, lambda entry: isinstance(entry, LabelEntry)):
            if are_labels:
                self._put(registration.encoded(cast(Iterator[LabelEntry], group), skip), intake)
                continue
            for entry in group:
                assert not isinstance(entry, LabelEntry | SourceEntry | SkippedEntry)
                if isinstance(entry, FormatTermsEntry):
                    registration.allow(entry)
                else:
                    self._change(to_record(self._repository, registration, entry, intake.report))
        if registration.settle(has_replaced=intake.report.replaced > 0):
            self._change({"reindex": True})

    def _rename(self, offered: Iterable[tuple[int, str]] = ()) -> None:
        """Once all is stored, bring the names that labels gave up to date.

        A label is indexed under the words of its instances' names, so those that have a renamed
        one are stored again. An outdated member cannot forget a name, so then none does.
        """
        if self._outdated:
            return
        repository, renamed = self._repository, set()
        for count, (old, new) in enumerate(self._renaming.revised(offered), 1):
            repository.ontology.stage(new)
            if new.name != old.name:
                renamed.add(new.number)
            if count % _RECORD_LABELS == 0:
                self._change({}, renames=True)
        if repository.ontology.has_staged():
            self._change({}, renames=True)
        serials = sorted(set(labels_having(repository, renamed))) if renamed else []
        self._put((EncodedLabel(*repository.row(each)) for each in serials), Intake(repository))

    def _put(self, labels: Iterable[EncodedLabel], intake: Intake) -> None:
        """Each label is from the source that the intake has reached when the label comes."""
        sources, is_sync, size = intake.sources, intake.options.sync, 0
        batch: Batch = {}
        claims: BatchClaims = {}
        for label in labels:
            if label.id in batch:
                del batch[label.id]
                written = sources.joined(sources.claims, claims.pop(label.id))
                intake.report.replaced += 1
            else:
                written = sources.claims
            batch[label.id], claims[label.id] = label, written
            size += len(label.body)
            if is_sync:
                sources.saw(label.id)
            if len(batch) >= _RECORD_LABELS or size >= _RECORD_BYTES:
                self._put_batch(batch, claims, intake)
                batch, claims, size = {}, {}, 0
        if batch:
            self._put_batch(batch, claims, intake)

    def _put_batch(self, batch: Batch, claims: BatchClaims, intake: Intake) -> None:
        replaced, reclaimed = intake.sift(batch, claims)
        if batch or reclaimed or self._repository.ontology.has_staged():
            self._record(replaced, batch, claims.values(), reclaimed)

    def _record(
        self,
        retired: list[int],
        labels: Batch,
        claims: Iterable[Claims],
        reclaimed: list[ClaimRun],
    ) -> None:
        """`claims` are those of the `labels`, and `reclaimed` the new ones of labels that stay."""
        self._renaming.note_retiring(retired, labels)
        tick = self._repository.clock + 1
        first = tick + len(retired)
        record: log.LogRecord = {
            "retire": list(enumerate(retired, tick)),
            "put": [
                (serial, each.id, each.title, each.url, each.norm, each.packed, each.body)
                for serial, each in enumerate(labels.values(), first)
            ],
        }
        if not self._outdated and (runs := reclaimed + runs_from(first, claims)):
            record["claims"] = runs
        self._change(record)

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
    writer = Writer(repository)
    writer.reindex(damaged)
    writer.merger.close()
