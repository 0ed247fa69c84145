"""The notice about what a file denies, and leaving that out of a named graph."""

from __future__ import annotations

from dataclasses import dataclass, field

from keynet.client.readers.report import ReadReport
from keynet.graph.marks import has_denials, split_denied
from keynet.suggestions import quoted

_MOST_NAMED = 3
#: A folder may hold thousands of files, each with something to note.
_MOST_NOTICES = 20


@dataclass
class DenialTally:
    """Counts the denials of one file. Rows are separate evidence, so a claim outlasts a denial."""

    denied: int = 0
    #: What one row denies and another claims.
    contested: list[str] = field(default_factory=list)
    #: The records that were left with nothing.
    passed_over: list[str] = field(default_factory=list)

    def add(self, label_id: str, denied: int, contested: list[str]) -> None:
        self.denied += denied
        self.contested += (
            each if label_id in each else f"{label_id}: {each}" for each in contested
        )

    def pass_over(self, label_id: str) -> None:
        self.passed_over.append(label_id)

    def note(self, source: str | None, report: ReadReport) -> None:
        for text in self.notices(source):
            report.note(
                text if len(report.notices) < _MOST_NOTICES else "and more of the same kinds"
            )

    def notices(self, source: str | None) -> list[str]:
        """One notice, or none."""
        parts = []
        if self.denied:
            parts.append(f"{_count(self.denied, 'denial')} left out of the graph")
        if self.contested:
            parts.append(
                f"{_count(len(self.contested), 'claim')} kept although another row denies"
                f" the same ({_named(self.contested)})"
            )
        if self.passed_over:
            parts.append(
                f"{_count(len(self.passed_over), 'record')} passed over, with nothing to search"
                f" for ({_named(self.passed_over)})"
            )
        return [f"{source}: " * bool(source) + "; ".join(parts)] if parts else []


def without_denials(form: object, tally: DenialTally) -> object:
    """A named graph's JSON form, without what it denies. A malformed one is left to be refused."""
    if not isinstance(form, dict):
        return form
    for group in ("vertices", "edges"):
        parts = form.get(group) or ()
        if not (isinstance(parts, list | tuple) and all(isinstance(each, dict) for each in parts)):
            return form
    if not has_denials(form):
        return form
    kept, aside = split_denied(form, keeps_ends=True)
    tally.denied += sum(map(len, aside.values()))
    return form | kept


def _count(count: int, noun: str) -> str:
    return f"1 {noun} is" if count == 1 else f"{count:,} {noun}s are"


def _named(names: list[str]) -> str:
    return ", ".join(map(quoted, names[:_MOST_NAMED])) + ", …" * (len(names) > _MOST_NAMED)
