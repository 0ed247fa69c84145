"""Facets: the commonest concepts and values among some labels, as trees along the hierarchy.

A label counts for each concept that it has, and for all their ancestors. So the commonest concepts
of a field include their own ancestors, and make a tree however few of them are shown.
"""

from __future__ import annotations

import json
from collections.abc import Generator
from datetime import timedelta
from itertools import chain

from keynet.errors import InputError
from keynet.fragments.kernel import FeatureCounts
from keynet.fragments.lineages import NUMBER_MASK
from keynet.graph.notation import quote, term
from keynet.graph.values import DATE, EPOCH, NUMBER, Value, to_value
from keynet.node.search.forward import field_named, loaded, unknown_field
from keynet.node.store.repository import Repository
from keynet.ontology.concept import INSTANCE, RELATION, TYPE
from keynet.operations.records import Facet
from keynet.suggestions import quoted

#: An item's code, how many labels have it, and the serial of one.
_Counted = tuple[int, int, int]


def facets_of(
    keys: bytes, names: list[str], size: int, repository: Repository
) -> Generator[None, None, list[Facet]]:
    """For each name: the tree of a type or a relation, or with `Type: instance` a part of one.

    Without names: the tree of the types, each with its instances and values.
    """
    asked = [_asked(name, repository) for name in names]
    index = yield from loaded(keys, repository)
    joined = {} if names else _intersections(repository)
    index.admit([*(field for field, _ in asked), *chain.from_iterable(joined.values())])
    counts = index.count(keys, any(field >> 60 == RELATION for field, _ in asked))
    trees = _Trees(counts, size, repository)
    return [trees.named(*each) for each in asked] if names else trees.of_types(joined)


def _intersections(repository: Repository) -> dict[int, list[int]]:
    """The code of each that labels have had, with those of its types."""
    schema = repository.ontology.schema
    used = (code for code in repository.vocabulary.used if code >> 60 == TYPE)
    types = {code: schema.get(TYPE, code & NUMBER_MASK) for code in used}
    return {
        code: [TYPE << 60 | number for number in each.parents]
        for code, each in types.items()
        if schema.is_intersection(each)
    }


def _asked(name: str, repository: Repository) -> tuple[int, int]:
    """The code of a field, and that of the instance to begin at, or 0."""
    schema = repository.ontology.schema
    if field := field_named(name.strip(), schema):
        return field, 0
    own, colon, text = name.partition(": ")
    if not (colon and (field := field_named(own.strip(), schema))):
        raise unknown_field("facets", own, schema)
    type_number = field & NUMBER_MASK if field >> 60 == TYPE else 0
    if not (instance := repository.vocabulary.instance(text.strip(), type_number)):
        raise InputError(f"facets: unknown instance {quoted(text)}", "Give its id or its name.")
    return field, INSTANCE << 60 | instance.number


class _Trees:
    def __init__(self, counts: FeatureCounts, size: int, repository: Repository) -> None:
        self._counts, self._size, self._repository = counts, size, repository
        self._ontology = repository.ontology
        #: The types under which instances and values are shown.
        self._holders = repository.vocabulary.used

    def of_types(self, hidden: dict[int, list[int]]) -> list[Facet]:
        """An intersection is not shown. Its instances stand under the rarest of its types."""
        counts = self._counts
        items, _ = counts.commonest(0, self._size + len(hidden))
        self._holders = self._holders | {
            min(hidden[code], key=lambda own: counts.of(0, own))
            for code, _, _ in items
            if code in hidden
        }
        return self._tree(0, [each for each in items if each[0] not in hidden][: self._size], 0)

    def named(self, field: int, under: int) -> Facet:
        items, more = self._counts.commonest(field, self._size, under)
        children = self._tree(field, items, under)
        concept = self._ontology.get(field >> 60, field & NUMBER_MASK)
        if under:
            return self._facet(field, (under, self._counts.of(field, under), 0), children, more)
        if field >> 60 == TYPE:
            count, notation = self._counts.of(0, field), f"({term(concept.id)})"
        else:
            count, notation = self._counts.of(field, 0), f"() -[{term(concept.id)}]-> ()"
        kind = "type" if field >> 60 == TYPE else "relation"
        return Facet(kind, concept.id, concept.name or concept.id, count, notation, children, more)

    def _tree(self, field: int, items: list[_Counted], root: int) -> list[Facet]:
        """One with several parents stands under each, and has its children under the first."""
        below: dict[int, list[_Counted]] = {code: [] for code, _, _ in items} | {root: []}
        for item in items:
            kind, number = item[0] >> 60, item[0] & NUMBER_MASK
            is_nested = kind == TYPE or (kind == INSTANCE and self._ontology.nested)
            above = self._ontology.get(kind, number).above if is_nested else ()
            for parent in [kind << 60 | n for n in above if kind << 60 | n in below] or [root]:
                below[parent].append(item)

        def facet(item: _Counted) -> Facet:
            is_first = item[0] in below
            children, more = list(map(facet, below.pop(item[0], ()))), 0
            if is_first and not field and item[0] in self._holders:
                own, more = self._counts.commonest(item[0], self._size)
                children += self._tree(item[0], own, 0)
            return self._facet(field, item, children, more)

        return list(map(facet, below.pop(root)))

    def _facet(self, field: int, item: _Counted, children: list[Facet], more: int) -> Facet:
        code, count, serial = item
        kind, number = code >> 60, code & NUMBER_MASK
        if kind == TYPE:
            own = self._ontology.get(TYPE, number)
            name = own.name or own.id
            return Facet("type", own.id, name, count, f"({term(own.id)})", children, more)
        holder = term(self._ontology.get(field >> 60, field & NUMBER_MASK).id)
        if kind == INSTANCE:
            instance = self._ontology.get(INSTANCE, number)
            key, name, written = instance.id, instance.name or instance.id, term(instance.id)
        else:
            name, written = self._shown(self._repository.dictionary.value(number), serial)
            key = name
        notation = (
            f"({holder}: {written})" if field >> 60 == TYPE else f"() -[{holder}]-> ({written})"
        )
        what = "instance" if kind == INSTANCE else "value"
        return Facet(what, key, name, count, notation, children, more)

    def _shown(self, value: Value, serial: int) -> tuple[str, str]:
        """A value as people read it, and as the notation means just that value."""
        kind, payload = value
        if kind == NUMBER:
            return str(payload), f"={payload}"
        if kind == DATE:
            moment = (EPOCH + timedelta(seconds=float(payload))).isoformat()
            return moment.removesuffix("+00:00").removesuffix("T00:00:00"), f"={quote(moment)}"
        body = self._repository.body_at(serial)  # the dictionary has the text without its case
        given = (each.get("value") for each in json.loads(body or "{}").get("vertices") or ())
        texts = (each for each in given if isinstance(each, str) and to_value(each) == value)
        text = next(texts, str(payload))
        return text, f"={quote(text)}"
