"""Names, constraints, caching and bad input."""

import math
import time

import numpy as np
import pytest

from keynet.errors import InputError
from keynet.graph.columns import Graph
from keynet.node.routes.kernel import Arcs, Estimator
from keynet.node.routes.router import Router


def graph_of(*edges, vertices=()):
    listed = [{"source": source, "target": target, **keys} for source, target, keys in edges]
    return Graph.from_form({"vertices": list(vertices), "edges": listed}, implying=True)


ROADS = graph_of(
    ("Ashby", "Brook", {"cost": 1, "type": "ferry"}),
    ("Ashby", "Brook", {"cost": 7, "type": "road", "width": 2}),
    ("Ashby", "Cole", {"cost": 2, "type": "road", "width": 4}),
    ("Cole", "Brook", {"cost": 2, "type": "road", "width": 3.5}),
)


@pytest.mark.parametrize(
    ("where", "cost"),
    [
        (None, 1),
        ("relation = road", 4),
        ("width > 3", 4),
        ("?width < 3 or width > 3.7", 7),
        ('relation != ferry, target != "Cole"', 7),
        ("cost > 100", None),
    ],
)
def test_constraints_come_before_the_cheapest_parallel_arc(router_of, where, cost):
    assert router_of(ROADS)("Ashby", "Brook", where=where)["cost"] == cost


def test_a_route_to_its_start_costs_nothing(router_of):
    answer = router_of(ROADS)("Cole", "cole")
    assert (answer["cost"], answer["path"]) == (0, ["Cole"])


def test_weight_stands_in_for_cost_and_then_one_does(router_of):
    graph = graph_of(
        ("a", "b", {"weight": 2.5}), ("b", "c", {"cost": 4, "weight": 9}), ("c", "d", {})
    )
    answer = router_of(graph)("a", "d")
    assert answer["cost"] == 7.5
    assert "1 state no cost" in answer["explanation"][0]


def test_a_label_is_named_and_shown_by_its_instances(router_of):
    vertices = [
        {"id": "a", "instance": "MESH:D001241", "name": "Aspirin"},
        {"id": "b", "type": "Protein"},
        {"id": "c", "instance": "HP:1", "name": "Pain"},
        {"id": "d", "instance": "HP:2", "name": "pain"},
    ]
    route = router_of(graph_of(("a", "b", {}), ("b", "c", {}), vertices=vertices))
    for ends in [("a", "c"), ("aspirin", "HP:1"), ("mesh:D001241", "HP_1")]:
        answer = route(*ends)
        assert (answer["cost"], answer["path"]) == (2, ["MESH:D001241", "b", "HP:1"])
    with pytest.raises(InputError, match="Give one's id: 'c', 'd'"):
        route("a", "Pain")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"target": "Brooks"}, "no vertex 'Brooks'\n  Did you mean 'Brook'"),
        ({"algorithm": "best-frist"}, "Did you mean best-first"),
        ({"where": "?widht > 3"}, "Did you mean width"),
        ({"where": "width >"}, r"\^"),
        ({"max_slope": 0.2}, "have no `slope`"),
        ({"max_slope": -1}, "--max-slope cannot be"),
        ({"max_slope": math.nan}, "--max-slope cannot be"),
        ({"seconds": -1}, "--timeout"),
        ({"seconds": -1, "where": "width > 3"}, "--timeout"),
        ({"seconds": -1, "algorithm": "breadth-first"}, "--timeout"),
    ],
)
def test_bad_questions(router_of, options, message):
    route = router_of(ROADS)
    with pytest.raises(InputError, match=message):
        route(**{"source": "Ashby", "target": "Brook"} | options)
    assert route("Ashby", "Brook")["cost"] == 1


@pytest.mark.parametrize("cost", [-1, math.nan, math.inf, 10**400, "3", True, [1]])
def test_bad_costs_in_a_label(router_of, cost):
    with pytest.raises(InputError, match="the cost of the edge from 'a' to 'b' is"):
        router_of(graph_of(("a", "b", {"cost": cost})))("a", "b")


def test_graphs_without_edges(router_of):
    with pytest.raises(InputError, match="no vertex 'a'"):
        router_of(Graph.empty())("a", "b")
    route = router_of(graph_of(vertices=[{"id": "a"}, {"id": "b"}]))
    for algorithm in (None, "breadth-first", "best-first", "hierarchical"):
        assert route("a", "b", algorithm=algorithm)["path"] == []


def test_a_graph_is_loaded_once_and_only_a_few_are_kept():
    router, loads = Router(), []
    for key in [0, 0, 1, 0, *range(2, 100), 0]:
        load = lambda key=key: loads.append(key) or ROADS  # noqa: E731
        router.route(key, load, "roads", "Ashby", "Cole", [], deadline=time.monotonic() + 60)
    assert loads == [*range(100), 0]


def arcs_of(starts, heads, costs):
    return Arcs(np.array(starts, np.int32), np.array(heads, np.int32), np.array(costs, float))


def test_the_kernel_refuses_what_would_misuse_memory():
    pair, lone = arcs_of([0, 1, 1], [1], [2]), arcs_of([0, 0], [], [])
    small = Estimator(np.zeros((1, 2)), True)
    for call in [
        lambda: arcs_of([], [], []),
        lambda: arcs_of([0, 2], [0], [1]),
        lambda: arcs_of([-1, 1], [0], [1]),
        lambda: arcs_of([0, 1], [1], [1]),
        lambda: arcs_of([0, 1], [0], []),
        lambda: arcs_of([0, 1], [0], [math.nan]),
        lambda: pair.path(0, 2, 1),
        lambda: pair.path(-1, 1, 1),
        lambda: pair.path(0, 1, 1, small),
        lambda: pair.path(0, 1, 1, main=lone),
        lambda: pair.path(0, 1, 1, local=[2]),
        lambda: pair.around(0, lone, 1, 1),
        lambda: pair.cost([0, 5]),
    ]:
        with pytest.raises(ValueError):
            call()
    assert pair.path(0, 1, 1) == [0, 1]


def test_the_kernel_keeps_to_its_time():
    chain = arcs_of([*range(10_000), 9_999], range(1, 10_000), [1] * 9_999)
    with pytest.raises(TimeoutError):
        chain.path(0, 9_999, -1)
    assert len(chain.path(0, 9_999, 60)) == 10_000
