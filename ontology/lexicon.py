"""From the text that names an instance to its entry in the lexicon."""

from __future__ import annotations

from keynet.errors import InputError
from keynet.ontology.concept import INSTANCE, TYPE, Concept, best_matches, current, listing
from keynet.ontology.names import fold
from keynet.ontology.store import Ontology
from keynet.suggestions import did_you_mean, quoted

#: Labels may give an instance this many names; later ones stay in their label alone.
_MOST_SYNONYMS = 100


def fits(ontology: Ontology, instance: Concept, type_number: int) -> bool:
    """Whether the instance has appeared under the type, a more special or a more general one."""
    is_a = ontology.schema.is_a
    return not type_number or any(
        is_a(TYPE, own, type_number) or is_a(TYPE, type_number, own) for own in instance.types
    )


def find_instance(ontology: Ontology, text: str, type_number: int) -> Concept | None:
    """The instance that a query's text stands for. The type decides between equal names."""
    candidates = ontology.candidates(INSTANCE, text)
    if len(candidates) == 1:
        return candidates[0]
    if best := best_matches(text, candidates, ids_only=True):
        return _only(ontology, text, best)
    fitting = [each for each in candidates if fits(ontology, each, type_number)]
    best = best_matches(text, fitting or candidates)
    if not fitting and _are_several(ontology, best):
        return None  # none of them is meant, and the text may yet be a value
    return _only(ontology, text, best)


def find_for_label(ontology: Ontology, text: str, type_number: int, name: str) -> Concept | None:
    """The instance that a label's text stands for, or None for a new one.

    This is stricter than `find_instance`, since a label may bring a new instance. Text that is
    written as an id, or that comes with a name of its own, is compared with ids alone.
    """
    if known := ontology.remembered(text):
        return known
    candidates = ontology.candidates(INSTANCE, text)
    if not candidates:
        return None
    if own := next((each for each in candidates if each.id == text), None):
        return ontology.remember(own)
    best = best_matches(text, candidates, ids_only=True)
    is_id = (":" in text and " " not in text) or (name and fold(name) != fold(text))
    if not best and not (is_id and type_number):
        best = best_matches(text, [c for c in candidates if fits(ontology, c, type_number)])
    return _only(ontology, text, best)


def _are_several(ontology: Ontology, best: list[Concept]) -> bool:
    return len(best) > 1 and len({current(each, ontology.get).number for each in best}) > 1


def _only(ontology: Ontology, text: str, best: list[Concept]) -> Concept | None:
    if _are_several(ontology, best):
        raise InputError(f"the name {quoted(text)} is ambiguous", f"Use one of: {listing(best)}.")
    return best[0] if best else None


def suggestions(ontology: Ontology, text: str, type_number: int = 0) -> list[str]:
    return [each.caption() for each in ontology.similar(text) if fits(ontology, each, type_number)]


def unknown_instance(ontology: Ontology, text: str, type_number: int, otherwise: str) -> InputError:
    hint = did_you_mean(suggestions(ontology, text, type_number)) or otherwise
    return InputError(f"unknown instance {quoted(text)}", hint)


def misnamed(ontology: Ontology, instance: Concept, name: str) -> Concept | None:
    """Another instance that has `name`, if this one lacks it: a sign of shifted columns."""
    if not (name and instance.name) or fold(name) in instance.spellings():
        return None
    others = ontology.candidates(INSTANCE, name)
    return next((each for each in others if fold(each.name) == fold(name)), None)


def learn(ontology: Ontology, instance: Concept, type_number: int, name: str) -> None:
    """Note the type and the name under which a label has a known instance."""
    learned = instance
    if type_number and type_number not in instance.types:
        learned = learned._replace(types=(*instance.types, type_number))
    if name and not instance.name:
        learned = learned._replace(name=name)
    elif name and fold(name) not in instance.spellings():
        learned = learned._replace(synonyms=(*instance.synonyms, name))
    if learned is not instance and len(learned.synonyms) <= max(
        _MOST_SYNONYMS, len(instance.synonyms)
    ):
        ontology.stage(learned)


def obsolete_notices(ontology: Ontology, concept: Concept) -> list[str]:
    """Notices that a concept is obsolete. None if its id is now a name of its successor."""
    kind = concept.kind
    if len(concept.successors) == 1:
        successor = current(concept, ontology.get)
        if fold(concept.id) in map(fold, (successor.name, *successor.synonyms)):
            return []
        return [f"{concept.caption()} is obsolete; {successor.caption()} stands for it"]
    others = [ontology.get(kind, number) for number in concept.successors + concept.consider]
    advice = f"; consider {listing(others)}" if others else ", with no replacement"
    return [f"{concept.caption()} is obsolete{advice}"]
