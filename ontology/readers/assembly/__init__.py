"""From what the files declare to one checked Document.

The format readers only fill a `Draft`. Here its declarations are merged (`catalog`), their
references resolved and cycles dealt with (`links`), and terms given a type (`terms`), in the same
way for every format.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import Any

from keynet.limits import MAX_NAME_CHARS
from keynet.ontology.document import Document, Known
from keynet.ontology.names import fold, id_key
from keynet.ontology.readers.assembly.catalog import Catalog
from keynet.ontology.readers.assembly.draft import KINDS, Draft, Entry
from keynet.ontology.readers.assembly.links import Linker
from keynet.ontology.readers.assembly.terms import assign_types, make_classes_parents


def assemble(draft: Draft, known: Known | None) -> Document:
    linker = Linker(draft, known)
    make_classes_parents(linker)
    instances = linker.link("instance")
    assign_types(linker, instances)
    for entry in instances:
        entry.type = linker.require("type", entry.type, entry, "type")
    linker.link("relation")
    linker.link("type")
    types, relations, lexicon = (_native_entries(linker.catalogs[kind]) for kind in KINDS)
    name = "+".join(dict.fromkeys(origin.name for origin in draft.origins if origin.name))
    return Document(name, types, relations, lexicon, draft.warnings())


def _native_entries(catalog: Catalog) -> list[Any]:
    return [_native_entry(entry, catalog) for entry in catalog.entries.values()]


def _native_entry(entry: Entry, catalog: Catalog) -> dict[str, Any]:
    native: dict[str, Any] = {"name": entry.key}
    if entry.kind == "instance":
        native = {"id": entry.key, "name": entry.name or entry.key, "type": entry.type}
    for link in ("parents", "domain", "range", "replaced_by", "consider"):
        if references := getattr(entry, link):
            native[link] = list(dict.fromkeys(references))
    if entry.synonyms and (synonyms := _distinct(entry.synonyms, fold, fold(native["name"]))):
        native["synonyms"] = synonyms
    if entry.alt_ids or entry.identity:
        alt_ids = _distinct((*entry.alt_ids, entry.identity), id_key, "")
        if alt_ids := [item for item in alt_ids if not catalog.is_key(item)]:
            native["alt_ids"] = alt_ids
    if entry.cardinalities:
        native |= entry.cardinalities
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
