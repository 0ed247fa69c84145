"""Running the engine's coroutines without an event loop, and blocking work beside one.

Each method of an engine is written once, as a coroutine of `AsyncEngine`. `Engine` gives those
coroutines a backend that blocks where the asyncio one would suspend. They then finish in one step,
so `run` needs no loop, and also works in a thread that is running one.
"""

from __future__ import annotations

import sys
import threading
from collections.abc import AsyncGenerator, Callable, Coroutine, Generator
from queue import SimpleQueue
from typing import TYPE_CHECKING, Self, TypeVar

if TYPE_CHECKING:
    from concurrent.futures import Future

Value = TypeVar("Value")


def run(coroutine: Coroutine[object, None, Value]) -> Value:
    """The result of a coroutine that never suspends."""
    try:
        coroutine.send(None)
    except StopIteration as end:
        result: Value = end.value
        return result
    coroutine.close()
    raise RuntimeError("a blocking engine's coroutine suspended")


def iterate(items: AsyncGenerator[Value, None]) -> Generator[Value, None, None]:
    """The items of an asynchronous generator that never suspends."""
    try:
        while True:
            # A running loop adopts each generator that starts, and closes it when the loop ends.
            hooks = sys.get_asyncgen_hooks()
            if hooks.firstiter:
                sys.set_asyncgen_hooks(None, None)
            try:
                item = run(items.__anext__())
            except StopAsyncIteration:
                return
            finally:
                if hooks.firstiter:
                    sys.set_asyncgen_hooks(*hooks)
            yield item
    finally:
        run(items.aclose())


async def inline(work: Callable[[], Value]) -> Value:
    return work()


async def in_thread(work: Callable[[], Value]) -> Value:
    with WorkerThread() as worker:
        return await worker.run(work)


class WorkerThread:
    """A thread of our own, so that the loop's default pool is left to the application.

    Work that is cancelled runs on to its end, but holds up neither the loop nor the process's exit.
    """

    def __init__(self) -> None:
        self._queue: SimpleQueue[Callable[[], None] | None] = SimpleQueue()
        threading.Thread(target=self._serve, name="keynet-worker", daemon=True).start()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._queue.put(None)

    def _serve(self) -> None:
        for job in iter(self._queue.get, None):
            job()

    async def run(self, work: Callable[[], Value]) -> Value:
        from asyncio import wrap_future
        from concurrent import futures

        future: Future[Value] = futures.Future()

        def job() -> None:
            if future.set_running_or_notify_cancel():
                try:
                    future.set_result(work())
                except BaseException as error:
                    future.set_exception(error)

        self._queue.put(job)
        return await wrap_future(future)
