"""Keynet's own measurements."""

from __future__ import annotations

import json
import re
import subprocess
import sys
import time
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import closing
from itertools import cycle, islice
from multiprocessing import get_context
from pathlib import Path
from statistics import mean, median

import keynet
from bench.harness import KEYNET, ROOT, WORK, read_records
from bench.speed import load
from bench.speed.timing import Figures, median_seconds, time_command, time_each
from keynet.files.json_values import JsonObject
from keynet.node.embedded import EmbeddedNode

LOAD_S = 10
CHURN_S = 40
IN_FLIGHT = 48


def add(directory: Path, ontology: Path, labels: Path) -> Figures:
    start = time.perf_counter()
    for _ in read_records(labels):
        pass
    json_s = time.perf_counter() - start
    keynet.init(directory, ontology).close()
    return {**time_command(KEYNET, "add", directory, labels, "--extend"), "json_s": json_s}


def rebuild(directory: Path) -> Figures:
    with closing(EmbeddedNode(directory)) as node:
        start = time.perf_counter()
        node.writer.reindex()
        seconds = time.perf_counter() - start
        ((_, _, segment, _),) = node.index.latest().tiers
    size = sum(path.stat().st_size for path in (directory / "index").iterdir())
    return {"seconds": seconds, "bytes": size, "postings": segment.postings, "terms": segment.terms}


def command_rate(directory: Path, queries: Path) -> float:
    """Start-up is taken out by timing the file once over and eleven times over."""
    longer = WORK / "repeated-queries.jsonl"
    longer.write_bytes(queries.read_bytes() * 11)
    short, long = (
        median_seconds(3, KEYNET, "search", directory, "--queries", path, "--json")
        for path in (queries, longer)
    )
    return 10 * len(queries.read_bytes().splitlines()) / (long - short)


def starts(directory: Path, query: str) -> Figures:
    def first_answer_s() -> float:
        start = time.perf_counter()
        with load.served(directory, 1) as (address, _), keynet.connect(address) as engine:
            engine.search(query)
            return time.perf_counter() - start

    return {
        "search_s": median_seconds(9, KEYNET, "search", directory, query),
        "serve_s": median(first_answer_s() for _ in range(5)),
    }


def heavy_queries(
    queries: list[JsonObject], labels: Path
) -> dict[str, tuple[list[JsonObject], int]]:
    """Each kind's queries, and how many results they ask for."""

    def bare(query: JsonObject) -> JsonObject:
        return query | {"vertices": [{"id": v["id"], "type": v["type"]} for v in query["vertices"]]}

    def joined(source: Iterator[JsonObject]) -> JsonObject:
        vertices, edges = [], []
        while len(vertices) < 200:
            label = next(source)
            vertices += [v | {"id": label["id"] + v["id"]} for v in label["vertices"]]
            for edge in label["edges"]:
                edges.append(edge | {end: label["id"] + edge[end] for end in ("source", "target")})
        return {"vertices": vertices, "edges": edges}

    source = read_records(labels)
    return {
        "no instance": ([bare(query) for query in queries[:200]], 10),
        "1,000 results": (queries[:200], 1_000),
        "200 vertices": ([joined(source) for _ in range(10)], 10),
    }


def heavy_embedded(
    directory: Path, kinds: dict[str, tuple[list[JsonObject], int]]
) -> dict[str, Figures]:
    with keynet.open(directory) as engine:
        return {
            name: time_each(lambda query, top=top: engine.search(query, top=top), some)
            for name, (some, top) in kinds.items()
        }


def index_resident(supervisor: int) -> list[int]:
    """For each node, the bytes of the index files that are in its memory."""
    sizes = []
    for pid in Path(f"/proc/{supervisor}/task/{supervisor}/children").read_text().split():
        if Path(f"/proc/{pid}/cmdline").read_bytes().split(b"\0")[-2].isdigit():
            maps = Path(f"/proc/{pid}/smaps").read_text()
            sizes.append(1024 * sum(map(int, re.findall(r"\.added\n(?:.*\n)*?Rss: +(\d+)", maps))))
    return sizes


def _keep_asking(address: str, queries: list[JsonObject], top: int) -> Figures:
    seconds, until = [], time.monotonic() + LOAD_S / 2
    with keynet.connect(address) as engine:
        for query in cycle(queries):
            start = time.monotonic()
            whole = engine.search(query, top=top).complete
            seconds.append(time.monotonic() - start if whole else float("inf"))
            if time.monotonic() > until:
                break
    return {"p50_ms": 1e3 * median(seconds), "max_ms": 1e3 * max(seconds)}


