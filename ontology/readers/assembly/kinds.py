"""An id means one concept, though one file has it as a class and another as a term.

Is-a joins concepts of one kind, and an instance to its types. So a class that is a term, or lies
under one, becomes a term; a term under a class has that type; and an individual whose class is a
term lies under that term.
"""

from __future__ import annotations

from collections.abc import Mapping
from functools import cache

from keynet.files.iris import obo_curie
from keynet.ontology.document import IsKnown
from keynet.ontology.names import fold, id_key
from keynet.ontology.readers.assembly.draft import Declaration, OntologyDraft, Origin
from keynet.ontology.readers.assembly.hierarchy import reachable
from keynet.ontology.readers.assembly.linker import Linker
from keynet.ontology.readers.assembly.namesakes import StoredSchema


def make_classes_terms(draft: OntologyDraft, stored: StoredSchema, known: IsKnown | None) -> None:
    """Make instances of the published classes that are terms, and of the classes below them."""
    classes = {
        entry.identity: entry
        for entry in draft.entries["type"]
        if "://" in entry.identity and entry.identity not in draft.namespaces
    }
    if not classes or not (known or draft.entries["instance"]):
        return
    term_ids = _term_ids(draft.entries["instance"])

    def is_declared_term(iri: str) -> bool:
        return id_key(iri) in term_ids or id_key(draft.shorten(iri)) in term_ids

    def is_stored_term(iri: str) -> bool:
        # Labels may have used a class as an instance, and that does not make it a term.
        if known is None or (iri in classes and not obo_curie(iri)):
            return False
        spellings = {iri, draft.shorten(iri)}
        return any(known("instance", each) for each in spellings) and not known("type", iri)

    def is_term(iri: str) -> bool:
        return is_declared_term(iri) or is_stored_term(iri)

    parents = {iri: entry.parents for iri, entry in classes.items()}
    children: dict[str, list[str]] = {}
    for iri, above in parents.items():
        for parent in above:
            children.setdefault(parent, []).append(iri)
    # A stored term may have named a type, as a relation's domain does, and is a term all the same.
    needed = [
        iri
        for iri, entry in classes.items()
        if stored.name_of(entry) and not (known and known("instance", iri))
    ]
    types = reachable([*needed, *_used_as_types(draft, classes)], parents)
    terms = reachable(filter(is_term, (classes.keys() | children.keys()) - types), children)
    changed = {entry: None for iri, entry in classes.items() if iri in terms and iri not in types}
    for entry in changed:
        entry.kind, entry.name, entry.key = "instance", entry.key, draft.shorten(entry.identity)
    draft.entries["type"] = [entry for entry in draft.entries["type"] if entry not in changed]
    # A file declares each class that it refers to, and that says nothing new of a stored term.
    draft.entries["instance"] += [e for e in changed if e.parents or is_declared_term(e.identity)]


def _term_ids(instances: list[Declaration]) -> set[str]:
    """Their ids, but for the roots that will name types, which classes can lie under as it is."""
    parents = {id_key(parent) for entry in instances for parent in entry.parents}
    ids: set[str] = set()
    for entry in instances:
        own = {id_key(each) for each in (entry.key, entry.identity, *entry.alt_ids) if each}
        if entry.type or entry.other_types or entry.parents or own.isdisjoint(parents):
            ids |= own
    return ids


def _used_as_types(draft: OntologyDraft, classes: Mapping[str, Declaration]) -> list[str]:
    """The classes that a native file uses as types."""
    used: set[str] = set()
    for entry in (each for group in draft.entries.values() for each in group if each.origin.strict):
        as_type = (entry.key, *entry.parents) if entry.kind == "type" else ()
        references = (*as_type, entry.type, *entry.other_types, *entry.domain, *entry.range)
        used.update(map(fold, references))
    return [
        iri
        for iri, entry in classes.items()
        if not used.isdisjoint(map(fold, (entry.key, iri, *entry.alt_ids)))
    ]


def sort_references(linker: Linker) -> None:
    """Make parents of an instance's classes that are terms, and types of its parents that are not.

    Its possible parents are settled too.
    """
    types, instances = linker.symbol_tables["type"], linker.symbol_tables["instance"]
    namespaces = linker.draft.namespaces

    @cache
    def is_term(reference: str, origin: Origin) -> bool:
        return bool(linker.lookup("instance", reference, origin))

    def is_type(reference: str) -> bool:
        """Only an id counts, since a term and a type may share a name."""
        return types.has_id(reference) or (":" in reference and linker.is_known("type", reference))

    @cache
    def is_only_term(reference: str, origin: Origin) -> bool:
        """A stored type that a declared term once named does not make that term a class."""
        if reference in namespaces or types.has_id(reference) or not is_term(reference, origin):
            return False
        return bool(instances.find(reference, origin)) or not is_type(reference)

    for entry, _ in instances.declarations():
        if (origin := entry.origin).strict:
            continue
        classes = [item for item in entry.parents if not is_term(item, origin) and is_type(item)]
        terms = [item for item in entry.other_types if is_only_term(item, origin)]
        loaded = [item for item in entry.possible_parents if is_term(item, origin)]
        if classes or terms or loaded:
            entry.superclasses = classes
            entry.other_types = [item for item in entry.other_types if item not in terms]
            entry.parents = [item for item in entry.parents if item not in classes] + terms + loaded
