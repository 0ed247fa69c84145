"""GraphML as each tool writes it. networkx is the independent parser."""

import json
import random

import pytest

import keynet
from keynet.client.readers.graphs import read_graph
from keynet.errors import InputError

nx = pytest.importorskip("networkx")


def graphml(keys, graph, direction="directed"):
    return (
        '<?xml version="1.0"?>\n<graphml xmlns="http://graphml.graphdrawing.org/xmlns"'
        f' xmlns:y="http://www.yworks.com/xml/graphml">{keys}\n'
        f'<graph id="G" edgedefault="{direction}">{graph}</graph></graphml>'
    )


def key(own, domain, name, kind="string", default=""):
    default = default and f"<default>{default}</default>"
    return f'<key id="{own}" for="{domain}" attr.name="{name}" attr.type="{kind}">{default}</key>'


def data(**values):
    return "".join(f'<data key="{name}">{value}</data>' for name, value in values.items())


@pytest.mark.parametrize("kind", ["Graph", "DiGraph", "MultiGraph", "MultiDiGraph"])
def test_it_gives_the_label_of_the_graph_that_networkx_reads(read, tmp_path, kind):
    chance, graph = random.Random(kind), getattr(nx, kind)(name="herbs")
    names = ["mint", "thé <&>", "FOOD:1", "a b", "sage"]
    for name in names:
        graph.add_node(
            name, type=chance.choice(["Herb", "Drink"]), height=chance.random(), wild=True
        )
    for _ in range(12):
        graph.add_edge(
            *chance.choices(names, k=2), relation=chance.choice("pq"), n=chance.randrange(9)
        )
    nx.write_graphml(graph, path := tmp_path / "g.graphml")
    expected = keynet.Keynet.from_networkx(nx.read_graphml(path))
    [label] = read("g.xml", path.read_bytes())
    assert (label["id"], label["vertices"]) == ("herbs", expected["vertices"])

    def edges(form):
        return {json.dumps(edge | {"id": 0}, sort_keys=True) for edge in form["edges"]}

    assert edges(label) == edges(expected)


def test_yed(read, triples):
    def node(own, text, inner=""):
        drawn = f"<y:ShapeNode><y:NodeLabel>{text}<y:LabelModel/></y:NodeLabel></y:ShapeNode>"
        return f'<node id="{own}">{data(d0=drawn)}{inner}</node>'

    keys = '<key for="node" id="d0" yfiles.type="nodegraphics"/>'
    keys += '<key for="edge" id="d1" yfiles.type="edgegraphics"/>'
    group = node("n1", "Drinks", "<graph>" + node("n1::n0", "green\ntea") + "</graph>")
    drawn = "<y:PolyLineEdge><y:EdgeLabel>flavours</y:EdgeLabel></y:PolyLineEdge>"
    edge = f'<edge id="e0" source="n0" target="n1::n0">{data(d1=drawn)}</edge>'
    [label] = read("g.graphml", graphml(keys, node("n0", "mint") + group + edge))
    assert label["id"] == "g"
    assert [each["instance"] for each in label["vertices"]] == ["mint", "Drinks", "green tea"]
    assert triples(label) == [("mint", "flavours", "green tea")]


def test_gephi_and_mixed_directions(read, triples):
    keys = key("label", "node", "label") + key("edgelabel", "edge", "Edge Label")
    keys += key("w", "node", "Weight", "double", "12")
    nodes = f'<node id="a">{data(label="Ann")}</node><node id="7">{data(label="Bo")}</node>'
    edges = f'<edge source="a" target="7">{data(edgelabel="knows")}</edge>'
    edges += '<edge source="a" target="c" directed="true"/>'
    [label] = read("g.graphml", graphml(keys, nodes + edges, "undirected"))
    assert label["vertices"][0] == {"id": "a", "instance": "a", "name": "Ann", "data_weight": 12}
    assert triples(label) == [("a", "knows", "Bo"), ("Bo", "knows", "a"), ("a", "related to", "c")]


def test_igraph(read):
    keys = key("v_name", "node", "name") + key("v_type", "node", "type", "boolean")
    keys += key("v_age", "node", "age", "double")
    node = f'<node id="n0">{data(v_name="Ann", v_type="true", v_age="NaN")}</node>'
    [label] = read("g.graphml", graphml(keys, node))
    assert label["vertices"] == [{"id": "n0", "name": "Ann", "instance": "Ann", "data_type": True}]


def test_neo4j(read, triples):
    graph = (
        f'<node id="n1" labels=":Actor:Person">{data(labels=":Actor:Person", name="Ann")}</node>'
        f'<node id="n2" labels=":Movie">{data(labels=":Movie", title="Up", type="short")}</node>'
        f'<edge source="n1" target="n2" label="ACTS">{data(label="ACTS", type="lead")}</edge>'
    )
    [label] = read("g.graphml", graphml("", graph))
    assert [each["type"] for each in label["vertices"]] == [["Actor", "Person"], "Movie"]
    assert triples(label) == [("Ann", "ACTS", "Up")]


def test_a_plain_graph_needs_no_flags(tmp_path):
    nx.write_graphml(nx.path_graph("abc"), path := tmp_path / "g.graphml")
    with keynet.init(tmp_path / "data") as engine:
        engine.add(path)
        assert [hit.id for hit in engine.search("(c) -[related to]-> (b)", exact=True)] == ["g"]


def test_a_named_graph_has_its_costs_even_as_text(tmp_path):
    roads = nx.MultiDiGraph()
    roads.add_node(1, x="4.5", y="50")
    roads.add_edges_from([(1, 2, {"length": "12.5"}), (2, 3, {"length": "3"})])
    nx.write_graphml(roads, path := tmp_path / "g.graphml")
    graph = read_graph(path)
    assert (graph.vertices["id"], graph.vertices["x"][0]) == (["1", "2", "3"], 4.5)
    assert (graph.edges["cost"], graph.edges["type"]) == ([12.5, 3], ["arc", "arc"])


def test_a_negated_edge_is_no_edge(triples, tmp_path):
    edges = f'<edge source="a" target="b">{data(d0="true")}</edge><edge source="b" target="c"/>'
    (path := tmp_path / "g.graphml").write_text(graphml(key("d0", "edge", "negated"), edges))
    with keynet.init(tmp_path / "data") as engine:
        engine.add(path)
        assert triples(engine.get("g")) == [("b", "related to", "c")]
    assert read_graph(path).size()[1] == 1


def test_it_is_read_in_the_encoding_that_it_declares(read):
    text = graphml("", '<node id="thé"/>').replace("?>", ' encoding="ISO-8859-1"?>')
    assert read("g.graphml", text.encode("latin-1"))[0]["vertices"][0]["instance"] == "thé"


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (graphml("", '<node id="a">'), "line 3: not valid GraphML: mismatched tag"),
        (graphml("", '<node id="a"/>')[:-12], "cut short"),
        (graphml("", '<edge source="a"/>'), "line 3: .*`target`"),
        (graphml("", "<hyperedge/>"), "hyperedge"),
        ('<!DOCTYPE graphml [<!ENTITY a SYSTEM "a.txt">]><graphml>&a;</graphml>', "entity"),
        ("<graphml>" + "<a>" * 1_000, "limit"),
        ("<other/>", "root element"),
    ],
)
def test_faults(read, text, words):
    with pytest.raises(InputError, match=words):
        read("g.graphml", text)
