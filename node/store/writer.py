"""The one way to change a data directory. A write is one transaction: all of it, or nothing.

Each step appends a record to the log and applies it. Before the commit the snapshot is brought
near enough to the head that any reader can index the rest at once. So a write that has returned is
on disk and searchable, from every process.
"""

from __future__ import annotations

import secrets
import sqlite3
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any

from keynet.errors import BusyError, InputError
from keynet.graph.entry import Entry
from keynet.limits import MAX_FAULTS, WRITE_WAIT_S
from keynet.node.index.snapshot import Snapshot
from keynet.node.store import log
from keynet.node.store.migration import Migration
from keynet.node.store.registration import Encoded, Registration
from keynet.node.store.repository import Repository
from keynet.ontology.concept import INSTANCE, KINDS, RELATION, TYPE
from keynet.ontology.document import Document, from_native
from keynet.ontology.evolution import evolve, referred
from keynet.ontology.schema import Version
from keynet.ontology.suggest import quoted

_RECORD_LABELS = 1_000
_RECORD_BYTES = 2**20
#: Told how many labels have been indexed, and of how many.
Progress = Callable[[int, int], None]


class _Withdrawn(Exception):
    """Ends a transaction that was only a preview."""


class Writer:
    def __init__(self, repository: Repository) -> None:
        self._repository = repository
        self._snapshot = Snapshot(repository)
        self._next_version = repository.ontology.version

    def add(
        self, entries: Iterable[Entry], extend: bool, strict: bool, progress: Progress | None = None
    ) -> dict[str, Any]:
        with self._transaction(progress):
            registration = Registration(self._repository, extend, strict)
            registered, replaced = self._put(_encoded(entries, registration))
        return {
            "added": registered - replaced,
            "replaced": replaced,
            "new_types": registration.admitted[TYPE],
            "new_relations": registration.admitted[RELATION],
            "new_instances": registration.admitted[INSTANCE],
            "notices": registration.notices(),
        }

    def remove(self, ids: Sequence[str]) -> int:
        ids = list(dict.fromkeys(ids))
        with self._transaction():
            serials = self._repository.serials(ids)
            if missing := [each for each in ids if each not in serials]:
                others = f", nor {len(missing) - 1:,} of the others" if len(missing) > 1 else ""
                raise InputError(
                    f"no label has the id {quoted(missing[0])}{others}", "Nothing was removed."
                )
            self._record([serials[each] for each in ids], [])
        return len(ids)

    def update_ontology(self, native: Any, major: bool, dry_run: bool) -> dict[str, Any]:
        """`evolve`, for a native ontology that has not been checked."""

        def known(kind: str, reference: str) -> bool:
            return referred(self._repository.ontology, KINDS[kind], reference) is not None

        self._repository.refresh()
        return self.evolve(from_native(native, known=known), major, dry_run)

    def evolve(self, document: Document, major: bool, dry_run: bool) -> dict[str, Any]:
        """Lay a document over the ontology. A major change is made only with `major`."""
        with suppress(_Withdrawn), self._transaction():
            ontology = self._repository.ontology
            evolution = evolve(ontology, document)
            migration = Migration(self._repository, evolution)
            version = ontology.version
            if not version.id:
                ontology.name = document.name
                version = Version(1 + secrets.randbelow(2**31 - 1), 1, 0)
            elif evolution.breaking:
                version = Version(version.id, version.major + 1, 0)
            elif ontology.has_staged():
                version = self._next_version
            applied = not dry_run and (major or not evolution.breaking)
            report: dict[str, Any] = {
                "applied": applied,
                "major": version.major,
                "minor": version.minor,
            }
            report |= migration.report()
            if not applied:
                raise _Withdrawn
            if version != ontology.version:
                change = ontology.take_change(version)
                self._append({"ontology": change, "reindex": evolution.reindex})
                self._put(migration.rewritten())
        return report

    def close(self) -> None:
        self._repository.close()

    def reindex(self, generation: int) -> None:
        """Build the index again, unless another process has done so since that generation."""
        with self._transaction():
            if self._repository.generation == generation:
                self._append({"reindex": True})

    @contextmanager
    def _transaction(self, progress: Progress | None = None) -> Iterator[None]:
        repository = self._repository
        self._lock()
        try:
            repository.refresh()
            version, generation = repository.ontology.version, repository.generation
            self._next_version = version._replace(minor=version.minor + 1)
            yield
            unneeded = self._snapshot.maintain(repository.generation != generation, progress)
            repository.db.execute("COMMIT")
        except BaseException:
            if repository.db.in_transaction:
                repository.db.execute("ROLLBACK")
            repository.forget()
            raise
        self._snapshot.release(unneeded)

    def _lock(self) -> None:
        give_up_at = time.monotonic() + WRITE_WAIT_S
        while True:
            try:
                self._repository.db.execute("BEGIN IMMEDIATE")
                return
            except sqlite3.OperationalError as error:
                if error.sqlite_errorcode & 0xFF != sqlite3.SQLITE_BUSY:
                    raise
            if time.monotonic() > give_up_at:
                raise BusyError("another process is writing", "Try again when it has finished.")

    def _put(self, labels: Iterable[Encoded]) -> tuple[int, int]:
        """How many labels there were, and how many of them took the place of another."""
        total = fresh = size = 0
        batch: dict[str, Encoded] = {}

        def flush() -> int:
            serials = self._repository.serials(list(batch))
            self._record(sorted(serials.values()), list(batch.values()))
            return len(batch) - len(serials)

        for label in labels:
            total += 1
            size += len(label[5])
            batch.pop(label[0], None)
            batch[label[0]] = label
            if len(batch) >= _RECORD_LABELS or size >= _RECORD_BYTES:
                fresh += flush()
                batch, size = {}, 0
        if batch:
            fresh += flush()
        return total, total - fresh

    def _record(self, retired: list[int], labels: list[Encoded]) -> None:
        repository = self._repository
        tick = repository.clock + 1
        record: log.Record = {
            "retire": list(enumerate(retired, tick)),
            "put": [(serial, *label) for serial, label in enumerate(labels, tick + len(retired))],
        }
        if repository.ontology.has_staged():
            record["ontology"] = repository.ontology.take_change(self._next_version)
        if values := repository.dictionary.take_staged():
            record["values"] = values
        self._append(record)

    def _append(self, record: log.Record) -> None:
        log.append(self._repository.db, record)
        self._repository.apply(record)


def _encoded(entries: Iterable[Entry], registration: Registration) -> Iterator[Encoded]:
    """After a fault nothing more is yielded, but reading goes on to report other faults too."""
    faults: dict[str, InputError] = {}
    found = 0
    try:
        for entry in entries:
            try:
                label = registration.encode(entry)
            except InputError as fault:
                found += 1
                faults.setdefault(fault.message, fault)
                if found == MAX_FAULTS:
                    break
            else:
                if not faults:
                    yield label
    except InputError as fault:
        faults.setdefault(fault.message, fault)
    if faults:
        first, *further = faults.values()
        first.further += further
        raise first
