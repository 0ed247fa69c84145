"""A served engine, for asyncio."""

from __future__ import annotations

import asyncio
from collections.abc import AsyncIterator, Generator, Iterable, Iterator, Sequence
from itertools import islice
from typing import Any, Self, TypeVar, overload

from keynet.client.inputs import OntologySource, PathLike
from keynet.client.matches import Matches
from keynet.client.remote.blocking import RemoteEngine
from keynet.client.remote.link import Link
from keynet.client.results import Added, Answer, FederatedAnswer, Modified, Route
from keynet.errors import InputError
from keynet.graph.keynet import Keynet
from keynet.scoring import Options

Item = TypeVar("Item")
_BATCH = 64


class AsyncEngine:
    """`Engine`'s methods as coroutines. Any number of searches may be awaited at once.

    Searches of this engine alone run on the caller's loop. All else waits in a thread.
    """

    def __init__(self, address: str | Sequence[str], key: str | None = None) -> None:
        self._link = Link(address, key)

    @property
    def _blocking(self) -> RemoteEngine:
        return RemoteEngine(self._link, asyncio.get_running_loop())

    def __await__(self) -> Generator[Any, None, Self]:
        return self.__aenter__().__await__()

    async def __aenter__(self) -> Self:
        await self._link.open()
        return self

    async def __aexit__(self, *_: object) -> None:
        await self.close()

    async def close(self) -> None:
        self._link.close()

    @overload
    async def search(self, query: Any, *, engines: None = None, **options: Any) -> Answer: ...
    @overload
    async def search(self, query: Any, *, engines: int, **options: Any) -> FederatedAnswer: ...
    async def search(self, query: Any, *, engines: int | None = None, **options: Any) -> Answer:
        if engines is not None:
            higher = self._blocking
            return await asyncio.to_thread(lambda: higher.search(query, engines=engines, **options))
        return await self._link.search(query, Options(**options).checked())

    def search_many(
        self, queries: Iterable[Any], **options: Any
    ) -> AsyncIterator[Answer | InputError]:
        return _in_thread(self._blocking.search_many(queries, **options))

    async def similar(self, label_id: str, **options: Any) -> Answer:
        return await asyncio.to_thread(self._blocking.similar, label_id, **options)

    async def add(self, labels: Any, **options: Any) -> Added:
        return await asyncio.to_thread(self._blocking.add, labels, **options)

    async def federate(self, address: str, **options: Any) -> Added:
        return await asyncio.to_thread(self._blocking.federate, address, **options)

    async def remove(self, ids: str | Iterable[str]) -> int:
        return await asyncio.to_thread(self._blocking.remove, ids)

    async def get(self, label_id: str) -> Keynet:
        return await asyncio.to_thread(self._blocking.get, label_id)

    def export(self) -> AsyncIterator[Keynet]:
        return _in_thread(self._blocking.export())

    async def match(self, pattern: str, **options: Any) -> Matches:
        """Read the matches with `async for`."""
        return await asyncio.to_thread(self._blocking.match, pattern, **options)

    async def edges(self, *given: Any, **options: Any) -> AsyncIterator[dict[str, Any]]:
        found = await asyncio.to_thread(self._blocking.edges, *given, **options)
        async for edge in _in_thread(found):
            yield edge

    async def modify(self, pattern: str, **options: Any) -> Modified:
        return await asyncio.to_thread(self._blocking.modify, pattern, **options)

    async def define(self, source: str | PathLike, **options: Any) -> list[str]:
        return await asyncio.to_thread(self._blocking.define, source, **options)

    async def definitions(self) -> list[dict[str, Any]]:
        return await asyncio.to_thread(self._blocking.definitions)

    async def undefine(self, names: str | Iterable[str]) -> None:
        await asyncio.to_thread(self._blocking.undefine, names)

    async def build(self, template: str, rows: Any, **options: Any) -> Added:
        return await asyncio.to_thread(self._blocking.build, template, rows, **options)

    async def add_graph(self, name: str, graph: Any = None, **options: Any) -> dict[str, Any]:
        return await asyncio.to_thread(self._blocking.add_graph, name, graph, **options)

    async def graphs(self) -> list[dict[str, Any]]:
        return await asyncio.to_thread(self._blocking.graphs)

    async def get_graph(self, name: str) -> Keynet:
        return await asyncio.to_thread(self._blocking.get_graph, name)

    async def import_db(self, database: PathLike, **options: Any) -> Added:
        return await asyncio.to_thread(self._blocking.import_db, database, **options)

    async def route(
        self, graph: str, source: str | int, target: str | int, **options: Any
    ) -> Route:
        return await asyncio.to_thread(self._blocking.route, graph, source, target, **options)

    async def status(self) -> dict[str, Any]:
        return await asyncio.to_thread(self._blocking.status)

    async def ontology(self, **options: Any) -> dict[str, Any]:
        return await asyncio.to_thread(self._blocking.ontology, **options)

    async def look_up(self, name: str) -> list[dict[str, Any]]:
        return await asyncio.to_thread(self._blocking.look_up, name)

    async def update_ontology(self, source: OntologySource, **options: Any) -> dict[str, Any]:
        return await asyncio.to_thread(self._blocking.update_ontology, source, **options)

    async def backup(self, file: PathLike) -> None:
        await asyncio.to_thread(self._blocking.backup, file)

    async def restore(self, file: PathLike) -> int:
        return await asyncio.to_thread(self._blocking.restore, file)

    async def check(self) -> dict[str, Any]:
        return await asyncio.to_thread(self._blocking.check)


async def _in_thread(items: Iterator[Item]) -> AsyncIterator[Item]:
    while batch := await asyncio.to_thread(lambda: list(islice(items, _BATCH))):
        for item in batch:
            yield item


def connect_async(address: str | Sequence[str], *, key: str | None = None) -> AsyncEngine:
    """Await the result, or enter it with `async with`."""
    return AsyncEngine(address, key)
