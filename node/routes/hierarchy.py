"""The paper's hierarchical search, bottom up: side roads near the ends, main roads between."""

from __future__ import annotations

import random
from weakref import WeakKeyDictionary

import numpy as np

from keynet.node.routes.methods import CALL_STEPS, DIJKSTRA_SHARE
from keynet.node.routes.plans import FoundPath, RoutePlan, RouteQuery
from keynet.node.routes.routines import compile_condition
from keynet.node.routes.search_graph import SearchGraph, seconds_left

_HUBS = 32
#: Until the main roads are known, the share of a graph that they are taken to be.
_MAIN_SHARE = 0.2
_main_roads: WeakKeyDictionary[SearchGraph, SearchGraph] = WeakKeyDictionary()


def hierarchical(query: RouteQuery, main: str | None = None, entries: int = 16) -> RoutePlan:
    """Plan a search that uses side roads only up to each end's nearest `entries` main vertices.

    `main` is the condition that main roads meet. Without it, they are the busiest roads.
    """
    network, graph = query.network, query.graph
    if main:
        compile_condition(main, network.edge_keys)
        preparation = float(network.edges)
    else:
        preparation = 0 if graph in _main_roads else _HUBS * (CALL_STEPS + graph.size)

    def run() -> FoundPath:
        if main:
            roads = network.search_graph((*query.conditions, main), query.max_slope, query.deadline)
        elif graph in _main_roads:
            roads = _main_roads[graph]
        else:
            roads = _main_roads[graph] = _busiest_roads(graph, query.deadline)
        return _search(query, roads, entries)

    steps = DIJKSTRA_SHARE * _MAIN_SHARE * graph.size + query.amortised(preparation)
    return RoutePlan(steps, f"on main roads{f' where {main}' if main else ''}", run, is_exact=False)


def _search(query: RouteQuery, roads: SearchGraph, entries: int) -> FoundPath:
    graph, deadline = query.graph, query.deadline
    source, target = query.source, query.target
    near = graph.arcs.around(source, roads.arcs, entries, seconds_left(deadline))
    if target in near:
        remark = "The ends are close together, so every road was searched."
    elif np.array_equal(roads.costs, graph.costs):
        remark = "Every road is a main road."
    else:
        near += graph.reverse.arcs.around(
            target, roads.reverse.arcs, entries, seconds_left(deadline)
        )
        path = graph.arcs.path(source, target, seconds_left(deadline), main=roads.arcs, local=near)
        if path:
            return FoundPath(path, is_optimal=False)
        remark = "The main roads do not join the ends, so every road was searched."
    return FoundPath(graph.arcs.path(source, target, seconds_left(deadline)), remark=remark)


def _busiest_roads(graph: SearchGraph, deadline: float) -> SearchGraph:
    """The arcs of the cheapest routes between a few vertices, which are the same each time."""
    from scipy.sparse.csgraph import dijkstra

    linked = np.flatnonzero(np.diff(graph.starts))
    hubs = linked[random.Random(0).sample(range(len(linked)), min(_HUBS, len(linked)))].tolist()
    matrix, used = graph.matrix(), set()
    for hub in hubs:
        seconds_left(deadline)
        before = dijkstra(matrix, indices=[hub], return_predecessors=True)[1][0]
        seen = set()
        for head in hubs:
            while head not in seen and (tail := before.item(head)) >= 0:
                seen.add(head)
                used.add(tail * graph.vertices + head)
                head = tail
    pairs = graph.tails.astype(np.int64) * graph.vertices + graph.heads
    return graph.subgraph(np.searchsorted(pairs, sorted(used)))
