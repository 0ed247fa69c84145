"""Indexing any number of labels in bounded memory, on other threads.

Labels are taken in batches, and each batch becomes a *run*: an ordinary segment, which waits in a
scratch file until the runs are merged. Only reading the labels and looking up their concepts needs
the repository's connection or the GIL, so a write goes on while its earlier labels are indexed.
"""

from __future__ import annotations

import mmap
import threading
from collections import deque
from collections.abc import Callable, Iterable
from concurrent.futures import Future, ThreadPoolExecutor
from functools import partial
from itertools import islice
from operator import itemgetter
from queue import Empty, SimpleQueue
from tempfile import TemporaryFile
from typing import IO

from keynet.fragments.kernel import LabelBatch
from keynet.fragments.label_words import IndexedLabel
from keynet.node.index import tiers
from keynet.node.index.kernel import SegmentBuilder
from keynet.node.index.merging import THREADS, SegmentData
from keynet.node.store.repository import Repository
from keynet.threads import submit

BATCH_LABELS = 16_384
#: Of packed labels, stored fields and texts.
_BATCH_BYTES = 8 * 2**20
_LABELS_PER_FETCH = 256
#: The terms that pass from the fragmenter to the builder at a time; they stay in the cache.
_CHUNK_TERMS = 400_000
#: Runs stay in memory until they are larger than this together.
HELD_BYTES = 16 * 2**20
_KEY = itemgetter(0)
_SIZED = [itemgetter(field) for field in range(1, 6)]


class _RunBuilder:
    """One thread's builder. It is used again and again, since its memory is slow to get."""

    def __init__(self) -> None:
        self._finished: list[bytes] = []
        self._builder = SegmentBuilder(self._finished.append, True)

    def build(
        self, labels: list[IndexedLabel], batch: LabelBatch, keep: Callable[[bytes], None]
    ) -> None:
        builder, done = self._builder, 0
        while done < len(labels):
            counts, hashes, impacts = batch.next_terms(min(_CHUNK_TERMS, tiers.RUN_POSTINGS))
            start, done = done, done + len(counts) // 4
            builder.add_many(labels[start:done], counts, hashes, impacts)
            if done == len(labels) or builder.postings >= tiers.RUN_POSTINGS:
                builder.finish()
                keep(self._finished.pop())


class Runs:
    """Call `add` any number of times, then `finish`, and in any case `close`."""

    def __init__(self, repository: Repository) -> None:
        self._repository = repository
        #: How many have been added.
        self.labels = 0
        self._batch: list[IndexedLabel] = []
        self._batch_bytes = 0
        self._pool: ThreadPoolExecutor | None = None
        self._building: deque[Future[None]] = deque()
        self._idle_builders: SimpleQueue[_RunBuilder] = SimpleQueue()
        #: Guards the rest.
        self._lock = threading.Lock()
        self._held: list[bytes] = []
        self._scratch: IO[bytes] | None = None
        #: Where each run begins and ends in the scratch file.
        self._extents: list[slice] = []

    def add(
        self, labels: Iterable[IndexedLabel], on_batch: Callable[[], None] | None = None
    ) -> None:
        """They may come in any order. `on_batch` is called whenever a batch is handed over."""
        remaining = iter(labels)
        while rows := list(islice(remaining, _LABELS_PER_FETCH)):
            self._batch += rows
            self.labels += len(rows)
            self._batch_bytes += sum(sum(map(len, filter(None, map(f, rows)))) for f in _SIZED)
            if len(self._batch) >= BATCH_LABELS or self._batch_bytes >= _BATCH_BYTES:
                if len(self._building) >= THREADS:
                    self._building.popleft().result()
                self._pool = self._pool or ThreadPoolExecutor(THREADS, "keynet-index")
                self._building.append(submit(self._pool, partial(self._build, *self._take_batch())))
                if on_batch:
                    on_batch()

    def finish(self) -> list[SegmentData]:
        """The runs, which have each label once."""
        if self._batch:
            self._build(*self._take_batch())
        while self._building:
            self._building.popleft().result()
        self._idle_builders = SimpleQueue()
        if not self._scratch:
            return [*self._held]
        self._scratch.flush()
        mapped = memoryview(mmap.mmap(self._scratch.fileno(), 0, access=mmap.ACCESS_READ))
        return [*self._held, *(mapped[extent] for extent in self._extents)]

    def close(self) -> None:
        if self._pool:
            self._pool.shutdown(cancel_futures=True)
        if self._scratch:
            self._scratch.close()

    def _take_batch(self) -> tuple[list[IndexedLabel], LabelBatch]:
        labels, self._batch, self._batch_bytes = self._batch, [], 0
        labels.sort(key=_KEY)
        return labels, self._repository.vocabulary.batch(labels)

    def _build(self, labels: list[IndexedLabel], batch: LabelBatch) -> None:
        try:
            builder = self._idle_builders.get_nowait()
        except Empty:
            builder = _RunBuilder()
        builder.build(labels, batch, self._keep)
        self._idle_builders.put(builder)

    def _keep(self, run: bytes) -> None:
        with self._lock:
            if not self._scratch and len(run) + sum(map(len, self._held)) <= HELD_BYTES:
                self._held.append(run)
                return
            if not self._scratch:
                folder = None if self._repository.db.is_read_only else self._repository.directory
                self._scratch = TemporaryFile(dir=folder)  # noqa: SIM115
            start = self._scratch.tell()
            self._extents.append(slice(start, start + self._scratch.write(run)))
