"""The paper's hierarchical search, bottom up: side roads near the ends, main roads between."""

from __future__ import annotations

import random
from weakref import WeakKeyDictionary

import numpy as np

from keynet.node.routes.maps import Map, seconds_left
from keynet.node.routes.methods import BLIND_SHARE, CALL_STEPS
from keynet.node.routes.plans import Found, Plan, Question
from keynet.node.routes.routines import condition

_HUBS = 32
#: Until the main roads are known, the share of a map that they are taken to be.
_MAIN_SHARE = 0.2
_found: WeakKeyDictionary[Map, Map] = WeakKeyDictionary()


def hierarchical(question: Question, main: str | None = None, entries: int = 16) -> Plan:
    """Side roads are taken around each end, as far as the nearest `entries` main-road vertices."""
    network, map = question.network, question.map
    if main:
        condition(main, network.edge_keys)
        preparation = float(network.edges)
    else:
        preparation = 0 if map in _found else _HUBS * (CALL_STEPS + map.size)

    def run() -> Found:
        if main:
            roads = network.map((*question.conditions, main), question.max_slope, question.deadline)
        elif map in _found:
            roads = _found[map]
        else:
            roads = _found[map] = _busiest_roads(map, question.deadline)
        return _search(question, roads, entries)

    steps = BLIND_SHARE * _MAIN_SHARE * map.size + question.shared(preparation)
    return Plan(steps, f"on main roads{f' where {main}' if main else ''}", run, is_exact=False)


def _search(question: Question, roads: Map, entries: int) -> Found:
    map, deadline = question.map, question.deadline
    source, target = question.source, question.target
    near = map.arcs.around(source, roads.arcs, entries, seconds_left(deadline))
    if target in near:
        remark = "The ends are close together, so every road was searched."
    elif np.array_equal(roads.costs, map.costs):
        remark = "Every road is a main road."
    else:
        near += map.reverse.arcs.around(target, roads.reverse.arcs, entries, seconds_left(deadline))
        path = map.arcs.path(source, target, seconds_left(deadline), main=roads.arcs, local=near)
        if path:
            return Found(path, is_optimal=False)
        remark = "The main roads do not join the ends, so every road was searched."
    return Found(map.arcs.path(source, target, seconds_left(deadline)), remark=remark)


def _busiest_roads(map: Map, deadline: float) -> Map:
    """The arcs of the cheapest routes between a few vertices, which are the same each time."""
    from scipy.sparse.csgraph import dijkstra

    linked = np.flatnonzero(np.diff(map.starts))
    hubs = linked[random.Random(0).sample(range(len(linked)), min(_HUBS, len(linked)))].tolist()
    matrix, used = map.matrix(), set()
    for hub in hubs:
        seconds_left(deadline)
        before = dijkstra(matrix, indices=[hub], return_predecessors=True)[1][0]
        seen = set()
        for head in hubs:
            while head not in seen and (tail := before.item(head)) >= 0:
                seen.add(head)
                used.add(tail * map.vertices + head)
                head = tail
    pairs = map.tails.astype(np.int64) * map.vertices + map.heads
    return map.part(np.searchsorted(pairs, sorted(used)))
