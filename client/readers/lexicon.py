"""What an engine knows of the words in a file, for readers that must tell instances from values."""

from __future__ import annotations

import sqlite3
from collections.abc import Collection, Iterator
from contextlib import suppress
from itertools import count

import msgpack

from keynet import operations as ops
from keynet.errors import InputError
from keynet.files.json_values import JsonObject
from keynet.ontology import lexicon
from keynet.ontology.concept import INSTANCE, KIND_NAMES, TYPE, Concept, best_matches
from keynet.ontology.names import fold, id_key
from keynet.ontology.schema import Schema, Version
from keynet.ontology.store import LANGUAGE_TABLE, TABLES, Ontology
from keynet.operations.calls import Caller as Caller

#: So many words are looked up one by one. For more, the lexicon is read through.
_FEW_WORDS = 16
#: Concepts that the engine lacks are numbered from here.
_FIRST_NEW = 2**31


class Excerpt:
    """The engine's types and relations, and those of its instances that `words` could name.

    What the write will add is added here too, so words are resolved as the engine will.
    """

    def __init__(self, call: Caller) -> None:
        self._call, self._numbers = call, count(_FIRST_NEW)
        version, _, rows = call(ops.schema(""))
        concepts = (Concept(*row) for row in msgpack.unpackb(rows or b"", use_list=False))
        db = sqlite3.connect(":memory:")
        db.executescript(TABLES + LANGUAGE_TABLE)
        self._ontology = Ontology(db)
        self.schema = self._ontology.schema = Schema(Version(*version), concepts)
        self.close = db.close
        self._unread = self._pages()
        #: The types of the instances that have been met.
        self._types: set[int] = set()
        self._has_instances: dict[int, bool] = {}

    def _pages(self) -> Iterator[list[JsonObject]]:
        after = 0
        while page := self._call(ops.instances(after)):
            self._types.update(self._type(name) for name in {each["type"] for each in page})
            after = page[-1]["number"]
            yield page

    def _type(self, name: str) -> int:
        return self.number(TYPE, name, True)

    def fetch(self, words: Collection[str]) -> None:
        """Call this once, before `find`."""
        keys = {fold(form) for word in words for form in (word, id_key(word))}
        for entries in self._unread if len(words) > _FEW_WORDS else map(self._look_up, words):
            for entry in entries:
                concept = Concept(
                    INSTANCE,
                    entry["number"],
                    entry["id"],
                    entry["name"],
                    (self._type(entry["type"]),),
                    synonyms=tuple(entry.get("synonyms", ())),
                    alt_ids=tuple(entry.get("alt_ids", ())),
                    obsolete=entry.get("obsolete", False),
                )
                if not keys.isdisjoint(concept.spellings()):
                    self._ontology.stage(concept)

    def _look_up(self, word: str) -> list[JsonObject]:
        with suppress(InputError):
            return [each for each in self._call(ops.look_up(word)) if each["kind"] == "instance"]
        return []

    def number(self, kind: int, name: str, may_be_new: bool) -> int:
        if number := self.schema.find(kind, name):
            return number
        if not may_be_new:
            error = self.schema.unknown(kind, name)
            error.mend = f"{error.mend} --extend admits new {KIND_NAMES[kind]}s."
            raise error
        self.schema.put(concept := Concept(kind, next(self._numbers), name))
        return concept.number

    def find(self, text: str, type_number: int = 0, name: str = "") -> Concept | None:
        return lexicon.find_for_label(self._ontology, text, type_number, name)

    def with_id(self, text: str) -> Concept | None:
        found = best_matches(text, self._ontology.candidates(INSTANCE, text), ids_only=True)
        return found[0] if found else None

    def fits(self, instance: Concept, type_number: int) -> bool:
        return lexicon.fits(self._ontology, instance, type_number)

    def admit(self, text: str, type_number: int, name: str) -> Concept:
        concept = Concept(INSTANCE, next(self._numbers), text, name, (type_number,))
        self._ontology.stage(concept)
        self.note_instance_of(type_number)
        return concept

    @staticmethod
    def is_new(concept: Concept) -> bool:
        return concept.number >= _FIRST_NEW

    def note_instance_of(self, type_number: int) -> None:
        if type_number not in self._types:
            self._types.add(type_number)
            self._has_instances.clear()

    def has_instances(self, type_number: int) -> bool:
        """The lexicon is read only as far as the first such instance."""
        while type_number not in self._has_instances:
            if any(self.schema.is_a(TYPE, each, type_number) for each in self._types):
                self._has_instances[type_number] = True
            elif next(self._unread, None) is None:
                self._has_instances[type_number] = False
        return self._has_instances[type_number]
