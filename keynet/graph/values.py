"""Literal values, and the ranges and wildcards that a query may put in their place.

A value is indexed like an instance whose ancestors are *buckets*: ever wider stretches of numbers,
or ever shorter prefixes of text. A range is then a few buckets and, at its ends, a few single
values. The dictionary of stored values says which of those exist, so empty stretches cost nothing.
"""

from __future__ import annotations

import fnmatch
import math
import re
import struct
import unicodedata
from calendar import monthrange
from collections.abc import Iterator, Mapping
from datetime import UTC, datetime
from operator import lt
from typing import Any, NamedTuple, Protocol

from xxhash import xxh3_64_intdigest

from keynet.errors import InputError
from keynet.suggestions import quoted

EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
NUMBER, DATE, TEXT = 1, 2, 3
#: The type of a value that is given none.
KIND_TYPES = {NUMBER: "Number", DATE: "Date", TEXT: "Text"}
#: What is compared: a number, seconds since 1970 (UTC), or text without letter case. Only payloads
#: of one kind are ever compared, with `lt` where the type checker cannot know that.
Payload = float | str
#: A kind and a payload.
Value = tuple[int, Payload]

VALUE_KIND = 4
#: Number buckets share this many leading bits of a double; text buckets, this many characters.
_BUCKET_BITS = (12, 17, 22, 27, 32, 38, 44)
_BUCKET_CHARS = (0, 1, 2, 4)
LAST_CHARACTER = "\U0010ffff"
_SIGN = 1 << 63
_ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d([T ]\d\d:\d\d.*)?")
_DECIMAL = re.compile(r"[-+]?(\d{1,300}\.?\d*|\.\d+)([eE][-+]?\d{1,3})?", re.ASCII)
_PERIOD = re.compile(r"([1-9]\d{3})(?:-(0[1-9]|1[0-2]))?", re.ASCII)
_DAY_S = 86_400


class Dictionary(Protocol):
    """The distinct values that labels have."""

    def value(self, number: int) -> Value: ...

    def first(self, kind: int, start: Payload | None, inclusive: bool) -> Payload | None:
        """The least value of the kind from `start` on (from the beginning for None), or None."""

    def like(self, pattern: str, limit: int) -> list[str]:
        """Up to `limit` text values that match a wildcard."""


def to_value(given: object) -> Value:
    """What a JSON value is compared as."""
    if isinstance(given, bool):
        return TEXT, "true" if given else "false"
    if isinstance(given, int | float):
        return NUMBER, canonical(given)
    if not isinstance(given, str):
        raise InputError(
            f"the value {quoted(given)} is not a number, a date or text", "Give one value a vertex."
        )
    if "\0" in given:
        raise InputError(f"the value {quoted(given)} holds a NUL character", "Take it out.")
    if _ISO_DATE.fullmatch(given):
        try:
            moment = datetime.fromisoformat(given)
            return DATE, canonical(moment.replace(tzinfo=moment.tzinfo or UTC).timestamp())
        except ValueError:
            pass
    return TEXT, _fold_text(given)


def _fold_text(text: str) -> str:
    return unicodedata.normalize("NFC", text).casefold()


def canonical(number: float) -> float:
    """1.0 is 1; and an integer too large for 64 bits is the nearest double."""
    if not abs(number) <= 1.7e308:
        raise InputError(f"the value {quoted(number)} is not a finite number")
    whole = int(number)
    return whole if whole == number and abs(whole) < _SIGN else float(number)


def code_of(*parts: object) -> int:
    """The 64-bit code under which a value or a bucket is indexed."""
    return VALUE_KIND << 60 | xxh3_64_intdigest(repr(parts).encode()) >> 4


def buckets(value: Value) -> Iterator[tuple[int, Payload, Payload]]:
    """The buckets around a value, widest first: a code, a first value, and one past the last."""
    kind, payload = value
    if isinstance(payload, str):
        for length in _BUCKET_CHARS:
            if length <= len(payload):
                prefix = payload[:length]
                yield code_of(kind, "bucket", prefix), prefix, prefix + LAST_CHARACTER
        return
    double = float(payload)
    if double > payload:
        double = math.nextafter(double, -math.inf)
    (bits,) = struct.unpack("<Q", struct.pack("<d", double))
    ordinal = ~bits & (2 * _SIGN - 1) if bits & _SIGN else bits | _SIGN
    for width in _BUCKET_BITS:
        start = ordinal >> (64 - width) << (64 - width)
        yield (
            code_of(kind, width, start),
            _from_ordinal(start),
            _from_ordinal(start + (1 << (64 - width))),
        )


def _from_ordinal(ordinal: int) -> float:
    """The double at that rank among all doubles."""
    bits = ordinal ^ _SIGN if ordinal & _SIGN else ~ordinal & (2 * _SIGN - 1)
    double: float = struct.unpack("<d", struct.pack("<Q", bits))[0]
    return double


