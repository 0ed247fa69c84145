"""Each kind of work has its own threads, so that no search waits behind a pattern or a write."""

from __future__ import annotations

import asyncio
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context
from typing import Self, TypeVar

from keynet.wire.failures import busy

Value = TypeVar("Value")


class WorkerPool:
    """A request enters it for as long as it is under way."""

    def __init__(self, threads: int, room: int) -> None:
        self._pool, self._room = ThreadPoolExecutor(threads), room

    def __enter__(self) -> Self:
        if not self._room:
            raise busy()
        self._room -= 1
        return self

    def __exit__(self, *_: object) -> None:
        self._room += 1

    async def run(self, work: Callable[[], Value]) -> Value:
        return await asyncio.get_running_loop().run_in_executor(
            self._pool, copy_context().run, work
        )
