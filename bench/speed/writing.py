"""The stages that write: `add`, searches under writes, a merge, and ten times the labels."""

from __future__ import annotations

import json
import os
import shutil
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import closing
from functools import partial
from itertools import islice
from multiprocessing import get_context
from pathlib import Path
from statistics import mean

import keynet
from bench.harness import KEYNET, read_records
from bench.processes import Command, Worker
from bench.speed.searchers import AsyncClient, Searcher
from bench.speed.server import serve
from bench.speed.turns import (
    Feed,
    Side,
    Slice,
    by_turns,
    check_equal,
    percentiles,
    ratio,
    summary,
    timed,
    with_spread,
)
from bench.speed.workspace import Workload, Workspace, keep, size_of
from bench.workloads.corpus import write_labels
from keynet.files.json_values import JsonObject
from keynet.node.embedded import EmbeddedNode

#: Under writes, so many labels a second are removed and added again, so many at a time.
WRITE_RATE, WRITE_BATCH = 1_000, 100
#: A merge is provoked by batches of this share of the labels, beside a single write this often.
_MERGE_BATCH_SHARE, _SINGLE_WRITE_GAP_S = 1 / 500, 0.05
_MOST_MERGE_S = 300
LARGE_FACTOR = 10
#: `add` runs this long, and then `json.loads` takes this many lines.
_ADD_SLICE_S, _JSON_LINES = 1.0, 4_000
_LEAST_FREE_BYTES = 2e9


def add(space: Workspace) -> JsonObject:
    """`keynet add` beside `json.loads`, and the sizes of what it makes."""
    figures = {}
    for name, workload in (("diseases", space.diseases), ("grown", space.grown)):

        def measure(directory: Path, name: str = name, workload: Workload = workload) -> None:
            figures[name] = _timed_add(directory, [workload.labels])

        workload.build(measure)
    return figures


def _timed_add(directory: Path, files: list[Path]) -> JsonObject:
    """`add` is stopped once a second, while `json.loads` goes on through the first file."""

    def endless_lines() -> Iterator[str]:
        while True:
            with files[0].open(encoding="utf-8") as file:
                yield from file

    os.sync()
    json_rates, free = [], [shutil.disk_usage(directory).free]
    with (
        Command(KEYNET, "add", directory, *files, "--extend") as adding,
        closing(endless_lines()) as lines,
    ):
        has_more = True
        while has_more:
            has_more = adding.run(_ADD_SLICE_S)
            began, size = time.perf_counter(), 0
            for line in islice(lines, _JSON_LINES):
                json.loads(line)
                size += len(line)
            json_rates.append(size / (time.perf_counter() - began))
            free.append(shutil.disk_usage(directory).free)
            if free[-1] < _LEAST_FREE_BYTES:
                raise RuntimeError("the disk is nearly full")
    size = sum(file.stat().st_size for file in files)
    json_s = [size / rate for rate in json_rates]
    with closing(EmbeddedNode(directory)) as node:
        view = node.index.latest()
        labels, postings = view.labels, sum(tier.added.postings for tier in view.tiers)
    return {
        "labels": labels,
        "seconds": adding.seconds,
        "cpu_s": adding.cpu_s,
        "json_s": mean(json_s),
        "ratio": with_spread(adding.seconds / mean(json_s), [adding.seconds / s for s in json_s]),
        "peak_bytes": adding.peak_bytes,
        "peak_disk_bytes": free[0] - min(free),
        "postings": postings,
        "index_bytes": size_of(directory / "index"),
        "directory_bytes": size_of(directory),
    }


class _Writer(Searcher):
    """Writes in a thread, from `start` until `stop`."""

    def __init__(self, labels: Path, target: Path | str, key: str | None = None) -> None:
        super().__init__(target, key)
        self._labels, self._stopping = read_records(labels), threading.Event()
        self._thread = ThreadPoolExecutor(1)

    def close(self) -> None:
        self._stopping.set()
        self._thread.shutdown()
        super().close()

    def start(self, work: str) -> None:
        self._stopping.clear()
        self._work = self._thread.submit(getattr(self, work))

    def stop(self) -> object:
        self._stopping.set()
        return self._work.result()

    def churn(self) -> tuple[int, float]:
        """Remove stored labels and add them again. Returns how many, and in how long."""
        began, written = time.monotonic(), 0
        while not self._stopping.wait(max(0, began + written / WRITE_RATE - time.monotonic())):
            if not (batch := list(islice(self._labels, WRITE_BATCH))):
                break
            self.engine.remove([label["id"] for label in batch])
            self.engine.add(batch)
            written += len(batch)
        return written, max(time.monotonic() - began, written / WRITE_RATE)

    def add_singly(self) -> list[float]:
        """Add new labels one at a time. Returns how long each took."""
        waits = []
        for label in self._labels:
            waits.append(_wait_s(self.engine, [label | {"id": f"single-{label['id']}"}]))
            if self._stopping.wait(_SINGLE_WRITE_GAP_S):
                break
        return waits


def _wait_s(engine: keynet.Engine, labels: list[JsonObject]) -> float:
    began = time.perf_counter()
    engine.add(labels)
    return time.perf_counter() - began


