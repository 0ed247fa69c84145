"""Making thesaurus links of mappings, whose ends may be in any file or in the engine."""

from __future__ import annotations

from keynet.ontology.names import fold
from keynet.ontology.readers.assembly.draft import Declaration, MappedConcept, Origin
from keynet.ontology.readers.assembly.linker import Linker


def link_mappings(linker: Linker) -> None:
    """Of several mappings between two instances the strongest counts, unless it is also denied."""
    if not linker.draft.mappings:
        return
    ends = _Ends(linker)
    claims, denials = [], set()
    for mapping in linker.draft.mappings:
        subject = ends.find(mapping.subject, mapping.origin)
        target = ends.find(mapping.object, mapping.origin)
        if not subject or not target:
            continue
        forward, back = mapping.weights
        if not mapping.negated:
            claims.append((subject, mapping.predicate, target, forward, back))
            continue
        denials.add((subject, mapping.predicate, target))
        if forward == back:
            denials.add((target, mapping.predicate, subject))
    links: dict[Declaration, dict[str, float]] = {}
    for subject, predicate, target, forward, back in claims:
        if (subject, predicate, target) not in denials:
            for entry, other, weight in ((subject, target, forward), (target, subject, back)):
                if weight > links.setdefault(entry, {}).get(other.key, 0):
                    links[entry][other.key] = weight
    for entry, related in links.items():
        stated = entry.related or {}
        if not entry.origin.strict:
            stated = {key: max(weight, related.get(key, 0)) for key, weight in stated.items()}
        entry.related = {**related, **stated}


class _Ends:
    """Finds the instances that mappings name, and declares those that no file does."""

    def __init__(self, linker: Linker) -> None:
        self._linker, self._instances = linker, linker.symbol_tables["instance"]
        self._found: dict[str, Declaration | None] = {}
        declarations = self._instances.declarations()
        self._names = {fold(n) for entry, _ in declarations for n in (entry.name, *entry.synonyms)}

    def find(self, end: MappedConcept, origin: Origin) -> Declaration | None:
        if end.iri not in self._found:
            self._found[end.iri] = self._find(end, origin)
        return self._found[end.iri]

    def _find(self, end: MappedConcept, origin: Origin) -> Declaration | None:
        linker, instances = self._linker, self._instances
        spellings = list(dict.fromkeys((end.iri, end.id)))
        for spelling in spellings:
            if found := instances.find(spelling, origin):
                return found
        for spelling in spellings:
            if linker.is_known("instance", spelling):
                return instances.declare(Declaration("instance", spelling, origin, amends=True))
        for kind in ("type", "relation"):
            symbols = linker.symbol_tables[kind]
            if any(symbols.has_id(each) or linker.is_known(kind, each) for each in spellings):
                repair = "skipped mappings of types and relations, which have no thesaurus links"
                linker.draft.note_repair(origin, repair, end.id)
                return None
        linker.draft.note_repair(origin, "added instances that are used but not declared", end.id)
        entry = Declaration("instance", end.id, origin, identity=end.iri, url=end.iri)
        # Mapped concepts often share a name, which must go on finding the one that labels use.
        if not linker.is_update and fold(end.name) not in self._names:
            self._names.add(fold(end.name))
            entry.name = end.name
        return instances.declare(entry)
