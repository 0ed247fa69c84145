"""The functions that patterns and rules may call. Only these run: no text is ever evaluated."""

from __future__ import annotations

import math
import re
import statistics
from collections.abc import Callable
from decimal import ROUND_HALF_UP, Context, Decimal
from functools import cache, partial
from typing import TYPE_CHECKING, NamedTuple

from keynet.errors import InputError
from keynet.graph.values import canonical
from keynet.ontology.names import fold
from keynet.patterns import dates
from keynet.patterns.kinds import ANY, DATE, INTEGER, NUMBER, STRING, read_text

if TYPE_CHECKING:
    from importlib.metadata import EntryPoint

#: The aggregates that SQLite computes itself.
NATIVE_AGGREGATES = ("count", "sum", "avg", "min", "max")
#: `name(?x)` needs the ontology, so each connection supplies its own.
NAME_FUNCTION = "name"
#: The names that no function or template of a user's can have. One may take any other built-in's.
_RESERVED = {
    *NATIVE_AGGREGATES,
    *(NAME_FUNCTION, "median", "list", "abs", "round", "floor", "ceil", "sqrt", "exp", "log"),
    *("pow", "least", "greatest", "lower", "upper", "length", "concat", "substring", "contains"),
    *("text", "number", "year", "month"),
}
_SCALAR_ENTRY_POINTS, _AGGREGATE_ENTRY_POINTS = "keynet.functions", "keynet.aggregates"


class Function(NamedTuple):
    #: An aggregate is given one list: the values of its argument in a group.
    compute: Callable[..., object]
    is_aggregate: bool = False
    #: The kinds of term that it may give.
    gives: int = ANY
    #: Whether its arguments are converted to numbers.
    takes_numbers: bool = False
    #: If so, unfit arguments give NULL and a notice, and are no error.
    is_built_in: bool = False


_registered: dict[str, Function] = {}


def register_function(
    name: str, function: Callable[..., object], *, aggregate: bool = False
) -> None:
    """Let patterns and rules that run in this process call a function by this name.

    It is given numbers and text, with instances as their ids, and returns a number, text, or None
    for NULL. An `aggregate` is given one list.
    """
    if not re.fullmatch(r"[^\W\d]\w*", name) or not callable(function):
        raise InputError("a function needs a name of letters, digits and _, and a callable")
    if fold(name) in _RESERVED:
        raise InputError(f"{name} is a built-in function", "Choose another name.")
    _registered[fold(name)] = Function(function, aggregate)


def find(name: str) -> Function | None:
    """The registered, installed or built-in function. None also for those that SQL computes."""
    key = fold(name)
    if key not in _RESERVED and key not in _registered and key in _entry_points():
        point = _entry_points()[key]
        is_aggregate = point.group == _AGGREGATE_ENTRY_POINTS
        _registered[key] = Function(point.load(), is_aggregate)
    return _registered.get(key) or _BUILT_IN.get(key)


def is_aggregate(name: str) -> bool:
    function = find(name)
    return function.is_aggregate if function else fold(name) in NATIVE_AGGREGATES


def is_taken(name: str) -> bool:
    """Whether a template cannot have this name."""
    return any(fold(name) in each for each in (_RESERVED, _registered, _entry_points()))


def names() -> list[str]:
    """The folded name of every function that a pattern may call."""
    return [*_BUILT_IN, *NATIVE_AGGREGATES, *REWRITTEN, *_registered, *_entry_points()]


@cache
def _entry_points() -> dict[str, EntryPoint]:
    """The functions of installed packages, by folded name. A served engine finds these too."""
    from importlib.metadata import entry_points

    return {
        fold(point.name): point
        for group in (_SCALAR_ENTRY_POINTS, _AGGREGATE_ENTRY_POINTS)
        for point in entry_points(group=group)
    }


def _round(number: float, digits: int = 0) -> float:
    """Round to `digits` decimal places. Halves go away from zero, as in SQL."""
    step = Decimal(1).scaleb(-max(-400, min(digits, 400)))
    return canonical(float(Decimal(repr(+number)).quantize(step, ROUND_HALF_UP, Context(1_000))))


def _substring(text: object, start: int, length: int | None = None) -> str:
    """As in SQLite: positions count from 1, or if they are negative, back from the end."""
    whole = str(text)
    first = start - 1 if start >= 0 else len(whole) + start
    return whole[max(first, 0) : None if length is None else max(first + max(length, 0), 0)]


def _number(text: str | float) -> float:
    kind, meant = read_text(str(text))
    return canonical(meant if kind & ~DATE and not isinstance(meant, str) else float(text))


