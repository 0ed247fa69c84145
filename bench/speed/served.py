"""The stages that search a served engine. The server and its load share the machine's cores."""

from __future__ import annotations

import time
import warnings
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing, contextmanager
from functools import partial
from pathlib import Path
from statistics import mean

from bench.harness import read_records
from bench.processes import Worker, resident_bytes
from bench.speed.searchers import IN_FLIGHT, AsyncClient, HttpClient, Searcher
from bench.speed.server import Server, serve
from bench.speed.turns import (
    Feed,
    Slice,
    by_turns,
    check_equal,
    own_cpu,
    percentiles,
    ratio,
    server_cpu,
    summary,
)
from bench.speed.workspace import Workspace, size_of
from keynet.files.json_values import JsonObject

#: The nodes and `--scatter` of each cluster that is measured.
CLUSTERS = {"two": (2, "auto"), "eight": (8, "auto"), "scattered": (8, "always")}
#: The queries a second of those who share an engine with a heavy user.
LIGHT_RATE = 200
_HEAVY_S = 2.5
_RESIDENT_SAMPLE_S = 0.3


@contextmanager
def _warmed(
    space: Workspace, nodes: int, scatter: str = "auto", *, http: bool = False
) -> Iterator[tuple[Server, Worker]]:
    """A server, and an embedded engine in a process of its own, after the same warm-up."""
    directory, warm_up = space.grown.directory(), space.grown.warm_up_queries()
    with Worker(Searcher, directory) as embedded:
        warming = embedded.submit("drain", warm_up)
        with serve(directory, nodes, scatter, http=http) as server:
            server.warm_up(warm_up)
            warming.result()
            del warm_up
            yield server, embedded


def costs(space: Workspace, cluster: str) -> JsonObject:
    """The server's and the client's processor time beside an embedded engine's, for each way to
    ask. Then how evenly the nodes share the work and the index."""
    feed, figures = Feed(space.grown.timed), {}
    with (
        _warmed(space, *CLUSTERS[cluster]) as (server, embedded),
        closing(Searcher(server.address, server.key)) as blocking,
        closing(AsyncClient(server.address, server.key)) as client,
    ):
        for name, way, size in (
            ("search_many", blocking.search_many, 1_000),
            ("asyncio", client.closed_loop, 1_000),
            ("search", blocking.search, 300),
        ):
            way(feed.take(space.scaled(200)))  # the client warms up too
            sides = {"served": server.metered(way), "embedded": partial(embedded.call, "search")}
            served, own = by_turns(sides, feed, space.scaled(size), 10, most_s=5).values()
            check_equal(served, own)
            figures[name] = summary(served) | {
                "embedded": summary(own),
                "server_ratio": ratio(served, own, server_cpu, own_cpu),
                "client_ratio": ratio(served, own, own_cpu),
            }
        if CLUSTERS[cluster][1] == "always":
            queries = feed.take(space.scaled(25_000))
            figures["steady"] = _steady(server, client, queries, space.grown.directory() / "index")
    return figures


def _steady(
    server: Server, client: AsyncClient, queries: list[JsonObject], index: Path
) -> JsonObject:
    """Each node's processor time under unbroken load, and the most of the index that it held."""
    nodes = {role: pid for pid, role in server.roles().items() if role.startswith("node")}
    peaks = dict.fromkeys(nodes, 0)
    with ThreadPoolExecutor(1) as thread:
        load = thread.submit(server.metered(partial(client.closed_loop, keep=False)), queries)
        while not load.done():
            time.sleep(_RESIDENT_SAMPLE_S)
            peaks = {role: max(peaks[role], resident_bytes(nodes[role], index)) for role in nodes}
    result, size = load.result(), size_of(index)
    seconds = [result.server_s.get(role, 0.0) for role in nodes]
    return {
        "seconds": result.seconds,
        "queries": result.queries,
        "busiest": max(seconds) / mean(seconds),
        "work_shares": [each / sum(seconds) for each in seconds],
        "resident_shares": [peak / size for peak in peaks.values()],
    }


def http(space: Workspace) -> JsonObject:
    """The server's processor time for a search over HTTP, beside that over UDP."""
    feed, figures = Feed(space.grown.timed), {}
    with (
        _warmed(space, 2, http=True) as (server, embedded),
        closing(Searcher(server.address, server.key)) as blocking,
        closing(AsyncClient(server.address, server.key)) as client,
    ):
        web, asked = HttpClient(server.http, server.key), []

        def over_http(queries: list[JsonObject], connections: int) -> Slice:
            asked.append(queries)
            return web.search(queries, connections)

        web.search(feed.take(space.scaled(1_000)), IN_FLIGHT)
        for name, udp, connections, size in (
            ("load", client.closed_loop, IN_FLIGHT, 800),
            ("single", blocking.search, 1, 200),
        ):
            asked.clear()
            sides = {
                "http": server.metered(partial(over_http, connections=connections)),
                "udp": server.metered(udp),
            }
            slices = by_turns(sides, feed, space.scaled(size), 10, most_s=6, same_queries=False)
            check_equal(slices["http"], [embedded.call("search", each) for each in asked])
            figures[name] = {side: summary(some) for side, some in slices.items()}
            figures[name]["ratio"] = ratio(slices["http"], slices["udp"], server_cpu)
    return figures


