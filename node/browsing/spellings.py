"""Spellings that a person takes for the same, though the ontology does not."""

from __future__ import annotations

import re
import unicodedata

from keynet.ontology.names import fold

_WORD = re.compile(r"[^\W_]+")
_ACCENTS = re.compile("[\u0300-\u036f]")
#: A shorter word is more likely a symbol than a noun.
_NOUN = re.compile(r"[a-z]{4}\Z", re.IGNORECASE)


def unaccented(text: str) -> str:
    if text.isascii():
        return text
    return unicodedata.normalize("NFC", _ACCENTS.sub("", unicodedata.normalize("NFD", text)))


def words_of(name: str) -> str:
    """Its folded words without accents, each led by a space."""
    if name.isascii():
        return " " + " ".join(_WORD.findall(name.lower()))
    return " " + " ".join(map(fold, _WORD.findall(unaccented(name))))


def other_numbers(text: str) -> list[str]:
    """The text with its last word turned from singular to regular plural, or the reverse."""
    if not _NOUN.search(text[-4:]):
        return []
    lower = text.lower()
    if lower.endswith("ies"):
        return [text[:-3] + "y", text[:-1]]
    if lower.endswith(("ses", "xes", "ches", "shes")):
        return [text[:-1], text[:-2]]
    if lower.endswith(("ss", "x", "ch", "sh")):
        return [text + "es"]
    if lower.endswith("s"):
        return [text[:-1]]
    return [text[:-1] + "ies" if lower[-1] == "y" and lower[-2] not in "aeou" else text + "s"]
