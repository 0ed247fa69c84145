"""Giving a type to each instance that its file leaves without one.

A term takes its parent's type, and a root names a type for all that lies under it. So does a term
that a relation has as its domain or range, as a subtype: the constraint then keeps its meaning.
"""

from __future__ import annotations

from collections import Counter

from keynet.ontology.names import fold
from keynet.ontology.readers.assembly.draft import Declaration, Origin
from keynet.ontology.readers.assembly.linker import Linker


def make_classes_parents(linker: Linker) -> None:
    """Where an individual's class is a term and not a type, make that term its parent."""
    is_term: dict[tuple[str, Origin], bool] = {}
    for entry, _ in linker.symbol_tables["instance"].declarations():
        if not entry.type or entry.origin.strict:
            continue
        if (key := (entry.type, entry.origin)) not in is_term:
            is_type = linker.lookup("type", entry.type, entry)
            is_term[key] = not is_type and bool(linker.lookup("instance", entry.type, entry))
        if is_term[key]:
            entry.parents, entry.type = [*entry.parents, entry.type], ""


def assign_types(linker: Linker, instances: list[Declaration]) -> None:
    """Type the instances, which come parents first, and turn terms in constraints into types."""
    constraints = _constraining_terms(linker)
    if untyped := [entry for entry in instances if not entry.type]:
        _inherit(linker, untyped, set(constraints.values()))
    _nest_namespaces(linker, instances)
    for relation, _ in linker.symbol_tables["relation"].declarations():
        if not relation.origin.strict:
            relation.domain, relation.range = (
                [constraints[item].type if item in constraints else item for item in side]
                for side in (relation.domain, relation.range)
            )


def _nest_namespaces(linker: Linker, instances: list[Declaration]) -> None:
    """A namespace that has a single top term is a subtype of the types above that term."""
    entries, types = linker.symbol_tables["instance"].entries, linker.symbol_tables["type"]
    tops: dict[str, list[tuple[Declaration, list[str]]]] = {}
    for entry in instances:
        if entry.type in linker.draft.namespaces and not entry.obsolete:
            above = [entries[key].type for key in entry.parents if key in entries]
            if entry.type not in above:
                tops.setdefault(entry.type, []).append((entry, above))
    for name, ((top, above), *others) in tops.items():
        if above and not others and not top.origin.strict:
            types.declare(Declaration("type", name, top.origin, parents=above))


def _constraining_terms(linker: Linker) -> dict[str, Declaration]:
    terms = {}
    for relation, _ in linker.symbol_tables["relation"].declarations():
        origin = relation.origin
        for reference in () if origin.strict else (*relation.domain, *relation.range):
            term = linker.symbol_tables["instance"].find(reference, origin)
            if term and not linker.symbol_tables["type"].find(reference, origin):
                terms[reference] = term
    return terms


def _inherit(linker: Linker, untyped: list[Declaration], constraining: set[Declaration]) -> None:
    entries, types = linker.symbol_tables["instance"].entries, linker.symbol_tables["type"]
    children = Counter(parent for entry in entries.values() for parent in entry.parents)
    depths: dict[str, int] = {}
    # A lone obsolete term has lost its place, so it waits for the type of its replacement.
    for entry in sorted(untyped, key=lambda e: e.obsolete and not (e.parents or children[e.key])):
        above = entry.parents or entry.replaced_by
        inherited = [entries[key].type for key in above if key in entries and entries[key].type]
        is_root = not inherited and children[entry.key] > 0 and bool(entry.name)
        if entry.origin.strict and not inherited:
            raise entry.error("has no type", 'Give it a "type", or a parent that is declared here.')
        if is_root or entry in constraining:
            name = entry.name if fold(entry.name) else entry.key
            named = Declaration("type", name, entry.origin, identity=entry.key, parents=inherited)
            entry.type = types.declare(named).key
            depths[entry.type] = 1 + max((depths.get(item, 0) for item in inherited), default=0)
        elif inherited:
            entry.type = max(inherited, key=lambda item: depths.get(item, 0))
        else:
            name = entry.origin.name if fold(entry.origin.name) else "Term"
            found = types.find(name, entry.origin) or types.declare(
                Declaration("type", name, entry.origin)
            )
            entry.type = found.key
