"""Saving an engine in a file, and putting such a file back."""

from __future__ import annotations

import json
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from tempfile import TemporaryDirectory

from keynet import operations as ops
from keynet.client import contents
from keynet.client.backend import Backend
from keynet.client.coroutines import run
from keynet.client.embedded import EmbeddedBackend, explaining
from keynet.client.ontology_updates import update_ontology
from keynet.client.runtimes import BlockingRuntime, Runtime
from keynet.errors import InputError, StorageError
from keynet.files.json_values import JsonObject
from keynet.graph.entry import DefinitionsEntry, Entry, GraphEntry, LabelEntry, SourceEntry
from keynet.graph.sources import Claims
from keynet.node.store.connections import sync
from keynet.node.store.repository import Repository
from keynet.node.writing import backups
from keynet.ontology.names import fold
from keynet.operations.records import WriteMode

_PAGE_LABELS = 1_000


async def save(backend: Backend, runtime: Runtime, path: Path) -> None:
    """The file appears whole and verified, or not at all."""
    if path.exists() or not path.parent.is_dir():
        raise InputError(f"cannot make {path}", "Name a new file in a folder that exists.")
    with (
        explaining(path.parent),
        TemporaryDirectory(prefix=".backup-", dir=path.parent) as scratch,
    ):
        unfinished = Path(scratch) / "backup"
        await backend.backup(unfinished)
        if reason := await runtime.offload(lambda: backups.flaw(unfinished)):
            hint = "Keep your earlier backups, and run `keynet check` on the engine."
            raise StorageError(f"no backup was made, since its copy is not sound: {reason}", hint)
        await runtime.offload(lambda: sync(unfinished))
        unfinished.rename(path)
        sync(path.parent)


def unpack(file: Path, directory: Path, *, as_member: bool = False) -> EmbeddedBackend:
    """Make a data directory of a backup, and open it."""
    with explaining(directory):
        backups.restore(file, directory, as_member)
    return EmbeddedBackend(directory)


async def restore(backend: Backend, runtime: Runtime, file: Path) -> int:
    """Replace all that an engine holds, but its ontology. Returns how many labels there are."""
    with TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        saved = await runtime.offload(lambda: unpack(file, Path(scratch)))
        try:
            own = await backend.call(ops.header())
            if (await saved.call(ops.header()))["id"] != own["id"]:
                native = await runtime.offload(lambda: _own_ontology(saved))
                await update_ontology(backend, runtime, native, major=True)
            mode = WriteMode(extend=True, replace_all=True)
            return (await backend.add(_entries(saved, str(file)), mode)).added
        finally:
            await saved.close()


def _own_ontology(saved: EmbeddedBackend) -> JsonObject:
    """Without the names that labels gave, which they will give again, and may then take back."""
    native, given_names = run(contents.ontology(saved)), saved.node.repository.given_names
    for number, entry in enumerate(native["instances"], 1):
        if given := given_names.of(number):
            entry["synonyms"] = [
                each for each in entry.get("synonyms", ()) if fold(each) not in given
            ]
            if fold(entry["name"]) in given:
                entry["name"] = entry.get("id", entry["name"])
    return native


def _labels(repository: Repository, source: str) -> Iterator[Entry]:
    """Every label, after its claims if they are not those of the one before."""
    bodies, earlier = repository.bodies(0), Claims()
    while page := dict(islice(bodies, _PAGE_LABELS)):
        claims = repository.sources.claims(page)
        for serial, body in page.items():
            if (own := claims.get(serial, ())) != earlier:
                yield SourceEntry(earlier := own)
            yield LabelEntry(json.loads(body), source)


def _entries(saved: EmbeddedBackend, source: str) -> Iterator[Entry]:
    yield from _labels(saved.node.repository, source)
    for name in (each["name"] for each in saved.call_blocking(ops.graphs())):
        graph = run(contents.named_graph(saved, BlockingRuntime(), name))
        yield GraphEntry(name, graph, append=False, source=source)
    stored = saved.call_blocking(ops.definitions())
    if texts := [each["text"] for each in stored if not each["built_in"]]:
        yield DefinitionsEntry("\n".join(texts), append=False, source=source, is_restored=True)
