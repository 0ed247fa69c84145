"""The instances' names, stored in the form in which text is searched for them.

They are derived from the ontology, by one version of the analysis. Each change appends a chunk, so
a process that has them in memory reads only the new ones.
"""

from __future__ import annotations

import sqlite3
from collections.abc import Iterable, Iterator
from itertools import islice

from keynet.node.store.given_names import name_keys
from keynet.ontology.concept import INSTANCE, Concept
from keynet.ontology.store import Ontology
from keynet.text.analysis import Analyzer, analyzer_for
from keynet.text.names import EncodedNames, Names, encode_names, name_of, no_names

TABLES = """
CREATE TABLE analysis (version TEXT NOT NULL);  -- that which made the chunks
INSERT INTO analysis VALUES ('');
CREATE TABLE name_chunk (
    number INTEGER PRIMARY KEY AUTOINCREMENT, names BLOB NOT NULL, words TEXT NOT NULL
);
CREATE TABLE former_name (  -- the labels up to that serial are indexed under this name
    number INTEGER, last_serial INTEGER, name TEXT NOT NULL, PRIMARY KEY (number, last_serial)
) WITHOUT ROWID;
"""
_CHUNK_CONCEPTS = 20_000


class StoredNames:
    """The `NameStore` of a repository. Call `follow` whenever the repository may have changed."""

    def __init__(self, db: sqlite3.Connection, ontology: Ontology) -> None:
        self._db = db
        self._names, self._loaded = Names(), (0, 0)
        self.follow(ontology)

    def follow(self, ontology: Ontology) -> None:
        self._ontology, self._may_lag = ontology, True

    @property
    def _analyzer(self) -> Analyzer:
        return analyzer_for(self._ontology.language)

    def is_outdated(self) -> bool:
        (version,) = self._db.execute("SELECT version FROM analysis").fetchone()
        return bool(version != self._analyzer.version)

    def names(self) -> Names:
        if self._may_lag:
            self._load()
            self._may_lag = False
        return self._names

    def _load(self) -> None:
        if self.is_outdated():  # and this process could not write
            self._names, self._loaded = Names(), (0, 0)
            for chunk in self._encoded(self._ontology.all(INSTANCE)):
                self._names.add(chunk)
            return
        # The first chunk comes again, to show whether the ones in memory have been replaced.
        rows = self._db.execute(
            """SELECT min(number), NULL, NULL FROM name_chunk
            UNION ALL SELECT * FROM name_chunk WHERE number > ? ORDER BY 1, 2""",
            self._loaded[1:],
        )
        first = next(rows)[0] or 0
        if first != self._loaded[0]:
            self._names = Names()
        for number, *chunk in rows:
            self._names.add(EncodedNames(*chunk))
            self._loaded = first, number

    def has_names(self) -> bool:
        """False if no instance has a name that is words."""
        found = self._db.execute("SELECT 1 FROM name_chunk LIMIT 1").fetchone()
        return bool(found) or self.is_outdated()

    def former_names(self, number: int) -> list[tuple[int, str]]:
        return self._db.execute(
            "SELECT last_serial, name FROM former_name WHERE number = ? ORDER BY 1", (number,)
        ).fetchall()

    def add(self, instances: list[Concept], earlier: dict[int, Concept], clock: int) -> None:
        """Note new and revised instances. `earlier` has the revised ones as they were."""
        revised = (
            [(earlier[c.number], c) for c in instances if c.number in earlier] if earlier else []
        )
        renamed = [
            (new.number, clock, name_of(old))
            for old, new in revised
            if name_of(old) != name_of(new)
        ]
        self._db.executemany("INSERT OR IGNORE INTO former_name VALUES (?, ?, ?)", renamed)
        if voided := [new.number for old, new in revised if name_keys(old) - name_keys(new)]:
            self._db.execute(
                "INSERT INTO name_chunk (names, words) VALUES (?, ?)", no_names(voided)
            )
        self._append(
            each
            for each in instances
            if each.number not in earlier or _naming(earlier[each.number]) != _naming(each)
        )

    def rewrite(self) -> None:
        """Make the chunks anew, by this process's analysis."""
        self._db.execute("DELETE FROM name_chunk")
        self._append(self._ontology.all(INSTANCE))
        self._db.execute("UPDATE analysis SET version = ?", (self._analyzer.version,))

    def forget_former(self) -> None:
        """For when every label is to be indexed again."""
        self._db.execute("DELETE FROM former_name")

    def _append(self, instances: Iterable[Concept]) -> None:
        self._may_lag = True
        for chunk in self._encoded(instances):
            self._db.execute("INSERT INTO name_chunk (names, words) VALUES (?, ?)", chunk)

    def _encoded(self, instances: Iterable[Concept]) -> Iterator[EncodedNames]:
        remaining = iter(instances)
        while some := list(islice(remaining, _CHUNK_CONCEPTS)):
            if (chunk := encode_names(self._analyzer, some)).names:
                yield chunk


def _naming(concept: Concept) -> tuple[object, ...]:
    return concept.name, concept.synonyms, concept.obsolete, concept.successors
