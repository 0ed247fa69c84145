"""A request for a route, the plan that a method makes for it, and the plan's result."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

from keynet.node.routes.network import Network
from keynet.node.routes.search_graph import SearchGraph

#: The value of one of `routines.FACTS`; None where it has none.
FactValue = str | float | bool | None


class RouteQuery(NamedTuple):
    """A request for the cheapest path between two vertices, by their indexes."""

    network: Network
    conditions: tuple[str, ...]
    max_slope: float | None
    #: The edges that meet `conditions` and `max_slope`.
    graph: SearchGraph
    source: int
    target: int
    deadline: float

    def fact(self, name: str) -> FactValue:
        """One of `routines.FACTS`. Each is worked out only if some advice asks for it."""
        coordinates = self.network.coordinates
        match name:
            case "graph":
                return self.network.name
            case "vertices":
                return self.network.vertices
            case "edges":
                return self.network.edges
            case "uniform":
                return self.graph.is_uniform
            case "coordinates":
                return coordinates is not None
            case "constrained":
                return bool(self.conditions) or self.max_slope is not None
            case "distance":
                return (
                    None
                    if coordinates is None
                    else math.dist(*coordinates[[self.source, self.target]])
                )
            case "hops":
                path = self.graph.fewest_arcs(self.source, self.target)
                return len(path) - 1 if path else None
        raise KeyError(name)

    def amortised(self, steps: float) -> float:
        """This route's share of preprocessing, if as many routes will come as have come so far."""
        return steps / self.network.route_count


class FoundPath(NamedTuple):
    #: Its vertices, or None if there is no path.
    path: list[int] | None
    #: Whether no path is cheaper.
    is_optimal: bool = True
    remark: str | None = None


class RoutePlan(NamedTuple):
    """How a method would search. One that cannot raises an `InputError` instead of planning."""

    #: The estimated work, where looking at one vertex or arc in the kernel is a step.
    steps: float
    description: str
    run: Callable[[], FoundPath]
    is_exact: bool = True
