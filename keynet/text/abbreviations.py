"""Abbreviations that a text defines, as in "cystic fibrosis (CF)" (Schwartz and Hearst, 2003)."""

from __future__ import annotations

import re
from bisect import bisect_left
from typing import NamedTuple

from keynet.text.analysis import IS_STOP, IS_WORD, Tokens

_DEFINITION = re.compile(r"[(（](?=[a-z0-9]*[A-Z][a-z0-9]*[A-Z0-9])([A-Za-z0-9]{2,10})[),;）]")
_LETTERS = re.compile("[A-Za-z0-9]+")


class Abbreviation(NamedTuple):
    #: The first and last tokens of what it stands for.
    first: int
    last: int
    #: The tokens that use it, from its definition on.
    uses: list[int]


def abbreviations(text: Tokens) -> list[Abbreviation]:
    defined: dict[str, Abbreviation] = {}
    for found in _DEFINITION.finditer(text.text):
        short, last = found[1].removesuffix("s"), bisect_left(text.starts, found.start()) - 1
        if short not in defined and (first := _long_form(text, short, last)) is not None:
            defined[short] = Abbreviation(first, last, [])
    words = {short.lower() + ending for short in defined for ending in ("", "s")}
    for at in [at for at, each in enumerate(text.tokens) if each.word in words] if words else ():
        written = _LETTERS.match(text.text, text.starts[at])
        meaning = defined.get(written[0].removesuffix("s")) if written else None
        if meaning and meaning.last < at:
            meaning.uses.append(at)
    return list(defined.values())


def _long_form(text: Tokens, short: str, last: int) -> int | None:
    """The first of the fewest words that have its letters in order, and start with its first."""
    letters = short.lower()
    words = ""
    for first in range(last, max(last - min(len(short) + 5, 2 * len(short)), -1), -1):
        token = text.tokens[first]
        if token.flags & IS_STOP:
            break
        words = f"{token.word} {words}"
        if token.flags == IS_WORD and _has_in_order(words, letters):
            return first
    return None


def _has_in_order(words: str, letters: str) -> bool:
    remaining = iter(words)
    return words[0] == letters[0] and all(letter in remaining for letter in letters)
