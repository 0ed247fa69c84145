"""What the engine's methods give back. Released pickles look for their classes here."""

from __future__ import annotations

import json
import warnings
from collections.abc import Callable, Iterator, Sequence
from dataclasses import asdict, dataclass
from dataclasses import fields as fields_of
from typing import NamedTuple, cast, overload

import msgspec

from keynet.client.hits import Highlight as Highlight
from keynet.client.hits import Highlighter, MatchesWithSnippet
from keynet.client.hits import Match as Match
from keynet.client.hits import Result as Result
from keynet.client.kernel import to_results
from keynet.client.readers.report import FileReading
from keynet.files.json_values import JsonObject
from keynet.ontology.schema import DENOMINATOR
from keynet.operations.records import AddReport, Counts, GraphSummary, ResultRow, Skipped
from keynet.operations.records import Facet as Facet
from keynet.operations.records import Modified as Modified
from keynet.operations.records import Route as Route
from keynet.text.snippets import Snippet


class IncompleteWarning(UserWarning):
    """An answer may lack labels or matches that belong in it. Its `complete` is false."""


class _Drawable:
    """A slot for the function by which a notebook gets an answer's labels to draw.

    It is no field, so it is not compared, printed, copied or pickled; and it may be unset.
    """

    __slots__ = ("_highlighter",)


#: Sets that slot, although an answer is frozen.
set_highlighter: Callable[[Answer, Highlighter], None] = vars(_Drawable)["_highlighter"].__set__


@dataclass(frozen=True, slots=True)
class Answer(_Drawable, Sequence[Result]):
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

    @property
    def total(self) -> int | None:
        """With `total` or `facets`: how many labels match, in whole or in part."""
        return self.counts.total if isinstance(self, CountedAnswer) else None

    @property
    def whole(self) -> int | None:
        """With `total` or `facets`: how many have the whole query. They come first."""
        return self.counts.whole if isinstance(self, CountedAnswer) else None

    @property
    def facets(self) -> Sequence[Facet]:
        """With `facets`: among the whole matches, or else among the best 100 near misses."""
        return self.counts.facets if isinstance(self, CountedAnswer) else ()

    def to_json(self) -> JsonObject:
        """As dictionaries, lists, text and numbers, for `json.dumps`."""
        form: JsonObject = {"complete": self.complete, "results": list(map(_as_json, self))}
        if isinstance(self, FederatedAnswer):
            for fields, source in zip(form["results"], self.sources, strict=True):
                fields["engine"] = source
            form |= {"asked": list(self.asked), "missing": list(self.missing)}
        return form | counts_as_json(self) | {"notices": list(self.notices)}

    def _repr_html_(self) -> str:
        from keynet.client.notebook import of_answer

        sources = self.sources if isinstance(self, FederatedAnswer) else None
        highlighter = getattr(self, "_highlighter", None)
        return of_answer(self.results, self.complete, self.notices, sources, highlighter)


@dataclass(frozen=True, slots=True, kw_only=True)
class FederatedAnswer(Answer):
    """The merged results of several engines. An engine is named by the id of its label."""

    #: For each result, the engine that it came from.
    sources: tuple[str, ...]
    #: The engines that were chosen for the query.
    asked: tuple[str, ...]
    #: The engines that did not answer.
    missing: tuple[str, ...]


@dataclass(frozen=True, slots=True, kw_only=True)
class CountedAnswer(Answer):
    """It is a class apart so that `Answer` keeps its fields, which released pickles list."""

    counts: Counts


def counts_as_json(answer: Answer) -> JsonObject:
    if not isinstance(answer, CountedAnswer):
        return {}
    total, whole, facets, faceted = answer.counts
    trees = {} if faceted is None else {"facets": msgspec.to_builtins(facets), "faceted": faceted}
    return {"total": total, "whole": whole} | trees


def _as_json(result: Result) -> JsonObject:
    fields: JsonObject = {
        "id": result.id,
        "weight": result.weight,
        "title": result.title,
        "url": result.url,
    }
    if result.explanation:
        fields["explanation"] = list(map(asdict, result.explanation))
    return fields | {"snippet": asdict(result.snippet)} if result.snippet else fields


