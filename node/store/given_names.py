"""Which of an instance's names came from labels alone, and so may go when those labels do."""

from __future__ import annotations

import sqlite3
from collections.abc import Iterable

from keynet.ontology.concept import INSTANCE, TYPE, Concept
from keynet.ontology.names import fold
from keynet.ontology.rows import insert_rows
from keynet.ontology.store import Ontology

TABLES = """
CREATE TABLE IF NOT EXISTS given_name (  -- an instance's number, and the name as it is compared
    number INTEGER, key TEXT, PRIMARY KEY (number, key)
) WITHOUT ROWID;
"""
#: A row of that table.
NameKey = tuple[int, str]


def name_keys(instance: Concept) -> set[NameKey]:
    return {(instance.number, fold(name)) for name in (instance.name, *instance.synonyms) if name}


class GivenNames:
    def __init__(self, db: sqlite3.Connection) -> None:
        self._db = db

    def is_empty(self) -> bool:
        return not self._db.execute("SELECT 1 FROM given_name LIMIT 1").fetchone()

    def of(self, number: int) -> set[str]:
        rows = self._db.execute("SELECT key FROM given_name WHERE number = ?", (number,))
        return {key for (key,) in rows}

    def follow(self, instances: list[Concept], earlier: dict[int, Concept]) -> None:
        """Note what labels did to these instances. `earlier` has the revised ones as they were."""
        gained = [
            (each.number, fold(name))
            for each in instances
            if (each.name or each.synonyms) and each.number not in earlier
            for name in (each.name, *each.synonyms)
            if name
        ]
        for each in instances if earlier else ():
            if old := earlier.get(each.number):
                had, has = name_keys(old), name_keys(each)
                gained += has - had
                self.forget(had - has)
        insert_rows(self._db, "INSERT OR IGNORE INTO given_name", gained)

    def forget(self, keys: Iterable[NameKey]) -> None:
        self._db.executemany("DELETE FROM given_name WHERE number = ? AND key = ?", keys)

    def infer(self) -> None:
        """For a file that did not record them: take the names of a database's rows for given.

        Any other name may be an ontology file's, and stays.
        """
        ontology = Ontology(self._db)
        has_label = "SELECT 1 FROM label WHERE id = ? AND retired IS NULL"
        rows = (
            each
            for each in ontology.all(INSTANCE)
            if each.name
            and not (each.above or each.alt_ids or each.related)
            and each.id.startswith(f"{ontology.get(TYPE, each.types[0]).id}:")
            and self._db.execute(has_label, (each.id,)).fetchone()
        )
        keys = (key for each in rows for key in name_keys(each))
        self._db.executemany("INSERT OR IGNORE INTO given_name VALUES (?, ?)", keys)
