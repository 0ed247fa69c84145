"""The functions that patterns and rules may call. Only these run: no text is ever evaluated."""

from __future__ import annotations

import math
import re
import statistics
from collections.abc import Callable
from decimal import ROUND_HALF_UP, Context, Decimal
from functools import cache, wraps
from typing import Any, NamedTuple

from keynet.errors import InputError
from keynet.graph.values import DATE, canonical, to_value
from keynet.ontology.names import fold

#: SQLite has these aggregates itself, and the engine supplies `name`.
NATIVE_AGGREGATES = ("count", "sum", "avg", "min", "max")
NAME = "name"
_GROUPS = {"keynet.functions": False, "keynet.aggregates": True}


class Function(NamedTuple):
    #: An aggregate is given one list: the values of its argument in a group.
    compute: Callable[..., Any]
    is_aggregate: bool


_registered: dict[str, Function] = {}


def register_function(name: str, function: Callable[..., Any], *, aggregate: bool = False) -> None:
    """Let patterns and rules that run in this process call a function by this name.

    It is given numbers and text, with instances as their ids, and returns a number, text, or None
    for no match. An `aggregate` is given one list.
    """
    if not re.fullmatch(r"[^\W\d]\w*", name) or not callable(function):
        raise InputError("a function needs a name of letters, digits and _, and a callable")
    if fold(name) in (*_BUILT_IN, *NATIVE_AGGREGATES, NAME):
        raise InputError(f"{name} is a built-in function", "Choose another name.")
    _registered[fold(name)] = Function(function, aggregate)


def find(name: str) -> Function | None:
    key = fold(name)
    if key not in _BUILT_IN and key not in _registered and key in _offered():
        point, is_aggregate = _offered()[key]
        _registered[key] = Function(point.load(), is_aggregate)
    return _BUILT_IN.get(key) or _registered.get(key)


def names() -> list[str]:
    return [*_BUILT_IN, *NATIVE_AGGREGATES, NAME, *_registered, *_offered()]


@cache
def _offered() -> dict[str, tuple[Any, bool]]:
    """What installed packages offer. These reach a served engine's processes too."""
    from importlib.metadata import entry_points

    return {
        fold(point.name): (point, is_aggregate)
        for group, is_aggregate in _GROUPS.items()
        for point in entry_points(group=group)
    }


def _partial(compute: Callable[..., Any], is_aggregate: bool = False) -> Function:
    """Outside its domain, as for the root of a name, a built-in function has no value."""

    @wraps(compute)
    def guarded(*arguments: Any) -> Any:
        try:
            return compute(*arguments)
        except (TypeError, ValueError, AttributeError, ArithmeticError, InputError):
            return None

    return Function(guarded, is_aggregate)


def _round(number: float, digits: int = 0) -> float:
    """Halves go away from zero, as in SQL."""
    step = Decimal(1).scaleb(-max(-400, min(digits, 400)))
    return canonical(float(Decimal(repr(+number)).quantize(step, ROUND_HALF_UP, Context(1_000))))


def _date_part(text: str, start: int, end: int) -> int | None:
    return int(text[start:end]) if to_value(text)[0] == DATE else None


_SCALARS: dict[str, Callable[..., Any]] = {
    "abs": lambda number: abs(number),
    "round": _round,
    "floor": lambda number: math.floor(number),
    "ceil": lambda number: math.ceil(number),
    "sqrt": lambda number: math.sqrt(number),
    "exp": lambda number: math.exp(number),
    "log": lambda number, base=math.e: math.log(number, base),
    "pow": lambda number, power: canonical(math.pow(number, power)),
    "least": lambda first, *others: min((first, *others)),
    "greatest": lambda first, *others: max((first, *others)),
    "lower": lambda text: str(text).lower(),
    "upper": lambda text: str(text).upper(),
    "length": lambda text: len(str(text)),
    "concat": lambda *parts: "".join(map(str, parts)),
    "substring": lambda text, start, length: str(text)[max(start, 1) - 1 :][: max(length, 0)],
    "contains": lambda text, part: str(part).casefold() in str(text).casefold(),
    "text": lambda value: str(value),
    "number": lambda text: canonical(float(text)),
    "year": lambda date: _date_part(date, 0, 4),
    "month": lambda date: _date_part(date, 5, 7),
}
_BUILT_IN = {name: _partial(compute) for name, compute in _SCALARS.items()} | {
    "median": _partial(lambda numbers: statistics.median(numbers), True),
    "list": _partial(lambda values: ", ".join(sorted(map(str, values))), True),
}