def _divide(dividend: float, divisor: float) -> int | None:
    """The quotient without its fraction, as SQL divides whole numbers."""
    if not divisor:
        return None
    return int(abs(dividend) // abs(divisor)) * (-1 if (dividend < 0) != (divisor < 0) else 1)


def _spread(measure: Callable[[list[float]], float], numbers: list[float]) -> float | None:
    return measure(numbers) if len(numbers) > 1 else None


_Table = dict[str, Callable[..., object]]
_ON_NUMBERS: _Table = {
    "abs": lambda number: abs(number),
    "round": _round,
    "floor": lambda number: math.floor(number),
    "ceil": lambda number: math.ceil(number),
    "trunc": lambda number: math.trunc(number),
    "sign": lambda number: (number > 0) - (number < 0),
    "sqrt": lambda number: math.sqrt(number),
    "exp": lambda number: math.exp(number),
    "ln": lambda number: math.log(number),
    "log10": lambda number: math.log10(number),
    "log": lambda number, base=math.e: math.log(number, base),
    "pow": lambda number, power: canonical(math.pow(number, power)),
    "div": _divide,
}
_TO_TEXT: _Table = {
    "lower": lambda text: str(text).lower(),
    "upper": lambda text: str(text).upper(),
    "concat": lambda *parts: "".join(map(str, parts)),
    "substring": _substring,
    "left": lambda text, length: str(text)[:length],
    "right": lambda text, length: str(text)[-length:] if length else "",
    "trim": lambda text, characters=" ": str(text).strip(characters),
    "ltrim": lambda text, characters=" ": str(text).lstrip(characters),
    "rtrim": lambda text, characters=" ": str(text).rstrip(characters),
    "replace": lambda text, old, new: str(text).replace(str(old), str(new)) if old != "" else text,
    "text": lambda value: str(value),
    "strftime": dates.formatted,
}
_TO_INTEGERS: _Table = {
    "length": lambda text: len(str(text)),
    "instr": lambda text, part: str(text).find(str(part)) + 1,
    "contains": lambda text, part: str(part).casefold() in str(text).casefold(),
    "startswith": lambda text, start: str(text).startswith(str(start)),
    "endswith": lambda text, end: str(text).endswith(str(end)),
    "integer": lambda value: math.trunc(_number(value)),
    "datediff": dates.date_diff,
    **{part: partial(dates.date_part, part) for part in (*dates.UNITS, "dow", "isodow", "doy")},
}
_TO_NUMBERS: _Table = {
    "number": _number,
    "datepart": dates.date_part,
    "julianday": dates.julian_day,
}
_TO_DATES: _Table = {
    "date": dates.day_of,
    "timestamp": dates.timestamp_of,
    "dateadd": dates.date_add,
    "datetrunc": dates.date_trunc,
    "now": dates.now,
    "today": lambda: dates.day_of(dates.now()),
}
_STATISTICS: _Table = {
    "median": lambda numbers: statistics.median(numbers),
    "stddev": partial(_spread, statistics.stdev),
    "variance": partial(_spread, statistics.variance),
}
#: Other names that SQL and Cypher have for functions, folded.
ALIASES = {
    **{"ceiling": "ceil", "power": "pow", "substr": "substring", "len": "length"},
    **{"tolower": "lower", "toupper": "upper", "tostring": "text", "tointeger": "integer"},
    **{"tofloat": "number", "size": "length", "charlength": "length", "datetime": "timestamp"},
    **{"ifnull": "coalesce", "nvl": "coalesce", "if": "iif", "stdev": "stddev"},
}
#: The functions that the binder rewrites, each with its least and its most arguments.
REWRITTEN = {
    **dict.fromkeys(("coalesce", "least", "greatest"), (1, 100)),
    **dict.fromkeys(("key", "id", "type", "nodes", "relationships", NAME_FUNCTION), (1, 1)),
    **{"nullif": (2, 2), "mod": (2, 2), "iif": (3, 3)},
}
#: These depend on the time at which they are called.
CLOCK_FUNCTIONS = ("now", "today")
_BUILT_IN = {
    name: Function(compute, is_aggregate, gives, takes_numbers, is_built_in=True)
    for table, is_aggregate, gives, takes_numbers in (
        (_ON_NUMBERS, False, NUMBER, True),
        (_TO_TEXT, False, STRING | DATE, False),
        (_TO_INTEGERS, False, INTEGER, False),
        (_TO_NUMBERS, False, NUMBER, False),
        (_TO_DATES, False, DATE, False),
        (_STATISTICS, True, NUMBER, True),
        ({"list": lambda values: ", ".join(map(str, values))}, True, STRING | DATE, False),
    )
    for name, compute in table.items()
}
