"""Checking a candidate against the label itself, where the index can only say that it may match."""

from __future__ import annotations

from collections.abc import Generator

from keynet.fragments.constraints import Constraint, Wanted, options_of
from keynet.fragments.label_words import IndexedLabel
from keynet.fragments.query import Query
from keynet.fragments.word_probes import meets
from keynet.graph.containment import contains
from keynet.graph.packed import VALUE_FLAG, Triple, unpack
from keynet.ontology.concept import INSTANCE, RELATION, TYPE, ancestors


def has_words(query: Query, label: IndexedLabel, exact: bool) -> bool:
    """Whether the label has the query's phrases; and, if `exact`, none of its denied words."""
    checked = [
        each
        for each in query.draft.terms
        if not each.optional and (exact if each.absent else each.phrase)
    ]
    fields = query.vocabulary.stems(label) if checked else []
    return all(meets(each, query.vocabulary, fields) for each in checked)


def has_graph(query: Query, packed: bytes) -> Generator[None, None, bool | None]:
    """Whether the label contains the query's graph under is-a, and none of its denied vertices.

    None if that is too hard to tell.
    """
    vertices, edges = unpack(packed)
    label, is_a = _LabelVertices(query, vertices), query.vocabulary.ontology.schema.is_a
    if any(label.fitting(*denied) for denied in query.denied):
        return False
    domains = {}
    for index, (vertex, wanted) in enumerate(
        zip(query.draft.vertices, query.constraints, strict=True)
    ):
        domains[index] = label.fitting(vertex[0], wanted)
        if not domains[index]:
            return False
    if not domains:
        return True
    return (
        yield from contains(
            domains, query.draft.edges, edges, lambda own, asked: is_a(RELATION, own, asked)
        )
    )


class _LabelVertices:
    def __init__(self, query: Query, vertices: list[Triple]) -> None:
        ontology, dictionary = query.vocabulary.ontology, query.vocabulary.dictionary
        self._is_a = ontology.schema.is_a
        self._by_type: dict[int, set[int]] = {}
        self._by_instance: dict[int, set[int]] = {0: set(range(len(vertices)))}
        self._values = {}
        for at, (type_number, instance, _) in enumerate(vertices):
            self._by_type.setdefault(type_number, set()).add(at)
            if instance & VALUE_FLAG:
                self._values[at] = dictionary.value(instance ^ VALUE_FLAG)
            elif instance and ontology.nested:
                for number in ancestors(ontology.get(INSTANCE, instance), ontology.get):
                    self._by_instance.setdefault(number, set()).add(at)
            elif instance:
                self._by_instance.setdefault(instance, set()).add(at)

    def fitting(self, type_number: int, constraint: Constraint) -> set[int]:
        """The positions of those that have the type, and the instance or such a value."""
        return set().union(*(self._fitting(*each) for each in options_of(type_number, constraint)))

    def _fitting(self, type_number: int, wanted: Wanted) -> set[int]:
        if isinstance(wanted, int):
            fit = self._by_instance.get(wanted, set())
        else:
            values = self._values.items()
            fit = {at for at, value in values if any(each.admits(value) for each in wanted)}
        if type_number:
            groups = self._by_type.items()
            subtypes = (group for own, group in groups if self._is_a(TYPE, own, type_number))
            return fit & set().union(*subtypes)
        return fit
