import datetime
import json

import networkx
import pytest
from hypothesis import given
from hypothesis import strategies as st

from keynet.errors import InputError
from keynet.graph.nodelink import from_networkx, from_node_link, to_networkx

WORDS = st.sampled_from(["a", "B:1", "7", "http://example.org/x"])


@st.composite
def labels(draw):
    keys = dict.fromkeys(["type", "instance", "name", "label", "value"], WORDS)
    ids = draw(st.lists(WORDS, min_size=1, unique=True))
    vertices = [draw(st.fixed_dictionaries({"id": st.just(v)}, optional=keys)) for v in ids]
    ends = st.sampled_from(ids)
    edge = st.fixed_dictionaries(
        {"source": ends, "type": WORDS, "target": ends}, optional={"label": WORDS}
    )
    others = dict.fromkeys(["id", "title", "name", "references", "nodes"], WORDS)
    label = draw(st.fixed_dictionaries({}, optional=others))
    return {**label, "vertices": vertices, "edges": draw(st.lists(edge, max_size=6))}


@given(labels())
def test_round_trip_loses_nothing(label):
    assert from_networkx(to_networkx(label)) == label


def test_round_trip_of_real_labels(real_data):
    with (real_data / "drugmechdb/labels.jsonl").open(encoding="utf-8") as lines:
        for label in map(json.loads, lines):
            assert from_networkx(to_networkx(label)) == label


def test_a_plain_graph_has_edges_both_ways():
    graph = networkx.Graph([("tea", "milk")], name="cup", made=datetime.date(2024, 2, 1))
    label = from_networkx(graph)
    assert label == from_node_link(networkx.node_link_data(graph)) | {"made": "2024-02-01"}
    assert (label["id"], label["title"]) == ("cup", "cup")
    assert [vertex["instance"] for vertex in label["vertices"]] == ["tea", "milk"]
    assert [tuple(edge.values()) for edge in label["edges"]] == [
        ("tea", "related to", "milk"),
        ("milk", "related to", "tea"),
    ]


@pytest.mark.parametrize(
    ("node", "vertex"),
    [
        ({"id": "X:1", "label": "Herb"}, {"type": "Herb", "instance": "X:1"}),
        ({"id": 0, "type": "Herb"}, {"type": "Herb"}),
        ({"id": "n3", "label": "mint"}, {"name": "mint", "instance": "mint"}),
        ({"id": "y", "type": "Year", "value": 1971}, {"type": "Year", "value": 1971}),
        ({"id": "h", "type": "Herb", "instance": None}, {"type": "Herb"}),
    ],
)
def test_what_a_node_means(node, vertex):
    assert from_node_link({"nodes": [node]})["vertices"] == [{"id": str(node["id"]), **vertex}]


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ([], "not a node-link"),
        ({"nodes": ["a"]}, "not a list of mappings"),
        ({"nodes": [], "graph": 3}, "not a mapping"),
        ({"nodes": [], "links": [{"source": "a"}]}, "link 1 lacks"),
        ({"nodes": [{"id": "a", "type": "A"}, {"id": "a", "type": "B"}]}, "two types"),
    ],
)
def test_faults(data, message):
    with pytest.raises(InputError, match=message):
        from_node_link(data)
