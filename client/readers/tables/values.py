"""Numbers and dates, however a table spells them.

`1,234` and `01/02/2024` can each be read in two ways. A flag decides, or else the table's other
cells, if those that can be read in one way only all agree. Otherwise the cell is refused.
"""

from __future__ import annotations

import math
import re
import unicodedata
from collections.abc import Iterable
from contextlib import suppress
from datetime import date, datetime, time, timedelta
from functools import lru_cache

from keynet.client.readers.settings import ReadSettings
from keynet.errors import InputError

_NUMBERS = {
    mark: re.compile(
        rf"[-+]?(?:0|[1-9][0-9]*|[1-9][0-9]{{0,2}}(?:[{group}\s'’][0-9]{{3}})+|(?=[{mark}][0-9]))"
        rf"(?:[{mark}][0-9]+)?(?:[eE][-+]?[0-9]+)?"
    )
    for mark, group in (".,", ",.")
}
_MONTH_NAMES = (
    "january february march april may june july august september october november december"
)
_MONTHS = {
    name[:size]: number for number, name in enumerate(_MONTH_NAMES.split(), 1) for size in (3, 4, 9)
}
_DATE = re.compile(
    r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?"
    r"([0-9]{1,4}|[a-z]{3,9})(?:st|nd|rd|th)?([-/. ]|\. )"
    r"([0-9]{1,2}|[a-z]{3,9})(?:st|nd|rd|th)?(?:[-/. ]|[.,] )([0-9]{1,4})"
    r"(?:(?:t|,? )([0-9]{1,2}:[0-9]{2}[0-9:.]*) ?([ap]m)? ?(z|utc|[-+][0-9:]{2,5})?)?"
)
#: A negative amount as accounts write it. Without decimals, (1999) and 1999- are not one.
_DEBIT = re.compile(r"\(([0-9]+[.,][0-9.,]+)\)|([0-9]+[.,][0-9.,]+)-")
_FRACTION = re.compile(r"([0-9]{1,9}) ?/ ?([1-9][0-9]{0,8})")
#: The share of cases for each of the HPO's frequency terms: the middle of the term's range.
FREQUENCY_TERMS = {
    "HP:0040280": 1.0,
    "HP:0040281": 0.9,
    "HP:0040282": 0.55,
    "HP:0040283": 0.17,
    "HP:0040284": 0.025,
}
_MISSING = frozenset({"", "-", "–", "—", "na", "n/a", "nan", "null", "none"})
_LONGEST_CHARS = 60
_CACHED_CELLS = 2**14
_DATE_TYPE = re.compile(r"(?i)(?<![a-z])date(?:time)?(?![a-z])")
_DATE_FIELD = re.compile(r"(?i)(?<![a-z])(?:(year)|date|issued|published)(?![a-z])")
#: As cataloguers write it: `[2005]`, `c1998`, `ca. 1900?`, `2001.`.
_MARKED_YEAR = re.compile(r"\[?(?:c|ca\.|c\.|circa|©|p)? ?([12][0-9]{3})\??\]?\.?")
_YEAR_AND_MONTH = re.compile(r"([12][0-9]{3})-(?:0[1-9]|1[0-2])")
_NO_DATE = re.compile(r"(?i)\[?(?:[ns]\. ?d\.?|o\. ?j\.?|no date|undated|unknown)\]?")
_LAST_YEAR = 9999
#: Day 0 of most spreadsheets. Some count from 1904, and a saved number does not show which.
_SERIAL_EPOCH = date(1899, 12, 30)
_LAST_SERIAL = 99_999


class StoredNumber(str):
    """The text of a workbook's number cell, which no locale has touched."""


class ValueParser:
    """Parses numbers and dates, with the decimal mark and date order that a table shows."""

    def __init__(self, cells: Iterable[str], options: ReadSettings, delimiter: str | None) -> None:
        marks: set[str] = set()
        orders: set[str] = set()
        for cell in cells:
            if not isinstance(cell, StoredNumber):
                if len(numbers := _numbers(cell.removesuffix("%").strip())) == 1:
                    marks.update(numbers)
                elif len(dates := _dates(cell, None)) == 1:
                    orders.update(dates.keys() - {"ymd"})
        self._options = options
        self._mark = options.decimal or (marks.pop() if len(marks) == 1 else None)
        # Semicolons are what spreadsheets write where the decimal mark is a comma.
        self._point_is_usual = delimiter != ";" and not marks
        self._order = options.date_order or (orders.pop() if len(orders) == 1 else None)

    def value(self, cell: str, kind: str) -> int | float | str:
        """A number, a date in ISO 8601, or else the text itself. `kind` is the value's type."""
        number = self.number(cell)
        if number is None:
            return self._date(cell) or cell
        if number > _LAST_YEAR and _DATE_TYPE.search(kind):
            return _numeric_date(cell, number)
        return number

    def weight(self, cell: str) -> int | float | None:
        """A number, a percentage, a fraction or a frequency term. None where it gives none."""
        if cell in FREQUENCY_TERMS:
            return FREQUENCY_TERMS[cell]
        if cell.lower() in _MISSING:
            return None
        if fraction := _FRACTION.fullmatch(cell):
            return int(fraction[1]) / int(fraction[2])
        percent = cell.endswith("%")
        number = self.number(cell[:-1].strip() if percent else cell)
        if number is None:
            hint = "Write it as 0.8, 80% or 4/5, or ignore the column with --column weight=."
            raise InputError(f"the weight {cell[:80]!r} is not a number", hint)
        return round(number / 100, 12) if percent else number

    def number(self, cell: str) -> int | float | None:
        readings = _numbers(cell)
        if isinstance(cell, StoredNumber) or not readings:
            return readings.get(".")
        if self._mark in readings:
            return readings[self._mark]
        if mark := self._options.decimal:
            message = f"{cell!r} does not have the decimal mark {mark!r}"
            raise InputError(message, "Correct the cell, or --decimal.")
        if len(set(readings.values())) == 1 or (self._point_is_usual and "," not in cell):
            return next(iter(readings.values()))
        message = f"{cell!r} may be {readings['.']} or {readings[',']}"
        raise InputError(message, "Name the decimal mark: --decimal . or --decimal ,")

    def _date(self, cell: str) -> str | None:
        readings = _dates(cell, self._options.date_order)
        if self._order in readings:
            return readings[self._order]
        if not readings:
            return None
        if len(set(readings.values())) > 1:
            choices = " or ".join(f"--date-order {order}" for order in readings)
            message = f"{cell!r} may be {' or '.join(readings.values())}"
            raise InputError(message, f"Say which: {choices}.")
        return next(iter(readings.values()))


