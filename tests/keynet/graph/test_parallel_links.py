import json

from keynet.graph.nodelink import from_node_link

ROADS = {
    "nodes": [{"id": "a"}, {"id": "b"}],
    "links": [
        {"source": "a", "target": "b", "weight": 9, "lanes": [1, 2]},
        {"source": "a", "target": "b", "weight": 2},
        {"lanes": [1, 2], "weight": 9, "target": "b", "source": "a"},
    ],
}


def test_links_that_differ_are_kept_and_repeats_collapse():
    assert [edge["weight"] for edge in from_node_link(ROADS)["edges"]] == [9, 2]
    both_ways = from_node_link(ROADS | {"directed": False})
    assert [edge["weight"] for edge in both_ways["edges"]] == [9, 9, 2, 2]


def test_a_route_takes_the_cheaper_one(engine, tmp_path):
    (tmp_path / "roads.json").write_text(json.dumps(ROADS))
    engine.add_graph("roads", tmp_path / "roads.json")
    assert engine.route("roads", "a", "b").cost == 2
