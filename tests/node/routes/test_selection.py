"""Routines, advice and estimates: section 6 of the paper."""

import subprocess
import sys
from importlib import import_module
from itertools import pairwise

import numpy as np
import pytest

from keynet.client.readers.graphs import read_graph
from keynet.errors import InputError
from keynet.graph.columns import Graph
from keynet.node.routes.routines import BUILT_IN, FACTS, check, load_plugin
from keynet.patterns.parser.statements import parse_definitions

PLUGIN = """
from scipy.sparse.csgraph import bellman_ford

def ford(matrix, source, target, patience=1):
    _, before = bellman_ford(matrix, indices=source, return_predecessors=True)
    path = [target]
    while path[-1] != source:
        path.append(before[path[-1]])
    return path[::-1]

ford.exact = True
ford.steps = lambda vertices, edges: 1

def leap(matrix, source, target):
    return [source, target]
"""


@pytest.fixture
def hills(tmp_path):
    np.save(tmp_path / "hills.npy", np.random.default_rng(0).random((20, 20)))
    return read_graph(tmp_path / "hills.npy")


@pytest.fixture
def ask(router_of, hills):
    def ask(definitions, target="19,19", **options):
        answer = router_of(hills, definitions)("0,0", target, **options)
        return answer["algorithm"], "\n".join(answer["explanation"])

    return ask


def test_the_explanation_gives_each_step(ask):
    chosen, why = ask("routine plain = best-first(estimator = none).")
    assert chosen == "best-first"
    assert "Dropped hierarchical: it is approximate" in why
    assert "Dropped breadth-first: beats best-first, breadth-first :- ?uniform = false" in why
    assert "Estimated plain (Dijkstra's)" in why and "(A* by coordinates)" in why
    assert why.endswith("Chose best-first, as it has the lowest estimate.")


def test_the_papers_advice_on_distance(ask):
    advice = "beats breadth-first, best-first :- ?distance < 10."
    chosen, why = ask(advice, "3,4")
    assert chosen == "breadth-first" and "(?distance is 5)" in why
    assert ask(advice)[0] == "best-first"


@pytest.mark.parametrize(
    ("condition", "options", "holds"),
    [
        ("?graph = roads, ?vertices = 400, ?edges > 2000", {}, True),
        ("?graph = rivers", {}, False),
        ("?hops = 19, ?coordinates = true", {}, True),
        ("?constrained = true", {}, False),
        ("?constrained = true", {"max_slope": 5}, True),
    ],
)
def test_wont_work(ask, condition, options, holds):
    chosen, _ = ask(f"wont-work best-first :- {condition}.", **options)
    assert chosen == ("breadth-first" if holds else "best-first")


def test_a_cycle_of_beats_leaves_the_choice_to_the_estimates(ask):
    cycle = "routine b = breadth-first(). beats b, best-first. beats best-first, breadth-first."
    chosen, why = ask(f"{cycle} beats breadth-first, b.")
    assert chosen == "best-first" and why.count("part of a cycle") == 3
    assert ask(cycle)[0] == "b"


def test_advice_may_rule_out_all_but_a_named_routine(ask):
    advice = "wont-work best-first. wont-work breadth-first."
    with pytest.raises(InputError, match=r"(?s)no routine is left.*wont-work best-first"):
        ask(advice)
    assert ask(advice, algorithm="Best-First")[0] == "best-first"


def test_approximate_routines_compete_only_when_allowed(router_of, hills):
    route = router_of(hills, "routine greedy = best-first(weight = 2).")
    exact, rough = route("0,0", "19,19"), route("0,0", "19,19", approximate=True)
    assert (exact["algorithm"], exact["approximate"]) == ("best-first", False)
    assert (rough["algorithm"], rough["approximate"]) == ("greedy", True)


def test_a_stored_routine_replaces_a_built_in_one(ask):
    assert "best-first (Dijkstra's)" in ask("routine best-first = best-first(estimator = none).")[1]


