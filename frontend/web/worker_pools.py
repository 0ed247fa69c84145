"""Each kind of work has its own threads, so that no search waits behind a pattern or a write."""

from __future__ import annotations

import asyncio
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import Self, TypeVar

from keynet.wire.failures import busy

Value = TypeVar("Value")


class WorkerPool:
    def __init__(self, threads: int, room: int) -> None:
        self._pool, self._room = ThreadPoolExecutor(threads), room

    @contextmanager
    def entered(self) -> Iterator[Self]:
        if not self._room:
            raise busy()
        self._room -= 1
        try:
            yield self
        finally:
            self._room += 1

    async def run(self, work: Callable[[], Value]) -> Value:
        return await asyncio.get_running_loop().run_in_executor(self._pool, work)
