"""Every method's routes are real paths, and cost what networkx's do unless marked approximate."""

import math
import random
from concurrent.futures import ThreadPoolExecutor

import networkx as nx
import numpy as np
import pytest

from keynet.client.readers.graphs import read_graph
from keynet.graph.columns import Graph, rows

ROUTINES = """
routine dijkstra = best-first(estimator = none).
routine landmarks = best-first(estimator = landmarks).
routine lines = best-first(estimator = coordinates).
routine greedy = best-first(weight = 2).
routine narrow = hierarchical(entries = 1).
routine motorways = hierarchical(main = "kind = motorway", entries = 2).
"""
EXACT = [None, "breadth-first", "best-first", "dijkstra", "landmarks"]
APPROXIMATE = ["greedy", "hierarchical", "narrow"]
COSTS = {
    "whole": lambda rng: rng.choice([0, 0, 1, 2, 5, 30]),
    "real": lambda rng: rng.random() * 10,
    "uniform": lambda rng: 3,
    "free": lambda rng: 0,
    "far apart": lambda rng: rng.choice([1e18, 0.1, 0.3, 1.7, 2.9]),
}


def reference(graph, keep=lambda edge: True):
    ids, result = graph.vertices["id"], nx.DiGraph()
    result.add_nodes_from(ids)
    for edge in filter(keep, rows(graph.edges)):
        ends = ids[edge["source"]], ids[edge["target"]]
        if edge["cost"] < result.edges.get(ends, {}).get("weight", math.inf):
            result.add_edge(*ends, weight=edge["cost"])
    return result


def compare(route, expected, source, target, algorithms, **options):
    try:
        least = nx.bidirectional_dijkstra(expected, source, target)[0]
    except nx.NetworkXNoPath:
        least = None
    for algorithm in algorithms:
        answer = route(source, target, algorithm=algorithm, **options)
        cost, path = answer["cost"], answer["path"]
        if least is None:
            assert (cost, path, answer["approximate"]) == (None, [], False), algorithm
            continue
        assert (path[0], path[-1]) == (source, target)
        assert cost == pytest.approx(nx.path_weight(expected, path, "weight"), rel=1e-12)
        if answer["approximate"]:
            assert algorithm not in [*EXACT, "lines"]
            assert least * (1 - 1e-12) <= cost <= (2 * least if algorithm == "greedy" else math.inf)
        else:
            assert cost == pytest.approx(least, rel=1e-12), algorithm


def random_graph(rng, cost):
    count = rng.choice([1, 2, 6, 25, 60])
    places = [(rng.randrange(8), rng.randrange(8) * 1e3) for _ in range(count)]
    vertices = [{"id": f"v{at}", "x": x, "y": y} for at, (x, y) in enumerate(places)]
    edges = [
        {
            "source": f"v{rng.randrange(count)}",
            "target": f"v{rng.randrange(count)}",
            "cost": cost(rng),
            "kind": rng.choice(["motorway", "lane", "ferry"]),
        }
        for _ in range(rng.randint(1, 4 * count))
    ]
    return Graph.from_form({"vertices": vertices, "edges": edges})


@pytest.mark.parametrize("costs", COSTS)
def test_random_graphs_with_loops_parallel_arcs_and_zero_costs(router_of, costs):
    rng = random.Random(costs)
    algorithms = [*EXACT, *APPROXIMATE, "lines", "motorways"]
    for _ in range(15):
        graph = random_graph(rng, COSTS[costs])
        route = router_of(graph, ROUTINES)
        whole, dry = reference(graph), reference(graph, lambda edge: edge["kind"] != "ferry")
        for _ in range(6):
            ends = rng.choices(graph.vertices["id"], k=2)
            compare(route, whole, *ends, algorithms)
            compare(route, dry, *ends, algorithms, where="kind != ferry")


@pytest.mark.parametrize(("name", "count"), [("rome99.gr", 40), ("bremen_time.gr", 12)])
def test_real_roads(router_of, real_data, name, count):
    graph, rng = read_graph(real_data / "roads" / name), random.Random(name)
    route, expected = router_of(graph, ROUTINES), reference(graph)
    for _ in range(count):
        ends = rng.sample(graph.vertices["id"], 2)
        compare(route, expected, *ends, EXACT + APPROXIMATE)
        assert type(route(*ends)["cost"]) in (int, type(None))


@pytest.mark.parametrize("side", [10, 20, 30])
def test_corner_to_corner_as_in_the_paper(router_of, tmp_path, side):
    steps = np.random.default_rng(side).normal(0, 3, (side, side))
    np.save(tmp_path / "hills.npy", steps.cumsum(0).cumsum(1))
    graph = read_graph(tmp_path / "hills.npy", cell_size=30)
    route, corners = router_of(graph, ROUTINES), ("0,0", f"{side - 1},{side - 1}")
    algorithms = [*EXACT, *APPROXIMATE, "lines"]
    compare(route, reference(graph), *corners, algorithms)
    costs = []
    for limit in (9, 0.3, 0.2, 0.001):
        gentle = reference(graph, lambda edge, limit=limit: edge["slope"] <= limit)
        compare(route, gentle, *corners, algorithms, max_slope=limit)
        compare(route, gentle, *corners, [None], where=f"?slope <= {limit}")
        costs.append(route(*corners, max_slope=limit)["cost"])
    assert costs[0] and costs[-1] is None


def test_real_terrain_under_a_slope_limit(router_of, real_data, tmp_path):
    with np.load(real_data / "roads/jacksboro_fault_dem.npz") as whole:
        np.savez(tmp_path / "part.npz", **{**whole, "elevation": whole["elevation"][:50, :50]})
    graph = read_graph(tmp_path / "part.npz")
    route = router_of(graph, ROUTINES)
    gentle = reference(graph, lambda edge: edge["slope"] <= 0.15)
    compare(route, gentle, "0,0", "49,49", [*EXACT, *APPROXIMATE, "lines"], max_slope=0.15)
    assert route("0,0", "49,49", max_slope=0.15)["cost"] > route("0,0", "49,49")["cost"] > 5_000


def test_threads_share_a_router(router_of):
    rng, grid = random.Random(0), nx.grid_2d_graph(25, 25).to_directed()
    edges = [{"source": str(a), "target": str(b), "cost": rng.randrange(9)} for a, b in grid.edges]
    graph = Graph.from_form({"edges": edges})
    route, expected = router_of(graph, ROUTINES), reference(graph)
    pairs = [rng.sample(graph.vertices["id"], 2) for _ in range(60)]
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda ends: compare(route, expected, *ends, EXACT + APPROXIMATE), pairs))