_set_results, _set_complete, _set_notices = (
    vars(Answer)[field].__set__ for field in ("results", "complete", "notices")
)


def to_answer(
    complete: bool,
    notices: Sequence[str],
    rows: Sequence[ResultRow],
    snippets: Sequence[Snippet | None] = (),
    counts: Counts | None = None,
) -> Answer:
    if not complete:
        warnings.warn("the answer is incomplete", IncompleteWarning, stacklevel=3)
    answer = object.__new__(Answer)  # skips the constructor, which is written in Python
    results = to_results(rows, Result, DENOMINATOR, _matches)
    _set_results(answer, list(map(_with_snippet, results, snippets)) if snippets else results)
    _set_complete(answer, complete)
    _set_notices(answer, tuple(notices))
    if counts:
        return CountedAnswer(answer.results, complete, answer.notices, counts=counts)
    return answer


def _with_snippet(result: Result, snippet: Snippet | None) -> Result:
    explanation = MatchesWithSnippet(result.explanation)
    explanation.snippet = snippet
    return result._replace(explanation=explanation)


def _matches(reasons: Sequence[tuple[str, float, str | None]]) -> tuple[Match, ...]:
    return tuple(Match(*reason) for reason in reasons)


@dataclass(frozen=True, slots=True)
class Added:
    """What an `add` did."""

    added: int
    replaced: int
    new_types: int
    new_relations: int
    new_instances: int
    notices: tuple[str, ...]

    # What only `Changes` has as fields.
    unchanged = removed = more_skipped = 0
    skipped = cast("Sequence[Skipped]", ())
    preview = cast("Preview | None", None)

    def to_json(self) -> JsonObject:
        """As dictionaries, lists, text and numbers, for `json.dumps`."""
        values = {each.name: getattr(self, each.name) for each in fields_of(Changes)}
        form: JsonObject = json.loads(json.dumps(values, default=asdict))
        return form


@dataclass(frozen=True, slots=True)
class Preview:
    """What a dry run shows. Each list has only its first thousand."""

    files: list[FileReading]
    #: Labels' ids.
    added: list[str]
    changed: list[str]
    removed: list[str]
    new_types: list[str]
    new_relations: list[str]
    new_instances: list[str]


@dataclass(frozen=True, slots=True)
class Changes(Added):
    """It is a class apart so that `Added` keeps its fields, which released pickles list."""

    unchanged: int = 0
    removed: int = 0
    skipped: Sequence[Skipped] = ()
    #: How many more were skipped than are listed.
    more_skipped: int = 0
    preview: Preview | None = None


def to_added(report: AddReport, notices: Sequence[str] = ()) -> Added:
    return Added(
        added=report.added,
        replaced=report.replaced,
        new_types=report.new_types,
        new_relations=report.new_relations,
        new_instances=report.new_instances,
        notices=(*notices, *report.notices),
    )


class AddedGraph(GraphSummary, total=False):
    """What `add_graph` stored."""

    notices: list[str]


def to_changes(
    report: AddReport,
    notices: Sequence[str],
    skipped: Sequence[Skipped],
    more_skipped: int,
    preview: Preview | None,
) -> Changes:
    return Changes(
        **asdict(to_added(report, notices)),
        unchanged=report.unchanged,
        removed=report.removed,
        skipped=tuple(skipped),
        more_skipped=more_skipped,
        preview=preview,
    )


class DefinedNames(list[str]):
    """The names that a `define` stored."""

    #: Those that are new, or gained clauses; and those that replaced an earlier definition.
    new: list[str]
    replaced: list[str]
    #: How many labels the facts of a GDB file made.
    labels: int

    @classmethod
    def of(cls, report: AddReport) -> DefinedNames:
        names = cls(each["name"] for each in report.defined)
        names.new = [each["name"] for each in report.defined if not each["replaced"]]
        names.replaced = [each["name"] for each in report.defined if each["replaced"]]
        names.labels = report.added + report.replaced
        return names


class LabelPage(NamedTuple):
    #: Each label's JSON text. An empty page is the end.
    labels: list[str]
    #: What to pass for the next page.
    after: int
