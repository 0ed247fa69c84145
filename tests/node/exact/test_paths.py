"""Hops, directions, paths and parallel edges, against networkx and against listing every walk."""

from collections import Counter
from random import Random

import networkx as nx
import pytest
from facts import found

import keynet


def multigraph(rng, vertices, edges):
    """It has loops, parallel edges, and some edges with no cost."""
    listed = []
    for _ in range(edges):
        source, target = (f"v{rng.randrange(vertices)}" for _ in "st")
        edge = {"source": source, "type": rng.choice(["road", "road", "rail"]), "target": target}
        listed += [edge | ({"cost": rng.randint(1, 3)} if rng.random() < 0.6 else {})]
        listed += listed[-1:] * (rng.random() < 0.15)
    return {"vertices": [{"id": f"v{n}"} for n in range(vertices)], "edges": listed}


def steps(graph, relations, arrow):
    """Each way to walk an edge: from, its position, and to."""
    for at, edge in enumerate(graph["edges"]):
        ends = edge["source"], edge["target"]
        ways = {"-[{}]->": [ends], "<-[{}]-": [ends[::-1]], "-[{}]-": {ends, ends[::-1]}}[arrow]
        yield from ((a, at, b) for a, b in ways if edge["type"] in (relations or "road|rail"))


def trails(graph, ways, most):
    """Every path that has no edge twice, as its edges' positions and its steps."""
    level = [((), (vertex["id"],)) for vertex in graph["vertices"]]
    for _ in range(most + 1):
        yield from level
        level = [
            ((*used, at), (*path, graph["edges"][at]["type"], b))
            for used, path in level
            for a, at, b in ways
            if a == path[-1] and at not in used
        ]


def rows(engine, pattern):
    return Counter(found(engine, pattern, graph="g"))


