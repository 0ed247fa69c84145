"""The words that a label is indexed under, cached in the packed form that words.pxi reads.

A label's terms must come out the same when it is removed as when it was added. So an instance
gives a label the words of the name that it had when the label was registered.
"""

from __future__ import annotations

import json
from typing import Protocol

from keynet.fragments.lineages import NUMBER_MASK, code_in
from keynet.graph.form import text_of
from keynet.graph.marks import boost_of
from keynet.graph.packed import unpack
from keynet.graph.values import Dictionary
from keynet.ontology.concept import INSTANCE
from keynet.ontology.store import Ontology
from keynet.scoring import SERIAL_MASK
from keynet.text.analysis import analyzer_for
from keynet.text.names import Names, name_of

_MAX_CACHED = 400_000
#: What the index takes of a label: (key, packed form, id, title, url, JSON text). The key is the
#: norm above the serial. The JSON text is None unless the label may have a text or a boost. It
#: is a plain tuple, since rows go straight from SQLite to the index's builder.
IndexedLabel = tuple[int, bytes, str, str | None, str | None, bytes | None]


class NameStore(Protocol):
    """What a repository keeps of its instances' names."""

    def names(self) -> Names: ...

    def has_names(self) -> bool: ...

    def former_names(self, number: int) -> list[tuple[int, str]]:
        """Each earlier name of an instance, oldest first, after the last serial that has it."""


class LabelWords(dict[int, bytes | list[tuple[int, bytes]]]):
    """By the code of an instance or a value: its stems; or a list, if it has had other names."""

    def __init__(self, ontology: Ontology, dictionary: Dictionary, store: NameStore) -> None:
        self._ontology, self._dictionary, self._store = ontology, dictionary, store
        self._stems = analyzer_for(ontology.language).stems

    def __missing__(self, code: int) -> bytes | list[tuple[int, bytes]]:
        if len(self) >= _MAX_CACHED:
            self.clear()
        self[code] = found = self._compute(code >> 60, code & NUMBER_MASK)
        return found

    def _compute(self, kind: int, number: int) -> bytes | list[tuple[int, bytes]]:
        if kind != INSTANCE:
            payload = self._dictionary.value(number)[1]
            return self._stems(payload) if isinstance(payload, str) else b""
        present = self._stems(name_of(self._ontology.get(INSTANCE, number)))
        former = [(last, self._stems(name)) for last, name in self._store.former_names(number)]
        return [*former, (SERIAL_MASK, present)] if former else present

    def own(self, label: IndexedLabel) -> tuple[int, bytes, bytes, str, float]:
        """A label's serial, the stems of its title and of its text, its id, and its boost."""
        key, _, label_id, title, _, body = label
        text, boost = b"", 1.0
        if body:
            form = json.loads(body)
            text, boost = self._stems(text_of(form)), boost_of(form) or 1.0
        return key & SERIAL_MASK, self._stems(title) if title else b"", text, label_id, boost

    def fields(self, label: IndexedLabel) -> list[bytes]:
        """The stems of each of a label's fields."""
        serial, title, text, *_ = self.own(label)
        named = (self[code_in(vertex)] for _, vertex, _ in unpack(label[1])[0] if vertex)
        return [title, text] + [
            each if isinstance(each, bytes) else next(s for last, s in each if serial <= last)
            for each in named
        ]
