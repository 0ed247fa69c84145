"""The ways in which files say that a thing is not so, whether as a key or as a column.

A key is compared without its case, its punctuation and a prefix such as `biolink:`.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping
from functools import lru_cache

#: Whether this value, under the key that it belongs to, denies its row, vertex or edge.
DenialTest = Callable[[object], bool]

#: The HPO's term for a frequency of 0%.
EXCLUDED_TERM = "HP:0040285"
_YES = frozenset({"true", "t", "yes", "y", "1", "1.0", "x", "✓", "✔", "☑"})
_NO = frozenset({"false", "f", "no", "n", "0", "0.0", "☐"})
_DENYING = frozenset({"not", "negated", "negative", "neg", "excluded", "absent"})
_AFFIRMING = frozenset({"present", "positive", "pos", "included", "observed", "affirmed"})
_UNSEEN = frozenset({"not present", "not observed"})
_UNSTATED = frozenset({"", "-", "?", "na", "n/a", "nan", "null", "none"})
_NOT = re.compile(r"(?i)(?:^|[|,;\[])\s*['\"]?not['\"]?\s*(?:$|[|,;\]])")
_ZERO = re.compile(r"0+(?:[.,]0*)?")
_ZERO_FREQUENCY = re.compile(
    rf"(?i)0+ ?(?:/|of) ?[0-9]+|{_ZERO.pattern} ?%|excluded(?: ?\(0 ?%\))?"
    rf"|(?:\S*/)?{EXCLUDED_TERM.replace(':', '[:_]')}"
)


def _text(value: object) -> str:
    return str(value).strip().casefold() if isinstance(value, str | int | float) else ""


def stated_denial(value: object) -> bool | None:
    """What a value under `negated` says. None if it is no known mark."""
    mark = _text(value)
    if mark in _YES or mark in _DENYING or has_not(mark):
        return True
    return False if mark in _NO or mark in _AFFIRMING or mark in _UNSTATED else None


def has_not(value: object) -> bool:
    """Whether a qualifier, or a list of them, has NOT, as `NOT|enables` has."""
    if isinstance(value, list | tuple):
        return any(map(has_not, value))
    return isinstance(value, str) and _NOT.search(value) is not None


def is_denied_relation(relation: object) -> bool:
    """Whether it is written with its qualifier, as in the Gene Ontology's files."""
    return isinstance(relation, str) and relation[:4].casefold() == "not|"


def is_zero(value: object) -> bool:
    return not isinstance(value, bool) and _ZERO.fullmatch(_text(value)) is not None


def is_zero_frequency(value: object) -> bool:
    """`0/9`, `0%` or the HPO's term. A plain 0 may as well be in hertz."""
    return isinstance(value, str) and _ZERO_FREQUENCY.fullmatch(value.strip()) is not None


def is_unseen(value: object) -> bool:
    """What denies a thing under `present` or `observed`."""
    return (mark := _text(value)) in _NO or mark in _DENYING or mark in _UNSEEN


def _is_not_affirmed(value: object) -> bool:
    return stated_denial(value) is not False


def _is_marked(value: object) -> bool:
    """Under a key that has other senses too, an unknown mark is the user's own."""
    return stated_denial(value) is True


_TESTS: dict[str, DenialTest] = {
    key: test
    for keys, test in (
        ("negated negation isnegated", _is_not_affirmed),
        ("excluded isexcluded absent isabsent not", _is_marked),
        ("qualifier qualifiers predicatemodifier", has_not),
        ("frequency frequencyqualifier frequencyhpo frequencyraw hpofrequency", is_zero_frequency),
        ("hascount haspercentage hasquotient", is_zero),
    )
    for key in keys.split()
}


@lru_cache(4_096)
def denial_test(key: object) -> DenialTest | None:
    """The test for the values of a key or a column. None if it denies nothing."""
    return _TESTS.get(re.sub(r"[\W_]+", "", str(key).rpartition(":")[2].casefold()))


def is_denied(keys: Mapping[str, object]) -> bool:
    """Whether one of the keys of a vertex, an edge or a record denies it."""
    return any((test := denial_test(key)) and test(value) for key, value in keys.items())
