"""From what the files declare to one checked Document.

The format readers only fill a `OntologyDraft`. Here, in the same way for every format, classes and
terms that share an id are made one (`kinds`), declarations are merged (`symbol_table`), mappings
become links (`mappings`), references are resolved and cycles dealt with (`linker`), and terms are
given their types (`term_types`).
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import Final

from keynet.files.iris import is_web_address
from keynet.limits import MAX_DESCRIPTION_CHARS, MAX_NAME_CHARS
from keynet.ontology.concept import CARDINALITIES
from keynet.ontology.document import Document, IsKnown, NativeConcept, StoredOntology
from keynet.ontology.names import fold, id_key
from keynet.ontology.readers.assembly.draft import KINDS, Declaration, OntologyDraft
from keynet.ontology.readers.assembly.flat_files import flat_file_warnings
from keynet.ontology.readers.assembly.kinds import make_classes_terms, sort_references
from keynet.ontology.readers.assembly.linker import Linker
from keynet.ontology.readers.assembly.mappings import link_mappings
from keynet.ontology.readers.assembly.namesakes import StoredSchema
from keynet.ontology.readers.assembly.symbol_table import SymbolTable
from keynet.ontology.readers.assembly.term_types import assign_types, drop_implied_types

_LINKS: Final = ("other_types", "parents", "domain", "range", "replaced_by", "consider")


def assemble(
    draft: OntologyDraft, known: IsKnown | None, ontology: StoredOntology | None = None
) -> Document:
    """The draft as a checked Document. The other arguments are as for `read_ontology`."""
    stored = StoredSchema(ontology, draft, known)
    make_classes_terms(draft, stored, known)
    linker = Linker(draft, stored, known)
    sort_references(linker)
    link_mappings(linker)
    instances = linker.link("instance")
    assign_types(linker, instances)
    linker.link("relation")
    linker.link("type")
    drop_implied_types(linker, instances)
    types, relations, native_instances = (
        _native_entries(linker.symbol_tables[kind]) for kind in KINDS
    )
    warnings = [*flat_file_warnings(linker), *draft.warnings()]
    languages = draft.language, draft.tagged_language
    return Document(draft.name, types, relations, native_instances, warnings, *languages)


def _native_entries(symbols: SymbolTable) -> list[NativeConcept]:
    return [_native_entry(entry, symbols) for entry in symbols.entries.values()]


def _native_entry(entry: Declaration, symbols: SymbolTable) -> NativeConcept:
    native: NativeConcept = {"name": entry.key}
    if entry.kind == "instance":
        native = {"id": entry.key, "name": entry.name or entry.key}
        if not entry.amends:
            native["type"] = entry.type
    if definition := entry.definition[:MAX_DESCRIPTION_CHARS].strip():
        native["definition"] = definition
    if len(entry.url) <= MAX_NAME_CHARS and is_web_address(entry.url):
        native["url"] = entry.url
    for link in _LINKS:
        if references := getattr(entry, link):
            native[link] = list(dict.fromkeys(references))
    if entry.synonyms and (synonyms := _distinct(entry.synonyms, fold, fold(native["name"]))):
        native["synonyms"] = synonyms
    if entry.alt_ids or entry.identity:
        alt_ids = _distinct((*entry.alt_ids, entry.identity), id_key, "")
        if alt_ids := [item for item in alt_ids if not symbols.is_key(item)]:
            native["alt_ids"] = alt_ids
    if entry.cardinalities:
        for side in CARDINALITIES:
            if side in entry.cardinalities:
                native[side] = entry.cardinalities[side]
    if entry.related:
        native["related"] = entry.related
    if entry.obsolete:
        native["obsolete"] = True
    return native


def _distinct(texts: Iterable[str], normal: Callable[[str], str], excluded: str) -> list[str]:
    """The first spelling of each text, but for the excluded, the blank and the overlong."""
    spellings = {excluded: "", "": ""}
    for text in texts:
        if len(text) <= MAX_NAME_CHARS:
            spellings.setdefault(normal(text), text)
    return [text for text in spellings.values() if text]
