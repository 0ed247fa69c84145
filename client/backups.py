"""Saving an engine in a file, and putting such a file back."""

from __future__ import annotations

from collections.abc import Iterator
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
from keynet.graph.entry import DefinitionsEntry, Entry, GraphEntry, LabelEntry
from keynet.node.store.connections import sync
from keynet.node.writing import backups
from keynet.operations.records import WriteMode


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
                native = await runtime.offload(lambda: run(contents.ontology(saved)))
                await update_ontology(backend, runtime, native, major=True)
            mode = WriteMode(extend=True, replace_all=True)
            return (await backend.add(_entries(saved, str(file)), mode)).added
        finally:
            await saved.close()


def _entries(saved: EmbeddedBackend, source: str) -> Iterator[Entry]:
    yield from (LabelEntry(label, source) for label in contents.labels(saved))
    for name in (each["name"] for each in saved.call_blocking(ops.graphs())):
        graph = run(contents.named_graph(saved, BlockingRuntime(), name))
        yield GraphEntry(name, graph, append=False, source=source)
    stored = saved.call_blocking(ops.definitions())
    if texts := [each["text"] for each in stored if not each["built_in"]]:
        yield DefinitionsEntry("\n".join(texts), append=False, source=source, is_restored=True)
