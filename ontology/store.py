"""An ontology in SQLite. The lexicon stays on disk, so its size does not slow a start.

Changes are first *staged*: look-ups see them at once, and `take_change` hands them over as plain
data for the log. They reach the tables when that record is applied.
"""

from __future__ import annotations

import sqlite3
from collections.abc import Iterator
from functools import cached_property
from itertools import islice
from typing import Any, NotRequired, TypedDict

import msgpack

from keynet.errors import InputError
from keynet.ontology.concept import (
    INSTANCE,
    RELATION,
    TYPE,
    Concept,
    ConceptDescription,
    best_matches,
    current,
)
from keynet.ontology.names import fold, id_key
from keynet.ontology.rows import insert_rows
from keynet.ontology.schema import Schema, Version
from keynet.suggestions import nearest

TABLES = """
CREATE TABLE ontology (
    name TEXT NOT NULL, id INTEGER NOT NULL, major INTEGER NOT NULL, minor INTEGER NOT NULL,
    revision INTEGER NOT NULL,  -- rises at every change but the arrival of parentless instances
    nested INTEGER NOT NULL     -- whether any instance has a parent
);
INSERT INTO ontology VALUES ('', 0, 0, 0, 0, 0);
CREATE TABLE concept (code INTEGER PRIMARY KEY, row BLOB NOT NULL);  -- code: kind << 32 | number
CREATE TABLE spelling (key TEXT, number INTEGER, PRIMARY KEY (key, number)) WITHOUT ROWID;
CREATE TABLE child (parent INTEGER, number INTEGER, PRIMARY KEY (parent, number)) WITHOUT ROWID;
"""
LANGUAGE_TABLE = """
CREATE TABLE language (code TEXT NOT NULL);  -- empty until a language is set
INSERT INTO language VALUES ('');
"""
DESCRIPTION_TABLE = """
CREATE TABLE description (  -- by a concept's code; either text may be empty
    code INTEGER PRIMARY KEY, definition TEXT NOT NULL, url TEXT NOT NULL
);
"""
_DEFAULT_LANGUAGE = "en"
#: By whether the ontology is nested.
_SPELLED = [
    f"""SELECT number, row, {is_parent} FROM spelling CROSS JOIN concept
    ON code = {INSTANCE} << 32 | number WHERE key = ?"""
    for is_parent in ("0", "EXISTS (SELECT 1 FROM child WHERE parent = spelling.number)")
]
_CACHED_INSTANCES = 100_000
#: Suggestions come from this many spellings on each side of the unknown one.
_SUGGESTION_REACH = 40_000


def _unpack(row: bytes) -> Concept:
    return Concept(*msgpack.unpackb(row, use_list=False))


class OntologyChange(TypedDict):
    """What a log record says of the ontology."""

    name: str
    version: Version
    #: The new and the revised ones, each as `Concept.to_row` gives it.
    concepts: list[tuple[Any, ...]]
    #: Only if it changes.
    language: NotRequired[str]
    #: The new and the revised ones, each as a row of the table `description`.
    descriptions: NotRequired[list[tuple[int, str, str]]]


