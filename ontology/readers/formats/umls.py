"""The UMLS Semantic Network: SRDEF defines types and relations, and SRSTR links them."""

from __future__ import annotations

import re
from collections.abc import Iterator

from keynet.errors import InputError
from keynet.ontology.names import fold
from keynet.ontology.readers.assembly.draft import ConceptKind, Declaration, OntologyDraft, Origin

UMLS_FILES = ("srdef", "srstr")
_NAME = "UMLS Semantic Network"
_KINDS: dict[str, ConceptKind] = {"STY": "type", "RL": "relation"}
_DEFINITION, _ABBREVIATION = slice(4, 5), slice(8, 9)


class SemanticNetwork:
    """Takes the tables in any order."""

    def __init__(self) -> None:
        self._entries: dict[str, Declaration] = {}
        self._tree: dict[str, Declaration] = {}
        self._links: list[tuple[Origin, int, list[str]]] = []

    def add_definitions(self, draft: OntologyDraft, text: str, origin: Origin) -> None:
        for line, row in _rows(draft, text, origin):
            record, code, name, tree_number = row[:4]
            if record not in _KINDS or not fold(name):
                draft.note_repair(origin, "skipped rows that define nothing", f"line {line}")
                continue
            entry = Declaration(_KINDS[record], name, origin, identity=code)
            entry.definition = "".join(item for item in row[_DEFINITION] if item != "NULL")
            entry.synonyms = [item for item in row[_ABBREVIATION] if item != "NULL"]
            self._entries[fold(name)] = self._tree[tree_number] = entry

    def add_structure(self, draft: OntologyDraft, text: str, origin: Origin) -> None:
        self._links += [(origin, line, row) for line, row in _rows(draft, text, origin)]

    def declare(self, draft: OntologyDraft) -> None:
        if self._links and not self._entries:
            hint = "Give SRDEF too, or the folder that holds both."
            raise InputError("SRSTR links what SRDEF defines", hint).at(self._links[0][0].source)
        links = self._stated_links(draft) if self._links else self._tree_links()
        found: dict[tuple[Declaration, str], list[str]] = {}
        for entry, link, other in links:
            found.setdefault((entry, link), []).append(other.key)
        for (entry, link), names in found.items():
            setattr(entry, link, names)
        for entry in self._entries.values():
            draft.add(entry)

    def _stated_links(self, draft: OntologyDraft) -> Iterator[tuple[Declaration, str, Declaration]]:
        for origin, line, row in self._links:
            first, relation, second = (self._entries.get(fold(name)) for name in row[:3])
            # A root is-a nothing, and "B" blocks a link that would be inherited.
            if not row[2] or row[3] == "B":
                continue
            if first and second and row[1] == "isa" and first.kind == second.kind:
                yield first, "parents", second
            elif first and second and relation and relation.kind == "relation":
                yield relation, "domain", first
                yield relation, "range", second
            else:
                draft.note_repair(origin, "skipped links between undefined names", f"line {line}")

    def _tree_links(self) -> Iterator[tuple[Declaration, str, Declaration]]:
        """Without SRSTR, the tree numbers give is-a: A1.2 lies under A1, and A1 under A."""
        for number, entry in self._tree.items():
            parent = self._tree.get(re.sub(r"\.?\d+$", "", number))
            if parent and parent is not entry and parent.kind == entry.kind:
                yield entry, "parents", parent


def _rows(draft: OntologyDraft, text: str, origin: Origin) -> Iterator[tuple[int, list[str]]]:
    origin.name = _NAME
    for number, line in enumerate(text.split("\n"), 1):
        row = [field.strip() for field in line.split("|")]
        if len(row) >= 4:
            yield number, row
        elif any(row):
            draft.note_repair(origin, "skipped rows with too few fields", f"line {number}")