def _match_for_long(address: str) -> bool:
    with keynet.connect(address) as engine, warnings.catch_warnings(action="ignore"):
        return engine.match("(?a), (?b) return ?n = count(?a)", timeout=2 * LOAD_S).complete


def cluster(
    directory: Path, queries: list[JsonObject], kinds: dict[str, tuple[list[JsonObject], int]]
) -> JsonObject:
    with load.served(directory, 2) as (address, pid), keynet.connect(address) as remote:
        with keynet.open(directory) as embedded:
            if list(remote.search_many(queries)) != list(embedded.search_many(queries)):
                raise RuntimeError("the cluster's answers differ from the embedded engine's")
        generator = load.Load(directory, address, queries)
        figures: JsonObject = {"full": generator.run(LOAD_S, IN_FLIGHT)}
        rate = figures["full"]["rate"]
        figures["half"] = generator.run(LOAD_S, rate=rate / 2)
        figures["alone"] = generator.run(LOAD_S / 2, 1)
        figures["overload"] = generator.run(LOAD_S, rate=2 * rate)
        figures["resident"] = index_resident(pid)
        figures["light"] = generator.run(LOAD_S / 2, rate=200)

        with ProcessPoolExecutor(1, get_context("spawn")) as pool:
            pool.submit(_keep_asking, address, queries, 10).result()  # the process has started
            for name, kind in kinds.items():
                heavy = pool.submit(_keep_asking, address, *kind)
                figures[name] = {
                    "light": generator.run(LOAD_S / 2, rate=200),
                    "own": heavy.result(),
                }
            began = time.monotonic()
            remote.match("(?a) limit 1")
            figures["edge index"] = {
                "seconds": time.monotonic() - began,
                "bytes": (directory / "edges.db").stat().st_size,
            }
            long = pool.submit(_match_for_long, address)
            figures["pattern"] = generator.run(LOAD_S / 2, rate=200)
            figures["full with pattern"] = generator.run(LOAD_S, IN_FLIGHT)
            if long.done() or long.result():
                raise RuntimeError("the long pattern ended too soon")
    return figures


def traffic(directory: Path, queries: list[JsonObject], nodes: int) -> Figures:
    """What passes between nodes for a query, counted on the tests' simulated network."""
    sys.path.insert(0, str(ROOT / "tests" / "support"))
    from simulation import SimulatedCluster

    sizes, datagrams = [], []
    with SimulatedCluster(directory, nodes) as simulated:
        for query in queries:
            simulated.forget_traffic()
            simulated.search(query)
            sizes.append(simulated.between_nodes(simulated.bytes))
            datagrams.append(simulated.between_nodes(simulated.datagrams))
    return {
        "median_bytes": median(sizes),
        "mean_bytes": mean(sizes),
        "p99_bytes": sorted(sizes)[len(sizes) * 99 // 100],
        "mean_datagrams": mean(datagrams),
    }


def _under_churn(target: object, labels: Path, rate: Callable[[float], float]) -> Figures:
    idle = rate(LOAD_S)
    command = [sys.executable, "-m", "bench.speed.churn", str(target), labels, str(CHURN_S)]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as writer:
        writer.stdout.readline()
        busy = rate(CHURN_S)
        return {"idle": idle, "busy": busy, "written": json.loads(writer.stdout.readline())}


def churn(directory: Path, labels: Path, queries: list[JsonObject]) -> dict[str, Figures]:
    def embedded_rate(seconds: float) -> float:
        began = time.monotonic()
        for count, query in enumerate(cycle(queries)):
            if time.monotonic() > began + seconds:
                return count / seconds
            engine.search(query)
        raise AssertionError

    with keynet.open(directory) as engine:
        figures = {"embedded": _under_churn(directory, labels, embedded_rate)}
    with load.served(directory, 2) as (address, _):
        generator = load.Load(directory, address, queries)
        generator.run(2, IN_FLIGHT)
        figures["served"] = _under_churn(
            address, labels, lambda seconds: generator.run(seconds, IN_FLIGHT)["rate"]
        )
    return figures


def space(directory: Path, labels: Path) -> Figures:
    """The directory's bytes, before and after half of its labels are removed."""

    def size() -> int:
        return sum(path.stat().st_size for path in directory.rglob("*") if path.is_file())

    before = size()
    with keynet.open(directory) as engine:
        ids = (
            label["id"] for label in islice(read_records(labels), engine.status()["labels"] // 2)
        )
        while batch := list(islice(ids, 1_000)):
            engine.remove(batch)
    return {"before": before, "after": size()}
