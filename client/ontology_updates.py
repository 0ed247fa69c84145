"""Merging ontology files, or a native dictionary, into an engine's ontology."""

from __future__ import annotations

from keynet import operations as ops
from keynet.client.backend import Backend
from keynet.client.inputs import OntologySource, as_document
from keynet.client.runtimes import Runtime
from keynet.operations.records import OntologyUpdate


async def update_ontology(
    backend: Backend,
    runtime: Runtime,
    source: OntologySource,
    *,
    major: bool = False,
    dry_run: bool = False,
    encoding: str | None = None,
    language: str | None = None,
) -> OntologyUpdate:
    def knows(kind: str, reference: str) -> bool:
        return backend.call_blocking(ops.knows(kind, reference))

    present = (await backend.call(ops.header())).get("language")
    document = await runtime.offload(
        lambda: as_document(source, encoding, knows, language, preferred=present)
    )
    call = ops.update_ontology(document.to_native(), bool(major), bool(dry_run))
    report = await backend.call(call)
    report["warnings"] = document.warnings
    return report
