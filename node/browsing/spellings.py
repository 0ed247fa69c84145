"""The form in which what has been typed is compared with names and titles."""

from __future__ import annotations

import re

from keynet.ontology.names import fold
from keynet.text.analysis import unaccented

_WORD = re.compile(r"[^\W_]+")


def words_of(name: str) -> str:
    """Its folded words without accents, each led by a space."""
    if name.isascii():
        return " " + " ".join(_WORD.findall(name.lower()))
    return " " + " ".join(map(fold, _WORD.findall(unaccented(name))))
