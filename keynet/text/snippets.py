"""The passage of a text that has most of a query's words."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from itertools import islice

from keynet.text.analysis import Analyzer

_WORDS, _WORDS_BEFORE = 32, 5
_MAX_CHARS = 600
#: Only the first so many matching words may start a passage.
_MAX_STARTS = 500
_SPACE = re.compile(r"\s")


@dataclass(frozen=True, slots=True)
class Snippet:
    """A passage of a label's text, on one line. An ellipsis stands where it is cut."""

    text: str
    #: Where each word that matched starts and ends in it, in characters.
    marks: tuple[tuple[int, int], ...]

    def marked(self, before: str = "[", after: str = "]") -> str:
        """The text, with these around each word that matched."""
        parts: list[str] = []
        done = 0
        for start, end in self.marks:
            parts += self.text[done:start], before, self.text[start:end], after
            done = end
        return "".join(parts) + self.text[done:]


def snippet(
    texts: Iterable[str], weights: Mapping[int, float], analyzer: Analyzer
) -> Snippet | None:
    """From the first of the texts that has one of the stems. `weights` says what each is worth."""
    for text in texts:
        stems = memoryview(analyzer.stems(text)).cast("Q")
        if hits := list(islice((at for at, s in enumerate(stems) if s in weights), _MAX_STARTS)):

            def worth(first: int, stems: memoryview = stems) -> float:
                within = set(stems[first : first + _WORDS - _WORDS_BEFORE])
                return sum(weights.get(stem, 0) for stem in sorted(within))

            first = max(0, min(max(hits, key=worth) - _WORDS_BEFORE, len(stems) - _WORDS))
            spans = list(islice(analyzer.word_spans(text), first, first + _WORDS))
            marks = [span for at, span in enumerate(spans, first) if stems[at] in weights]
            start = spans[0][0] if first else 0
            end = spans[-1][1] if first + _WORDS < len(stems) else len(text)
            return _cut(text, max(start, marks[0][0] - _MAX_CHARS // 2), end, marks)
    return None


def _cut(text: str, start: int, end: int, marks: list[tuple[int, int]]) -> Snippet:
    end = min(end, start + _MAX_CHARS)
    lead = "…" * (start > 0)
    joined: list[tuple[int, int]] = []
    for first, last in (each for each in marks if each[0] < end):
        first, last = first - start + len(lead), min(last, end) - start + len(lead)
        joined.append((joined.pop()[0] if joined and joined[-1][1] == first else first, last))
    return Snippet(lead + _SPACE.sub(" ", text[start:end]) + "…" * (end < len(text)), tuple(joined))
