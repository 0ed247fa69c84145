"""Working on a stream in batches, on several threads, and giving the results in order."""

from __future__ import annotations

from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from keynet.threads import map_ahead, usable_cores

Item = TypeVar("Item")
Done = TypeVar("Done")

#: Batches double up to this size, so that the first answer comes soon. The searches of a larger
#: one do not stay in the processor's cache.
_MAX_BATCH = 8
#: About a third of a search holds the GIL, so more threads than this gain nothing.
_MAX_USEFUL_THREADS = 4


def usual_threads() -> int:
    return min(usable_cores(), _MAX_USEFUL_THREADS)


def map_batches(
    work: Callable[[list[Item]], Done], items: Iterable[Item], threads: int
) -> Generator[tuple[list[Item], Done], None, None]:
    """Each batch with what `work` made of it. An error of `items` comes after those before it."""
    failures: list[Exception] = []
    batches = _batches(items, failures)
    if threads == 1:
        yield from ((batch, work(batch)) for batch in batches)
    else:
        pool = ThreadPoolExecutor(threads, "keynet-search")
        try:
            yield from map_ahead(pool, lambda batch: (batch, work(batch)), batches, 2 * threads)
        finally:
            pool.shutdown(wait=False, cancel_futures=True)
    if failures:
        raise failures[0]


def _batches(items: Iterable[Item], failures: list[Exception]) -> Iterator[list[Item]]:
    batch: list[Item] = []
    size = 1
    try:
        for item in items:
            batch.append(item)
            if len(batch) == size:
                yield batch
                batch, size = [], min(2 * size, _MAX_BATCH)
    except Exception as error:
        failures.append(error)
    if batch:
        yield batch
