"""Keeping the names that labels gave their instances true, as labels are replaced and removed.

Such a name goes with the last label that gives it. An instance's *own* label is the one that has
the instance's id, as a database's row has. It decides the instance's main name, and a name that it
drops goes even if older labels repeat it. Otherwise an instance keeps its last name, unless another
instance has that too. Names from ontology files and named graphs always stay.

Adding labels costs nothing here: names are only counted when one is in doubt, at the write's end.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field

import msgspec

from keynet.graph.form import text_field
from keynet.graph.packed import VALUE_FLAG, instances_in
from keynet.node.index.lookup import labels_having
from keynet.node.registration.labels import EncodedLabel
from keynet.node.store.given_names import NameKey
from keynet.node.store.repository import Repository
from keynet.ontology.concept import INSTANCE, Concept
from keynet.ontology.document import Document
from keynet.ontology.evolution import find_by_id
from keynet.ontology.names import fold


class _NamedVertex(msgspec.Struct, gc=False):
    name: object = None


class _NamedLabel(msgspec.Struct, gc=False):
    vertices: list[_NamedVertex] | None = None


_decode_names = msgspec.json.Decoder(_NamedLabel).decode


def _names_in(packed: bytes, body: bytes) -> list[tuple[int, str]]:
    """The number and the name of each instance that a label names."""
    if b'"name"' not in body:
        return []
    return [
        (number, name)
        for number, vertex in zip(
            instances_in(packed), _decode_names(body).vertices or (), strict=True
        )
        if vertex.name is not None
        and 0 < number < VALUE_FLAG
        and (name := text_field({"name": vertex.name}, "name"))
    ]


@dataclass(slots=True)
class _Doubt:
    """What a write did to one instance's names. They are as `fold` gives them."""

    #: Those that a label gave, which is now gone or gives them no longer.
    lost: set[str] = field(default_factory=set)
    #: Those of them that its own label gave, if that was replaced.
    disowned: set[str] = field(default_factory=set)
    is_own_lost: bool = False
    #: As it is written: the latest name, other than its main one, that a label gave it.
    offered: str = ""
    #: As it is written: the name that its own label gives it.
    own: str = ""
    #: How the write's labels spell the lost names that they give.
    spellings: dict[str, str] = field(default_factory=dict)


class Renaming:
    """Follows one write."""

    def __init__(self, repository: Repository) -> None:
        self._repository, self._start = repository, repository.clock
        self._doubts: dict[int, _Doubt] = {}

    def _doubt(self, number: int) -> _Doubt:
        return self._doubts.get(number) or self._doubts.setdefault(number, _Doubt())

    def note_retiring(self, serials: list[int], successors: Mapping[str, EncodedLabel]) -> None:
        """Call it while these labels are still stored. Some are replaced by `successors`."""
        repository = self._repository
        if not serials or repository.given_names.is_empty():
            return
        for _, label_id, packed, body in repository.stored(serials):
            new = successors.get(label_id)
            if (new and new.body == body) or not (lost := set(_names_in(packed, body))):
                continue
            for number, name in lost.difference(_names_in(new.packed, new.body) if new else ()):
                doubt = self._doubt(number)
                doubt.lost.add(fold(name))
                if repository.ontology.get(INSTANCE, number).id == label_id:
                    doubt.is_own_lost = True
                    if new:
                        doubt.disowned.add(fold(name))

    def revised(self, offered: Iterable[tuple[int, str]]) -> Iterator[tuple[Concept, Concept]]:
        """Once all is stored: each instance whose names change, as it was and as it is to be.

        `offered` has the names, other than their main ones, that the write gave to instances.
        """
        get = self._repository.ontology.get
        if self._repository.given_names.is_empty():
            return
        for number, name in offered:
            self._doubt(number).offered = name
        doubts, self._doubts = self._doubts, {}
        doubts = {n: each for n, each in doubts.items() if self._narrow(get(INSTANCE, n), each)}
        self._clear_those_still_given(doubts)
        for number, doubt in doubts.items():
            old = get(INSTANCE, number)
            if (new := self._renamed(old, doubt)) != old:
                yield old, new

    def _narrow(self, instance: Concept, doubt: _Doubt) -> bool:
        """Leave among the lost names only those that may go. False if nothing can change."""
        given = self._repository.given_names.of(instance.number)
        doubt.lost &= given
        if fold(instance.name) in given and (own := self._own_name(instance)):
            doubt.own = own
            doubt.lost = (doubt.lost | {fold(instance.name)}) - {fold(own)}
            return bool(doubt.lost) or own != instance.name
        is_only_name = not (instance.synonyms or doubt.offered)
        return bool(doubt.lost) and not (is_only_name and self._keeps_last_name(instance, doubt))

    def _own_name(self, instance: Concept) -> str:
        repository = self._repository
        for _, _, packed, body in repository.stored([*repository.serials([instance.id]).values()]):
            return next((name for n, name in _names_in(packed, body) if n == instance.number), "")
        return ""

    def _keeps_last_name(self, instance: Concept, doubt: _Doubt) -> bool:
        if doubt.is_own_lost:
            return False
        return len(self._repository.ontology.candidates(INSTANCE, instance.name)) == 1

    def _clear_those_still_given(self, doubts: dict[int, _Doubt]) -> None:
        sought = {number: doubt for number, doubt in doubts.items() if doubt.lost}
        for serial in labels_having(self._repository, sought) if sought else ():
            [(_, _, packed, body)] = self._repository.stored([serial])
            is_new = serial > self._start
            for number, name in _names_in(packed, body):
                doubt, key = sought.get(number), fold(name)
                if doubt and key in doubt.lost and (is_new or key not in doubt.disowned):
                    doubt.lost.remove(key)
                    if is_new:
                        doubt.spellings[key] = name
                    if not doubt.lost:
                        del sought[number]

    def _renamed(self, instance: Concept, doubt: _Doubt) -> Concept:
        left = [
            doubt.spellings.get(fold(each), each)
            for each in (instance.name, *instance.synonyms)
            if each and fold(each) not in doubt.lost
        ]
        name = doubt.own or doubt.spellings.get(fold(instance.name), instance.name)
        if fold(name) in doubt.lost:
            given = self._repository.given_names.of(instance.number)
            heirs = [doubt.offered, *(each for each in left if fold(each) in given)]
            name = next((each for each in heirs if each and fold(each) not in doubt.lost), "")
            if not name and self._keeps_last_name(instance, doubt):
                name = instance.name
        return instance._replace(
            name=name, synonyms=tuple(each for each in left if fold(each) != fold(name))
        )


def declared_by(repository: Repository, document: Document) -> list[NameKey]:
    """The names that came from labels, and that this ontology document gives too."""
    declared: list[NameKey] = []
    for entry in () if repository.given_names.is_empty() else document.instances:
        found = find_by_id(repository.ontology, INSTANCE, entry.get("id", entry["name"]))
        if found and (given := repository.given_names.of(found.number)):
            keys = given.intersection(map(fold, (entry["name"], *entry.get("synonyms", ()))))
            declared += ((found.number, key) for key in sorted(keys))
    return declared
