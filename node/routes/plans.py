"""What a method is asked, and what it offers before it is run."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any, NamedTuple

from keynet.node.routes.maps import Map
from keynet.node.routes.network import Network


class Question(NamedTuple):
    network: Network
    conditions: tuple[str, ...]
    max_slope: float | None
    #: The edges that those leave.
    map: Map
    source: int
    target: int
    deadline: float

    def fact(self, name: str) -> Any:
        """One of `routines.FACTS`. Each is worked out only if some advice asks for it."""
        places = self.network.places
        match name:
            case "graph":
                return self.network.name
            case "vertices":
                return self.network.vertices
            case "edges":
                return self.network.edges
            case "uniform":
                return self.map.is_uniform
            case "coordinates":
                return places is not None
            case "constrained":
                return bool(self.conditions) or self.max_slope is not None
            case "distance":
                return None if places is None else math.dist(*places[[self.source, self.target]])
            case "hops":
                path = self.map.fewest_arcs(self.source, self.target)
                return len(path) - 1 if path else None
        raise KeyError(name)

    def shared(self, steps: float) -> float:
        """This route's part in a preparation, if as many routes are to come as have been."""
        return steps / self.network.asked


class Found(NamedTuple):
    path: list[int] | None
    #: Whether no path is cheaper.
    is_optimal: bool = True
    remark: str | None = None


class Plan(NamedTuple):
    """A method that cannot answer a question raises an InputError in place of giving a plan."""

    #: The estimated work, where looking at one vertex or arc in the kernel is a step.
    steps: float
    how: str
    run: Callable[[], Found]
    is_exact: bool = True