class ValueRange(NamedTuple):
    """The values of one kind from `low` to `high`, both included. None leaves an end open."""

    kind: int
    #: Payloads of that kind, or None. Their type depends on `kind`.
    low: Any
    high: Any

    def admits(self, value: Value) -> bool:
        return value[0] == self.kind and self._covers(value[1], value[1])

    def _covers(self, low: Payload, high: Payload) -> bool:
        return (self.low is None or self.low <= low) and (self.high is None or high <= self.high)

    def codes(self, dictionary: Dictionary, limit: int) -> Iterator[int]:
        """Disjoint buckets and values that cover just the stored values in the span."""
        at = dictionary.first(self.kind, self.low, True)
        while at is not None and self._covers(at, at):
            for code, start, end in buckets((self.kind, at)):
                if self._covers(start, end) and lt(at, end):
                    yield code
                    at = dictionary.first(self.kind, end, True)
                    break
            else:
                yield code_of(self.kind, at)
                at = dictionary.first(self.kind, at, False)


class Wildcard(NamedTuple):
    """Text in which `*` stands for any characters and `?` for any one."""

    pattern: str

    def admits(self, value: Value) -> bool:
        return isinstance(value[1], str) and fnmatch.fnmatchcase(value[1], self.pattern)

    def codes(self, dictionary: Dictionary, limit: int) -> Iterator[int]:
        return (code_of(TEXT, text) for text in dictionary.like(self.pattern, limit))


Condition = ValueRange | Wildcard


def condition_of(fields: Mapping[str, object]) -> Condition:
    """The condition in a query vertex's `value`, `like`, or `min` and `max`."""
    if "value" in fields:
        return _span(fields["value"], fields["value"])
    if "like" not in fields:
        return _span(fields.get("min"), fields.get("max"))
    if not isinstance(like := fields["like"], str) or "\0" in like:
        raise InputError(f"`like` is {quoted(like)}", 'Give text, such as "Bacl*".')
    pattern = re.sub(r"\*+", "*", _fold_text(like))
    stem = pattern.removesuffix("*")
    if "*" in stem or "?" in stem:
        return Wildcard(pattern.replace("[", "[[]"))
    return ValueRange(TEXT, stem, stem if stem == pattern else stem + LAST_CHARACTER)


def _span(least: object, most: object) -> ValueRange:
    """The range between two JSON values of one kind. None leaves an end open."""
    low = None if least is None else to_value(least)
    high = None if most is None else to_value(most)
    kinds = {end[0] for end in (low, high) if end}
    if len(kinds) != 1:
        raise InputError(
            f"the range from {quoted(least)} to {quoted(most)} has ends of two kinds",
            "Give two numbers, two dates such as 1990-01-31, or two texts.",
        )
    if high and high[0] == DATE and len(str(most)) == len("1990-01-31"):
        high = DATE, math.nextafter(float(high[1]) + _DAY_S, -math.inf)  # the whole of that day
    if low and high and lt(high[1], low[1]):
        raise InputError(
            f"the range from {quoted(least)} to {quoted(most)} runs backwards", "Swap its ends."
        )
    return ValueRange(kinds.pop(), low[1] if low else None, high[1] if high else None)


def dates_in(word: str) -> Condition | None:
    """The range of times in a date, a month or a year; None for any other word."""
    if to_value(word)[0] == DATE:
        return _span(word, word)
    return next(iter(_periods(word, word)), None)


def read_word(word: str, is_quoted: bool) -> list[Condition]:
    """What a word of the notation stands for if it looks like a value, a range or a wildcard."""
    if not is_quoted:
        low, dots, high = (part.strip() for part in word.partition(".."))
        ends = [_scalar(low), _scalar(high)]
        if dots and (low or high) and [end is not None for end in ends] == [bool(low), bool(high)]:
            return [_span(*ends), *_periods(low, high)]
        if dots and (periods := _periods(low, high)):
            return periods
        if (scalar := _scalar(word)) is not None:
            return [
                _span(scalar, scalar),
                ValueRange(TEXT, word.casefold(), word.casefold()),
                *_periods(word, word),
            ]
        if periods := _periods(word, word):
            return [*periods, ValueRange(TEXT, word, word)]
    return [condition_of({"like": word})] if "*" in word or "?" in word else []


def _periods(low: str, high: str) -> list[Condition]:
    """The dates from one year or month to another, if that is what the ends look like."""
    start, end = _PERIOD.fullmatch(low), _PERIOD.fullmatch(high)
    if not (start or end) or (low and not start) or (high and not end):
        return []
    last = None
    if end:
        year, month = int(end[1]), int(end[2] or 12)
        last = f"{year}-{month:02}-{monthrange(year, month)[1]}"
    return [_span(start and f"{start[1]}-{start[2] or '01'}-01", last)]


def kind_in_words(condition: Condition) -> str:
    """What kind of thing a condition matches, for a user who got no match."""
    kind = condition.kind if isinstance(condition, ValueRange) else TEXT
    return {NUMBER: "a number", DATE: "a date", TEXT: "a text value (names are not values)"}[kind]


def number_in(word: str) -> float | None:
    """The number that the word spells, or None."""
    if not _DECIMAL.fullmatch(word):
        return None
    return canonical(int(word) if word.lstrip("+-").isdigit() else float(word))


def _scalar(word: str) -> float | str | None:
    if _DECIMAL.fullmatch(word):
        return number_in(word)
    return word if to_value(word)[0] == DATE else None
