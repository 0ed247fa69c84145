import operator
from random import Random

import networkx as nx
import worlds

from keynet.graph import containment


def decide(query_size, query_edges, label_size, label_edges):
    domains = {vertex: set(range(label_size)) for vertex in range(query_size)}
    steps = containment.contains(domains, query_edges, label_edges, operator.eq)
    try:
        while True:
            next(steps)
    except StopIteration as end:
        return end.value


def test_it_agrees_with_networkx():
    rng, verdicts = Random(0), []
    for _ in range(600):
        graphs = [
            nx.gnp_random_graph(rng.randint(1, size), rng.random() * 0.6, rng, directed=True)
            for size in (5, 8)
        ]
        for graph in graphs:
            graph.add_edges_from((node, node) for node in list(graph) if rng.random() < 0.1)
        query, label = graphs
        expected = nx.isomorphism.DiGraphMatcher(label, query).subgraph_is_monomorphic()
        edges = [[(*edge, 1) for edge in graph.edges] for graph in graphs]
        assert decide(len(query), edges[0], len(label), edges[1]) == expected
        verdicts.append(expected)
    assert 150 < sum(verdicts) < 450


def test_a_star_of_alike_leaves_is_decided_without_trying_every_order():
    def star(leaves):
        return [(0, leaf, 1) for leaf in range(1, leaves + 1)]

    assert decide(201, star(200), 300, star(199)) is False
    assert decide(201, star(200), 300, star(200)) is True


def test_a_label_too_hard_to_decide_makes_the_answer_incomplete(engine, monkeypatch, recwarn):
    label = worlds.chain("a", *["Plant", "affects"] * 6, "Plant")
    engine.add(label)
    assert engine.search(label, exact=True).complete
    monkeypatch.setattr(containment, "MAX_MATCH_STEPS", 2)
    assert not engine.search(label, exact=True).complete
    assert "incomplete" in str(recwarn.pop().message)
