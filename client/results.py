"""What the engine's methods give back."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, overload

from keynet.ontology.schema import DENOMINATOR


class IncompleteWarning(UserWarning):
    """An answer may lack labels or matches that belong in it. Its `complete` is false."""


@dataclass(frozen=True, slots=True)
class Match:
    """A fragment of the query that a label has."""

    fragment: str
    #: What it added to the result's weight.
    weight: float
    #: Where it was broadened: which concept stood for which, and by what factor.
    substitution: str | None = None


class Result(NamedTuple):
    """One label of an answer. Read its fields by name: later releases may add more."""

    id: str
    #: In (0, 1].
    weight: float
    title: str | None
    url: str | None
    #: Filled by `explain=True`.
    explanation: tuple[Match, ...] = ()


class _Traceable:
    """Room for an answer's engine, query and options, by which a notebook draws its labels.

    It is no field, so it is not compared, printed, copied or pickled; and it may be unset.
    """

    __slots__ = ("_origin",)


#: Sets that slot, although an answer is frozen.
trace: Callable[[Answer, tuple[Any, Any, Any]], None] = vars(_Traceable)["_origin"].__set__


@dataclass(frozen=True, slots=True)
class Answer(_Traceable, Sequence[Result]):
    """The results of a search, best first."""

    results: list[Result]
    #: False if a node did not answer or time ran out, so that better labels may be missing.
    complete: bool
    #: Things to know about the query, such as that one of its terms is obsolete.
    notices: tuple[str, ...] = ()

    def __len__(self) -> int:
        return len(self.results)

    def __iter__(self) -> Iterator[Result]:
        return iter(self.results)

    @overload
    def __getitem__(self, index: int) -> Result: ...
    @overload
    def __getitem__(self, index: slice) -> list[Result]: ...
    def __getitem__(self, index: int | slice) -> Result | list[Result]:
        return self.results[index]

    def _repr_html_(self) -> str:
        from keynet.client.notebook import of_answer

        return of_answer(self)


@dataclass(frozen=True, slots=True, kw_only=True)
class FederatedAnswer(Answer):
    """The merged results of several engines. An engine is named by the id of its label."""

    #: For each result, the engine that it came from.
    sources: tuple[str, ...]
    #: The engines that were chosen for the query.
    asked: tuple[str, ...]
    #: The engines that did not answer.
    missing: tuple[str, ...]


def to_answer(complete: bool, notices: Sequence[str], rows: Sequence[Any]) -> Answer:
    if not complete:
        warnings.warn("the answer is incomplete", IncompleteWarning, stacklevel=3)
    results = [
        Result(key, weight / DENOMINATOR, title, url, tuple(Match(*m) for m in why) if why else ())
        for key, title, url, weight, why in rows
    ]
    return Answer(results, complete, tuple(notices))


@dataclass(frozen=True, slots=True)
class Added:
    """What an `add` did."""

    added: int
    replaced: int
    new_types: int
    new_relations: int
    new_instances: int
    notices: tuple[str, ...]


def to_added(report: dict[str, Any], notices: Sequence[str] = ()) -> Added:
    fields: dict[str, Any] = report | {"notices": (*notices, *report["notices"])}
    return Added(**{name: fields[name] for name in Added.__match_args__})


@dataclass(frozen=True, slots=True)
class Modified:
    """What a `modify` did. Edges are counted net, over all its rounds."""

    matches: int
    rounds: int
    #: The labels and named graphs that changed.
    graphs: int
    edges_added: int
    edges_removed: int


@dataclass(frozen=True, slots=True)
class Route:
    """With no route, the cost is None and the path is empty."""

    cost: float | None
    path: list[str]
    algorithm: str
    #: Whether there may be a cheaper one.
    approximate: bool
    #: Why that algorithm was chosen.
    explanation: tuple[str, ...]