@pytest.mark.parametrize("seed", range(3))
def test_bounded_hops_and_named_paths(lab, seed):
    rng = Random(seed)
    lab.add_graph("g", graph := multigraph(rng, 7, 11))
    for _ in range(25):
        relations = rng.choice(["road", "rail|road", ""])
        arrow, least = rng.choice(["-[{}]->", "<-[{}]-", "-[{}]-"]), rng.randint(0, 2)
        most, ways = least + rng.randint(0, 2), list(steps(graph, relations, arrow))
        edge = rng.choice(
            [
                arrow.format(f"{relations}*{least}..{most}"),
                f"{arrow.format(relations)}{{{least},{most}}}",
            ]
        )
        a, b = rng.choice([(None, None), ("v1", None), (None, "v2"), ("v3", "v3")])
        chain = f"(?a {a or ''}) {edge} (?b {b or ''})"

        def is_wanted(first, last, a=a, b=b):
            return a in (None, first) and b in (None, last)

        walks = [{(vertex["id"], vertex["id"]) for vertex in graph["vertices"]}]
        for _ in range(10):
            walks.append({(x, z) for x, y in walks[-1] for own, _, z in ways if own == y})
        for text, ends in (
            (chain, walks[least : most + 1]),
            (chain.replace(f"{most}]", "]").replace(f"{most}}}", "}"), walks[least:]),
        ):
            assert rows(lab, text) == Counter(p for p in set().union(*ends) if is_wanted(*p)), text
        paths = [p for used, p in trails(graph, ways, most) if len(used) >= least]
        expected = Counter((p, len(p) // 2) for p in paths if is_wanted(p[0], p[-1]))
        assert rows(lab, f"?p = {chain} return all ?p, length(?p)") == expected, chain
        assert rows(lab, f"?p = {chain} return count(*)") == {(expected.total(),): 1}, chain


@pytest.mark.parametrize("seed", range(2))
def test_shortest_paths(lab, seed):
    roads = nx.gnm_random_graph(25, 60, seed=seed, directed=True)
    lab.add_graph("g", roads)
    for arrow, peer in (("-[arc*0..]->", roads), ("-[arc*0..]-", roads.to_undirected())):
        lengths = nx.single_source_shortest_path_length(peer, 3)
        pattern = f"?p = shortestPath((3) {arrow} (?b)) return key(?b), length(?p)"
        assert rows(lab, pattern) == Counter(lengths.items())
    every = (p for b in nx.ancestors(roads, 3) for p in nx.all_shortest_paths(roads, b, 3))
    pattern = "?p = all shortest (?a) -[arc+]-> (3), ?a != 3 return nodes(?p)"
    assert rows(lab, pattern) == Counter((", ".join(map(str, path)),) for path in every)


@pytest.mark.parametrize("seed", range(3))
def test_each_parallel_edge_is_counted_and_summed(lab, seed):
    graph = multigraph(Random(seed), 4, 20)
    lab.add_graph("g", graph | {"edges": graph["edges"][:9]})
    lab.match("(?a)", graph="g")
    lab.add_graph("g", {"edges": graph["edges"][9:]}, append=True)
    for arrow in ("-[{}]->", "-[{}]-"):
        costs = {}
        for a, at, _ in steps(graph, "road", arrow):
            costs.setdefault(a, []).append(graph["edges"][at].get("cost", 0))
        chain = f"(?a) {arrow.format('?e road')} ()"
        assert rows(lab, f"{chain} return ?a, count(?e), coalesce(sum(?e.cost), 0)") == Counter(
            (a, len(own), sum(own)) for a, own in costs.items()
        )
        dear = sum(cost > 1 for own in costs.values() for cost in own)
        assert rows(lab, f"{chain}, ?e.cost = 2 or ?e.cost > 2 return count(*)") == {(dear,): 1}
    assert rows(lab, "() -[?e]-> () return count(distinct id(?e))") == {(len(graph["edges"]),): 1}
    assert "count once" in lab.match("() -[road]-> () return count(*)", graph="g").notices[0]


def test_an_edge_with_keys_belongs_to_its_label(lab):
    ends = [{"id": each, "type": "Account", "instance": f"A:{each}"} for each in "ab"]
    edge = {"source": "a", "type": "pays", "target": "b"}
    paid = edge | {"Amount": 5, "on": "2024-01-31", "late": True, "notes": ["unseen"]}
    lab.add(({"id": n, "vertices": ends, "edges": [paid, edge]} for n in "12"), extend=True)
    pattern = "() -[?e pays]-> () return count(?e), sum(?e.amount), max(?e.on) + 1, sum(?e.late)"
    assert found(lab, pattern) == [(3, 10, "2024-02-01", 2)]
    lab.remove("1")
    assert found(lab, pattern) == [(2, 5, "2024-02-01", 1)]
    with pytest.raises(keynet.InputError, match=r"no edge has the key 'amont'(.|\n)*amount"):
        lab.match("() -[?e]-> () return ?e.amont")


@pytest.mark.parametrize("seed", range(3))
def test_rows_that_are_merged_between_hops_are_still_counted(lab, seed, monkeypatch):
    monkeypatch.setattr("keynet.patterns.sql.join_order._MIN_ROWS_TO_CUT", 0)
    rng = Random(seed)
    graph = multigraph(rng, 9, 45)
    graph["vertices"] += [{"id": f"n{n}", "type": "Number", "value": n} for n in range(3)]
    sizes = {f"v{n}": rng.randrange(3) for n in range(7)}
    graph["edges"] += [{"source": v, "type": "size", "target": f"n{n}"} for v, n in sizes.items()]
    lab.add_graph("g", graph)
    for _ in range(25):
        walks, chain = [(f"v{n}",) for n in range(9)], "(?x0)"
        for hop in range(1, rng.randint(3, 4)):
            relations, arrow = (
                rng.choice(["road", "road|rail"]),
                rng.choice(["-[{}]->", "<-[{}]-", "-[{}]-"]),
            )
            pairs = {(a, b) for a, _, b in steps(graph, relations, arrow)}
            walks = [(*walk, b) for walk in walks for a, b in pairs if a == walk[-1]]
            chain += f" {arrow.format(relations)} (?x{hop})"
        key, other, one = (rng.choice([0, hop, rng.randint(0, hop)]) for _ in range(3))
        if rng.random() < 0.3:
            chain, walks = f"{chain}, ?x0 != ?x2", [walk for walk in walks if walk[0] != walk[2]]
        aggregates = {
            "count(*)": len,
            f"count(distinct ?x{other})": lambda own, at=other: len({walk[at] for walk in own}),
            f"min(?x{one})": lambda own, at=one: min(walk[at] for walk in own),
            f"coalesce(sum(?x{one}.size), 0)": lambda own, at=one: sum(
                sizes.get(w[at], 0) for w in own
            ),
        }
        chosen = rng.sample(sorted(aggregates), rng.randint(0, 2))
        listed = [(name, [w for w in walks if w[key] == name]) for name in {w[key] for w in walks}]
        expected = Counter(
            (name, *(aggregates[each](own) for each in chosen)) for name, own in listed
        )
        pattern = f"{chain} return {', '.join([f'?x{key}', *chosen])}"
        assert rows(lab, pattern) == expected, pattern


def test_many_hops_do_not_list_every_walk(lab):
    lab.add_graph("g", nx.complete_graph(40, nx.DiGraph))
    chain = "(0)" + " --> ()" * 7 + " --> (?z)"
    assert rows(lab, f"{chain} return count(distinct ?z), count(*)") == {(40, 39**8): 1}
    assert len(rows(lab, chain)) == len(rows(lab, "(0) -[arc*8]-> (?z)")) == 40


def test_a_repeated_edge_starts_from_what_its_pattern_allows(lab, monkeypatch):
    monkeypatch.setattr("keynet.node.exact.fixpoint.MAX_DERIVED_ROWS", 400)
    ring = [{"source": str(n), "type": "next", "target": str((n + 1) % 99)} for n in range(99)]
    lab.add_graph("g", {"edges": [*ring, {"source": "start", "type": "at", "target": "7"}]})
    assert len(rows(lab, "() -[at]-> () -[next+]-> (?b)")) == 99
    with pytest.raises(keynet.InputError, match=r"repeated edge next\+ derives more"):
        rows(lab, "(?a) -[next+]-> (?b)")


@pytest.mark.parametrize(
    ("pattern", "expected"),
    [
        ("MATCH (?a)-[:loop]-(?b) RETURN ?a, ?b", ["c c"]),
        ("(?a) -[?r]-> (?a) return type(?r)", ["loop"]),
        ("(b) -- (?x)", ["a", "c"]),
        ("(b) <--> (?x), not (?x) <-- ()", ["a"]),
        ("(?x) <-[:knows|:likes]- (a)", ["b", "d"]),
        ("(a) -[?e:knows]-> (?x) return ?x, ?e.since", ["b 1999"]),
        ("(a) -[*]-> (?x)", ["b", "c", "d"]),
        ("(a) -[knows]->* (?x)", ["a", "b", "c"]),
        ("(a) -[knows*..1]-> (?x)", ["b"]),
        ('(a) -["knows"{2}]-> (?x)', ["c"]),
        ("(a) -[knows*0]-> (?x)", ["a"]),
        ("(a) -[knows*2..]-> () -[loop*0..1]-> (?x)", ["c"]),
        ("?p = (a) --> () <-[knows*0..]- (a) return length(?p)", []),
        ("?p = (c) <-[knows+]- () -[likes]-> () return relationships(?p)", ["knows, knows, likes"]),
        (
            "?p = (d) <-[fond]- () -[near+]- (c) return text(?p)",
            ["(d) <-[fond]- (a) -[near]-> (b) -[near]-> (c)"],
        ),
        ("(d) optional match ?p = (d) --> () return ?p", ["None"]),
        ("optional (d) --> (?x)", ["None"]),
        (
            "(?x), optional (?x) -[likes]-> (?y), optional (?y) <-- (?z) "
            "return ?x, ?z order by ?x skip 0 limit 2",
            ["a a", "b None"],
        ),
        ("(?x), not exists { (?x) --> () } or count { (?x) -- () } > 1 and ?x < b", ["a", "d"]),
        ("(?x) -[?e]-> () -[?f]-> (), id(?e) != id(?f) return distinct ?x", ["a", "b"]),
        ("(?x) -[?e]-> (), ?e.since is null, type(?e) in [knows, loop] return ?x", ["b", "c"]),
    ],
)
def test_the_kinds_of_match_that_cypher_has(lab, pattern, expected):
    triples = [("a", "knows", "b"), ("b", "knows", "c"), ("c", "loop", "c"), ("a", "likes", "d")]
    edges = [dict(zip(("source", "type", "target"), each, strict=True)) for each in triples]
    lab.add_graph("g", {"edges": [edges[0] | {"since": 1999}, *edges[1:]]})
    lab.define("(?a) -[near]-> (?b) :- (?a) -[knows]-> (?b). (?a) -[fond]-> (?b) :- ?a.likes = ?b")
    assert [" ".join(map(str, row)) for row in found(lab, pattern, graph="g")] == expected
