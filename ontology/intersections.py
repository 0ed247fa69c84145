"""Intersections, by which one thing has several types.

A vertex has one type, as in the paper's packets. One that is both a Book and a Product gets the
type `Book & Product`, whose parents are the two. Is-a does the rest.
"""

from __future__ import annotations

from collections.abc import Iterable

from keynet.ontology.concept import TYPE, Concept, ancestors, current
from keynet.ontology.schema import AND
from keynet.ontology.store import Ontology


def type_text(given: object) -> str:
    """A vertex's `type`, which may be a list, as the one text that means the same."""
    return AND.join(map(str, given)) if isinstance(given, list | tuple) else str(given)


def most_specific(ontology: Ontology, concepts: Iterable[Concept]) -> list[Concept]:
    """The concepts, all of one kind, without those that another of them implies."""
    distinct = {each.number: each for each in (current(c, ontology.get) for c in concepts)}
    if len(distinct) > 1:
        for each in list(distinct.values()):
            for number in list(ancestors(each, ontology.get))[1:]:
                distinct.pop(number, None)
    return sorted(distinct.values(), key=lambda each: each.id)


def intersection(ontology: Ontology, types: Iterable[int]) -> int:
    """The type of what has all these types. It is staged if the ontology lacks it."""
    given = (ontology.get(TYPE, number) for number in types)
    parts = most_specific(ontology, (p for each in given for p in _parts(ontology, each)))
    if len(parts) == 1:
        return parts[0].number
    parents, name = tuple(each.number for each in parts), AND.join(each.id for each in parts)
    while namesakes := ontology.candidates(TYPE, name):
        if same := [each for each in namesakes if set(each.parents) == set(parents)]:
            return same[0].number
        name += "'"  # "Research & Development" may be a type in its own right
    number = ontology.next_number(TYPE)
    ontology.stage(Concept(TYPE, number, name, parents=parents))
    return number


def _parts(ontology: Ontology, concept: Concept) -> list[Concept]:
    if ontology.schema.is_intersection(concept):
        return [ontology.get(TYPE, number) for number in concept.parents]
    return [concept]
