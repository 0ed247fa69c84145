"""Resolving references: a bad one is an error in a native file, and repaired in a published one."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache

from keynet.errors import InputError
from keynet.ontology.document import IsKnown
from keynet.ontology.names import fold, local_name
from keynet.ontology.readers.assembly.draft import (
    KINDS,
    ConceptKind,
    Declaration,
    OntologyDraft,
    Origin,
)
from keynet.ontology.readers.assembly.hierarchy import parents_first
from keynet.ontology.readers.assembly.namesakes import StoredSchema
from keynet.ontology.readers.assembly.symbol_table import SymbolTable

_CYCLE_SHOWN = 8


class Linker:
    """Replaces each reference in a draft by the key of the concept that it names."""

    def __init__(self, draft: OntologyDraft, stored: StoredSchema, known: IsKnown | None) -> None:
        self.draft = draft
        self.symbol_tables = {kind: SymbolTable(kind, draft, stored) for kind in KINDS}
        self.stored = stored
        #: Whether the draft is to be laid over a stored ontology.
        self.is_update = known is not None
        self.is_known: IsKnown = cache(known or (lambda kind, reference: False))

    def lookup(self, kind: ConceptKind, reference: str, origin: Origin) -> str | None:
        """The declared spelling of one of a file's references, or one that the engine knows."""
        symbols = self.symbol_tables[kind]
        if found := symbols.find(reference, origin):
            return found.key
        spellings = [reference]
        if not origin.strict:
            spellings.append(self.draft.shorten(reference))
            if kind != "instance":
                spellings.append(_stub_name(reference))
        for spelling in spellings:
            if found := symbols.find(spelling, origin):
                if symbols.has_id(spelling) or not symbols.is_another(found, reference, origin):
                    return found.key
            elif self.is_known(kind, spelling) and (
                spelling == reference or not self.stored.is_another(kind, spelling, reference)
            ):
                return spelling
        return None

    def require(self, kind: ConceptKind, reference: str, entry: Declaration, role: str) -> str:
        """As `lookup`, but an undeclared name gets a stub, or in a native file is an error."""
        if found := self.lookup(kind, reference, entry.origin):
            return found
        if entry.origin.strict:
            raise self._undeclared(kind, reference, entry, role)
        short = self.draft.shorten(reference)
        stub = Declaration(kind, short, entry.origin, identity=reference, alt_ids=[short])
        if kind == "instance":
            stub.type = entry.type
        else:
            stub.key = _stub_name(reference)
        self.draft.note_repair(entry.origin, f"added {kind}s that are used but not declared", short)
        return self.symbol_tables[kind].declare(stub).key

    def link(self, kind: ConceptKind) -> list[Declaration]:
        """Resolve all links but instances' types, and give the merged entries, parents first."""
        symbols = self.symbol_tables[kind]
        declarations = symbols.declarations()
        for entry, head in declarations:
            self._resolve(entry, head)
        if not symbols.repeats and all(entry.origin.strict for entry, _ in declarations):
            return [symbols.entries[key] for key in _refuse_cycles(declarations)]
        _refuse_cycles([pair for pair in declarations if pair[0].origin.strict])
        symbols.merge_repeats()
        return self._break_cycles(symbols)

    def _resolve(self, entry: Declaration, head: Declaration) -> None:
        kind = entry.kind
        if entry.parents:
            entry.parents = [self.require(kind, item, entry, "parent") for item in entry.parents]
        if kind == "relation":
            entry.domain = [self.require("type", item, entry, "domain") for item in entry.domain]
            entry.range = [self.require("type", item, entry, "range") for item in entry.range]
        if entry.replaced_by:
            entry.replaced_by = self._resolve_optional(
                entry.replaced_by, entry, head, "replacement"
            )
        if entry.consider:
            entry.consider = self._resolve_optional(
                entry.consider, entry, head, "suggested replacement"
            )
        if entry.related:
            entry.related = {
                other: weight
                for reference, weight in entry.related.items()
                for other in self._resolve_optional([reference], entry, head, "related instance")
            }

    def _resolve_optional(
        self, references: Sequence[str], entry: Declaration, head: Declaration, role: str
    ) -> list[str]:
        """Resolve optional links. Drop those to the entry itself, and published dangling ones."""
        others = []
        for reference in references:
            if other := self.lookup(entry.kind, reference, entry.origin):
                others.append(other)
            elif entry.origin.strict:
                raise self._undeclared(entry.kind, reference, entry, role)
            else:
                repair = f"dropped links to {role}s that are not declared"
                self.draft.note_repair(entry.origin, repair, self.draft.shorten(reference))
        return [other for other in others if other != head.key]

    def _break_cycles(self, symbols: SymbolTable) -> list[Declaration]:
        entries = symbols.entries
        dropped: dict[str, set[str]] = {}

        def drop(path: list[str], parent: str) -> None:
            child = path[-1]
            dropped.setdefault(child, set()).add(parent)
            if parent != child:
                repair = "dropped is-a links that close a cycle"
                self.draft.note_repair(entries[child].origin, repair, f"{child} -> {parent}")

        order = parents_first({key: entry.parents for key, entry in entries.items()}, drop)
        for key, parents in dropped.items():
            entries[key].parents = [item for item in entries[key].parents if item not in parents]
        return [entries[key] for key in order]

    def _undeclared(
        self, kind: ConceptKind, reference: str, entry: Declaration, role: str
    ) -> InputError:
        from rapidfuzz import fuzz, process

        entries = self.symbol_tables[kind].entries.values()
        keys = {other.name: other.key for other in entries if other.name and other is not entry}
        keys |= {other.key: other.key for other in entries if other is not entry}
        near = process.extractOne(
            reference, list(keys), scorer=fuzz.ratio, processor=fold, score_cutoff=70
        )
        hint = f'Declare it under "{kind}s", or give the file that does.'
        if near:
            hint = f"Did you mean {keys[near[0]]!r}? If not, {hint[0].lower()}{hint[1:]}"
        return entry.error(f"has the {role} {reference!r}, which is not declared", hint)


def _stub_name(reference: str) -> str:
    """A name for a type or relation of which only the id is known."""
    name = local_name(reference)
    return name if fold(name) else f"<{reference}>"


def _refuse_cycles(declarations: list[tuple[Declaration, Declaration]]) -> list[str]:
    """The declared keys, parents first."""
    parents: dict[str, Sequence[str]] = {}
    for entry, head in declarations:
        earlier = parents.get(head.key)
        parents[head.key] = [*earlier, *entry.parents] if earlier else entry.parents

    def refuse(path: list[str], parent: str) -> None:
        cycle = [path[-1], *path[path.index(parent) :]]
        if len(cycle) > _CYCLE_SHOWN:
            cycle[_CYCLE_SHOWN - 2 : -1] = ["…"]
        entry = next(e for e, head in declarations if head.key == path[-1] and parent in e.parents)
        problem = f"is its own ancestor: {' -> '.join(cycle)}"
        raise entry.error(problem, "Remove one of these parents.")

    return parents_first(parents, refuse)
