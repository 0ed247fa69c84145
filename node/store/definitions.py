"""Templates, rules, routines and their conditions, stored as the text that defined them."""

from __future__ import annotations

import sqlite3
from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple

from keynet.patterns.syntax import Definition

TABLES = """
CREATE TABLE definition (
    kind TEXT NOT NULL, key TEXT NOT NULL, text TEXT NOT NULL, PRIMARY KEY (kind, key)
);
"""
RULES, ROUTINES = ("relation", "type", "query"), ("routine", "beats", "wont-work")


class DefinitionChange(NamedTuple):
    """What a log record does to the definition of one name."""

    kind: str
    #: The folded name.
    key: str
    #: All the statements of that name, or None to remove them.
    text: str | None


@lru_cache(maxsize=4_096)
def _parsed(text: str) -> list[Definition]:
    from keynet.patterns.parser.statements import parse_definitions

    return parse_definitions(text)


class StoredDefinitions:
    def __init__(self, db: sqlite3.Connection) -> None:
        self._db = db

    def apply(self, changes: Iterable[DefinitionChange]) -> None:
        for kind, key, text in changes:
            self._db.execute("DELETE FROM definition WHERE kind = ? AND key = ?", (kind, key))
            if text:
                self._db.execute("INSERT INTO definition VALUES (?, ?, ?)", (kind, key, text))

    def texts(self) -> dict[tuple[str, str], str]:
        """The text of each definition by its kind and folded name, oldest first."""
        rows = self._db.execute("SELECT * FROM definition ORDER BY rowid")
        return {(kind, key): text for kind, key, text in rows}

    def parsed(self, kinds: tuple[str, ...]) -> dict[tuple[str, str], list[Definition]]:
        """The statements of each definition of these kinds, keyed as in `texts`."""
        return {name: _parsed(text) for name, text in self.texts().items() if name[0] in kinds}
