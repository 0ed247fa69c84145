"""Individuals: instances whose types, in labels, are terms. Is-a leads from them to those terms."""

from __future__ import annotations

import json
from collections.abc import Iterator

from keynet.graph.columns import column
from keynet.graph.packed import instances_in
from keynet.node.store.repository import Repository
from keynet.ontology.concept import INSTANCE, Concept, ancestors
from keynet.ontology.punning import stated_types
from keynet.ontology.store import Ontology


def lacked_terms(ontology: Ontology, instance: Concept, terms: list[Concept]) -> list[Concept]:
    """Those that the instance is not below."""
    lineage = ancestors(instance, ontology.get)
    return [each for each in terms if each.number not in lineage]


class Individuals:
    """Keeps their `instance_of` true to the labels, through one transaction.

    A new one is simply given its terms. To change those of a known one takes a reading of all the
    labels and a new index, so that is done once, at the end.
    """

    def __init__(self, repository: Repository) -> None:
        self._repository, self._ontology = repository, repository.ontology
        #: By an instance's number: the terms that this transaction has stated for it.
        self._stated: dict[int, set[int]] = {}
        #: Those that have come with a term that they lack.
        self._gaining: set[int] = set()
        #: Since a savepoint: what those two had of each instance that was then noted.
        self._undo: dict[int, tuple[set[int] | None, bool]] | None = None

    def note(self, instance: Concept, terms: list[Concept]) -> None:
        """An instance has come with these terms, which may be none."""
        if self._undo is not None and instance.number not in self._undo:
            stated = self._stated.get(instance.number)
            earlier = None if stated is None else set(stated)
            self._undo[instance.number] = earlier, instance.number in self._gaining
        self._stated.setdefault(instance.number, set()).update(each.number for each in terms)
        if terms and lacked_terms(self._ontology, instance, terms):
            self._gaining.add(instance.number)

    def set_savepoint(self) -> None:
        self._undo = {}

    def roll_back(self) -> bool:
        """Forget what was noted since the savepoint. False if nothing was."""
        undo, self._undo = self._undo or {}, None
        for number, (stated, was_gaining) in undo.items():
            del self._stated[number]
            if stated is not None:
                self._stated[number] = stated
            if not was_gaining:
                self._gaining.discard(number)
        return bool(undo)

    def settle(self, has_replaced: bool) -> list[Concept]:
        """Stage the changes, once all is stored. Returns the changed instances, as they were."""
        ontology = self._ontology
        stated = {
            number: terms
            for number, terms in self._stated.items()
            if number in self._gaining
            or (has_replaced and not terms.issuperset(ontology.get(INSTANCE, number).instance_of))
        }
        self._stated, self._gaining = {}, set()
        if not stated:
            return []
        for number, given in self._types_in_labels(set(stated)):
            stated[number].update(each.number for each in stated_types(ontology, given).terms)
        # A named graph does not record its vertices' terms, so those must stay.
        graphs = self._repository.graphs
        in_graphs = {i for g in graphs.all() for i in column(graphs.load(g).vertices, "instance")}
        changed = []
        for number, terms in stated.items():
            old = ontology.get(INSTANCE, number)
            terms.update(old.instance_of if old.id in in_graphs else ())
            found = [ontology.get(INSTANCE, each) for each in sorted(terms)]
            lacked = lacked_terms(ontology, old._replace(instance_of=()), found)
            now = tuple(c.number for c in lacked if number not in ancestors(c, ontology.get))
            if set(now) != set(old.instance_of):
                ontology.stage(old._replace(instance_of=now))
                changed.append(old)
        return changed

    def _types_in_labels(self, numbers: set[int]) -> Iterator[tuple[int, object]]:
        """Each `type` that a label gives to one of these instances."""
        repository = self._repository
        rows = repository.db.execute("SELECT serial, packed FROM label WHERE retired IS NULL")
        for serial, packed in rows:
            if not numbers.isdisjoint(instances := instances_in(packed)):
                vertices = json.loads(repository.body_at(serial) or "{}")["vertices"]
                for number, vertex in zip(instances, vertices, strict=True):
                    if number in numbers and vertex.get("type"):
                        yield number, vertex["type"]
