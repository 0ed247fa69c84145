"""Which sources have each label.

Labels that are added together get consecutive serials, so claims are stored for *runs* of serials,
and cost a write next to nothing. Runs never overlap, and one has a row for each of its claims. A
serial is never used again, so a label in no run has no source, whichever release wrote it.
"""

from __future__ import annotations

import sqlite3
from collections.abc import Iterable, Iterator
from itertools import groupby
from typing import NamedTuple

from keynet.graph.sources import Claim, Claims, LabelSource

TABLES = """
CREATE TABLE IF NOT EXISTS claim (
    last INTEGER, name TEXT, part TEXT, is_synced INTEGER NOT NULL, first INTEGER NOT NULL,
    PRIMARY KEY (last, name, part)
) WITHOUT ROWID;
CREATE INDEX IF NOT EXISTS claim_source ON claim (name, part);
"""
_LIVE_LABELS = """FROM claim CROSS JOIN label ON serial BETWEEN first AND last
    WHERE name = ? AND part = ? AND retired IS NULL"""


class ClaimRun(NamedTuple):
    """The labels from one serial to another, and the claims that each of them has."""

    first: int
    last: int
    claims: Claims


def runs_from(first: int, claims: Iterable[Claims]) -> list[ClaimRun]:
    """The runs of new labels with these claims, whose serials begin at `first`."""
    runs = []
    for shared, group in groupby(claims):
        count = len(list(group))
        if shared:
            runs.append(ClaimRun(first, first + count - 1, shared))
        first += count
    return runs


def runs_of(claims: dict[int, Claims]) -> list[ClaimRun]:
    """The fewest runs that give these serials these claims."""
    runs: list[ClaimRun] = []
    for serial, own in sorted(claims.items()):
        if runs and runs[-1].last == serial - 1 and runs[-1].claims == own:
            runs[-1] = ClaimRun(runs[-1].first, serial, own)
        else:
            runs.append(ClaimRun(serial, serial, own))
    return runs


class StoredSources:
    def __init__(self, db: sqlite3.Connection) -> None:
        self._db = db

    def apply(self, runs: Iterable[ClaimRun]) -> None:
        """Give these serials these claims, in the place of any that they had."""
        for run in runs:
            while (old := self._run_from(run.first)) and old.first <= run.last:
                self._delete(old)
                self._insert_if_live(old._replace(last=run.first - 1))
                self._insert_if_live(old._replace(first=run.last + 1))
            self._insert_if_live(run)

    def trim(self, retired: Iterable[int]) -> None:
        """Delete the runs that these labels were the last of."""
        for run in {run for _, run in self._runs_around(retired)}:
            if not self._is_live(run):
                self._delete(run)

    def claims(self, serials: Iterable[int]) -> dict[int, Claims]:
        """Those of each label that has any."""
        return {serial: run.claims for serial, run in self._runs_around(serials)}

    def labels(self, source: LabelSource) -> Iterator[tuple[int, str]]:
        """The serial and the id of each label that the source has."""
        return self._db.execute(f"SELECT serial, id {_LIVE_LABELS}", source)

    def count(self, source: LabelSource) -> int:
        return int(self._db.execute(f"SELECT count(*) {_LIVE_LABELS}", source).fetchone()[0])

    def listed(self, prefix: str, after: LabelSource | None, limit: int) -> list[LabelSource]:
        """The sources whose names start so, in order."""
        rows = self._db.execute(
            f"""SELECT DISTINCT name, part FROM claim
            WHERE (name, part) {">" if after else ">="} (?, ?) AND name < ?
            ORDER BY 1, 2 LIMIT ?""",
            (*(after or LabelSource(prefix)), prefix + "\U0010ffff", limit),
        )
        return list(map(LabelSource._make, rows))

    def _runs_around(self, serials: Iterable[int]) -> Iterator[tuple[int, ClaimRun]]:
        run: ClaimRun | None = None
        for serial in sorted(serials):
            if (run is None or serial > run.last) and not (run := self._run_from(serial)):
                return
            if serial >= run.first:
                yield serial, run

    def _run_from(self, serial: int) -> ClaimRun | None:
        """The run that has the serial, or else the next one."""
        rows = self._db.execute(
            """SELECT first, last, name, part, is_synced FROM claim
            WHERE last = (SELECT min(last) FROM claim WHERE last >= ?) ORDER BY name, part""",
            (serial,),
        ).fetchall()
        claims = tuple(Claim(name, part, bool(is_synced)) for _, _, name, part, is_synced in rows)
        return ClaimRun(rows[0][0], rows[0][1], claims) if rows else None

    def _is_live(self, run: ClaimRun) -> bool:
        query = "SELECT 1 FROM body WHERE serial BETWEEN ? AND ? LIMIT 1"
        return bool(self._db.execute(query, (run.first, run.last)).fetchone())

    def _insert_if_live(self, run: ClaimRun) -> None:
        if self._is_live(run):
            rows = [(run.last, *claim, run.first) for claim in run.claims]
            self._db.executemany("INSERT INTO claim VALUES (?, ?, ?, ?, ?)", rows)

    def _delete(self, run: ClaimRun) -> None:
        self._db.execute("DELETE FROM claim WHERE last = ?", (run.last,))