class Ontology:
    """One connection's view of the stored ontology, with what it has staged."""

    def __init__(self, db: sqlite3.Connection) -> None:
        self._db = db
        name, identifier, major, minor, self.revision, nested, language = db.execute(
            "SELECT * FROM ontology, language"
        ).fetchone()
        #: The code of the language that was set, or "".
        self.stated_language: str = language
        self._staged_language = ""
        self.nested = bool(nested)
        self.name: str = name
        self.version = Version(identifier, major, minor)
        self._instances: dict[int, Concept] = {}
        self._numbers_by_id: dict[str, int] = {}
        self._is_parent: dict[int, bool] = {}
        self._staged: dict[tuple[int, int], Concept] = {}
        self._staged_spellings: dict[str, set[int]] = {}
        self._staged_descriptions: dict[int, ConceptDescription] = {}
        self._last: dict[int, int] = {}
        #: Since a savepoint: each concept that was staged, and what it took the place of there.
        self._undo: list[tuple[Concept, Concept | None]] | None = None
        self._saved_last: dict[int, int] = {}

    @cached_property
    def schema(self) -> Schema:
        return Schema(self.version, (*self.all(TYPE), *self.all(RELATION)))

    @property
    def language(self) -> str:
        return self.stated_language or _DEFAULT_LANGUAGE

    def stage_language(self, code: str) -> None:
        self._staged_language = code

    def set_version(self, version: Version) -> None:
        self.version = version
        if "schema" in vars(self):
            self.schema.version = version

    def all(self, kind: int, after: int = 0, most: int = -1) -> Iterator[Concept]:
        """The stored concepts of a kind, by number."""
        rows = self._db.execute(
            "SELECT row FROM concept WHERE code > ? AND code < ? ORDER BY code LIMIT ?",
            (kind << 32 | after, kind + 1 << 32, most),
        )
        return (_unpack(row) for (row,) in rows)

    def count(self, kind: int) -> int:
        """How many are stored. Numbers run from 1 without gaps."""
        row = self._db.execute(
            "SELECT code FROM concept WHERE code < ? ORDER BY code DESC LIMIT 1", (kind + 1 << 32,)
        ).fetchone()
        return max(0, row[0] - (kind << 32)) if row else 0

    def get(self, kind: int, number: int) -> Concept:
        if kind != INSTANCE:
            return self.schema.get(kind, number)
        concept = self._staged.get((kind, number)) or self._instances.get(number)
        if concept is None:
            if len(self._instances) >= _CACHED_INSTANCES:
                self._instances.clear()
                self._is_parent.clear()
            concept = self._instances[number] = self._stored(kind, number)
        return concept

    def _stored(self, kind: int, number: int) -> Concept:
        row = self._db.execute(
            "SELECT row FROM concept WHERE code = ?", (kind << 32 | number,)
        ).fetchone()
        if row is None:
            raise InputError(
                f"no instance has the number {number}",
                "`keynet ontology TARGET --json` lists the numbers.",
            )
        return _unpack(row[0])

    def descriptions(self, kind: int, first: int, last: int) -> dict[int, ConceptDescription]:
        """The stored ones, by number, of the concepts from `first` to `last` that have one."""
        rows = self._db.execute(
            "SELECT * FROM description WHERE code BETWEEN ? AND ?",
            (kind << 32 | first, kind << 32 | last),
        )
        return {code - (kind << 32): ConceptDescription(*texts) for code, *texts in rows}

    def description(self, concept: Concept) -> ConceptDescription:
        kind, number = concept.kind, concept.number
        return self.descriptions(kind, number, number).get(number, ConceptDescription())

    def usual_type(self, instance: Concept) -> int:
        """The type of a vertex that gives only the instance."""
        return current(self.schema.get(TYPE, instance.types[0]), self.get).number

    def likely_type(self, instance: Concept) -> int:
        """The same for a query; but 0 for an intersection, which says little of what is below."""
        number = self.usual_type(instance)
        return 0 if self.schema.is_intersection(self.schema.get(TYPE, number)) else number

    def candidates(self, kind: int, text: str) -> list[Concept]:
        """Every concept that the id, name or synonym could stand for, merged ones included."""
        if kind != INSTANCE:
            return self.schema.candidates(kind, text)
        numbers = self._numbers(key := fold(id_key(text)))
        if (folded := fold(text)) != key:
            numbers |= self._numbers(folded)
        return [self.get(INSTANCE, number) for number in sorted(numbers)]

    def with_id(self, text: str) -> Concept | None:
        """The instance that has this id, or this alternative id, if just one has."""
        if known := self.remembered(text):
            return known
        found = []
        for number in self._numbers(fold(id_key(text))):
            found.append(concept := self.get(INSTANCE, number))
            if concept.id == text:
                return self.remember(concept)
        best = found and best_matches(text, found, ids_only=True)
        return best[0] if len(best) == 1 else None

    def remember(self, instance: Concept) -> Concept:
        """An id is kept from one write to the next, since no later instance can outrank it."""
        if len(self._numbers_by_id) >= _CACHED_INSTANCES:
            self._numbers_by_id.clear()
        self._numbers_by_id[instance.id] = instance.number
        return instance

    def remembered(self, text: str) -> Concept | None:
        number = self._numbers_by_id.get(text)
        return known if number and (known := self.get(INSTANCE, number)).id == text else None

    def _numbers(self, key: str) -> set[int]:
        """The instances with that spelling. Their rows come by the same statement, to be cached."""
        numbers, cached = set(self._staged_spellings.get(key, ())), self._instances
        for number, row, is_parent in self._db.execute(_SPELLED[self.nested], (key,)):
            numbers.add(number)
            if number not in cached and len(cached) < _CACHED_INSTANCES:
                cached[number] = _unpack(row)
                if self.nested:
                    self._is_parent[number] = is_parent == 1
        return numbers

    def similar(self, text: str) -> list[Concept]:
        """The instances that are spelled most like `text`."""
        key = fold(id_key(text))
        rows = self._db.execute(
            """SELECT * FROM (SELECT * FROM spelling WHERE key >= ?1 ORDER BY key LIMIT ?2)
            UNION ALL
            SELECT * FROM (SELECT * FROM spelling WHERE key < ?1 ORDER BY key DESC LIMIT ?2)""",
            (key, _SUGGESTION_REACH),
        )
        numbers: dict[str, int] = dict(rows)
        return [self.get(INSTANCE, numbers[near]) for near in nearest(key, numbers)]

    def starting_with(self, text: str, most: int) -> list[Concept]:
        """The instances of the first `most` spellings that start with `text`. Skips the cache."""
        key = fold(text)
        rows = self._db.execute(
            """SELECT row FROM spelling CROSS JOIN concept ON code = ? << 32 | number
            WHERE key >= ? AND key < ? LIMIT ?""",
            (INSTANCE, key, key + "\U0010ffff", most),
        )
        return [_unpack(row) for (row,) in rows]

    def has_instances_below(self, number: int) -> bool:
        if (known := self._is_parent.get(number)) is not None:
            return known
        return bool(self._db.execute("SELECT 1 FROM child WHERE parent = ?", (number,)).fetchone())

    def children(self, concept: Concept, most: int) -> list[Concept]:
        if concept.kind != INSTANCE:
            kin = self.schema.concepts[concept.kind].values()
            return [each for each in kin if concept.number in each.parents][:most]
        rows = self._db.execute("SELECT number FROM child WHERE parent = ?", (concept.number,))
        once_below = (self.get(INSTANCE, number) for (number,) in rows)
        return list(islice((each for each in once_below if concept.number in each.parents), most))

    def next_number(self, kind: int) -> int:
        self._last[kind] = number = (self._last.get(kind) or self.count(kind)) + 1
        return number

    def stage(self, concept: Concept) -> None:
        """Add a concept, or put it in the place of the one with its number."""
        if self._undo is not None:
            self._undo.append((concept, self._staged.get((concept.kind, concept.number))))
        self._staged[concept.kind, concept.number] = concept
        if concept.kind != INSTANCE:
            self.schema.put(concept)
            return
        self.nested = self.nested or bool(concept.above)
        self._instances.pop(concept.number, None)
        for key in concept.spellings():
            self._staged_spellings.setdefault(key, set()).add(concept.number)

    def set_savepoint(self) -> None:
        self._undo, self._saved_last = [], dict(self._last)

    def release_savepoint(self) -> None:
        self._undo = None

    def roll_back(self) -> bool:
        """Unstage the concepts since the savepoint, if any. The `schema` may then be a new one."""
        undo, self._undo, self._last = self._undo or [], None, self._saved_last
        for concept, earlier in reversed(undo):
            del self._staged[concept.kind, concept.number]
            if concept.kind == INSTANCE:
                self._numbers_by_id.pop(concept.id, None)
                for key in concept.spellings():
                    self._staged_spellings[key].discard(concept.number)
            if earlier:
                self.stage(earlier)
        if any(concept.kind != INSTANCE for concept, _ in undo):
            del self.schema
            for concept in self._staged.values():
                if concept.kind != INSTANCE:
                    self.schema.put(concept)
        return bool(undo)

    def stage_description(self, concept: Concept, description: ConceptDescription) -> None:
        self._staged_descriptions[concept.kind << 32 | concept.number] = description

    def has_staged(self) -> bool:
        return bool(self._staged or self._staged_language or self._staged_descriptions)

    def descendants(self, instance: Concept) -> list[Concept]:
        """The instance, and every instance that counts as it: by is-a, or by a merge or a split."""
        found, query = {instance.number: instance}, "SELECT number FROM child WHERE parent = ?"
        queue = [instance.number] if self.nested else []
        for parent in queue:
            for (number,) in self._db.execute(query, (parent,)).fetchall():
                if number not in found and parent in (child := self.get(INSTANCE, number)).above:
                    found[number] = child
                    queue.append(number)
        return list(found.values())

    def take_change(self, version: Version) -> OntologyChange:
        """What is staged, as the change that makes `version`."""
        rows = [concept.to_row() for concept in self._staged.values()]
        self._staged, self._staged_spellings, self._last = {}, {}, {}
        change: OntologyChange = {"name": self.name, "version": version, "concepts": rows}
        if self._staged_language:
            change["language"], self._staged_language = self._staged_language, ""
        if described := self._staged_descriptions:
            change["descriptions"] = [(code, *each) for code, each in described.items()]
            self._staged_descriptions = {}
        return change

    def apply(self, change: OntologyChange) -> tuple[list[Concept], dict[int, Concept]]:
        """Write a change from the log to the tables. Children only ever grow.

        Returns its instances, and the revised ones among them as they were, by number.
        """
        concepts = [Concept(*row) for row in change["concepts"]]
        instances = [concept for concept in concepts if concept.kind == INSTANCE]
        known = self.count(INSTANCE)
        earlier = {
            c.number: self._stored(INSTANCE, c.number) for c in instances if c.number <= known
        }
        if "language" in change:
            self.stated_language, self.revision = change["language"], self.revision + 1
            self._db.execute("UPDATE language SET code = ?", (self.stated_language,))
        for concept in concepts:  # it may have been staged on another machine
            if concept.kind == INSTANCE:
                self._instances.pop(concept.number, None)
            else:
                self.schema.put(concept)
        links = [(parent, each.number) for each in instances for parent in each.above]
        if links or any(each.kind != INSTANCE or each.number <= known for each in concepts):
            self.revision += 1
        if links:
            self.nested = True
            self._is_parent.clear()
        pack = msgpack.Packer().pack
        rows = [(row[0] << 32 | row[1], pack(row)) for row in change["concepts"]]
        insert_rows(self._db, "INSERT OR REPLACE INTO concept", rows)
        spellings = [(key, each.number) for each in instances for key in each.spellings()]
        insert_rows(self._db, "INSERT OR IGNORE INTO spelling", spellings)
        dropped = (
            (key, each.number)
            for each in instances
            if (old := earlier.get(each.number))
            for key in old.spellings() - each.spellings()
        )
        if earlier:
            self._db.executemany("DELETE FROM spelling WHERE key = ? AND number = ?", dropped)
        insert_rows(self._db, "INSERT OR IGNORE INTO child", links)
        insert_rows(self._db, "INSERT OR REPLACE INTO description", change.get("descriptions", ()))
        self.name = change["name"]
        self.set_version(Version(*change["version"]))
        self._db.execute(
            "UPDATE ontology SET name = ?, id = ?, major = ?, minor = ?, revision = ?, nested = ?",
            (self.name, *self.version, self.revision, self.nested),
        )
        return instances, earlier
