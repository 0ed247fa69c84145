"""Breadth-first and best-first search, and methods that other packages register."""

from __future__ import annotations

import math
import operator
import sys
from collections.abc import Callable
from typing import Any

import numpy as np

from keynet.errors import InputError
from keynet.node.routes.estimators import landmark_count
from keynet.node.routes.maps import Map, seconds_left, traced
from keynet.node.routes.plans import Found, Plan, Question
from keynet.node.routes.routines import registered

#: The share of a whole search's steps that it takes to reach a target picked at random.
BLIND_SHARE, _LANDMARK_SHARE = 0.5, 0.1
#: A call of SciPy or a round of NumPy takes this many steps to start, and a slow step this long.
CALL_STEPS, _STEP_S = 3_000, 2e-7
#: Loading SciPy takes as long as a thousand routes through a town.
_IMPORT_STEPS = 6_000_000
_HOW = {"none": "Dijkstra's", "coordinates": "A* by coordinates", "landmarks": "A* by landmarks"}


def breadth_first(question: Question) -> Plan:
    map, source, target = question.map, question.source, question.target
    if map.is_uniform:
        steps = CALL_STEPS + 0.3 * map.size
        return Plan(steps, "by fewest edges", lambda: Found(map.fewest_arcs(source, target)))
    steps = CALL_STEPS * math.sqrt(map.vertices) + map.size
    return Plan(
        steps, "a set at a time", lambda: Found(_relax(map, source, target, question.deadline))
    )


def _relax(map: Map, source: int, target: int, deadline: float) -> list[int] | None:
    """The paper's `replace*` on all nodes. A round expands those that the last one improved."""
    cost, before = np.full(map.vertices, np.inf), np.full(map.vertices, -1)
    cost[source] = 0
    improved = np.array([source])
    while len(improved):
        seconds_left(deadline)
        firsts = map.starts[improved]
        counts = map.starts[improved + 1] - firsts
        arcs = np.repeat(firsts - counts.cumsum() + counts, counts) + np.arange(counts.sum())
        heads, offers = map.heads[arcs], np.repeat(cost[improved], counts) + map.costs[arcs]
        better = np.flatnonzero(offers < np.minimum(cost[heads], cost[target]))
        np.minimum.at(cost, heads[better], offers[better])
        best = arcs[better[offers[better] == cost[heads[better]]]]
        before[map.heads[best]] = map.tails[best]
        improved = map.heads[best[before[map.heads[best]] == map.tails[best]]]
    return traced(before, source, target)


def best_first(question: Question, estimator: str = "auto", weight: float = 1) -> Plan:
    """Above a weight of 1 it is greedy: a route may cost up to that many times the cheapest."""
    network, estimates = question.network, _estimates(question)
    if estimator == "auto":
        choices = [name for name in estimates if name != "none" or weight <= 1]
        estimator = min(choices, key=lambda name: sum(estimates[name]))
        # Landmarks that are not found in time would fail this route, and each one after it.
        if estimates[estimator][1] * network.asked * _STEP_S > seconds_left(question.deadline):
            estimator = "coordinates" if network.lines else "none"
    elif estimator not in estimates:
        hint = "Add the graph with --coordinates, or use another estimator."
        raise InputError("not every vertex has coordinates", hint)
    search, preparation = estimates[estimator]
    is_exact = weight <= 1 or estimator == "none"

    def run() -> Found:
        bound = None
        if estimator == "landmarks":
            bound = network.landmarks(question.deadline)
        elif estimator == "coordinates" and network.lines:
            bound = network.lines.estimator
        seconds, ends = seconds_left(question.deadline), (question.source, question.target)
        path = question.map.arcs.path(*ends, seconds, bound if weight else None, weight)
        return Found(path, is_exact or path is None)

    how = _HOW[estimator] + ("" if is_exact else f", with the weight {weight:g}")
    return Plan(preparation + (search if is_exact else search / weight**2), how, run, is_exact)


def _estimates(question: Question) -> dict[str, tuple[float, float]]:
    """For each estimator that there is, the steps of the search and of its preparation."""
    network, size = question.network, question.map.size
    preparation = 0.0
    if network.found_landmarks is None:
        searches = 2 * landmark_count(question.map) + 2
        steps = searches * (CALL_STEPS + network.vertices + network.edges)
        steps += 0 if "scipy.sparse.csgraph" in sys.modules else _IMPORT_STEPS
        preparation = question.shared(steps)
    estimates = {"none": (BLIND_SHARE * size, 0.0)}
    if network.lines:
        estimates["coordinates"] = BLIND_SHARE * size * (1.1 - 0.9 * network.lines.tightness), 0
    return estimates | {"landmarks": (_LANDMARK_SHARE * size, preparation)}


def by_package(method: str, question: Question, /, **settings: Any) -> Plan:
    """The path of a registered method is checked, and its cost is worked out here."""
    function, map, ends = registered(method), question.map, [question.source, question.target]
    is_exact = bool(getattr(function, "exact", False))

    def guarded(work: Callable[[], Any]) -> Any:
        try:
            return work()
        except Exception as error:
            hint = "Mend the method, or choose another routine with --algorithm."
            raise InputError(f"the method {method} failed: {error!r}", hint) from None

    def checked_path() -> list[int] | None:
        given = function(map.matrix(), *ends, **settings)
        if given is None:
            return None
        path = [operator.index(vertex) for vertex in given]
        if path[:1] + path[-1:] != ends or map.arcs.cost(path) == math.inf:
            raise ValueError("what it gave is no path from the source to the target")
        return path

    estimate = getattr(function, "steps", operator.add)
    steps = guarded(lambda: float(estimate(map.vertices, len(map.heads))))
    return Plan(steps, f"by {method}", lambda: Found(guarded(checked_path), is_exact), is_exact)