def writes(space: Workspace) -> JsonObject:
    """The rate of searches while another process writes, by turns with the rate while none does."""
    grown, feed = space.grown, Feed(space.grown.timed)
    with grown.copy() as directory, closing(Searcher(directory)) as own:

        def embedded(queries: list[JsonObject]) -> Slice:
            with timed(len(queries)) as result:
                own.drain(queries)
            return result

        with Worker(_Writer, grown.labels, directory) as writer:
            own.drain(grown.warm_up_queries())
            size = space.scaled(5_000)
            figures = {"embedded": _under_writes(embedded, writer, lambda: 0, feed, size, 5, 8)}
        with (
            serve(directory, 2) as server,
            Worker(_Writer, grown.labels, server.address, server.key) as writer,
            closing(AsyncClient(server.address, server.key)) as client,
        ):
            server.warm_up(grown.warm_up_queries())
            last, size = feed.take(space.scaled(1_000)), space.scaled(8_000)
            served = server.metered(partial(client.closed_loop, keep=False))
            figures["served"] = _under_writes(served, writer, server.settle, feed, size, 10, 28)
            check_equal([client.closed_loop(last)], [own.search(last)])
    return figures


def _under_writes(
    search: Side,
    writer: Worker,
    settle: Callable[[], float],
    feed: Feed,
    size: int,
    turns: int,
    most_s: float,
) -> JsonObject:
    """Work that the engine puts off until the writes pause is waited for, and reported."""
    written, deferred_s = [], []

    def busy(queries: list[JsonObject]) -> Slice:
        writer.call("start", "churn")
        result = search(queries)
        written.append(writer.call("stop"))
        deferred_s.append(settle())
        return result

    sides = {"idle": search, "busy": busy}
    slices = by_turns(sides, feed, size, turns, most_s=most_s, same_queries=False)
    labels, seconds = map(sum, zip(*written, strict=True))
    return {side: summary(some) for side, some in slices.items()} | {
        "ratio": ratio(slices["idle"], slices["busy"]),
        "written": labels,
        "write_rate": labels / seconds,
        "deferred_s": sum(deferred_s),
    }


def merge(space: Workspace) -> JsonObject:
    """The waits of two writers, from a new index until its largest file has been merged away.

    One adds the corpus again under new ids, in medium batches, and the other adds single labels.
    """
    grown, size = space.grown, max(1, int(space.labels * _MERGE_BATCH_SHARE))
    again = (label | {"id": f"again-{label['id']}"} for label in read_records(grown.labels))
    with (
        grown.copy() as directory,
        serve(directory, 2) as server,
        Worker(_Writer, grown.labels, server.address, server.key) as single,
        keynet.connect(server.address, key=server.key) as engine,
    ):
        largest = max((directory / "index").iterdir(), key=lambda path: path.stat().st_size)
        began, cpu_s, waits, written = time.monotonic(), server.cpu_by_role().total(), [], 0
        single.call("start", "add_singly")
        while largest.exists():
            if time.monotonic() > began + _MOST_MERGE_S:
                raise TimeoutError(f"{written:,} labels did not bring on a merge")
            if batch := list(islice(again, size)):
                waits.append(_wait_s(engine, batch))
                written += len(batch)
            else:
                time.sleep(_SINGLE_WRITE_GAP_S)
        single_waits, seconds = single.call("stop"), time.monotonic() - began
        server.settle()
        written += len(single_waits)
        cpu_s = server.cpu_by_role().total() - cpu_s
        if engine.status()["labels"] != space.labels + written:
            raise RuntimeError("the engine does not have every label that was written")
    return {
        "written": written,
        "seconds": seconds,
        "label_cpu_us": 1e6 * cpu_s / written,
        "single": _waits(single_waits, 1),
        "medium": _waits(waits, size),
    }


def _waits(seconds: list[float], batch: int) -> JsonObject:
    return {"batch": batch, "writes": len(seconds), "longest_s": max(seconds)} | percentiles(
        seconds
    )


def large_corpus(space: Workspace) -> None:
    """Write the labels that the stage `large` adds to the grown ones, where they are missing."""
    _large_files(space)


def _large_files(space: Workspace) -> list[Path]:
    """Labels are drawn independently, so parts with other seeds make one larger corpus."""
    folder = space.grown.folder / "more-labels"
    parts = {number: folder / f"{number}.jsonl" for number in range(1, LARGE_FACTOR)}

    def make() -> None:
        with ProcessPoolExecutor(mp_context=get_context("spawn")) as pool:
            write = partial(pool.submit, write_labels, shapes=space.shapes, labels=space.labels)
            for each in [write(at, seed=1 + n, first=n * space.labels) for n, at in parts.items()]:
                each.result()

    keep(folder, space.grown.stamp, make)
    return [space.grown.labels, *parts.values()]


def large(space: Workspace) -> JsonObject:
    """Ten times the labels: `add`, and the same queries by turns. It deletes what it has made."""
    grown, files = space.grown, _large_files(space)
    directory = grown.folder / "large"
    shutil.rmtree(directory, ignore_errors=True)
    try:
        keynet.init(directory, grown.ontology).close()
        figures = {"add": _timed_add(directory, files)}
        shutil.rmtree(files[-1].parent)
        return figures | _beside_smaller(space, directory)
    finally:
        shutil.rmtree(directory, ignore_errors=True)


def _beside_smaller(space: Workspace, larger: Path) -> JsonObject:
    smaller = space.grown.directory()
    for path in (*(larger / "index").iterdir(), *(smaller / "index").iterdir()):
        with path.open("rb") as file:  # into the page cache
            while file.read(1 << 20):
                pass
    with Worker(Searcher, larger) as one, Worker(Searcher, smaller) as other:
        workers, warm_up = {"larger": one, "smaller": other}, space.grown.warm_up_queries()
        for warming in [each.submit("drain", warm_up) for each in workers.values()]:
            warming.result()
        sides = {name: partial(each.call, "search") for name, each in workers.items()}
        slices = by_turns(sides, Feed(space.grown.timed), space.scaled(500), 20, most_s=10)
    figures = {name: summary(some) for name, some in slices.items()}
    return figures | {"ratio": ratio(slices["larger"], slices["smaller"])}
