"""The edges that a route may take, in the form that the searches read: the paper's FEASIBLE."""

from __future__ import annotations

import time
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from keynet.node.routes.kernel import Arcs

if TYPE_CHECKING:
    from scipy.sparse import csr_array

VertexArray = NDArray[np.int32]
FloatArray = NDArray[np.float64]


class SearchGraph:
    """A directed graph in compressed sparse row form.

    Arcs are sorted by tail, and those of vertex v are at `starts[v]:starts[v + 1]`. Loops are
    dropped, and of parallel arcs only the cheapest is kept.
    """

    def __init__(
        self, vertices: int, tails: VertexArray, heads: VertexArray, costs: FloatArray
    ) -> None:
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
    def reverse(self) -> SearchGraph:
        return SearchGraph(self.vertices, self.heads, self.tails, self.costs)

    def subgraph(self, chosen: NDArray[np.intp]) -> SearchGraph:
        """The same vertices, with only the arcs at these indexes."""
        return SearchGraph(
            self.vertices, self.tails[chosen], self.heads[chosen], self.costs[chosen]
        )

    def matrix(self, costs: FloatArray | None = None) -> csr_array[np.float64]:
        """The adjacency matrix, with other `costs` if given. A stored zero is a free arc."""
        from scipy.sparse import csr_array

        data = self.costs if costs is None else costs
        return csr_array((data, self.heads, self.starts), shape=(self.vertices, self.vertices))

    def fewest_arcs(self, source: int, target: int) -> list[int] | None:
        """A path with the fewest arcs, or None if there is no path."""
        from scipy.sparse.csgraph import breadth_first_order

        _, predecessors = breadth_first_order(self.matrix(), source, return_predecessors=True)
        return trace_path(predecessors, source, target)


def trace_path(
    predecessors: NDArray[np.int32] | NDArray[np.int64], source: int, target: int
) -> list[int] | None:
    """The path to `target`, or None. A vertex that was not reached has a negative predecessor."""
    path = [target]
    while path[-1] != source:
        if (vertex := predecessors.item(path[-1])) < 0:
            return None
        path.append(vertex)
    return path[::-1]


def seconds_left(deadline: float) -> float:
    """The time until a deadline of `time.monotonic`. Raises `TimeoutError` if it has passed."""
    if (seconds := deadline - time.monotonic()) <= 0:
        raise TimeoutError
    return seconds
