"""One label of an answer: its weight, why it matched, and where."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import NamedTuple

from keynet.graph.keynet import Keynet
from keynet.text.snippets import Snippet


@dataclass(frozen=True, slots=True)
class Match:
    """A fragment of the query that a label has."""

    fragment: str
    #: What it added to the result's weight.
    weight: float
    #: Where it was broadened: which concept stood for which, and by what factor.
    substitution: str | None = None


class MatchesWithSnippet(tuple[Match, ...]):
    """A result's explanation, which also holds its snippet. So a `Result` stays five long."""

    snippet: Snippet | None = None


class Result(NamedTuple):
    """One label of an answer. Read its fields by name: later releases may add more."""

    id: str
    #: In (0, 1].
    weight: float
    title: str | None
    url: str | None
    #: Filled by `explain=True`.
    explanation: tuple[Match, ...] = ()

    @property
    def snippet(self) -> Snippet | None:
        """With `explain=True`: the passage that has the query's words, if the label has any."""
        explanation = self.explanation
        return explanation.snippet if isinstance(explanation, MatchesWithSnippet) else None


@dataclass(frozen=True, slots=True)
class Highlight:
    """A label, and the part of it that a query matched."""

    #: With the name and the type of each vertex filled in.
    label: Keynet
    #: Positions in the label's `vertices` and `edges`.
    vertices: list[int]
    edges: list[int]
    #: The passage that has the query's words, if the label has any.
    snippet: Snippet | None = None


Highlighter = Callable[[list[str]], Iterable[Highlight | None]]
