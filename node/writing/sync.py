"""What a write does to its labels' claims, and what a sync removes.

A label is removed when the last source that has it drops it. Writing a label claims it for the
write's source, and the claims of others stay, with two exceptions. A label that is written by hand
has no source at all. And a source that has never been synced would never give its claim up, so it
loses the label to a plain add, and to a source that the user has named.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import lru_cache
from typing import NamedTuple

from keynet.errors import InputError
from keynet.graph.entry import SourceEntry
from keynet.graph.sources import Claims, LabelSource
from keynet.limits import MAX_UNASKED_REMOVALS
from keynet.node.store.repository import Repository
from keynet.node.store.sources import ClaimRun, runs_of
from keynet.operations.records import AddOptions
from keynet.suggestions import quoted

_MOST_NAMED = 3


@dataclass
class _Covered:
    """A source that the write holds all of."""

    kind: str
    #: How many labels it had.
    stored: int
    ids: set[str] = field(default_factory=set)


class Removal(NamedTuple):
    #: The ids of the labels that go, by their serials.
    labels: dict[int, str]
    #: The claims that are left on those that a source dropped, and another still has.
    kept: list[ClaimRun]


def needs_source() -> InputError:
    return InputError(
        "a sync must know its source, and these labels have no file of their own",
        "Name the source, with --source NAME or source=NAME.",
    )


@lru_cache(maxsize=1_024)
def _joined(written: Claims, held: Claims) -> Claims:
    own = {each.source for each in written}
    others = [each for each in held if each.source not in own]
    if not written[0].is_synced or written[0].source.is_named():
        others = [each for each in others if each.is_synced]
    synced = {each.source: each for each in held if each.is_synced}
    return tuple(sorted([*(synced.get(each.source, each) for each in written), *others]))


class SourceTracker:
    """Follows the sources of one write's labels."""

    def __init__(self, repository: Repository, options: AddOptions) -> None:
        self._sources, self._options = repository.sources, options
        self._start = repository.clock
        #: Those of the labels that are coming now.
        self.claims: Claims = ()
        #: Whether the write has named any source.
        self.has_any = False
        self.notices: list[str] = []
        self._covered: dict[LabelSource, _Covered] = {}
        self._ids: set[str] | None = None
        #: The ids of the records that were skipped. None is for one whose id is not known.
        self._spared: set[str | None] = set()
        #: How many labels were written with some claims, where they had others.
        self._meetings: Counter[tuple[Claims, Claims]] = Counter()

    def begin(self, entry: SourceEntry) -> None:
        self.claims, self._ids = entry.claims, None
        self.has_any |= bool(entry.claims)
        if entry.claims and (self._options.sync or entry.kind != "file"):
            source = entry.claims[0].source
            if source not in self._covered:
                stored = self._sources.count(source) if self._options.sync else 0
                self._covered[source] = _Covered(entry.kind, stored)
            self._ids = self._covered[source].ids

    def saw(self, label_id: str) -> None:
        """In a sync: note that the present source has this label."""
        if self._ids is not None:
            self._ids.add(label_id)

    def spare(self, label_id: str | None) -> None:
        self._spared.add(label_id)

    def joined(self, written: Claims, held: Claims) -> Claims:
        """The claims on a label that had `held`, once it is written with `written`."""
        if not written or written == held:
            return written
        self._meetings[written, held] += 1
        return _joined(written, held)

    def removal(self) -> Removal:
        """Once all the labels are stored. Without a sync nothing goes, but rows are counted."""
        if not self._options.sync:
            self._note_rows_gone()
            return Removal({}, [])
        if not self._covered:
            raise needs_source()
        ids: dict[int, str] = {}
        dropped: dict[int, set[LabelSource]] = {}
        for source, covered in self._covered.items():
            for serial, label_id in self._sources.labels(source):
                if label_id not in covered.ids and label_id not in self._spared:
                    ids[serial] = label_id
                    dropped.setdefault(serial, set()).add(source)
        self._note_shared()
        if dropped and None in self._spared:
            self.notices.append(
                f"nothing was removed, since a skipped record's id is not known. The source seems"
                f" to have dropped {_labels(len(dropped))}"
            )
            return Removal({}, [])
        left = {
            serial: tuple(each for each in claims if each.source not in dropped[serial])
            for serial, claims in self._sources.claims(dropped).items()
        }
        kept = {serial: claims for serial, claims in left.items() if claims}
        gone = {serial: ids[serial] for serial in left if serial not in kept}
        if gone and not self._options.force:
            self._check_loss(gone, dropped)
        self._note_kept(kept.values())
        return Removal(gone, runs_of(kept))

    def _check_loss(self, gone: dict[int, str], dropped: dict[int, set[LabelSource]]) -> None:
        """Refuse what looks like an emptied file, a cut download or the wrong file."""
        by_source: dict[LabelSource, list[str]] = {}
        for serial, label_id in gone.items():
            for source in dropped[serial]:
                by_source.setdefault(source, []).append(label_id)
        for source, lost in by_source.items():
            if self._covered[source].kind == "file":
                _check_share(lost, [self._covered[source]], str(source))
        _check_share(list(gone.values()), list(self._covered.values()), "the source")

    def _note_rows_gone(self) -> None:
        gone = {
            source.part: count
            for source in self._covered
            if (
                count := sum(
                    serial <= self._start and label_id not in self._spared
                    for serial, label_id in self._sources.labels(source)
                )
            )
        }
        if gone:
            counts = ", ".join(f"{count:,} of {table}" for table, count in gone.items())
            self.notices.append(
                f"rows that are gone from the database are still stored: {counts}."
                " --sync removes them"
            )

    def _note_shared(self) -> None:
        shared: Counter[LabelSource] = Counter()
        for (written, held), count in self._meetings.items():
            if all(each.source != written[0].source for each in held):
                shared.update({each.source: count for each in held})
        for name, count in self._by_name(shared):
            self.notices.append(
                f"{_labels(count)} of this source came from {name} before. To remove what only that"
                f" had, sync with --source {quoted(name) if ' ' in name else name}"
            )

    def _note_kept(self, kept: Iterable[Claims]) -> None:
        counts = Counter(claim.source for claims in kept for claim in claims)
        for name, count in self._by_name(counts):
            self.notices.append(f"kept {_labels(count)} that only {name} still has")

    def _by_name(self, counts: Counter[LabelSource]) -> list[tuple[str, int]]:
        """The few sources outside this write that count most."""
        totals: Counter[str] = Counter()
        for source, count in counts.items():
            if source not in self._covered:
                totals[source.name] += count
        return totals.most_common(_MOST_NAMED)


def _check_share(lost: list[str], sources: list[_Covered], name: str) -> None:
    stored, is_empty = sum(each.stored for each in sources), not any(each.ids for each in sources)
    if is_empty or len(lost) > max(MAX_UNASKED_REMOVALS, stored / 2):
        examples = ", ".join(map(quoted, lost[:_MOST_NAMED]))
        raise InputError(
            f"{f'{name} is empty, so ' * is_empty}the sync would remove {len(lost):,} of the"
            f" {_labels(stored)} that {'it' if is_empty else name} had, such as {examples}",
            "Nothing was changed. See whether it was cut short; if it is right, add --force.",
        )


def _labels(count: int) -> str:
    return f"{count:,} label{'' if count == 1 else 's'}"
