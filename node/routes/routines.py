"""The built-in routines and advice, the methods and facts that they may name, and their checks."""

from __future__ import annotations

import inspect
import re
from collections.abc import Callable, Collection, Iterable, Sequence
from functools import cache, lru_cache
from typing import TYPE_CHECKING, Literal, NamedTuple, SupportsIndex

from keynet.errors import InputError
from keynet.ontology.names import fold
from keynet.patterns.syntax import Advice, Routine
from keynet.suggestions import did_you_mean, nearest, quoted

if TYPE_CHECKING:
    from importlib.metadata import EntryPoint

    from keynet.node.routes.conditions import CompiledCondition

ENTRY_POINTS = "keynet.routines"
FACTS = ("graph", "vertices", "edges", "uniform", "coordinates", "constrained", "distance", "hops")
ESTIMATORS = ("auto", "none", "coordinates", "landmarks")
#: Takes a SciPy matrix, a source, a target and its settings, and gives a path's vertices or None.
PluginMethod = Callable[..., Iterable[SupportsIndex] | None]


class SettingRule(NamedTuple):
    """Which values a method's setting takes, and what to tell a user who gives another."""

    accepts: Callable[[object], bool]
    hint: str


METHODS: dict[str, dict[str, SettingRule]] = {
    "breadth-first": {},
    "best-first": {
        "estimator": SettingRule(
            lambda v: v in ESTIMATORS, f"Give one of {', '.join(ESTIMATORS)}."
        ),
        "weight": SettingRule(
            lambda v: (type(v) is int or type(v) is float) and 0 <= v <= 1e6,
            "Give a number from 0 to 1000000. Up to 1, the answer is exact.",
        ),
    },
    "hierarchical": {
        "main": SettingRule(
            lambda v: isinstance(v, str) and bool(v.strip()),
            'Give a condition on edges, in quotes: main = "kind = motorway".',
        ),
        "entries": SettingRule(
            lambda v: type(v) is int and 0 < v <= 1e6, "Give a whole number from 1 to 1000000."
        ),
    },
}


def _advice(kind: Literal["beats", "wont-work"], routines: tuple[str, ...], when: str) -> Advice:
    return Advice(kind, routines, when, f"{kind} {', '.join(routines)} :- {when}")


BUILT_IN: list[Routine | Advice] = [
    *(Routine(method, method, {}, f"routine {method} = {method}()") for method in METHODS),
    _advice("wont-work", ("hierarchical",), "?vertices < 100"),
    _advice("beats", ("best-first", "breadth-first"), "?uniform = false"),
]


def routines_by_name(definitions: Sequence[Routine | Advice]) -> dict[str, Routine]:
    """The built-in routines and these, by folded name. A later one replaces an earlier one."""
    every = (*BUILT_IN, *definitions)
    return {fold(each.name): each for each in every if isinstance(each, Routine)}


def check(definition: Routine | Advice, others: Sequence[Routine | Advice]) -> None:
    """Refuse a definition that names an unknown method, setting, routine or fact."""
    if isinstance(definition, Routine):
        check_routine(definition)
        return
    routines = routines_by_name(others)
    for name in definition.routines:
        if fold(name) not in routines:
            raise unknown_name("routine", name, [each.name for each in routines.values()])
    if len(set(map(fold, definition.routines))) < len(definition.routines):
        raise InputError("a routine cannot beat itself", "Name the winner, and then the loser.")
    if definition.condition:
        compile_condition(definition.condition, FACTS)


def check_routine(routine: Routine) -> None:
    if routine.method not in METHODS:
        try:
            inspect.signature(load_plugin(routine.method)).bind(None, 0, 0, **routine.settings)
        except (TypeError, ValueError) as error:
            message = f"the settings do not suit the method {routine.method}: {error}"
            raise InputError(message, "See the method's own documentation.") from None
        return
    settings = METHODS[routine.method]
    for name, value in routine.settings.items():
        if name not in settings:
            raise unknown_name(f"{routine.method} setting", name, settings)
        if not settings[name].accepts(value):
            raise InputError(f"{name} cannot be {quoted(value)}", settings[name].hint)
    if main := routine.settings.get("main"):
        # The edges' keys differ from graph to graph, so here any word may be one.
        compile_condition(main, tuple(re.findall(r"[^\W\d]\w*", main)))


def unknown_name(noun: str, name: str, known: Collection[str]) -> InputError:
    hint = did_you_mean(nearest(name, known)) or f"There are {', '.join(known) or 'none'}."
    return InputError(f"there is no {noun} {quoted(name)}", hint)


@lru_cache(maxsize=256)
def compile_condition(text: str, names: tuple[str, ...]) -> CompiledCondition:
    from keynet.node.routes.conditions import CompiledCondition

    return CompiledCondition(text, names)


@cache
def load_plugin(method: str) -> PluginMethod:
    """The function that an installed package registers under that name in `ENTRY_POINTS`."""
    from importlib.metadata import entry_points

    offered: dict[str, EntryPoint] = {each.name: each for each in entry_points(group=ENTRY_POINTS)}
    if method not in offered:
        raise unknown_name("method", method, [*METHODS, *offered])
    try:
        function: PluginMethod = offered[method].load()
    except Exception as error:
        hint = f"Mend or reinstall the package that has {offered[method].value}."
        raise InputError(f"the method {method} cannot be loaded: {error!r}", hint) from None
    return function
