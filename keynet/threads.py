"""Spreading work over a pool's threads."""

from __future__ import annotations

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from functools import partial
from typing import TypeVar

Item = TypeVar("Item")
Done = TypeVar("Done")


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def submit(pool: ThreadPoolExecutor, work: Callable[[], Done]) -> Future[Done]:
    """Once the main thread has ended, a pool takes no more work. It is then done here."""
    try:
        return pool.submit(work)
    except RuntimeError as error:
        if "cannot schedule" not in str(error):  # any other leaves the work in the pool's queue
            raise
    done: Future[Done] = Future()
    done.set_result(work())
    return done


def map_ahead(
    pool: ThreadPoolExecutor, work: Callable[[Item], Done], items: Iterable[Item], ahead: int
) -> Iterator[Done]:
    """Like `pool.map`, but it takes only so many items `ahead` of the result that is awaited."""
    pending: deque[Future[Done]] = deque()
    for item in items:
        pending.append(submit(pool, partial(work, item)))
        if len(pending) > ahead:
            yield pending.popleft().result()
    while pending:
        yield pending.popleft().result()
