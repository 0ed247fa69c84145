"""One write's labels on their way in: where each came from, which are unchanged, which are bad."""

from __future__ import annotations

import json
from collections.abc import Iterable, Iterator

from keynet.errors import InputError
from keynet.graph.entry import Entry, LabelEntry, SkippedEntry, SourceEntry
from keynet.graph.form import id_if_any
from keynet.graph.sources import Claims
from keynet.limits import MAX_LISTED, MAX_LISTED_SKIPS
from keynet.node.registration.labels import EncodedLabel
from keynet.node.store.repository import Repository
from keynet.node.store.sources import ClaimRun, runs_of
from keynet.node.writing.sync import SourceTracker, needs_source
from keynet.ontology.concept import KIND_NAMES
from keynet.operations.records import AddOptions, AddReport, Skipped

#: A batch of labels by their ids, and the claims that each is written with, in the same order.
Batch = dict[str, EncodedLabel]
BatchClaims = dict[str, Claims]


class Intake:
    """With no `options`, the labels are stored ones that are rewritten, and keep their claims."""

    def __init__(self, repository: Repository, options: AddOptions | None = None) -> None:
        self._repository, self._is_rewrite = repository, options is None
        self.options = options or AddOptions()
        self.report = AddReport()
        self.sources = SourceTracker(repository, self.options)
        self._needless = 0
        self._concepts = {
            kind: repository.ontology.count(kind) for kind in KIND_NAMES if self.options.dry_run
        }

    def contents(self, entries: Iterable[Entry]) -> Iterator[Entry]:
        """The entries that are to be stored. The others are taken note of as they pass."""
        sources, is_sync = self.sources, self.options.sync
        for entry in entries:
            if type(entry) is SourceEntry:
                sources.begin(entry)
            elif type(entry) is SkippedEntry:
                sources.spare(entry.id)
            elif is_sync and not sources.claims and isinstance(entry, LabelEntry):
                raise needs_source().at(entry.source)
            else:
                yield entry

    def skip(self, entry: LabelEntry, error: InputError) -> None:
        label_id = id_if_any(entry.label)
        self.sources.spare(label_id)
        if len(self.report.skipped) < MAX_LISTED_SKIPS:
            self.report.skipped.append(Skipped.of(error, label_id))
        else:
            self.report.more_skipped += 1

    def sift(self, batch: Batch, claims: BatchClaims) -> tuple[list[int], list[ClaimRun]]:
        """Count the batch, settle its claims, and take out the labels that need not be written.

        Returns the serials of the labels that it replaces, and the new claims of those taken out.
        """
        serials, report = self._repository.serials(list(batch)), self.report
        held = self._repository.sources.claims(serials.values())
        for label_id, serial in serials.items() if held else ():
            old = held.get(serial, ())
            claims[label_id] = (
                old if self._is_rewrite else self.sources.joined(claims[label_id], old)
            )
        report.added += len(batch) - len(serials)
        same = self._unchanged(batch, serials) if self.options.sync or self.options.dry_run else {}
        if self.options.dry_run:
            self.list_ids("added", (each for each in batch if each not in serials))
            self.list_ids(
                "changed", (each for each in batch if each in serials and each not in same)
            )
        reclaimed = {}
        if self.options.sync:
            report.unchanged += len(same)
            for label_id, serial in same.items():
                del batch[label_id], serials[label_id]
                if (new := claims.pop(label_id)) != held.get(serial):
                    reclaimed[serial] = new
        else:
            self._needless += len(same)
        report.replaced += len(serials)
        return sorted(serials.values()), runs_of(reclaimed)

    def _unchanged(self, batch: Batch, serials: dict[str, int]) -> dict[str, int]:
        return {
            label_id: serials[label_id]
            for _, label_id, packed, body in self._repository.stored(list(serials.values()))
            if packed == batch[label_id].packed and _is_same(body, batch[label_id].body)
        }

    def list_ids(self, change: str, ids: Iterable[str]) -> None:
        listed = self.report.ids.setdefault(change, [])
        listed += list(ids)[: MAX_LISTED - len(listed)]

    def finish(self) -> None:
        """Complete the report, while the transaction is still open."""
        self.report.notices += tuple(self.sources.notices)
        if self._needless:
            self.report.notices += (
                f"of those that would be replaced, {self._needless:,} are unchanged",
            )
        for kind, known in self._concepts.items():
            new = self._repository.ontology.all(kind, known, MAX_LISTED)
            self.report.concepts[KIND_NAMES[kind]] = [each.caption() for each in new]


def _is_same(stored: bytes, given: bytes) -> bool:
    """Whether two JSON texts differ only in their spacing, their escapes and the order of keys."""
    return stored == given or _canonical(stored) == _canonical(given)


def _canonical(body: bytes) -> str:
    return json.dumps(json.loads(body), sort_keys=True)
