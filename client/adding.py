"""One write of labels, which may be a sync or a dry run, and may skip bad records."""

from __future__ import annotations

import json
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace

from keynet.client.backend import Backend
from keynet.client.inputs import naming_rows, row_place
from keynet.client.readers.report import FileReading, ReadReport
from keynet.client.readers.source_marker import SourceMarker
from keynet.client.results import Added, Changes, Preview, to_added, to_changes
from keynet.errors import InputError, KeynetError
from keynet.files.json_values import load_json
from keynet.graph.entry import Entry, LabelEntry, SkippedEntry
from keynet.graph.form import id_if_any
from keynet.limits import MAX_LISTED_SKIPS
from keynet.operations.calls import UPGRADE_HINT
from keynet.operations.records import AddOptions, AddReport, Progress, Skipped, WriteMode


class DryRunError(InputError):
    """What the real run would be refused with."""

    #: How its files were read, as far as they were.
    files: Sequence[FileReading] = ()


class Adding:
    def __init__(
        self,
        backend: Backend,
        source: str | None,
        *,
        sync: bool,
        force: bool,
        dry_run: bool,
        skip_bad: bool,
    ) -> None:
        if force and not sync:
            raise InputError("`force` goes with `sync`", "Give sync=True too.")
        self._backend = backend
        self.options = AddOptions(
            sync=bool(sync), force=bool(force), dry_run=bool(dry_run), skip_bad=bool(skip_bad)
        )
        self.report = ReadReport(skips_bad=bool(skip_bad), files=[] if dry_run else None)
        asked = {
            "sync": sync,
            "name a source": source,
            "dry-run": dry_run,
            "skip records": skip_bad,
        }
        #: What an earlier release could not do.
        self._asked = " or ".join(name for name, given in asked.items() if given)
        self.marker = SourceMarker(backend.call_blocking, source, is_sync=bool(sync))

    def sampled(self, entries: Iterator[Entry]) -> Iterator[Entry]:
        """In a dry run, count each file's labels and keep its first. Give it the readers' own."""
        return self._sampling(entries) if self.options.dry_run else entries

    def _sampling(self, entries: Iterator[Entry]) -> Iterator[Entry]:
        for entry in entries:
            if isinstance(entry, LabelEntry) and (reading := self.report.reading):
                reading.labels += 1
                if reading.sample is None:
                    with suppress(InputError):
                        reading.sample = json.loads(entry.encoded())
            yield entry

    def _sendable(self, entries: Iterable[Entry]) -> Iterator[Entry]:
        """Skip the labels that are no JSON or too large. At the end, name all that were skipped."""
        for entry in entries:
            if isinstance(entry, LabelEntry):
                try:
                    data = entry.encoded()
                    if not entry.text:
                        text = data.decode()
                        label = load_json(text, entry.source or "", entry.line or 1)
                        entry = entry._replace(label=label, text=text)
                except InputError as error:
                    error.source, error.line = entry.source, entry.line
                    self.report.bad_record(error, id_if_any(entry.label))
                    continue
            yield entry
        yield from map(SkippedEntry, {label_id for _, label_id in self.report.skipped})

    async def write(
        self, entries: Iterator[Entry], mode: WriteMode, progress: Progress | None
    ) -> Added:
        options = self.options if self._asked else None
        if self.options.skip_bad:
            entries = self._sendable(entries)
        try:
            done = await self._backend.add(entries, mode, progress, options)
        except KeynetError as error:
            raise self._explained(error) from None
        if options is None:
            return to_added(done, self.report.notices)
        return self._changes(done)

    def _explained(self, error: KeynetError) -> KeynetError:
        if self._asked and (error.mend or "").startswith(UPGRADE_HINT):
            message = f"the server cannot {self._asked}, and nothing was changed"
            return KeynetError(message, UPGRADE_HINT)
        if isinstance(error, InputError):
            naming_rows(error)
        if self.options.dry_run and type(error) is InputError:
            shown = DryRunError(error.message)
            vars(shown).update(vars(error), files=self.report.files)
            return shown
        return error

    def _changes(self, done: AddReport) -> Changes:
        skipped = [Skipped.of(*each) for each in self.report.skipped] + done.skipped
        files = {name: at for at, name in enumerate(dict.fromkeys(s.source for s in skipped))}
        skipped.sort(key=lambda each: (files[each.source], each.line or 0))
        listed = []
        for each in skipped[:MAX_LISTED_SKIPS]:
            source, line = row_place(each.source, each.line)
            listed.append(replace(each, source=source, line=line))
        preview = None
        if self.options.dry_run:
            preview = Preview(
                files=self.report.files or [],
                added=done.ids.get("added", []),
                changed=done.ids.get("changed", []),
                removed=done.ids.get("removed", []),
                new_types=done.concepts["type"],
                new_relations=done.concepts["relation"],
                new_instances=done.concepts["instance"],
            )
        more = done.more_skipped + len(skipped) - len(listed)
        return to_changes(done, self.report.notices, listed, more, preview)
