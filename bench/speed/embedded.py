"""The stages that search in one process: beside PISA, in threads, and from a cold start."""

from __future__ import annotations

import json
import time
from collections import defaultdict
from contextlib import ExitStack, closing
from functools import partial
from pathlib import Path
from statistics import median
from zlib import crc32

import keynet
from bench.harness import KEYNET
from bench.processes import Command, Worker, cpu_seconds, in_new_process, run_command
from bench.speed.searchers import Searcher
from bench.speed.server import serve
from bench.speed.turns import (
    Feed,
    Side,
    Slice,
    agreement,
    by_turns,
    own_cpu,
    ratio,
    summary,
    with_spread,
)
from bench.speed.workspace import Workload, Workspace, keep
from keynet.files.json_values import JsonObject

SMALL_LABELS = 5_000
#: For each of PISA's tasks on the grown labels: how many queries are timed, and how many warm up.
_PISA_QUERIES = {"lean": (3_000, 300), "same": (500, 100)}
_PISA_TURNS = 6
_COMMAND_SLICE_S = 0.2
#: For each of PISA's tasks, the queries to time and those to warm up on.
PisaQueries = dict[str, tuple[list[bytes], list[bytes]]]


def _grown_pisa_queries(space: Workspace) -> PisaQueries:
    lines, queries = space.grown.timed, {}
    end = max(space.scaled(timed) for timed, _ in _PISA_QUERIES.values())
    for task, (timed, warm_up) in _PISA_QUERIES.items():
        queries[task] = lines[: space.scaled(timed)], lines[end : end + space.scaled(warm_up)]
    return queries


def _disease_pisa_queries(space: Workspace) -> PisaQueries:
    return dict.fromkeys(_PISA_QUERIES, (space.diseases.timed, space.diseases.warm_up[:200]))


def _pisa_index(workload: Workload, queries: PisaQueries) -> Path:
    from bench.speed import pisa

    folder = workload.folder / "pisa"
    lines = {task: timed + warm_up for task, (timed, warm_up) in queries.items()}
    stamp = [workload.stamp, {task: crc32(b"".join(some)) for task, some in lines.items()}]
    decoded = {task: list(map(json.loads, some)) for task, some in lines.items()}
    keep(folder, stamp, lambda: in_new_process(pisa.build, workload.directory(), folder, decoded))
    return folder


def prepare(space: Workspace) -> None:
    """Make the corpora, the data directories and PISA's indexes, where they are missing."""
    _pisa_index(space.grown, _grown_pisa_queries(space))
    _pisa_index(space.diseases, _disease_pisa_queries(space))
    for workload in (space.grown, space.diseases, _small(space)):
        workload.directory()


def search(space: Workspace) -> JsonObject:
    """One thread beside PISA, through the library and through the command."""
    return _beside_pisa(space.grown, _grown_pisa_queries(space), passes=3, command=True)


def diseases(space: Workspace) -> JsonObject:
    """The same for the diseases, through the library."""
    figures = _beside_pisa(space.diseases, _disease_pisa_queries(space), passes=3, command=False)
    return figures | {"published": space.has_published_patients}


def _beside_pisa(
    workload: Workload, queries: PisaQueries, passes: int, command: bool
) -> JsonObject:
    """In each pass every side is a new process. The first pass chooses PISA's algorithms."""
    from bench.speed.pisa import Pisa

    directory, folder = workload.directory(), _pisa_index(workload, queries)
    slices: dict[str, list[Slice]] = defaultdict(list)
    facts: dict[str, JsonObject] = {}
    size = len(queries["lean"][0]) // _PISA_TURNS
    for _ in range(passes):
        with ExitStack() as stack:
            own = stack.enter_context(Worker(Searcher, directory))
            warming = own.submit("drain", workload.warm_up_queries())
            sides = {"keynet": partial(own.call, "search")}
            if command:
                sides["command"] = _command_side(stack, directory, workload)
            warming.result()
            for task, (_, lines) in queries.items():
                peer = stack.enter_context(Worker(Pisa, folder, task))
                warm_up = list(map(json.loads, lines))
                if task not in facts:
                    algorithm, probes = peer.call("fastest", warm_up), peer.call("mean_probes")
                    facts[task] = {"algorithm": algorithm, "probes": probes}
                sides[task] = partial(peer.call, "search", facts[task]["algorithm"])
                sides[task](warm_up)
            for name, some in by_turns(sides, Feed(workload.timed), size, _PISA_TURNS).items():
                slices[name] += some

    figures = {name: summary(some) for name, some in slices.items()}
    for task in queries:
        figures[task] |= facts[task] | {
            "agreement": agreement(slices[task], slices["keynet"]),
            "ratio": ratio(slices[task], slices["keynet"]),
            "cpu_ratio": ratio(slices[task], slices["keynet"], own_cpu),
        }
    if command:
        figures["command"]["ratio"] = ratio(slices["lean"], slices["command"])
    return figures