def test_a_routine_that_does_not_suit_the_graph_is_dropped(ask):
    routine = 'routine roads = hierarchical(main = "kind = motorway").'
    assert "Dropped roads: the condition" in ask(routine, approximate=True)[1]
    with pytest.raises(InputError, match="unknown"):
        ask(routine, algorithm="roads")


def test_landmarks_are_found_once_they_pay(router_of):
    import_module("scipy.sparse.csgraph")  # or else they must pay for that too
    edges = [{"source": at, "target": (at + 1) % 5_000, "cost": at % 7} for at in range(5_000)]
    route = router_of(Graph.from_form({"edges": edges}))
    told = [route("0", "9")["explanation"][-2] for _ in range(100)]
    assert "Dijkstra's" in told[0] and "landmarks" in told[-1]


def test_main_roads_are_kept_to_between_the_ends(router_of):
    def road(stops, cost, kind):
        return [{"source": a, "target": b, "cost": cost, "kind": kind} for a, b in pairwise(stops)]

    edges = road("ab", 1, "lane") + road("bcd", 9, "motorway") + road("de", 1, "lane")
    edges += road("bxyzd", 2, "lane")
    routine = 'routine h = hierarchical(main = "kind = motorway", entries = 1).'
    route = router_of(Graph.from_form({"edges": edges}), routine)
    for ends, path, approximate in [
        ("ae", "abcde", True),
        ("ab", "ab", False),
        ("ay", "abxy", True),
    ]:
        answer = route(*ends, algorithm="h")
        assert ("".join(answer["path"]), answer["approximate"]) == (path, approximate)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("routine a = best-frist()", "Did you mean best-first"),
        ("routine a = best-first(wieght = 2)", "Did you mean weight"),
        ("routine a = best-first(weight = -2)", "weight cannot be"),
        ("routine a = best-first(estimator = stars)", "landmarks"),
        ("routine a = breadth-first(weight = 2)", "There are none"),
        ('routine a = hierarchical(main = "kind =")', r"\^"),
        ("routine a = hierarchical(entries = 0)", "entries cannot be"),
        ("beats best-first, gredy", "Did you mean greedy"),
        ("beats greedy, greedy", "cannot beat itself"),
        ("wont-work greedy :- ?vertexes > 3", "Did you mean vertices"),
    ],
)
def test_bad_definitions(text, message):
    others = parse_definitions("routine greedy = best-first(weight = 2).")
    with pytest.raises(InputError, match=message):
        check(*parse_definitions(text), others)


def test_good_definitions(ask):
    every_fact = f"wont-work breadth-first :- {' or '.join(f'?{fact} = 0' for fact in FACTS)}"
    texts = [every_fact, 'routine a = hierarchical(main = "kind = motorway or ?lanes > 2")']
    for definition in parse_definitions(". ".join(texts)):
        check(definition, [])
    for definition in BUILT_IN:
        check(definition, [])
        assert parse_definitions(definition.text) == [definition]
    assert ask(every_fact)[0] == "best-first"


def test_checking_definitions_loads_no_arrays():
    code = "import sys, keynet.node.routes.routines; sys.exit('numpy' in sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)


def test_a_package_may_register_a_method(ask, tmp_path, monkeypatch):
    (tmp_path / "more_routes.py").write_text(PLUGIN)
    (info := tmp_path / "more_routes-1.dist-info").mkdir()
    (info / "METADATA").write_text("Name: more-routes\nVersion: 1\n")
    (info / "entry_points.txt").write_text(
        "[keynet.routines]\nford = more_routes:ford\nleap = more_routes:leap\n"
    )
    monkeypatch.syspath_prepend(tmp_path)
    assert ask("routine mine = ford(patience = 3).")[0] == "mine"
    with pytest.raises(InputError, match="patients"):
        check(*parse_definitions("routine mine = ford(patients = 3)"), [])
    with pytest.raises(InputError, match="no path from the source"):
        ask("routine wrong = leap().", algorithm="wrong")
    monkeypatch.undo()
    load_plugin.cache_clear()
    assert "Dropped mine: there is no method 'ford'" in ask("routine mine = ford().")[1]
