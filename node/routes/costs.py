"""What an edge costs. The readers of files and the router hold costs to the same rule."""

from __future__ import annotations

from collections.abc import Sequence

from keynet.errors import InputError
from keynet.graph.columns import Graph, column
from keynet.suggestions import quoted

#: No sum of such costs overflows.
MAX_COST = 1e100


def is_cost(value: object) -> bool:
    return (type(value) is int or type(value) is float) and 0 <= value <= MAX_COST


def bad_cost(value: object, whose: str = "the cost", otherwise: str = "") -> InputError:
    """The error for a value that is no cost. `otherwise` is a second fix for its hint to offer."""
    fault = "is not a number"
    if (type(value) is int or type(value) is float) and value == value:
        fault = "is negative" if value < 0 else f"is past the limit of {MAX_COST:g}"
    hint = f"Give a number that is 0 or more{otherwise and ', or '}{otherwise}."
    return InputError(f"{whose} {fault}: {quoted(value)}", hint)


def stated_costs(graph: Graph) -> Sequence[int | float | None]:
    """Each edge's `cost`, or else its `weight`, or None. An error has the edge as its `part`."""
    edges = graph.edges
    costs = column(edges, "cost")
    if "weight" in edges:
        pairs = zip(costs, edges["weight"], strict=True)
        costs = [weight if cost is None else cost for cost, weight in pairs]
    for at, cost in enumerate(costs):
        if cost is not None and not is_cost(cost):
            key = "weight" if column(edges, "cost")[at] is None else "cost"
            ends = (quoted(graph.vertices["id"][edges[end][at]]) for end in ("source", "target"))
            whose = f"the {key} of the edge from {' to '.join(ends)}"
            error = bad_cost(cost, whose, f"rename `{key}` if it is no cost")
            error.part = "edges", at, key
            raise error
    return costs
