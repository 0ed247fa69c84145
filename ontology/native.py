"""Stored concepts, written out in the native form."""

from __future__ import annotations

from keynet.files.iris import is_web_address
from keynet.files.json_values import JsonObject
from keynet.ontology.concept import (
    INSTANCE,
    KIND_NAMES,
    RELATION,
    TYPE,
    Concept,
    ConceptDescription,
    best_matches,
)
from keynet.ontology.schema import DENOMINATOR
from keynet.ontology.store import Ontology

_MOST_NEIGHBOURS = 200
_MOST_SPELLINGS = 500
_UNDESCRIBED = ConceptDescription()


def entries(ontology: Ontology, kind: int, after: int = 0, most: int = -1) -> list[JsonObject]:
    """The stored concepts of a kind, by number."""
    concepts = list(ontology.all(kind, after, most))
    found = ontology.descriptions(kind, concepts[0].number, concepts[-1].number) if concepts else {}
    return [_entry(ontology, each, found.get(each.number, _UNDESCRIBED)) for each in concepts]


def _entry(ontology: Ontology, concept: Concept, description: ConceptDescription) -> JsonObject:
    """One concept with its wire number. Empty keys are left out."""

    def ids(numbers: tuple[int, ...], kind: int = concept.kind) -> list[str]:
        return [ontology.get(kind, number).id for number in numbers]

    fields: JsonObject = {"name": concept.id}
    if concept.kind == INSTANCE:
        (type_name,) = ids(concept.types[:1], TYPE)
        fields = {"id": concept.id, "name": concept.name or concept.id, "type": type_name}
    fields |= {
        "number": concept.number,
        "definition": description.definition,
        "url": description.url,
        "parents": ids(concept.parents),
        "synonyms": list(concept.synonyms),
        "alt_ids": list(concept.alt_ids),
        "related": {ontology.get(INSTANCE, other).id: weight for other, weight in concept.related},
        "domain": ids(concept.domain, TYPE),
        "range": ids(concept.range, TYPE),
        "max_targets": concept.max_targets,
        "max_sources": concept.max_sources,
        "obsolete": concept.obsolete,
        "replaced_by": ids(concept.successors),
        "consider": ids(concept.consider),
    }
    return {key: value for key, value in fields.items() if value}


def header(ontology: Ontology) -> JsonObject:
    """The native form without its instances."""
    return {
        "name": ontology.name,
        **ontology.version._asdict(),
        **({"language": ontology.stated_language} if ontology.stated_language else {}),
        "denominator": DENOMINATOR,
        "types": entries(ontology, TYPE),
        "relations": entries(ontology, RELATION),
    }


def look_up(ontology: Ontology, text: str, most: int = 20) -> list[JsonObject]:
    """The concepts that the text names, each with its neighbours. Matches by id come first.

    If it names none, the result is the instances with a spelling that starts with the text.
    """
    found = [each for kind in KIND_NAMES for each in ontology.candidates(kind, text)]
    found.sort(key=lambda each: (each.id != text, not best_matches(text, [each], ids_only=True)))
    if not found:
        found = list(dict.fromkeys(ontology.starting_with(text, _MOST_SPELLINGS)))
    return [_neighbourhood(ontology, concept) for concept in found[:most]]


def _neighbourhood(ontology: Ontology, concept: Concept) -> JsonObject:
    children = ontology.children(concept, _MOST_NEIGHBOURS)
    near = [*concept.parents, *concept.successors, *concept.consider, *dict(concept.related)]
    neighbours = [ontology.get(concept.kind, number) for number in near] + children
    definition, url = ontology.description(concept)
    url = url or next(filter(is_web_address, (concept.id, *concept.alt_ids)), "")
    return {
        "kind": KIND_NAMES[concept.kind],
        **_entry(ontology, concept, ConceptDescription(definition, url)),
        "children": [child.id for child in children],
        "names": {each.id: each.name for each in neighbours if each.name},
    }
