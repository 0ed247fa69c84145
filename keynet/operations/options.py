"""The options of searches and exact questions. Each is declared once, here, with its default.

The library's keywords, the flags of `keynet search` and the fields of /api/search are all made from
these declarations. Both ends of a connection check what is given.
"""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Annotated, TypedDict

from keynet.errors import InputError
from keynet.files.json_values import JsonObject
from keynet.limits import (
    EXACT_TIME_S,
    MAX_EXACT_TIME_S,
    MAX_FACET_SIZE,
    MAX_FILTERS,
    MAX_OFFSET,
    MAX_TOP,
)
from keynet.operations.option_sets import Option, OptionSet, check_exclusive, is_number


def _is_timeout(given: object) -> bool:
    return isinstance(given, int | float) and is_number(given) and 0 < given <= MAX_EXACT_TIME_S


def _is_binding(given: object) -> bool:
    return isinstance(given, dict) and all(
        isinstance(name, str) and isinstance(value, str | int | float)
        for name, value in given.items()
    )


def _switch(meaning: str) -> Option:
    """A flag for which any value counts as true or false."""
    return Option(False, meaning, test=lambda _: True)


def _fraction(default: float, meaning: str, metavar: str) -> Option:
    def test(given: object) -> bool:
        return isinstance(given, int | float) and 0 <= given <= 1

    return Option(default, meaning, metavar, 0, 1, "Give a number from 0 to 1.", test)


#: The notation, plain words, or a JSON form.
Filter = str | JsonObject


def listed(given: object) -> Sequence[object]:
    """An option that may be one thing or several."""
    return given if isinstance(given, list | tuple) else [] if given is None else [given]


def _are(kinds: tuple[type, ...], given: object) -> bool:
    items = listed(given)
    return len(items) <= MAX_FILTERS and all(
        isinstance(each, kinds) and (each.strip() if isinstance(each, str) else each)
        for each in items
    )


def _filters(meaning: str) -> Option:
    hint = f"Give the notation, plain words or a JSON form; or a list of up to {MAX_FILTERS}."
    return Option(None, meaning, "QUERY", hint=hint, test=partial(_are, (str, dict)), repeats=True)


class SearchOptions(TypedDict, total=False):
    top: Annotated[
        int, Option(10, "How many results.", "K", 1, MAX_TOP, f"Ask for 1 to {MAX_TOP:,} results.")
    ]
    exact: Annotated[bool, _switch("Only labels that contain the whole query.")]
    explain: Annotated[bool, _switch("Show what each matched fragment added.")]
    broaden: Annotated[
        float, _fraction(0.2, "Probe broader and related concepts down to this weight.", "T")
    ]
    slope: Annotated[float, _fraction(0.35, "How much a label's length counts.", "S")]
    filter: Annotated[Filter | Sequence[Filter] | None, _filters("Only labels that contain this.")]
    exclude: Annotated[Filter | Sequence[Filter] | None, _filters("No label that contains this.")]
    offset: Annotated[
        int,
        Option(0, "Skip so many results.", "N", 0, MAX_OFFSET, f"Give 0 to {MAX_OFFSET:,}."),
    ]
    sort: Annotated[
        str | None,
        Option(None, "Order by the value of a type or relation; after a -, downwards.", "NAME"),
    ]
    total: Annotated[bool, _switch("Count the labels that match.")]
    facets: Annotated[
        bool | str | Sequence[str] | None,
        Option(
            None,
            "Count the concepts and values of the labels that match: of these types or relations.",
            "NAME",
            hint="Give true, or names of types and relations.",
            test=lambda given: isinstance(given, bool) or _are((str,), given),
            flag="--facet",
            repeats=True,
        ),
    ]
    facet_size: Annotated[
        int,
        Option(
            20,
            "How many concepts or values a facet shows.",
            "N",
            1,
            MAX_FACET_SIZE,
            f"Give 1 to {MAX_FACET_SIZE:,}.",
        ),
    ]


def narrows(options: SearchOptions) -> bool:
    """Whether a search filters, counts or sorts."""
    return bool(
        options["filter"]
        or options["exclude"]
        or options["sort"]
        or options["total"]
        or options["facets"]
    )


_GRAPH = Option(None, "Only in this named graph or label.")
_EACH = Option(False, "In each label apart.")
_BIND = Option(
    None,
    "Values for some of the variables.",
    hint="Give variables' names, each with text or a number.",
    test=_is_binding,
)
_TIMEOUT = Option(
    EXACT_TIME_S,
    "The time limit of the engine's work, in seconds.",
    hint=f"Give a number of seconds, above 0 and at most {MAX_EXACT_TIME_S:g}.",
    test=_is_timeout,
)
_LIMIT = Option(None, "At most this many.", "N", 0, 2**62 - 1, "Give a whole number, 0 or more.")


class EdgeOptions(TypedDict, total=False):
    graph: Annotated[str | None, _GRAPH]
    limit: Annotated[int | None, _LIMIT]
    timeout: Annotated[float, _TIMEOUT]
    names: Annotated[bool, Option(False, "Give the instances in `Matches.pages` their names.")]
    wait: Annotated[
        bool,
        Option(True, "Wait for a long build of the edge index. If not, the answer is incomplete."),
    ]


class MatchOptions(EdgeOptions, total=False):
    each: Annotated[bool, _EACH]
    bind: Annotated[Mapping[str, str | float] | None, _BIND]


class ModifyOptions(TypedDict, total=False):
    add: Annotated[str | None, Option(None, "What to add for each match.")]
    remove: Annotated[str | None, Option(None, "What to remove for each match.")]
    replace: Annotated[str | None, Option(None, "Edges whose target takes the old one's place.")]
    repeat: Annotated[bool, Option(False, "Until nothing changes.")]
    graph: Annotated[str | None, _GRAPH]
    each: Annotated[bool, _EACH]
    bind: Annotated[Mapping[str, str | float] | None, _BIND]
    extend: Annotated[bool, Option(False, "Admit new types and relations.")]
    strict: Annotated[bool, Option(False, "Check as `add --strict` does.")]
    dry_run: Annotated[bool, Option(False, "Only say what would change.")]
    timeout: Annotated[float, _TIMEOUT]


class RouteOptions(TypedDict, total=False):
    where: Annotated[str | None, Option(None, "Use only the edges that meet this condition.")]
    max_slope: Annotated[
        float | None,
        Option(None, "The steepest edge to use.", minimum=0, hint="Give a number, 0 or more."),
    ]
    algorithm: Annotated[str | None, Option(None, "The routine to use.")]
    approximate: Annotated[bool, Option(False, "Allow routines that may miss the cheapest.")]
    timeout: Annotated[float, _TIMEOUT]


def _check_match(options: MatchOptions) -> None:
    check_exclusive(graph=options["graph"], each=options["each"])


def _check_modify(options: ModifyOptions) -> None:
    check_exclusive(graph=options["graph"], each=options["each"])
    check_exclusive(extend=options["extend"], strict=options["strict"])
    if not (options["add"] or options["remove"] or options["replace"]):
        raise InputError("the update does nothing", "Say what to add, remove or replace.")


SEARCH_OPTIONS = OptionSet(SearchOptions, verb="is")
EDGE_OPTIONS = OptionSet(EdgeOptions)
MATCH_OPTIONS = OptionSet(MatchOptions, _check_match)
MODIFY_OPTIONS = OptionSet(ModifyOptions, _check_modify)
ROUTE_OPTIONS = OptionSet(RouteOptions)
