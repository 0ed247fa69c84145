"""A graph made ready for routes: its names, its filtered search graphs, and its estimators."""

from __future__ import annotations

import math
import threading
from collections.abc import Sequence
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from keynet.errors import InputError
from keynet.graph.columns import Graph, column
from keynet.node.routes import estimators
from keynet.node.routes.cache import Cache
from keynet.node.routes.costs import stated_costs
from keynet.node.routes.kernel import Estimator
from keynet.node.routes.routines import compile_condition
from keynet.node.routes.search_graph import FloatArray, SearchGraph, seconds_left
from keynet.ontology.names import fold, id_key
from keynet.suggestions import did_you_mean, nearest, quoted

#: The search graphs that are cached for one graph, and their vertices and arcs in all.
_MAX_SEARCH_GRAPHS, _MAX_TOTAL_SIZE = 16, 20_000_000
_BATCH_EDGES = 50_000
_ENDS = ("source", "target")


class Network:
    """One version of a named graph or a label, shared by all the routes through it."""

    def __init__(self, graph: Graph, name: str) -> None:
        self.name = name
        self.vertices, self.edges = graph.size()
        self._ids: list[str] = graph.vertices["id"]
        self._positions = {key: at for at, key in enumerate(self._ids)}
        self._names = [graph.vertices.get(key, ()) for key in ("instance", "name")]
        instances = zip(self._ids, column(graph.vertices, "instance"), strict=True)
        #: What a path calls each vertex.
        self.display_names = [str(instance or key) for key, instance in instances]
        try:
            stated = stated_costs(graph)
        except InputError as error:
            error.part = None
            raise error.at(f"the graph {quoted(name)}") from None
        #: How many edges state no cost, and so cost 1.
        self.edges_without_cost = stated.count(None)
        costs = (
            [1 if cost is None else cost for cost in stated] if self.edges_without_cost else stated
        )
        self.is_whole_numbers = float not in set(map(type, costs))
        self._costs = np.array(costs, float)
        self._ends = {end: np.array(graph.edges[end], np.int32) for end in _ENDS}
        self._edge_columns: dict[str, Sequence[object]] = {
            key: cells for key, cells in graph.edges.items() if key not in (*_ENDS, "type")
        }
        self._edge_columns |= {"relation": graph.edges["type"], "cost": costs}
        self.coordinates = _coordinates(graph)
        self._search_graphs: Cache[SearchGraph] = Cache(
            _MAX_SEARCH_GRAPHS, _MAX_TOTAL_SIZE, lambda each: each.size
        )
        #: The routes asked for so far, among which the cost of any preparation is shared.
        self.route_count = 0
        self.landmark_estimator: Estimator | None = None
        self._landmark_lock = threading.Lock()

    def position(self, name: str) -> int:
        """The index of the vertex with that id, or else that instance, or else that folded name."""
        if (position := self._positions.get(name)) is not None:
            return position
        found = self._aliases.get(id_key(name)) or self._aliases.get(f" {fold(name)}", [])
        if len(found) == 1:
            return found[0]
        if found:
            ids = ", ".join(quoted(self._ids[at]) for at in found[:10])
            message = f"{len(found)} vertices of {quoted(self.name)} are called {quoted(name)}"
            raise InputError(message, f"Give one's id: {ids}.")
        known = {str(each) for names in (self._ids, *self._names) for each in names if each}
        hint = did_you_mean(map(quoted, nearest(name, sorted(known))))
        if not hint and self._ids:
            hint = f"Give a vertex's id, such as {quoted(self._ids[0])}, its instance or its name."
        raise InputError(f"the graph {quoted(self.name)} has no vertex {quoted(name)}", hint)

    @cached_property
    def _aliases(self) -> dict[str, list[int]]:
        """Vertices by instance, and by folded id, instance or name with a space put before it."""
        aliases: dict[str, list[int]] = {}
        for at, instance in enumerate(self._names[0]):
            if instance:
                aliases.setdefault(id_key(str(instance)), []).append(at)
        for at, names in enumerate(zip(self._ids, *filter(None, self._names), strict=True)):
            for key in {fold(str(name)) for name in names if name is not None}:
                aliases.setdefault(f" {key}", []).append(at)
        return aliases

    def search_graph(
        self,
        conditions: tuple[str, ...] = (),
        max_slope: float | None = None,
        deadline: float = math.inf,
    ) -> SearchGraph:
        """The graph of the edges that meet the conditions and are no steeper than `max_slope`."""
        key = conditions, max_slope
        return self._search_graphs.get(key, lambda: self._filter_edges(*key, deadline))

    def _filter_edges(
        self, conditions: tuple[str, ...], max_slope: float | None, deadline: float
    ) -> SearchGraph:
        chosen = np.ones(self.edges, bool)
        if max_slope is not None:
            chosen &= self._slopes <= max_slope
        for text in conditions:
            test = compile_condition(text, self.edge_keys)
            for first in range(0, self.edges, _BATCH_EDGES):
                seconds_left(deadline)
                batch = slice(first, first + _BATCH_EDGES)
                verdicts = test.holds_for_rows({key: self._cells(key, batch) for key in test.used})
                chosen[batch] &= np.array(verdicts, bool)
        tails, heads = (self._ends[end][chosen] for end in _ENDS)
        return SearchGraph(self.vertices, tails, heads, self._costs[chosen])

    @cached_property
    def edge_keys(self) -> tuple[str, ...]:
        return (*self._edge_columns, *_ENDS)

    def _cells(self, key: str, batch: slice) -> Sequence[object]:
        if key in _ENDS:
            return [self.display_names[at] for at in self._ends[key][batch].tolist()]
        return self._edge_columns[key][batch]

    @cached_property
    def _slopes(self) -> FloatArray:
        if "slope" not in self._edge_columns:
            raise InputError(
                f"the edges of {quoted(self.name)} have no `slope`",
                f"Those of an elevation grid do. --where may compare {', '.join(self.edge_keys)}.",
            )
        return np.abs(_numbers(self._edge_columns["slope"]))

    @cached_property
    def euclidean(self) -> estimators.EuclideanBound | None:
        """The straight-line bound, or None unless every vertex has coordinates."""
        return (
            None
            if self.coordinates is None
            else estimators.euclidean_bound(self.search_graph(), self.coordinates)
        )

    def landmarks(self, deadline: float) -> Estimator:
        """The landmark bound, which is computed on first use."""
        with self._landmark_lock:
            if self.landmark_estimator is None:
                self.landmark_estimator = estimators.landmarks(self.search_graph(), deadline)
            return self.landmark_estimator


def _coordinates(graph: Graph) -> FloatArray | None:
    """A row of x and y for each vertex, if every vertex has them."""
    for axes in (("x", "y"), ("lon", "lat"), ("longitude", "latitude")):
        if all(axis in graph.vertices for axis in axes):
            coordinates = np.stack([_numbers(graph.vertices[axis]) for axis in axes], axis=1)
            if np.isfinite(coordinates).all():
                return coordinates
    return None


def _numbers(cells: Sequence[object]) -> NDArray[np.float64]:
    """NaN where a cell is no number."""
    return np.array(
        [c if type(c) is float or (type(c) is int and abs(c) < 1e300) else np.nan for c in cells],
        float,
    )
