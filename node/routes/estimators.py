"""Lower bounds on what is left of a route, which turn best-first search into A*.

A bound that holds on a whole graph holds under any constraint, since that only takes edges away.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from keynet.node.routes.kernel import Estimator
from keynet.node.routes.maps import Costs, Map, seconds_left

_LANDMARKS = 8
_MOST_LANDMARK_BYTES = 256 * 2**20
_STRETCHES = [2 ** (quarter / 4) for quarter in range(-8, 9)]
_SAMPLE_ARCS = 2_000


class Lines(NamedTuple):
    estimator: Estimator
    #: The share of the edges' costs that their straight lines account for.
    tightness: float


def straight_lines(whole: Map, places: Costs) -> Lines:
    """The line to the target, at the lowest cost for its length that any edge has.

    That is a bound whatever the units are. Since a degree east is shorter than a degree north,
    x is first stretched by the factor that makes the bound tightest.
    """
    places = places - places.min(axis=0)
    moves = places[whole.heads] - places[whole.tails]

    def fit(stretch: float, every: int) -> tuple[float, float]:
        costs, lengths = whole.costs[::every], np.hypot(*(moves[::every] * (stretch, 1)).T)
        if not (lengths.any() and costs.any()):
            return 0, 0
        rate = np.min(costs[lengths > 0] / lengths[lengths > 0])
        return float(rate * lengths.sum() / costs.sum()), float(rate)

    with np.errstate(all="ignore"):
        stretch = max(_STRETCHES, key=lambda each: fit(each, len(moves) // _SAMPLE_ARCS + 1))
        tightness, rate = fit(stretch, 1)
        rows = places * (stretch * rate, rate)
        if not np.isfinite(np.square(rows).sum()):
            return Lines(Estimator(np.zeros(rows.shape), True), 0)
    return Lines(Estimator(np.ascontiguousarray(rows), True), tightness)


def landmark_count(whole: Map) -> int:
    return max(1, min(_LANDMARKS, _MOST_LANDMARK_BYTES // (16 * whole.vertices)))


def landmarks(whole: Map, deadline: float) -> Estimator:
    """The triangle inequality on each vertex's costs to and from a few that lie far apart."""
    from scipy.sparse.csgraph import connected_components, dijkstra

    # Costs are rounded down until every sum of them is exact, so that differences are too.
    unit = 2.0 ** max(math.frexp(whole.costs.sum())[1] - 52, -1_000)
    forward = whole.matrix(np.floor(whole.costs / unit) * unit)
    backward = forward.T.tocsr()
    _, components = connected_components(forward, connection="strong")
    core = np.flatnonzero(components == np.bincount(components).argmax())
    rows = np.empty((whole.vertices, 2 * landmark_count(whole)))
    apart = dijkstra(forward, indices=core[:1])[0, core]
    for at in range(0, rows.shape[1], 2):
        seconds_left(deadline)
        landmark = [int(core[apart.argmax()])]
        rows[:, at] = dijkstra(backward, indices=landmark)[0]
        rows[:, at + 1] = -dijkstra(forward, indices=landmark)[0]
        round_trip = rows[core, at] - rows[core, at + 1]
        apart = np.minimum(apart, round_trip) if at else round_trip
    return Estimator(rows, False)
