"""The distinct literal values of all labels, in order."""

from __future__ import annotations

import json
import sqlite3

from keynet.graph.values import LAST_CHARACTER, TEXT, Payload, Value

TABLES = """
CREATE TABLE value (number INTEGER PRIMARY KEY, kind INTEGER NOT NULL, payload NOT NULL);
CREATE UNIQUE INDEX value_order ON value (kind, payload);
"""
#: A row of that table: (number, kind, payload). It is a plain tuple, since a write makes one for
#: each new value.
ValueRow = tuple[int, int, Payload]


class StoredDictionary:
    """The `Dictionary` of a repository.

    A new value is staged in memory, as a new concept is, until its log record is applied.
    """

    def __init__(self, db: sqlite3.Connection) -> None:
        self._db = db
        self._staged: dict[Value, int] = {}

    def value(self, number: int) -> Value:
        found: Value = self._db.execute(
            "SELECT kind, payload FROM value WHERE number = ?", (number,)
        ).fetchone()
        return found

    def values(self, numbers: list[int]) -> dict[int, Value]:
        rows = self._db.execute(
            """SELECT number, kind, payload
            FROM json_each(?) AS asked JOIN value ON number = asked.value""",
            (json.dumps(numbers),),
        )
        return {number: (kind, payload) for number, kind, payload in rows}

    def first(self, kind: int, start: Payload | None, inclusive: bool) -> Payload | None:
        beyond = "" if start is None else f"AND payload {'>=' if inclusive else '>'} :start"
        row = self._db.execute(
            f"SELECT payload FROM value WHERE kind = :kind {beyond} ORDER BY payload LIMIT 1",
            {"kind": kind, "start": start},
        ).fetchone()
        return row[0] if row else None

    def like(self, pattern: str, limit: int) -> list[str]:
        prefix = pattern[: min(at for at in map(pattern.find, "*?[") if at >= 0)]
        rows = self._db.execute(
            """SELECT payload FROM value
            WHERE kind = ? AND payload BETWEEN ? AND ? AND payload GLOB ? LIMIT ?""",
            (TEXT, prefix, prefix + LAST_CHARACTER, pattern, limit),
        )
        return [text for (text,) in rows]

    def number(self, value: Value) -> int:
        """The value's number; it is staged if it is new."""
        if value in self._staged:
            return self._staged[value]
        row = self._db.execute(
            "SELECT number FROM value WHERE kind = ? AND payload = ?", value
        ).fetchone()
        if row:
            return int(row[0])
        if self._staged:
            last = next(reversed(self._staged.values()))
        else:
            (last,) = self._db.execute("SELECT coalesce(max(number), 0) FROM value").fetchone()
        self._staged[value] = last + 1
        return last + 1

    def staged_count(self) -> int:
        return len(self._staged)

    def unstage(self, kept: int) -> None:
        """Drop the staged values but for the first so many."""
        while len(self._staged) > kept:
            self._staged.popitem()

    def take_staged(self) -> list[ValueRow]:
        """Remove the staged values, and return them for a log record."""
        staged, self._staged = self._staged, {}
        return [(number, kind, payload) for (kind, payload), number in staged.items()]

    def apply(self, rows: list[ValueRow]) -> None:
        self._db.executemany("INSERT INTO value VALUES (?, ?, ?)", rows)
