"""Lower bounds on what is left of a route, which turn best-first search into A*.

A bound that holds on a whole graph holds under any constraint, since that only takes edges away.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from keynet.node.routes.kernel import Estimator
from keynet.node.routes.search_graph import FloatArray, SearchGraph, seconds_left

_LANDMARKS = 8
_MAX_LANDMARK_BYTES = 256 * 2**20
_STRETCHES = [2 ** (quarter / 4) for quarter in range(-8, 9)]
_SAMPLE_ARCS = 2_000


class EuclideanBound(NamedTuple):
    estimator: Estimator
    #: The share of the edges' costs that their straight lines account for.
    tightness: float


def euclidean_bound(graph: SearchGraph, coordinates: FloatArray) -> EuclideanBound:
    """The straight-line distance to the target, times the lowest cost per length of any edge.

    That is a bound whatever the units are. Since a degree east is shorter than a degree north,
    x is first stretched by the factor that makes the bound tightest.
    """
    coordinates = coordinates - coordinates.min(axis=0)
    moves = coordinates[graph.heads] - coordinates[graph.tails]

    def fit(stretch: float, every: int) -> tuple[float, float]:
        """The tightness and the cost per length at that stretch, on a sample of the arcs."""
        costs, lengths = graph.costs[::every], np.hypot(*(moves[::every] * (stretch, 1)).T)
        if not (lengths.any() and costs.any()):
            return 0, 0
        rate = np.min(costs[lengths > 0] / lengths[lengths > 0])
        return float(rate * lengths.sum() / costs.sum()), float(rate)

    with np.errstate(all="ignore"):
        stretch = max(_STRETCHES, key=lambda each: fit(each, len(moves) // _SAMPLE_ARCS + 1))
        tightness, rate = fit(stretch, 1)
        rows = coordinates * (stretch * rate, rate)
        if not np.isfinite(np.square(rows).sum()):
            return EuclideanBound(Estimator(np.zeros(rows.shape), True), 0)
    return EuclideanBound(Estimator(np.ascontiguousarray(rows), True), tightness)


def landmark_count(graph: SearchGraph) -> int:
    return max(1, min(_LANDMARKS, _MAX_LANDMARK_BYTES // (16 * graph.vertices)))


def landmarks(graph: SearchGraph, deadline: float) -> Estimator:
    """The ALT bound: the triangle inequality on costs to and from a few far-apart vertices."""
    from scipy.sparse.csgraph import connected_components, dijkstra

    # Costs are rounded down until every sum of them is exact, so that differences are too.
    unit = 2.0 ** max(math.frexp(graph.costs.sum())[1] - 52, -1_000)
    forward = graph.matrix(np.floor(graph.costs / unit) * unit)
    backward = forward.T.tocsr()
    _, components = connected_components(forward, connection="strong")
    core = np.flatnonzero(components == np.bincount(components).argmax())
    rows = np.empty((graph.vertices, 2 * landmark_count(graph)))
    apart = dijkstra(forward, indices=core[:1])[0, core]
    for at in range(0, rows.shape[1], 2):
        seconds_left(deadline)
        landmark = [int(core[apart.argmax()])]
        rows[:, at] = dijkstra(backward, indices=landmark)[0]
        rows[:, at + 1] = -dijkstra(forward, indices=landmark)[0]
        round_trip = rows[core, at] - rows[core, at + 1]
        apart = np.minimum(apart, round_trip) if at else round_trip
    return Estimator(rows, False)
