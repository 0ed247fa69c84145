"""The functions on dates. A date is text in ISO 8601, and its parts are taken in UTC."""

from __future__ import annotations

import re
from calendar import monthrange
from collections.abc import Callable
from datetime import UTC, datetime, timedelta

from keynet.graph.values import canonical
from keynet.patterns.kinds import DATE, parse_date, read_text

_DAY = timedelta(days=1)
_SECONDS = {"second": 1, "minute": 60, "hour": 3_600, "day": 86_400, "week": 604_800}
_MONTHS = {"month": 1, "quarter": 3, "year": 12}
#: What dates are added in, counted in, and truncated to.
UNITS = (*_SECONDS, *_MONTHS)
#: The Julian day at which the first day of the year 1, a Monday, begins.
_FIRST_JULIAN_DAY = 1_721_425.5
PARTS: dict[str, Callable[[datetime], float]] = {
    "year": lambda moment: moment.year,
    "quarter": lambda moment: (moment.month + 2) // 3,
    "month": lambda moment: moment.month,
    "week": lambda moment: moment.isocalendar().week,
    "day": lambda moment: moment.day,
    "hour": lambda moment: moment.hour,
    "minute": lambda moment: moment.minute,
    "second": lambda moment: moment.second,
    "dow": lambda moment: moment.isoweekday() % 7,
    "isodow": lambda moment: moment.isoweekday(),
    "doy": lambda moment: moment.timetuple().tm_yday,
    "epoch": lambda moment: canonical(moment.replace(tzinfo=UTC).timestamp()),
}
#: The codes of SQLite's `strftime` that C's lacks, or does not give on every system.
_CODES: dict[str, Callable[[datetime], str]] = {
    "%Y": lambda moment: f"{moment.year:04}",
    "%s": lambda moment: str(int(PARTS["epoch"](moment))),
    "%f": lambda moment: f"{moment.second:02}.{moment.microsecond // 1_000:03}",
    "%J": lambda moment: str(julian_day(moment.isoformat())),
}


def unit_named(name: str) -> str:
    """`Days` gives `day`."""
    return name.lower().removesuffix("s")


def _in_utc(date: str) -> datetime:
    kind, spelled = read_text(date)
    if not kind & DATE:
        raise ValueError(date)
    return datetime.fromisoformat(str(spelled))


def date_part(part: str, date: str) -> float:
    return PARTS[unit_named(part)](_in_utc(date))


def day_of(date: str) -> str:
    return _in_utc(date).date().isoformat()


def timestamp_of(date: str) -> str:
    return _in_utc(date).isoformat()


def now() -> str:
    return datetime.now(UTC).strftime("%Y-%m-%dT%H:%M:%SZ")


def julian_day(date: str) -> float:
    return _FIRST_JULIAN_DAY + (_in_utc(date) - datetime.min) / _DAY


def formatted(format: str, date: str) -> str:
    """As SQLite's `strftime`, or with the date first, as DuckDB's."""
    if "%" in date:
        format, date = date, format
    moment = _in_utc(date)
    return re.sub(
        "%-?.", lambda c: _CODES[c[0]](moment) if c[0] in _CODES else moment.strftime(c[0]), format
    )


def days_between(later: str, earlier: str) -> float:
    return canonical((_in_utc(later) - _in_utc(earlier)) / _DAY)


def date_add(date: str, amount: float, unit: str = "day") -> str:
    """The sum keeps the date's zone. A month after 31 January is the last day of February."""
    moment, unit = parse_date(date), unit_named(unit)
    if moment is None:
        raise ValueError(date)
    if unit in _SECONDS:
        moment += timedelta(seconds=amount * _SECONDS[unit])
    elif (months := amount * _MONTHS[unit]) == int(months):
        year, month = divmod(moment.year * 12 + moment.month - 1 + int(months), 12)
        moment = moment.replace(year, month + 1, min(moment.day, monthrange(year, month + 1)[1]))
    else:
        raise ValueError(amount)
    spelled = moment.isoformat(date[10:11] or "T").replace("+00:00", "Z")
    return spelled if date[10:] else spelled.removesuffix("T00:00:00")


def _whole_units(unit: str, date: str) -> int:
    """The number of the year, month, day or other unit in which the date lies."""
    moment = _in_utc(date)
    if unit in _MONTHS:
        return (moment.year * 12 + moment.month - 1) // _MONTHS[unit]
    return (moment - datetime.min) // timedelta(seconds=_SECONDS[unit])


def date_diff(unit: str, start: str, end: str | None = None) -> int:
    """How many units begin after `start`, up to `end`. With two dates alone it is MySQL's
    `datediff(end, start)`, in days."""
    if end is None:
        unit, start, end = "day", start, unit
    return _whole_units(unit_named(unit), end) - _whole_units(unit_named(unit), start)


def date_trunc(unit: str, date: str) -> str:
    """The beginning of the date's year, month or other unit. A week begins on Monday."""
    unit = unit_named(unit)
    units = _whole_units(unit, date)
    if unit in _MONTHS:
        year, month = divmod(units * _MONTHS[unit], 12)
        return f"{year:04}-{month + 1:02}-01"
    start = datetime.min + timedelta(seconds=units * _SECONDS[unit])
    return (start if _SECONDS[unit] < _SECONDS["day"] else start.date()).isoformat()