def _command_side(stack: ExitStack, directory: Path, workload: Workload) -> Side:
    """`keynet search` works through a file of its own, and is stopped between its slices.

    It streams, so a slice's queries are the lines that it has printed meanwhile. This returns
    once it is past its start and the warm-up queries.
    """
    queries, answers = (workload.folder / f"command-{name}.jsonl" for name in ("in", "out"))
    queries.write_bytes(b"\n".join(workload.warm_up + workload.timed))
    output, printed = (stack.enter_context(answers.open(mode)) for mode in ("wb", "rb"))
    for path in (queries, answers):
        stack.callback(path.unlink)
    flags = "--queries", queries, "--json", "--threads", 1
    running = stack.enter_context(Command(KEYNET, "search", directory, *flags, output=output))
    has_more = True

    def run(_: list[JsonObject]) -> Slice:
        nonlocal has_more
        if has_more:
            seconds, cpu_s = running.seconds, cpu_seconds(running.pid)
            has_more = running.run(_COMMAND_SLICE_S)
        if not has_more:
            return Slice(0)
        lines = printed.read().count(b"\n")
        return Slice(lines, running.seconds - seconds, cpu_seconds(running.pid) - cpu_s)

    done = 0
    while has_more and done < len(workload.warm_up):
        done += run([]).queries
    return run


def threads(space: Workspace) -> JsonObject:
    """Two threads beside one: in `search_many`, and sharing an engine."""
    feed, figures = Feed(space.grown.timed), {}
    with closing(Searcher(space.grown.directory())) as own:
        ways = {"search_many": own.search_many, "shared": own.search_in_threads}
        warm_up = Feed(space.grown.warm_up)
        for way in ways.values():
            way(warm_up.take(len(space.grown.warm_up) // 2), threads=2)
        for name, way in ways.items():
            sides = {"one": partial(way, threads=1), "two": partial(way, threads=2)}
            slices = by_turns(sides, feed, space.scaled(1_500), 12, most_s=8, same_queries=False)
            figures[name] = {side: summary(some) for side, some in slices.items()}
            figures[name]["ratio"] = ratio(slices["one"], slices["two"])
    return figures


def _small(space: Workspace) -> Workload:
    small = Workspace(space.folder / "small", SMALL_LABELS, 2)
    return small.grow(SMALL_LABELS, 2, 1)


def starts(space: Workspace) -> JsonObject:
    """New processes on the grown labels and on 5,000, with the files in the page cache."""
    directories = {"large": space.grown.directory(), "small": _small(space).directory()}
    query = space.shapes.sample_query

    def search_s(directory: Path) -> float:
        return run_command(KEYNET, "search", directory, query).seconds

    def serve_s(directory: Path) -> float:
        began = time.perf_counter()
        with serve(directory, 1) as server, keynet.connect(server.address, key=server.key) as own:
            own.search(query)
            return time.perf_counter() - began

    figures = {}
    for name, measure, turns in (("search", search_s, 5), ("serve", serve_s, 3)):
        pairs = [list(map(measure, directories.values())) for _ in range(turns)]
        large_s, small_s = map(median, zip(*pairs, strict=True))
        spread = with_spread(large_s / small_s, [large / small for large, small in pairs])
        figures[name] = {"large_s": large_s, "small_s": small_s, "ratio": spread}
    return figures