def latency(space: Workspace) -> JsonObject:
    """Two nodes in an open loop: at half their best rate, and at twice that best rate."""
    feed = Feed(space.grown.timed)
    with (
        serve(space.grown.directory(), 2) as server,
        closing(Searcher(server.address, server.key)) as blocking,
        closing(AsyncClient(server.address, server.key)) as client,
        # One connection holds back what it cannot have in flight, and so could overload nothing.
        closing(AsyncClient(server.address, server.key, connections=32)) as crowd,
    ):
        server.warm_up(space.grown.warm_up_queries())
        sides = {"search_many": blocking.search_many, "asyncio": client.closed_loop}
        slices = by_turns(sides, feed, space.scaled(2_000), 4, most_s=4, same_queries=False)
        best = max(summary(some)["rate"] for some in slices.values())

        def offer(to: AsyncClient, rate: float, seconds: float) -> JsonObject:
            return to.open_loop(feed.take(space.scaled(int(rate * seconds))), rate)

        return {
            "best": best,
            "half": offer(client, best / 2, 8),
            "overload": offer(crowd, 2 * best, 2),
        }


def _heavy_queries(space: Workspace, feed: Feed) -> dict[str, tuple[list[JsonObject], int]]:
    """Each kind's queries, and how many results they ask for."""

    def bare(query: JsonObject) -> JsonObject:
        vertices = [{"id": v["id"], "type": v["type"]} for v in query["vertices"]]
        return {"vertices": vertices, "edges": query["edges"]}

    def joined(source: Iterator[JsonObject]) -> JsonObject:
        vertices, edges = [], []
        while len(vertices) < 200:
            label = next(source)
            vertices += [v | {"id": label["id"] + v["id"]} for v in label["vertices"]]
            for edge in label["edges"]:
                edges.append(edge | {end: label["id"] + edge[end] for end in ("source", "target")})
        return {"vertices": vertices, "edges": edges}

    def shape(query: JsonObject) -> tuple[tuple[str, ...], ...]:
        types = {v["id"]: v["type"] for v in query["vertices"]}
        edges = ((types[e["source"]], e["type"], types[e["target"]]) for e in query["edges"])
        return tuple(sorted(edges))

    source = read_records(space.grown.labels)
    distinct = {shape(query): bare(query) for query in feed.take(space.scaled(30_000))}
    return {
        "no instance": (list(distinct.values()), 10),
        "1,000 results": (feed.take(space.scaled(2_000)), 1_000),
        "200 vertices": ([joined(source) for _ in range(space.scaled(300))], 10),
    }


class _HeavyUser(Searcher):
    def load(self, queries: list[JsonObject]) -> None:
        self._queries = queries

    def keep_asking(self, top: int, seconds: float) -> list[float]:
        """The latencies of the loaded queries, as far as it gets in so long."""
        latencies, deadline = [], time.monotonic() + seconds
        for query in self._queries:
            latencies += self.search([query], top).latencies
            if time.monotonic() > deadline:
                break
        return latencies

    def match_for(self, seconds: float) -> bool:
        """Ask for a cross product. Returns whether it ended in time."""
        with warnings.catch_warnings(action="ignore"):
            return self.engine.match("(?a), (?b) return ?n = count(?a)", timeout=seconds).complete


def heavy(space: Workspace) -> JsonObject:
    """What heavy queries take, and what they do to the latency of other users."""
    directory, feed = space.grown.directory(), Feed(space.grown.timed)
    warm_up = space.grown.warm_up_queries()[: space.scaled(5_000)]
    with ExitStack() as stack:
        embedded = stack.enter_context(Worker(_HeavyUser, directory))
        warming = embedded.submit("drain", warm_up)
        server = stack.enter_context(serve(directory, 2))
        user = stack.enter_context(Worker(_HeavyUser, server.address, server.key))
        others = stack.enter_context(closing(AsyncClient(server.address, server.key)))
        server.warm_up(warm_up)
        warming.result()

        def light() -> JsonObject:
            return others.open_loop(feed.take(space.scaled(int(LIGHT_RATE * _HEAVY_S))), LIGHT_RATE)

        kinds = _heavy_queries(space, feed)
        figures = {"none": {"others": light()}}
        for name, (queries, top) in kinds.items():
            embedded.call("load", queries)
            user.call("load", queries)
            figures[name] = {"embedded": percentiles(embedded.call("keep_asking", top, 1.0))}
            asking = user.submit("keep_asking", top, _HEAVY_S)
            figures[name] |= {"others": light(), "served": percentiles(asking.result())}
    return figures


def pattern(space: Workspace) -> JsonObject:
    """What the edge index takes to build, and searches while a long pattern is being matched."""
    feed = Feed(space.grown.timed)
    with (
        space.grown.copy() as directory,
        serve(directory, 2) as server,
        Worker(_HeavyUser, server.address, server.key) as user,
        closing(Searcher(server.address, server.key)) as blocking,
        closing(AsyncClient(server.address, server.key)) as others,
    ):
        began = time.monotonic()
        blocking.engine.match("(?a) limit 1")
        figures = {"seconds": time.monotonic() - began}
        server.warm_up(space.grown.warm_up_queries())
        matching = user.submit("match_for", 4 * _HEAVY_S)
        queries = feed.take(space.scaled(int(2 * LIGHT_RATE * _HEAVY_S)))
        figures["others"] = others.open_loop(queries, LIGHT_RATE)
        if matching.done() or matching.result():
            raise RuntimeError("the long pattern ended too soon")
        return figures | {"bytes": (directory / "edges.db").stat().st_size}
