"""The few things that differ between the blocking engine and the asyncio one, a backend aside."""

from __future__ import annotations

from collections.abc import Callable, Coroutine, Sequence
from typing import Protocol

from keynet.client.backend import Backend
from keynet.client.coroutines import Value, in_thread, run


class Runtime(Protocol):
    async def offload(self, work: Callable[[], Value]) -> Value:
        """Do work that reads files or computes for long."""

    async def gather(self, work: Sequence[Coroutine[object, None, Value]]) -> list[Value]:
        """Run coroutines at the same time."""

    async def connect(self, address: str, key: str | None) -> Backend: ...


class BlockingRuntime:
    async def offload(self, work: Callable[[], Value]) -> Value:
        return work()

    async def gather(self, work: Sequence[Coroutine[object, None, Value]]) -> list[Value]:
        from concurrent.futures import ThreadPoolExecutor

        with ThreadPoolExecutor(len(work) or 1, "keynet-federation") as pool:
            return list(pool.map(run, work))

    async def connect(self, address: str, key: str | None) -> Backend:
        from keynet.client.remote.blocking import BlockingConnection

        return BlockingConnection(address, key)


class AsyncioRuntime:
    async def offload(self, work: Callable[[], Value]) -> Value:
        return await in_thread(work)

    async def gather(self, work: Sequence[Coroutine[object, None, Value]]) -> list[Value]:
        import asyncio

        return await asyncio.gather(*work)

    async def connect(self, address: str, key: str | None) -> Backend:
        from keynet.client.remote.connection import Connection

        connection = Connection(address, key)
        await connection.open()
        return connection
