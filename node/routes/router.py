"""One route, from the names of its ends to its cost."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence

from keynet.errors import InputError
from keynet.graph.columns import Graph
from keynet.node.routes.cache import Cache
from keynet.node.routes.network import Network
from keynet.node.routes.plans import RouteQuery
from keynet.node.routes.selection import RoutineSelector
from keynet.operations.records import Route
from keynet.patterns.syntax import Advice, Routine
from keynet.suggestions import quoted

#: The prepared graphs that are kept, and the vertices and edges that they may have in all.
_MOST_GRAPHS, _MOST_GRAPH_SIZE = 32, 10_000_000


class Router:
    """Threads may share it."""

    def __init__(self) -> None:
        self._networks: Cache[Network] = Cache(
            _MOST_GRAPHS, _MOST_GRAPH_SIZE, lambda network: network.vertices + network.edges
        )

    def route(
        self,
        key: Hashable,
        load: Callable[[], Graph],
        name: str,
        source: str,
        target: str,
        definitions: Sequence[Routine | Advice],
        *,
        where: str | None = None,
        max_slope: float | None = None,
        algorithm: str | None = None,
        approximate: bool = False,
        deadline: float,
    ) -> Route:
        """`key` changes whenever the graph does, and `deadline` is of `time.monotonic`."""
        if max_slope is not None and not (isinstance(max_slope, int | float) and max_slope >= 0):
            hint = "Give the rise over the run as a number, such as 0.3 for 30%."
            raise InputError(f"--max-slope cannot be {quoted(max_slope)}", hint)
        network = self._networks.get((key, name), lambda: Network(load(), name))
        ends = network.position(str(source)), network.position(str(target))
        conditions = (where,) if where and not where.isspace() else ()
        network.route_count += 1
        try:
            graph = network.search_graph(conditions, max_slope, deadline)
            query = RouteQuery(network, conditions, max_slope, graph, *ends, deadline)
            selection = RoutineSelector(query, definitions)
            chosen, plan = (
                selection.named(algorithm) if algorithm else selection.cheapest(approximate)
            )
            path, is_optimal, remark = plan.run()
        except TimeoutError:
            hint = "Allow more with --timeout, or choose another routine with --algorithm."
            raise InputError("the route was not found within the time limit", hint) from None
        cost = graph.arcs.cost(path) if path else None
        explanation = [_described(network, len(graph.heads)), *selection.explanation]
        return Route(
            cost=int(cost) if cost is not None and network.is_whole_numbers else cost,
            path=[network.display_names[at] for at in path or ()],
            algorithm=chosen,
            approximate=not is_optimal and cost != 0,
            explanation=(*explanation, remark) if remark else tuple(explanation),
        )


def _described(network: Network, arcs: int) -> str:
    text = f"{network.name} has {network.vertices:,} vertices and {network.edges:,} edges"
    if arcs < network.edges:
        text += f", of which {arcs:,} are searched"
    if network.edges_without_cost:
        text += f"; {network.edges_without_cost:,} state no cost, and cost 1"
    return f"{text}."
