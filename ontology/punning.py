"""One concept that some files use as a type, and others as an instance. OWL calls this punning.

The concept stays what the ontology made it. A vertex whose type names an instance, a *term*, is an
instance below that term. An instance that names a type has that type.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import NamedTuple

from keynet.errors import InputError
from keynet.limits import MAX_NAME_CHARS, MAX_VERTEX_TYPES
from keynet.ontology.concept import (
    FALLBACK_TYPE,
    INSTANCE,
    RELATION,
    TYPE,
    Concept,
    best_matches,
    current,
)
from keynet.ontology.document import Document
from keynet.ontology.evolution import BreakingChange, Evolution
from keynet.ontology.intersections import intersection, most_specific
from keynet.ontology.names import fold, id_key
from keynet.ontology.schema import AND
from keynet.ontology.store import Ontology
from keynet.suggestions import quoted


class StatedTypes(NamedTuple):
    """What a vertex's `type` names."""

    types: list[int]
    #: The most specific of the instances.
    terms: list[Concept]
    unknown: list[str]


def stated_types(
    ontology: Ontology, given: object, may_be_term: Callable[[str], bool] = bool
) -> StatedTypes:
    """`given` is a name or a list of them. An id may always be a term's, and a name if allowed."""
    schema, stated = ontology.schema, StatedTypes([], [], [])
    names = _names(given)
    for name in names:
        is_type = bool(schema.candidates(TYPE, name))
        if not is_type and (term := term_with_id(ontology, name)):
            stated.terms.append(term)
        elif number := schema.find(TYPE, name):
            stated.types.append(number)
        elif may_be_term(name) and (term := _term_named(ontology, name)):
            stated.terms.append(term)
        elif AND in name and not (joined := stated_types(ontology, name.split(AND))).unknown:
            stated.types.extend(joined.types)
            stated.terms.extend(joined.terms)
        else:
            stated.unknown.append(name)
    return stated._replace(terms=most_specific(ontology, stated.terms))


def single_type(ontology: Ontology, stated: StatedTypes) -> str | None:
    """The id of the one type that such a vertex is stored with. It may be staged."""
    numbers = [*stated.types, *map(ontology.usual_type, stated.terms)]
    return ontology.get(TYPE, intersection(ontology, numbers)).id if numbers else None


def _names(given: object) -> list[str]:
    listed = given if isinstance(given, list | tuple) else [given]
    if len(listed) > MAX_VERTEX_TYPES:
        raise InputError(
            f"a vertex has more than the limit of {MAX_VERTEX_TYPES} types", "Give it fewer."
        )
    for each in listed:
        if not (type(each) is int or (isinstance(each, str) and len(each) <= MAX_NAME_CHARS)):
            raise InputError(
                f"`type` has {quoted(each)}, which is not text or is too long",
                f"Give a name of at most {MAX_NAME_CHARS:,} characters, or a list of them.",
            )
    return list(dict.fromkeys(text for each in listed if (text := str(each).strip())))


def term_with_id(ontology: Ontology, text: str) -> Concept | None:
    """Only what is written as an id counts, since any word can be an instance's id."""
    return ontology.with_id(text) if ":" in id_key(text) else None


def _term_named(ontology: Ontology, name: str) -> Concept | None:
    """The one instance of that name which an ontology has placed in a hierarchy."""
    if name == FALLBACK_TYPE or ontology.candidates(RELATION, name):
        return None
    placed = [
        each
        for each in ontology.candidates(INSTANCE, name)
        if fold(name) in (fold(each.name), fold(each.id))
        and not each.obsolete
        and (each.parents or ontology.has_instances_below(each.number))
    ]
    return placed[0] if len(placed) == 1 else None


def type_named(ontology: Ontology, text: str) -> int:
    """The type whose id or name is an instance's text; or 0."""
    found = best_matches(text, ontology.candidates(TYPE, text))
    return current(found[0], ontology.get).number if len(found) == 1 else 0


def reconcile(ontology: Ontology, document: Document, evolution: Evolution) -> set[int]:
    """After `evolve`: what labels brought as one kind, and the document has as the other.

    Returns the types that have given way to terms. Their labels must be registered again.
    """
    if not ontology.version.id:
        return set()
    for entry in document.types:
        if number := type_named(ontology, entry["name"]):
            _type_namesake(ontology, ontology.get(TYPE, number), evolution)
    declared = {entry.get("id") for entry in document.instances}
    declared_types = {fold(entry["name"]) for entry in document.types}
    freed = set()
    for old in _loose_types(ontology) if declared else ():
        if fold(old.id) in declared_types:
            continue
        terms = (term_with_id(ontology, each) for each in (old.id, *old.alt_ids))
        term = next((each for each in terms if each and each.id in declared), None)
        if term and not ontology.schema.is_a(TYPE, usual := ontology.usual_type(term), old.number):
            # Its number stays taken, but its spellings are the term's from now on.
            name = f"former type {old.number}"
            ontology.stage(Concept(TYPE, old.number, name, obsolete=True, successors=(usual,)))
            evolution.breaking.append(BreakingChange("merged", old, [term.id]))
            evolution.reindex = True
            freed.add(old.number)
    return freed


def _type_namesake(ontology: Ontology, own: Concept, evolution: Evolution) -> None:
    """Give a type to the untyped instance that stands for it."""
    for text in (own.id, *own.alt_ids):
        for old in ontology.candidates(INSTANCE, text):
            is_same = fold(id_key(old.id)) == fold(id_key(text)) and not old.obsolete
            is_thing = ontology.get(TYPE, old.types[0]).id == FALLBACK_TYPE
            if is_same and is_thing and own.number != old.types[0]:
                ontology.stage(old._replace(types=tuple(dict.fromkeys((own.number, *old.types)))))
                evolution.breaking.append(BreakingChange("retyped", old, [own.id]))


def _loose_types(ontology: Ontology) -> Iterable[Concept]:
    """Those of which the ontology says nothing but their names, as when labels brought them."""
    types, relations = (ontology.schema.concepts[kind].values() for kind in (TYPE, RELATION))
    used = {n for each in types if not ontology.schema.is_intersection(each) for n in each.above}
    used.update(n for each in relations for n in (*each.domain, *each.range))
    return [each for each in types if not (each.parents or each.obsolete or each.number in used)]
