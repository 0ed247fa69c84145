"""The kinds of term, and how terms of different kinds are compared.

A *set of kinds* is an integer with a bit for each. The binder works out such a set for each
variable, and leaves a comparison to SQLite where no conversion can be needed. These functions do
the rest. A term is converted only where its meaning is plain:

    "42", "true"         are the numbers 42 and 1
    a date               is its moment in UTC, however it is spelled
    a row, `Album:36`    is its key, 36. So is a vertex of one graph whose id is a number
"""

from __future__ import annotations

import re
import struct
from collections.abc import Container
from contextlib import suppress
from datetime import UTC, datetime
from functools import lru_cache
from urllib.parse import unquote

from keynet.patterns.terms import MARK, PlainTerm, Term

#: A NUMERAL is text that spells a number. A DAY is a date at midnight, and a TIME any other. A ROW
#: is an instance whose id is a type's name, a colon and a key. An ID is any other such term.
INTEGER, FRACTION, TEXT, NUMERAL, BOOLEAN, DAY, TIME, ROW, ID = (1 << bit for bit in range(9))
NUMBER, DATE, ENTITY = INTEGER | FRACTION, DAY | TIME, ROW | ID
STRING = TEXT | NUMERAL | BOOLEAN
VALUE = NUMBER | STRING | DATE
ANY = VALUE | ENTITY
_NOUNS = {NUMBER: "a number", DATE: "a date", STRING: "text", ENTITY: "an id"}

_DATE = re.compile(r"\d{4}-\d\d-\d\d([T ]\d\d:\d\d.*)?")
_NUMERAL = re.compile(r"-?(?:0|[1-9][0-9]{0,17})(\.[0-9]{1,30})?")
_PERIOD = re.compile(r"[1-9]\d{3}(-\d\d)?")
_TRUTH = {"true": 1, "false": 0}


def in_words(kinds: int) -> str:
    return " or ".join(noun for group, noun in _NOUNS.items() if kinds & group)


def may_convert(left: int, right: int) -> bool:
    """Whether terms of these kinds may be equal without being the same term."""
    return any(
        (one & NUMBER and other & (NUMERAL | BOOLEAN))
        or (one & DATE and other & DATE)
        or (one & VALUE and other & ROW)
        for one, other in ((left, right), (right, left))
    )


def are_unlike(left: int, right: int) -> bool:
    """Whether there are terms of both sets of kinds, and no two of them can be equal."""
    are_alike = any(left & group and right & group for group in _NOUNS)
    return bool(left and right) and not (are_alike or may_convert(left, right))


def parse_date(text: str) -> datetime | None:
    """The date or time that the text spells in ISO 8601, with its zone if it has one."""
    with suppress(ValueError):
        return datetime.fromisoformat(text) if _DATE.fullmatch(text) else None
    return None


@lru_cache(maxsize=2**16)
def read_text(text: str) -> tuple[int, PlainTerm]:
    """The text's kind, and what it is compared as: a number, a date in one spelling, or itself.

    That spelling is in UTC, and sorts as the moments do.
    """
    if numeral := _NUMERAL.fullmatch(text):
        return NUMERAL, float(text) if numeral[1] else int(text)
    if moment := parse_date(text):
        with suppress(OverflowError):
            moment = moment.astimezone(UTC) if moment.tzinfo else moment
        spelled = moment.replace(tzinfo=None).isoformat().removesuffix("T00:00:00")
        return TIME if "T" in spelled else DAY, spelled
    return (BOOLEAN, _TRUTH[text]) if text in _TRUTH else (TEXT, text)


def moment_of(term: Term | None) -> Term | None:
    """A date in the one spelling of its moment, and any other term unchanged."""
    if type(term) is str and (found := read_text(term))[0] & DATE:
        return found[1]
    return term


class Comparer:
    """Compares terms. `tables` are the names of the types, which begin the ids of rows."""

    def __init__(self, tables: Container[str] = ()) -> None:
        self.tables = tables

    def _row_key(self, term: bytes) -> str | None:
        shown, mark, kind = term.partition(MARK)
        if mark:
            return shown.decode() if kind == b"v" and shown.isdigit() else None
        table, colon, key = shown.decode().partition(":")
        return unquote(key) if colon and table in self.tables else None

    def kind_of(self, term: Term) -> int:
        if isinstance(term, str):
            return read_text(term)[0]
        if isinstance(term, bytes):
            return ID if self._row_key(term) is None else ROW
        return FRACTION if isinstance(term, float) else INTEGER

    def key_of(self, term: Term | None) -> Term | None:
        """A row's key, and any other term unchanged."""
        if type(term) is not bytes or (key := self._row_key(term)) is None:
            return term
        kind, number = read_text(key)
        return number if kind == NUMERAL else key

    def equality_key(self, term: Term | None) -> Term | None:
        """What the term has in common with all that equal it."""
        plain = self.key_of(term)
        return read_text(plain)[1] if type(plain) is str else plain

    def sort_key(self, term: Term | None) -> Term | None:
        """A term that SQLite sorts in this one's place: dates by moment, and rows by their keys."""
        if type(term) is not bytes or (key := self._row_key(term)) is None:
            return moment_of(term)
        table = b"" if MARK in term else term.partition(b":")[0] + b":"
        return table + b"".join(map(_ordered_bytes, key.split(","))) + b"\0" + term

    def equal(self, left: Term, right: Term) -> bool:
        """Two ids, or two texts that are not dates, are equal only if they are the same."""
        if type(left) is type(right):
            return moment_of(left) == moment_of(right)
        return self.equality_key(left) == self.equality_key(right)

    def compare(self, left: Term, right: Term) -> int | None:
        """Below, at or above 0, as `left` is less than, equal to or greater than `right`.

        A date is equal to its year and its month. None if the two cannot be compared.
        """
        if type(left) is bytes and type(right) is bytes:
            return _order(self.sort_key(left), self.sort_key(right))
        one, other = self.equality_key(left), self.equality_key(right)
        is_date, other_is_date = (type(k) is str and read_text(k)[0] & DATE for k in (one, other))
        if is_date and not other_is_date:
            period = str(other)
            return _order(str(one)[: len(period)], period) if _PERIOD.fullmatch(period) else None
        if other_is_date and not is_date:
            return (order := self.compare(right, left)) and -order
        if not is_date and str in (type(one), type(other)):
            one, other = map(self._as_text, (left, right))
        elif not is_date and type(left) is type(right) is str:
            one, other = left, right
        return _order(one, other)

    def _as_text(self, term: Term) -> Term:
        return (self._row_key(term) or term) if type(term) is bytes else term


def _order(left: object, right: object) -> int | None:
    """-1, 0 or 1, or None for objects of different kinds."""
    try:
        return int(left > right) - int(left < right)  # type: ignore[operator]
    except TypeError:
        return None


def _ordered_bytes(part: str) -> bytes:
    """One column of a key, as bytes that sort as it does: numbers first, and then text."""
    kind, number = read_text(part)
    if kind != NUMERAL:
        return b"\2" + part.encode() + b"\0"
    bits = int.from_bytes(struct.pack(">d", number))
    return b"\1" + (bits ^ (2**64 - 1 if bits >> 63 else 2**63)).to_bytes(8)
