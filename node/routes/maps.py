"""The edges that a route may take, in the form that the searches read: the paper's FEASIBLE."""

from __future__ import annotations

import time
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from keynet.node.routes.kernel import Arcs

if TYPE_CHECKING:
    from scipy.sparse import csr_array

Numbers = NDArray[np.int32]
Costs = NDArray[np.float64]


class Map:
    """Arcs in the order of their tails, with no loops, and only the cheapest of parallel ones."""

    def __init__(self, vertices: int, tails: Numbers, heads: Numbers, costs: Costs) -> None:
        pairs = tails.astype(np.int64) * vertices + heads
        order = np.flatnonzero(tails != heads)
        order = order[np.argsort(pairs[order], kind="stable")]
        firsts = np.flatnonzero(np.diff(pairs[order], prepend=-1))
        self.vertices = vertices
        self.tails, self.heads = tails[order[firsts]], heads[order[firsts]]
        self.costs = np.minimum.reduceat(costs[order], firsts)
        self.starts = np.searchsorted(self.tails, np.arange(vertices + 1)).astype(np.int32)
        for array in (self.heads, self.costs, self.starts):
            array.flags.writeable = False
        self.arcs = Arcs(self.starts, self.heads, self.costs)
        self.is_uniform = bool(np.all(self.costs == self.costs[:1]))
        #: The steps of a search that goes everywhere: the unit of all estimates.
        self.size = vertices + len(self.heads)

    @cached_property
    def reverse(self) -> Map:
        return Map(self.vertices, self.heads, self.tails, self.costs)

    def part(self, chosen: NDArray[Any]) -> Map:
        return Map(self.vertices, self.tails[chosen], self.heads[chosen], self.costs[chosen])

    def matrix(self, costs: Costs | None = None) -> csr_array[np.float64]:
        """For SciPy, which takes the stored zeros as arcs that cost nothing."""
        from scipy.sparse import csr_array

        data = self.costs if costs is None else costs
        return csr_array((data, self.heads, self.starts), shape=(self.vertices, self.vertices))

    def fewest_arcs(self, source: int, target: int) -> list[int] | None:
        from scipy.sparse.csgraph import breadth_first_order

        _, before = breadth_first_order(self.matrix(), source, return_predecessors=True)
        return traced(before, source, target)


def traced(before: NDArray[Any], source: int, target: int) -> list[int] | None:
    """The path, from each vertex's predecessor. A vertex that was not reached has one below 0."""
    path = [target]
    while path[-1] != source:
        if (vertex := before.item(path[-1])) < 0:
            return None
        path.append(vertex)
    return path[::-1]


def seconds_left(deadline: float) -> float:
    if (seconds := deadline - time.monotonic()) <= 0:
        raise TimeoutError
    return seconds