def catalogue_date(cell: str, header: str) -> str:
    """In a field of dates, the cell as a plain year or date, or "" for `n.d.`. Others are kept."""
    if not (field := _DATE_FIELD.search(header.replace("_", " "))) or cell.isdecimal():
        return cell
    if found := _MARKED_YEAR.fullmatch(cell):
        return found[1]
    if found := _YEAR_AND_MONTH.fullmatch(cell):
        return found[1] if field[1] else f"{cell}-01"
    return "" if _NO_DATE.fullmatch(cell) else cell


@lru_cache(maxsize=_CACHED_CELLS)
def is_number_or_date(cell: str) -> bool:
    return bool(_numbers(cell) or _dates(cell, None))


def _numeric_date(cell: str, number: float) -> str:
    """A date that is written as a number too large for a year. Only `20210325` is certain."""
    if re.fullmatch("[0-9]{8}", cell):
        with suppress(ValueError):
            return date.fromisoformat(cell).isoformat()
    if number > _LAST_SERIAL:
        raise InputError(f"{cell!r} is not a date", "Write it as 2021-03-25, or as a year.")
    raise InputError(
        f"the date {cell!r} is a spreadsheet's serial number,"
        f" probably for {_SERIAL_EPOCH + timedelta(number)}",
        "Format the column as dates and save it again, or write the date out.",
    )


def _numbers(cell: str) -> dict[str, int | float]:
    """The number that the cell is under each decimal mark. `007` is none."""
    readings: dict[str, int | float] = {}
    cell = unicodedata.normalize("NFKC", cell).replace("−", "-")
    if debit := _DEBIT.fullmatch(cell):
        cell = f"-{debit[1] or debit[2]}"
    for mark, pattern in _NUMBERS.items():
        if len(cell) <= _LONGEST_CHARS and pattern.fullmatch(cell):
            plain = re.sub(rf"[^-+0-9eE{mark}]", "", cell).replace(",", ".")
            if math.isfinite(number := float(plain)):
                readings[mark] = int(plain) if plain.lstrip("+-").isdigit() else number
    return readings


def _dates(cell: str, given_order: str | None) -> dict[str, str]:
    """The date that the cell is under each order of day, month and year."""
    found = len(cell) <= _LONGEST_CHARS and _DATE.fullmatch(" ".join(cell.lower().split()))
    if not found:
        return {}
    first, separator, second, third, clock, half, zone = found.groups()
    if first.isalpha() or second.isalpha():
        orders = ["mdy" if first.isalpha() else "ymd" if len(first) == 4 else "dmy"]
    elif separator == " ":
        return {}
    elif len(first) == 4:
        orders = ["ymd"]
    elif len(third) == 4:
        orders = ["dmy"] if "." in separator and not given_order else ["dmy", "mdy"]
    else:  # Without a flag, 1.2.10 is more likely a version than a date.
        orders = ["dmy", "mdy"] if "." not in separator or given_order else []
        orders += ["ymd"] if given_order == "ymd" else []
    readings = {}
    for order in orders:
        parts = dict(zip(order, (first, second, third), strict=True))
        with suppress(ValueError):
            month = _MONTHS.get(parts["m"]) or int(parts["m"])
            day = date(_year(parts["y"]), month, int(parts["d"]))
            readings[order] = _with_time(day, clock, half, zone)
    return readings


def _year(text: str) -> int:
    """Two digits stand for 1969 to 2068, as in POSIX."""
    return datetime.strptime(text, "%y" if len(text) == 2 else "%Y").year


def _with_time(day: date, clock: str | None, half: str | None, zone: str | None) -> str:
    if clock is None:
        return day.isoformat()
    hours, _, rest = clock.partition(":")
    hour = int(hours) % 12 + 12 * (half == "pm") if half else int(hours)
    offset = "Z" if zone in ("z", "utc") else zone or ""
    moment = time.fromisoformat(f"{hour:02}:{rest}{offset}")
    return (day if moment == time() else datetime.combine(day, moment)).isoformat()
