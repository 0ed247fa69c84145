"""Giving each instance its types, where its file leaves them out.

A term takes its parent's type, and a root names a type for all that lies under it. So does a term
that a relation has as its domain or range, as a subtype: the constraint then keeps its meaning.
"""

from __future__ import annotations

from collections import Counter
from functools import cache
from itertools import accumulate

from keynet.limits import MAX_NAME_CHARS, MAX_VERTEX_TYPES
from keynet.ontology.names import fold
from keynet.ontology.readers.assembly.draft import Declaration, Origin
from keynet.ontology.readers.assembly.hierarchy import reachable
from keynet.ontology.readers.assembly.linker import Linker
from keynet.ontology.schema import AND

#: Well over the limit, since the types that others imply are dropped only later.
_MOST_INHERITED = 4 * MAX_VERTEX_TYPES


def assign_types(linker: Linker, instances: list[Declaration]) -> None:
    """Type the instances, which come parents first, and turn terms in constraints into types."""
    constraints = _constraining_terms(linker)
    if untyped := [entry for entry in instances if not (entry.type or entry.amends)]:
        _inherit(linker, untyped, set(constraints.values()))
    _nest_namespaces(linker, instances)
    _resolve_types(linker, instances)
    for relation, _ in linker.symbol_tables["relation"].declarations():
        if not relation.origin.strict:
            relation.domain, relation.range = (
                [constraints[item].type if item in constraints else item for item in side]
                for side in (relation.domain, relation.range)
            )


def _resolve_types(linker: Linker, instances: list[Declaration]) -> None:
    """Hand superclasses down, and replace each reference to a type by its key."""
    entries = linker.symbol_tables["instance"].entries
    keys: dict[tuple[Origin, tuple[str, ...]], list[str]] = {}
    has_superclasses = any(entry.superclasses for entry in instances)
    for entry in instances:
        if has_superclasses:
            above = [entry, *(entries[key] for key in entry.parents if key in entries)]
            entry.superclasses = [*dict.fromkeys(c for each in above for c in each.superclasses)]
        if not entry.amends:
            stated = (entry.type, *entry.other_types, *entry.superclasses)
            if (key := (entry.origin, stated)) not in keys:
                found = (linker.require("type", item, entry, "type") for item in stated)
                keys[key] = [*dict.fromkeys(found)]
            entry.type, *entry.other_types = keys[key]


def _nest_namespaces(linker: Linker, instances: list[Declaration]) -> None:
    """A namespace that has a single top term is a subtype of the types above that term."""
    entries, types = linker.symbol_tables["instance"].entries, linker.symbol_tables["type"]
    tops: dict[str, list[tuple[Declaration, list[str]]]] = {}
    for entry in instances:
        if entry.type in linker.draft.namespaces and not entry.obsolete:
            above = [entries[key].type for key in entry.parents if key in entries]
            if entry.type not in above:
                tops.setdefault(entry.type, []).append((entry, [*filter(None, above)]))
    # What is only a further namespace of some term may have other top terms.
    further = {item for entry in instances for item in entry.other_types if item != entry.type}
    for name, ((top, above), *others) in tops.items():
        nested = above and not others and not top.origin.strict and name not in further
        if nested and (declared := types.find(name, top.origin)):
            types.declare(Declaration("type", declared.key, top.origin, parents=above))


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
    #: The types that terms have named.
    depths: dict[str, int] = {}
    #: Those whose type is their own class, which gives way to the classes of what lies below them.
    classified: set[Declaration] = set()
    # A lone obsolete term has lost its place, so it waits for the type of its replacement.
    for entry in sorted(untyped, key=lambda e: e.obsolete and not (e.parents or children[e.key])):
        own = [*entry.other_types, *entry.superclasses]
        above = [entries[key] for key in entry.parents or entry.replaced_by if key in entries]
        above = [each for each in above if each.type and not (own and each in classified)]
        inherited = [each.type for each in above]
        if not (inherited or entry.origin.strict):
            stored = (key for key in entry.parents if key not in entries or entries[key].amends)
            inherited = [*filter(None, map(linker.stored.type_of, stored))]
        is_root = not (inherited or own) and children[entry.key] > 0 and bool(entry.name)
        if entry.origin.strict and not (inherited or own):
            if not linker.is_known("instance", entry.key):
                hint = 'Give it a "type", or a parent that is declared here.'
                raise entry.error("has no type", hint)
            entry.amends = True
        elif is_root or entry in constraining:
            name = entry.name if fold(entry.name) else entry.key
            named = Declaration("type", name, entry.origin, identity=entry.key, parents=inherited)
            entry.type = types.declare(named).key
            depths[entry.type] = 1 + max((depths.get(item, 0) for item in inherited), default=0)
        elif inherited:
            entry.type = max(inherited, key=lambda item: depths.get(item, 0))
        elif own:
            entry.type = own[0]
            classified.add(entry)
        else:
            name = entry.origin.name if fold(entry.origin.name) else "Term"
            found = types.find(name, entry.origin) or types.declare(
                Declaration("type", name, entry.origin)
            )
            entry.type = found.key
        if not entry.origin.strict:
            held = (item for each in above for item in (each.type, *each.other_types))
            shared = [item for item in held if item in depths or item in linker.draft.namespaces]
            entry.other_types = [*dict.fromkeys((*entry.other_types, *shared))][:_MOST_INHERITED]


def drop_implied_types(linker: Linker, instances: list[Declaration]) -> None:
    """Once types are linked, leave each instance with the most specific of its own."""
    declared = linker.symbol_tables["type"].entries
    parents = {key: entry.parents for key, entry in declared.items()}

    @cache
    def most_specific(types: tuple[str, ...]) -> list[str]:
        above = reachable((parent for key in types for parent in parents.get(key, ())), parents)
        return [key for key in types if key not in above]

    for entry in instances:
        if entry.other_types:
            types = most_specific((entry.type, *entry.other_types))
            # Their intersection is named after them all.
            lengths = accumulate(len(key) + len(AND) for key in types[:MAX_VERTEX_TYPES])
            fitting = max(1, sum(length <= MAX_NAME_CHARS for length in lengths))
            entry.type, *entry.other_types = types[:fitting]
            if fitting < len(types) and entry.origin.strict:
                raise entry.error("has too many types", f"Give it {fitting} at most.")
            if fitting < len(types):
                repair = "dropped the last types of instances that have too many"
                linker.draft.note_repair(entry.origin, repair, entry.key)
