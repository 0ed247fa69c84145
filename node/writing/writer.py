"""The one way to change a data directory: each kind of write, as the records that make it."""

from __future__ import annotations

import secrets
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import groupby
from typing import cast

from keynet import operations as ops
from keynet.errors import InputError
from keynet.graph.entry import Entry, FormatTermsEntry, LabelEntry, SkippedEntry, SourceEntry
from keynet.graph.sources import Claims
from keynet.node.index.lookup import labels_having
from keynet.node.registration.labels import EncodedLabel, Registration
from keynet.node.store import log
from keynet.node.store.definitions import DefinitionChange
from keynet.node.store.graphs import GraphChange
from keynet.node.store.sources import ClaimRun, runs_from
from keynet.node.writing.entries import to_record
from keynet.node.writing.intake import Batch, BatchClaims, Intake
from keynet.node.writing.migration import Migration
from keynet.node.writing.renaming import declared_by
from keynet.node.writing.transactions import Transactions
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

_RECORD_LABELS = 1_000
_RECORD_RETIREMENTS = 50_000
_RECORD_BYTES = 2**20


class _DryRun(Exception):
    """Ends a transaction that was only a preview."""


#: One write, such as a call of `add`.
Change = Callable[["Writer"], object]


class Writer(Transactions):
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
