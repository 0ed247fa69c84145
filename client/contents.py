"""Reading an engine's contents whole: labels, named graphs and the ontology."""

from __future__ import annotations

import json
from collections.abc import Iterator
from contextlib import closing

import msgpack

from keynet import operations as ops
from keynet.client.backend import Backend
from keynet.client.runtimes import Runtime
from keynet.files.json_values import JsonObject
from keynet.graph.columns import Graph
from keynet.graph.keynet import Keynet


def labels(backend: Backend) -> Iterator[Keynet]:
    """Every label, in the order of registration. This blocks."""
    page = backend.call_blocking(ops.export(0))
    while page.labels:
        yield from (Keynet(json.loads(text)) for text in page.labels)
        page = backend.call_blocking(ops.export(page.after))


async def named_graph(backend: Backend, runtime: Runtime, name: str) -> Graph:
    def read() -> Graph:
        chunks = [cursor.first]
        while not chunks[-1].last:
            chunks.append(cursor.fetch())
        return Graph(*msgpack.unpackb(b"".join(chunk.value for chunk in chunks)))

    with closing(await backend.open_cursor(ops.graph(str(name)))) as cursor:
        return await runtime.offload(read)


async def ontology(backend: Backend) -> JsonObject:
    """The native form, with its instances."""
    native = await backend.call(ops.header())
    entries = native.setdefault("instances", [])
    while page := await backend.call(ops.instances(len(entries))):
        entries += page
    return native
