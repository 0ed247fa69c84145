"""The functions that patterns and rules may call. Only these run: no text is ever evaluated."""

from __future__ import annotations

import math
import re
import statistics
from collections.abc import Callable
from decimal import ROUND_HALF_UP, Context, Decimal
from functools import cache, wraps
from typing import TYPE_CHECKING, NamedTuple

from keynet.errors import InputError
from keynet.graph.values import DATE, canonical, to_value
from keynet.ontology.names import fold

if TYPE_CHECKING:
    from importlib.metadata import EntryPoint

#: The aggregates that SQLite computes itself.
NATIVE_AGGREGATES = ("count", "sum", "avg", "min", "max")
#: `name(?x)` needs the ontology, so each connection supplies its own.
NAME_FUNCTION = "name"
_SCALAR_ENTRY_POINTS, _AGGREGATE_ENTRY_POINTS = "keynet.functions", "keynet.aggregates"


class Function(NamedTuple):
    #: An aggregate is given one list: the values of its argument in a group.
    compute: Callable[..., object]
    is_aggregate: bool


_registered: dict[str, Function] = {}


def register_function(
    name: str, function: Callable[..., object], *, aggregate: bool = False
) -> None:
    """Let patterns and rules that run in this process call a function by this name.

    It is given numbers and text, with instances as their ids, and returns a number, text, or None
    for no match. An `aggregate` is given one list.
    """
    if not re.fullmatch(r"[^\W\d]\w*", name) or not callable(function):
        raise InputError("a function needs a name of letters, digits and _, and a callable")
    if fold(name) in (*_BUILT_IN, *NATIVE_AGGREGATES, NAME_FUNCTION):
        raise InputError(f"{name} is a built-in function", "Choose another name.")
    _registered[fold(name)] = Function(function, aggregate)


def find(name: str) -> Function | None:
    """The built-in, registered or installed function. None also for SQLite's own and `name`."""
    key = fold(name)
    if key not in _BUILT_IN and key not in _registered and key in _entry_points():
        point = _entry_points()[key]
        is_aggregate = point.group == _AGGREGATE_ENTRY_POINTS
        _registered[key] = Function(point.load(), is_aggregate)
    return _BUILT_IN.get(key) or _registered.get(key)


def names() -> list[str]:
    """The folded name of every function that a pattern may call."""
    return [*_BUILT_IN, *NATIVE_AGGREGATES, NAME_FUNCTION, *_registered, *_entry_points()]


@cache
def _entry_points() -> dict[str, EntryPoint]:
    """The functions of installed packages, by folded name. A served engine finds these too."""
    from importlib.metadata import entry_points

    return {
        fold(point.name): point
        for group in (_SCALAR_ENTRY_POINTS, _AGGREGATE_ENTRY_POINTS)
        for point in entry_points(group=group)
    }


def _built_in(compute: Callable[..., object], *, is_aggregate: bool = False) -> Function:
    """Wrap `compute` to return None (no match) for unfit arguments, as in `sqrt("Rock")`."""

    @wraps(compute)
    def guarded(*arguments: object) -> object:
        try:
            return compute(*arguments)
        except (TypeError, ValueError, AttributeError, ArithmeticError, InputError):
            return None

    return Function(guarded, is_aggregate)


def _round(number: float, digits: int = 0) -> float:
    """Round to `digits` decimal places. Halves go away from zero, as in SQL."""
    step = Decimal(1).scaleb(-max(-400, min(digits, 400)))
    return canonical(float(Decimal(repr(+number)).quantize(step, ROUND_HALF_UP, Context(1_000))))


def _date_part(text: str, start: int, end: int) -> int | None:
    """The number at `text[start:end]` of an ISO date, or None if the text is not a date."""
    return int(text[start:end]) if to_value(text)[0] == DATE else None


_SCALARS: dict[str, Callable[..., object]] = {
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
_BUILT_IN = {name: _built_in(compute) for name, compute in _SCALARS.items()} | {
    "median": _built_in(lambda numbers: statistics.median(numbers), is_aggregate=True),
    "list": _built_in(lambda values: ", ".join(sorted(map(str, values))), is_aggregate=True),
}
