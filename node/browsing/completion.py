"""The concepts whose names go on from what has been typed, best first."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from keynet.graph.notation import term
from keynet.node.browsing.completion_index import NameTable
from keynet.node.browsing.resolution import spelling
from keynet.node.browsing.spellings import words_of
from keynet.ontology.concept import INSTANCE, KIND_NAMES, KINDS, TYPE, Concept
from keynet.ontology.lexicon import fits
from keynet.ontology.names import fold, id_key
from keynet.ontology.store import Ontology
from keynet.operations.records import (
    Completion,
    Completions,
)

#: How many spellings are read from the table, in its own order.
_WINDOW = 250
_EXACT, _NAME, _SYNONYM, _IN_NAME, _IN_SYNONYM, _ID = range(6)


def complete(
    ontology: Ontology,
    names: NameTable,
    prefix: str,
    kind: str | None,
    type_name: str | None,
    most: int,
) -> Completions:
    """`complete` is false if instances that would have filled the list may have been missed."""
    schema, types = ontology.schema, None
    kinds = [KINDS[kind]] if kind else [INSTANCE] if type_name else list(KIND_NAMES)
    if type_name:
        if (general := schema.find(TYPE, type_name)) is None:
            raise schema.unknown(TYPE, type_name)
        types = {each for each in schema.concepts[TYPE] if schema.is_a(TYPE, each, general)}
    candidates = [c for each in kinds if each != INSTANCE for c in schema.concepts[each].values()]
    candidates = [each for each in candidates if not schema.is_intersection(each)]
    is_whole = True
    if INSTANCE in kinds:
        window = ontology.starting_with(prefix, _WINDOW)
        is_short = names.overflowing if types is None else names.overflowing & types
        is_indexed = not is_short and names.last >= ontology.count(INSTANCE)
        is_whole = is_indexed or len(window) < _WINDOW
        indexed = (ontology.get(INSTANCE, each) for each in names.find(prefix, types, 2 * most))
        instances = {*window, *indexed, *ontology.candidates(INSTANCE, prefix)}
        candidates += [e for e in instances if types is None or not types.isdisjoint(e.types)]
    best = sorted(_ranked(prefix, candidates))[:most]
    found = [_entry(ontology, concept, text, types) for *_, text, concept in best]
    return Completions(found, complete=is_whole or len(best) == most)


def near(ontology: Ontology, text: str, type_name: str | None, most: int) -> Completions:
    """The instances that `text` may be a slip for, as completions."""
    general = ontology.schema.find(TYPE, type_name) if type_name else 0
    if general is None:
        raise ontology.schema.unknown(TYPE, type_name or "")
    similar = dict.fromkeys(ontology.similar(text))
    found = [each for each in similar if not each.obsolete and fits(ontology, each, general)]
    entries = [_entry(ontology, each, each.name or each.id, None) for each in found[:most]]
    return Completions(entries, complete=True)


def _ranked(
    prefix: str, concepts: Iterable[Concept]
) -> Iterator[tuple[int, bool, int, int, str, str, Concept]]:
    """For each concept that fits, its best name, after what it sorts by."""
    key, identifier, words = fold(prefix), fold(id_key(prefix)), words_of(prefix)
    has_words = bool(words.strip())
    for concept in concepts:
        fitting = []
        for at, name in enumerate((concept.name or concept.id, *concept.synonyms)):
            folded = fold(name)
            place = 0 if folded.startswith(key) else words_of(name).find(words) if has_words else -1
            if place >= 0:
                rank = _EXACT if folded == key else (_IN_NAME if place else _NAME) + (at > 0)
                fitting.append((rank, at > 0, len(name), concept.kind, folded, name))
        for name in (concept.id, *concept.alt_ids):
            if (folded := fold(id_key(name))).startswith((key, identifier)):
                rank = _EXACT if folded == identifier else _ID
                fitting.append((rank, False, len(name), concept.kind, folded, name))
        if fitting and not concept.obsolete:
            yield *min(fitting), concept


def _entry(
    ontology: Ontology, concept: Concept, matched: str, types: set[int] | None
) -> Completion:
    text, type_name = concept.id, None
    if concept.kind == INSTANCE:
        own = next(each for each in concept.types if types is None or each in types)
        text, type_name = spelling(ontology, concept), ontology.get(TYPE, own).id
    name = concept.name or concept.id
    return Completion(KIND_NAMES[concept.kind], concept.id, name, type_name, matched, term(text))
