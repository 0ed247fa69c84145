"""Breadth-first and best-first search, and methods that other packages register."""

from __future__ import annotations

import math
import operator
import sys
from collections.abc import Callable
from typing import TypeVar

import numpy as np

from keynet.errors import InputError
from keynet.node.routes.estimators import landmark_count
from keynet.node.routes.plans import FoundPath, RoutePlan, RouteQuery
from keynet.node.routes.routines import load_plugin
from keynet.node.routes.search_graph import SearchGraph, seconds_left, trace_path

#: The share of a whole search's steps that it takes to reach a target picked at random.
DIJKSTRA_SHARE, _LANDMARK_SHARE = 0.5, 0.1
#: The overhead, in steps, of a call of SciPy or a round of NumPy.
CALL_STEPS = 3_000
#: A pessimistic time for one step.
_STEP_S = 2e-7
#: Loading SciPy takes as long as a thousand routes through a town.
_IMPORT_STEPS = 6_000_000
_HOW = {"none": "Dijkstra's", "coordinates": "A* by coordinates", "landmarks": "A* by landmarks"}
T = TypeVar("T")


def breadth_first(query: RouteQuery) -> RoutePlan:
    """Plan a plain breadth-first search if all costs are equal, or else Bellman-Ford."""
    graph, source, target = query.graph, query.source, query.target
    if graph.is_uniform:
        steps = CALL_STEPS + 0.3 * graph.size
        return RoutePlan(
            steps, "by fewest edges", lambda: FoundPath(graph.fewest_arcs(source, target))
        )
    steps = CALL_STEPS * math.sqrt(graph.vertices) + graph.size
    return RoutePlan(
        steps,
        "a set at a time",
        lambda: FoundPath(_relax(graph, source, target, query.deadline)),
    )


def _relax(graph: SearchGraph, source: int, target: int, deadline: float) -> list[int] | None:
    """Bellman-Ford, the paper's `replace*`. A round expands the vertices that the last improved."""
    cost, predecessors = np.full(graph.vertices, np.inf), np.full(graph.vertices, -1)
    cost[source] = 0
    improved = np.array([source])
    while len(improved):
        seconds_left(deadline)
        firsts = graph.starts[improved]
        counts = graph.starts[improved + 1] - firsts
        arcs = np.repeat(firsts - counts.cumsum() + counts, counts) + np.arange(counts.sum())
        heads, offers = graph.heads[arcs], np.repeat(cost[improved], counts) + graph.costs[arcs]
        better = np.flatnonzero(offers < np.minimum(cost[heads], cost[target]))
        np.minimum.at(cost, heads[better], offers[better])
        best = arcs[better[offers[better] == cost[heads[better]]]]
        predecessors[graph.heads[best]] = graph.tails[best]
        improved = graph.heads[best[predecessors[graph.heads[best]] == graph.tails[best]]]
    return trace_path(predecessors, source, target)


def best_first(query: RouteQuery, estimator: str = "auto", weight: float = 1) -> RoutePlan:
    """Plan Dijkstra's search or A*. "auto" picks the estimator with the least estimated work.

    With a `weight` above 1 it is greedy: a route may cost up to that many times the cheapest.
    """
    network, estimates = query.network, _estimates(query)
    if estimator == "auto":
        choices = [name for name in estimates if name != "none" or weight <= 1]
        estimator = min(choices, key=lambda name: sum(estimates[name]))
        # Landmarks that are not found in time would fail this route, and each one after it.
        if estimates[estimator][1] * network.route_count * _STEP_S > seconds_left(query.deadline):
            estimator = "coordinates" if network.euclidean else "none"
    elif estimator not in estimates:
        hint = "Add the graph with --coordinates, or use another estimator."
        raise InputError("not every vertex has coordinates", hint)
    search, preparation = estimates[estimator]
    is_exact = weight <= 1 or estimator == "none"

    def run() -> FoundPath:
        bound = None
        if estimator == "landmarks":
            bound = network.landmarks(query.deadline)
        elif estimator == "coordinates" and network.euclidean:
            bound = network.euclidean.estimator
        seconds, ends = seconds_left(query.deadline), (query.source, query.target)
        path = query.graph.arcs.path(*ends, seconds, bound if weight else None, weight)
        return FoundPath(path, is_exact or path is None)

    how = _HOW[estimator] + ("" if is_exact else f", with the weight {weight:g}")
    return RoutePlan(preparation + (search if is_exact else search / weight**2), how, run, is_exact)


def _estimates(query: RouteQuery) -> dict[str, tuple[float, float]]:
    """For each estimator that there is, the steps of the search and of its preparation."""
    network, size = query.network, query.graph.size
    preparation = 0.0
    if network.landmark_estimator is None:
        searches = 2 * landmark_count(query.graph) + 2
        steps = searches * (CALL_STEPS + network.vertices + network.edges)
        steps += 0 if "scipy.sparse.csgraph" in sys.modules else _IMPORT_STEPS
        preparation = query.amortised(steps)
    estimates = {"none": (DIJKSTRA_SHARE * size, 0.0)}
    if network.euclidean:
        estimates["coordinates"] = (
            DIJKSTRA_SHARE * size * (1.1 - 0.9 * network.euclidean.tightness),
            0,
        )
    return estimates | {"landmarks": (_LANDMARK_SHARE * size, preparation)}


def plugin_method(method: str, query: RouteQuery, /, **settings: object) -> RoutePlan:
    """Plan a search by an installed package's method. The path that it returns is checked."""
    function, graph, ends = load_plugin(method), query.graph, [query.source, query.target]
    is_exact = bool(getattr(function, "exact", False))

    def guarded(work: Callable[[], T]) -> T:
        try:
            return work()
        except Exception as error:
            hint = "Mend the method, or choose another routine with --algorithm."
            raise InputError(f"the method {method} failed: {error!r}", hint) from None

    def checked_path() -> list[int] | None:
        given = function(graph.matrix(), *ends, **settings)
        if given is None:
            return None
        path = [operator.index(vertex) for vertex in given]
        if path[:1] + path[-1:] != ends or graph.arcs.cost(path) == math.inf:
            raise ValueError("what it gave is no path from the source to the target")
        return path

    estimate = getattr(function, "steps", operator.add)
    steps = guarded(lambda: float(estimate(graph.vertices, len(graph.heads))))
    return RoutePlan(
        steps, f"by {method}", lambda: FoundPath(guarded(checked_path), is_exact), is_exact
    )
