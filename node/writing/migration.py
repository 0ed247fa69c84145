"""Carrying stored labels over to a new major version of the ontology.

A label is rewritten if one of its concepts is merged into another, or if it has an instance under
a type that the instance no longer has. A label with a split or obsoleted concept keeps it, since
nothing says which successor it meant; searches for the successors find it as a near miss.
"""

from __future__ import annotations

import json
from collections import Counter
from collections.abc import Iterator

from keynet.graph.columns import column
from keynet.graph.entry import Entry, GraphEntry, LabelEntry
from keynet.graph.indexed import index_of
from keynet.graph.marks import label_norm
from keynet.graph.packed import pack, unpack
from keynet.node.registration.labels import EncodedLabel
from keynet.node.store.repository import Repository
from keynet.ontology.concept import INSTANCE, KIND_NAMES, RELATION, TYPE, current
from keynet.ontology.evolution import Evolution
from keynet.operations.records import ChangedConcept


class Migration:
    """Finds the labels that an evolution affects, counts them, and rewrites those that need it."""

    def __init__(self, repository: Repository, evolution: Evolution, freed: set[int]) -> None:
        """`freed` has the types that have given way to terms."""
        self._repository, self._evolution = repository, evolution
        get = repository.ontology.get
        changed = {(concept.kind, concept.number) for _, concept, _ in evolution.breaking}
        #: For each merged or retyped concept, as (kind, number): what it is now.
        self._successors = {
            (old.kind, old.number): current(get(old.kind, old.number), get)
            for how, old, _ in evolution.breaking
            if how in ("merged", "retyped") and not (old.kind == TYPE and old.number in freed)
        }
        schema = repository.ontology.schema
        #: Those types and their intersections, each with the `type` that now means the same.
        self._freed = {
            old.number: to
            for _, old, to in evolution.breaking
            if old.kind == TYPE and old.number in freed
        }
        for each in schema.concepts[TYPE].values() if freed else ():
            if not freed.isdisjoint(each.parents):
                self._freed[each.number] = [
                    name for n in each.parents for name in self._freed.get(n, [get(TYPE, n).id])
                ]
        self._old_ids = {number: get(TYPE, number).id for number in self._freed} | {
            old.number: old.id for _, old, _ in evolution.breaking if old.kind == TYPE
        }
        #: The labels that have them, by id.
        self._restated: list[str] = []
        #: The type that each of those instances had.
        self._old_types = {
            old.number: old.types[0] for _, old, _ in evolution.breaking if old.types
        }
        #: For each changed concept, as (kind, number): the labels that have it.
        self._uses: Counter[tuple[int, int]] = Counter()
        self._serials: list[int] = []
        self._count = 0
        if not changed:
            return
        for serial, label_id, packed in repository.db.execute(
            "SELECT serial, id, packed FROM label WHERE retired IS NULL"
        ):
            vertices, edges = unpack(packed)
            used = {(TYPE, vertex[0]) for vertex in vertices}
            used.update((INSTANCE, vertex[1]) for vertex in vertices)
            used.update((RELATION, edge[2]) for edge in edges)
            self._uses.update(used & changed)
            if not used.isdisjoint(self._successors):
                self._serials.append(serial)
            if self._freed and any(vertex[0] in self._freed for vertex in vertices):
                self._restated.append(label_id)
            self._count += self._serials[-1:] == [serial] or self._restated[-1:] == [label_id]

    def changed_concepts(self) -> list[ChangedConcept]:
        return [
            ChangedConcept(
                change=how,
                kind=KIND_NAMES[concept.kind],
                id=concept.id,
                name=concept.name,
                to=to,
                lost_parents=self._evolution.lost_parents.get((concept.kind, concept.number), {}),
                labels=self._uses[concept.kind, concept.number],
            )
            for how, concept, to in self._evolution.breaking
        ]

    def label_count(self) -> int:
        """How many labels must be rewritten."""
        return self._count

    def rewritten(self) -> Iterator[EncodedLabel]:
        """The new stored form of each label that must change."""
        ontology = self._repository.ontology
        for serial in self._serials:
            label_id, title, url, packed, body = self._repository.db.execute(
                "SELECT id, title, url, packed, json FROM label JOIN body USING (serial) "
                "WHERE serial = ?",
                (serial,),
            ).fetchone()
            label = json.loads(body)
            vertices, edges = unpack(packed)
            words: list[int] = []
            for given, (type_number, instance, impact) in zip(
                label.get("vertices") or (), vertices, strict=True
            ):
                successor = self._successors.get((INSTANCE, instance))
                if successor and type_number == self._old_types[instance]:
                    type_number = ontology.usual_type(successor)
                    if given.get("type"):
                        given["type"] = ontology.get(TYPE, type_number).id
                words += (
                    self._migrate_concept(TYPE, type_number, given, "type"),
                    self._migrate_concept(INSTANCE, instance, given, "instance"),
                    impact,
                )
            edges = [
                (source, target, self._migrate_relation(relation, given))
                for given, (source, target, relation) in zip(
                    label.get("edges") or (), edges, strict=True
                )
            ]
            body = json.dumps(label, ensure_ascii=False).encode()
            norm = label_norm(label.get("vertices") or (), words[2::3], edges)
            yield EncodedLabel(label_id, title, url, norm, pack(words, edges), body)

    def restated(self) -> Iterator[Entry]:
        """The labels and named graphs that must be registered again, since a type is now a term."""
        repository = self._repository
        for label_id in self._restated:
            serial = repository.serials([label_id])[label_id]
            label = json.loads(repository.body_at(serial) or "{}")
            vertices, _ = unpack(repository.packed(serial) or b"")
            for given, (number, _, _) in zip(label["vertices"], vertices, strict=True):
                if names := self._freed.get(number):
                    given["type"] = names if len(names) > 1 else names[0]
            yield LabelEntry(label)
        by_id = {self._old_ids[number]: names for number, names in self._freed.items()}
        for each in repository.graphs.all() if by_id else ():
            graph = repository.graphs.load(each)
            if not by_id.keys().isdisjoint(types := column(graph.vertices, "type")):
                vertices_now = graph.vertices | {"type": [by_id.get(old, old) for old in types]}
                yield GraphEntry(each.name, graph._replace(vertices=vertices_now), append=False)

    def _migrate_relation(self, number: int, edge: dict[str, object]) -> int:
        """`_migrate_concept` for an edge, which keeps the index of a name such as `well[3]`."""
        if (RELATION, number) not in self._successors:
            return number
        index = index_of(edge, self._repository.ontology.get(RELATION, number))
        number = self._migrate_concept(RELATION, number, edge, "type")
        if index is not None and edge.setdefault("index", index) != index:
            edge["type"] = f"{edge['type']}[{index}]"  # its `index` key holds something else
        return number

    def _migrate_concept(self, kind: int, number: int, given: dict[str, object], key: str) -> int:
        """The concept's number from now on. If it changes, `given[key]` gets the new id."""
        successor = self._successors.get((kind, number))
        if successor is None:
            return number
        if given.get(key):
            given[key] = successor.id
        return successor.number
