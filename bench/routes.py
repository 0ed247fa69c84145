"""Routes beside networkx and SciPy, on the same random pairs: `python -m bench.routes`."""

from __future__ import annotations

import math
import random
import sys
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from statistics import mean

import networkx as nx
from scipy.sparse.csgraph import dijkstra

import keynet
from bench import datasets
from bench.harness import fresh, print_table
from keynet.client.readers.graphs import read_graph
from keynet.graph.columns import Graph

#: Each file, with the pairs that are timed on it.
PAIRS = {datasets.ROME: 500, datasets.BREMEN: 100, datasets.ELEVATIONS: 12}
#: An engine finds landmarks once enough routes have been asked for. These are timed apart.
WARMING_ROUTES = 200
#: The contenders take turns of this many pairs, so that a drift in speed falls on all alike.
TURN_PAIRS = 12
HEADERS = (
    "Graph",
    "Vertices",
    "Edges",
    "Pairs",
    "Keynet, ms",
    "nx.single_source_dijkstra, ms",
    "nx.bidirectional_dijkstra, ms",
    "SciPy's dijkstra, ms",
    "Times the fastest",
    "First route, ms",
    f"Next {WARMING_ROUTES}, ms each",
)

Pair = tuple[str, str]
Search = Callable[[str, str], float | None]


def peer_of(graph: Graph) -> nx.DiGraph[str]:
    """networkx's fastest form: a simple graph, with the cheapest of parallel arcs."""
    ids, edges, peer = graph.vertices["id"], graph.edges, nx.DiGraph()
    arcs = sorted(zip(edges["source"], edges["target"], edges["cost"], strict=True), reverse=True)
    peer.add_nodes_from(ids)
    peer.add_weighted_edges_from((ids[tail], ids[head], cost) for tail, head, cost in arcs)
    return peer


def scipy_search(peer: nx.DiGraph[str]) -> Search:
    """SciPy's Dijkstra on a matrix that is built beforehand. It has no way to stop at a target."""
    matrix, positions = (
        nx.to_scipy_sparse_array(peer, dtype=float),
        {v: n for n, v in enumerate(peer)},
    )
    matrix.indices, matrix.indptr = matrix.indices.astype("int32"), matrix.indptr.astype("int32")

    def search(source: str, target: str) -> float | None:
        costs, _ = dijkstra(matrix, indices=positions[source], return_predecessors=True)
        return cost if math.isfinite(cost := float(costs[positions[target]])) else None

    return search


def timed(search: Search, pairs: list[Pair]) -> Iterator[tuple[float, float | None]]:
    """The milliseconds and the cost for each pair."""
    for pair in pairs:
        start = time.perf_counter()
        try:
            cost = search(*pair)
        except nx.NetworkXNoPath:
            cost = None
        yield 1e3 * (time.perf_counter() - start), cost


def measure(path: Path, count: int) -> list[object]:
    file = path.name
    graph, rng, directory = read_graph(path), random.Random(file), fresh("routes")
    distinct: dict[Pair, None] = {}
    while len(distinct) < count + WARMING_ROUTES + 1:
        distinct[tuple(rng.sample(graph.vertices["id"], 2))] = None
    pairs, warming = list(distinct)[:count], list(distinct)[count:]
    with keynet.init(directory) as engine:
        engine.add_graph("roads", path)
    peer = peer_of(graph)
    with keynet.open(directory) as engine:
        searches: list[Search] = [
            lambda source, target: engine.route("roads", source, target).cost,
            lambda source, target: nx.single_source_dijkstra(peer, source, target)[0],
            lambda source, target: nx.bidirectional_dijkstra(peer, source, target)[0],
            scipy_search(peer),
        ]
        first, *early = (ms for ms, _ in timed(searches[0], warming))
        runs: list[list[tuple[float, float | None]]] = [[] for _ in searches]
        for at in range(0, count, TURN_PAIRS):
            for run, search in zip(runs, searches, strict=True):
                run += timed(search, pairs[at : at + TURN_PAIRS])
    for pair, (_, own), *others in zip(pairs, *runs, strict=True):
        for _, cost in others:
            if own != cost and (None in (own, cost) or not math.isclose(own, cost, rel_tol=1e-12)):
                sys.exit(f"{file}, {pair}: Keynet's cost is {own}, and a peer's is {cost}")
    means = [mean(ms for ms, _ in run) for run in runs]
    return [
        file,
        *(f"{size:,}" for size in graph.size()),
        count,
        *(f"{ms:,.2f}" for ms in means),
        f"{min(means[1:]) / means[0]:.1f}",
        f"{first:,.0f}",
        f"{mean(early):,.2f}",
    ]


def main() -> None:
    otherwise = "Routes on this graph are not measured."
    files = [each for each in PAIRS if datasets.available(each, otherwise=otherwise)]
    if files:
        title = "Mean time for a route between random vertices. Every cost equals the peers'."
        print_table(title, HEADERS, (measure(each.path, PAIRS[each]) for each in files))


if __name__ == "__main__":
    main()
