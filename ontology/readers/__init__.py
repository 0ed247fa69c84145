"""Reading ontology files. `formats` parses them, and `assembly` makes one ontology of them."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

from keynet.ontology.document import Document, IsKnown, StoredOntology


def read_ontology(
    paths: Sequence[Path],
    *,
    encoding: str | None = None,
    known: IsKnown | None = None,
    stored: StoredOntology | None = None,
    language: str = "en",
    parent_properties: Sequence[str] = (),
) -> Document:
    """Read files in any of the formats as one ontology. Every fault is an InputError.

    `known(kind, reference)` tells what the engine has already, so that an addition may refer to
    types, relations and instances that it does not declare. `stored` tells more: by it a class
    keeps its stored name, its namesake gets another, and a term takes its stored parent's type.

    Of a concept's names in several languages, the one in `language` is chosen, and the others
    become synonyms. `parent_properties` lead from a concept to its parent, beside the known ones.
    """
    from keynet.ontology.readers.assembly import assemble
    from keynet.ontology.readers.formats.table import read_files

    return assemble(read_files(paths, encoding, language, parent_properties), known, stored)


def from_native(data: object, source: str | None = None, known: IsKnown | None = None) -> Document:
    """Check a native ontology that is in memory, as a native file is checked."""
    from keynet.ontology.readers.assembly import assemble
    from keynet.ontology.readers.assembly.draft import OntologyDraft, Origin
    from keynet.ontology.readers.formats.native import declare_native

    draft = OntologyDraft()
    declare_native(draft, data, Origin(source, strict=True))
    return assemble(draft, known)
