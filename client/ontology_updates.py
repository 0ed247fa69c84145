"""Reading ontology files or a native dictionary, and merging them into an engine's ontology."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from pathlib import Path

from keynet import operations as ops
from keynet.client.backend import Backend
from keynet.client.inputs import OntologySource
from keynet.client.runtimes import Runtime
from keynet.errors import InputError
from keynet.ontology.document import Document, IsKnown, StoredOntology
from keynet.ontology.names import language_code
from keynet.operations.records import OntologyUpdate


def as_document(
    source: OntologySource,
    encoding: str | None,
    language: str | None,
    parent_properties: Sequence[str],
    known: IsKnown | None = None,
    stored: StoredOntology | None = None,
) -> Document:
    """It sets `language`. Failing that, names are read in the `stored` ontology's language."""
    from keynet.ontology.readers import from_native, read_ontology

    code = "" if language is None else language_code(str(language))
    chosen = [parent_properties] if isinstance(parent_properties, str) else parent_properties
    if isinstance(source, Mapping) or not source:
        if chosen:
            raise InputError("a parent property needs an ontology file", "Name one that has it.")
        document = from_native(source or {}, known=known)
    else:
        document = read_ontology(
            [*map(Path, [source] if isinstance(source, str | os.PathLike) else source)],
            encoding=encoding,
            known=known,
            stored=stored,
            language=code or (stored and stored.header.get("language")) or "en",
            parent_properties=[*map(str, chosen)],
        )
    document.language = code or document.language
    return document


async def update_ontology(
    backend: Backend,
    runtime: Runtime,
    source: OntologySource,
    *,
    major: bool = False,
    dry_run: bool = False,
    encoding: str | None = None,
    language: str | None = None,
    parent_properties: Sequence[str] = (),
) -> OntologyUpdate:
    def knows(kind: str, reference: str) -> bool:
        return backend.call_blocking(ops.knows(kind, reference))

    def type_of(identifier: str) -> str:
        found = backend.call_blocking(ops.look_up(identifier))
        return str(next((each["type"] for each in found if each["kind"] == "instance"), ""))

    stored = StoredOntology(await backend.call(ops.header()), type_of)
    document = await runtime.offload(
        lambda: as_document(source, encoding, language, parent_properties, knows, stored)
    )
    call = ops.update_ontology(document.to_native(), bool(major), bool(dry_run))
    report = await backend.call(call)
    report["warnings"] = document.warnings
    return report
