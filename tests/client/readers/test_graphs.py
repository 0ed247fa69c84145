import gzip
import io
import json
import math

import numpy as np
import openpyxl
import pytest

from keynet import limits
from keynet.client.readers.graphs import read_graph
from keynet.errors import InputError

ASC = "ncols 2\nnrows 2\nxllcorner {}\nyllcorner {}\ncellsize {}\nNODATA_value -1\n0 30\n-1 0\n"


@pytest.fixture
def graph(tmp_path):
    def save_and_read(name, content, places=None, **options):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        if places:
            options["coordinates"] = tmp_path / "places"
            options["coordinates"].write_text(places)
        return read_graph(tmp_path / name, **options)

    return save_and_read


def arcs(graph):
    return [(e["source"], e["target"], e.get("cost")) for e in graph.to_form()["edges"]]


def saved(save, *arrays, **named):
    save(file := io.BytesIO(), *arrays, **named)
    return file.getvalue()


def test_dimacs_with_its_coordinates(graph):
    text = "c roads\np sp 3 2\n\na 1 2 5\na 2 1 0.5\n"
    read = graph("roads", gzip.compress(text.encode()), "p aux sp co 2\nv 2 -7 8\nv 1 3 4\n")
    assert read.vertices == {"id": ["1", "2", "3"], "x": [3, -7, None], "y": [4, 8, None]}
    assert read.edges == {"source": [0, 1], "type": ["arc"] * 2, "target": [1, 0], "cost": [5, 0.5]}
    assert graph("zero.gr", "p sp 3 1\na 0 1 0\n").vertices["id"] == ["0", "1", "2"]


def test_the_shared_files(real_data):
    roads = real_data / "roads"
    assert read_graph(roads / "rome99.gr").size() == (3_353, 8_870)
    assert read_graph(roads / "bremen_time.gr").size() == (40_461, 86_475)
    grid = read_graph(roads / "jacksboro_fault_dem.npz")
    assert grid.size()[0] == 344 * 403
    assert grid.vertices["y"][0] == pytest.approx(36.7325)
    assert grid.vertices["y"][-1] == pytest.approx(36.44667)
    assert grid.edges["cost"][:2] == pytest.approx([74.4, 93.0], abs=0.1)


@pytest.mark.parametrize(
    "text",
    [
        "source,target,cost\nu,v,1200.5\nv,é,3\n",
        "\ufeffRoads from here to there\r\n\r\nTo;From;Distance (km)\r\nv;u;1.200,5\r\né;v;3\r\n",
        'From,Dest,time_s\n u , v ,"1,200.5"\n# closed in winter\nv,e\u0301,3\n',
        "u,v,1200.5\nv,é,3\n",
        "Roads\nu;v;1200,5\nv;é;3\n",
        "# from a program, with a comma\nu  v 1200.5\nv é  3\n",
        "# FromNode\tToNode\tWeight\nu\tv\t1.2005e3\nv\té\t3\n",
    ],
)
def test_edge_lists_as_people_save_them(graph, text):
    assert arcs(graph("roads.txt", text)) == [("u", "v", 1200.5), ("v", "é", 3)]


def test_lists_without_costs(graph):
    assert arcs(graph("a.csv", "s,u\nu,v\n")) == [("s", "u", None), ("u", "v", None)]
    assert arcs(graph("a.csv", "from,to\n1,2.0\n2,3.0\n")) == [("1", "2", None), ("2", "3", None)]
    ignored = graph("a.csv", "from,to,weight\na,b,-1\n", columns={"cost": ""})
    assert ignored.edges.keys() == {"source", "type", "target", "weight_3"}


def test_other_columns_are_keys(graph):
    text = "A,B,type,length,Time,Max Height,ref\na,b,road,9,2,3.5,007\nb,b,,8,1,n/a,12\n"
    columns = {"source": "a", "target": "B", "cost": "time"}
    assert graph("a.csv", text, columns=columns, relation="way", undirected=True).edges == {
        "source": [0, 1, 1],
        "type": ["road", "way", "road"],
        "target": [1, 1, 0],
        "cost": [2, 1, 2],
        "length": [9, 8, 9],
        "max_height": [3.5, None, 3.5],
        "ref": ["007", 12, "007"],
    }


def test_a_table_of_coordinates(graph):
    read = graph("a.csv", "a,b,1\n", "Node;Lat;Lon;Name\nb;1,5;2;Bee\nz;0;0;\n")
    assert read.to_form()["vertices"] == [{"id": "a"}, {"id": "b", "x": 2, "y": 1.5, "name": "Bee"}]


def test_a_workbook(graph):
    book = openpyxl.Workbook()
    book.active.append(["Made", "in", 2024])
    sheet = book.create_sheet("Roads")
    for row in [["from", "to", "km"], [1, 2, 1.234], [2, "c", 4]]:
        sheet.append(row)
    read = graph("a.xlsx", saved(book.save))
    assert arcs(read) == [("1", "2", 1.234), ("2", "c", 4)]
    assert {type(key) for key in read.vertices["id"]} == {str}


@pytest.mark.parametrize(
    ("name", "content", "options"),
    [
        ("a.asc", ASC.format(500_000, 4e6, 40), {}),
        ("a.txt", ASC.format(10, 60, 0.001), {"cell_size": 40}),
        ("a.npy", saved(np.save, [[0, 30], [np.nan, 0]]), {"cell_size": 40}),
        ("a.npz", saved(np.savez, h=np.uint8([[0, 30], [9, 0]]), nodata=9, dx=40, dy=40), {}),
        ("a.npz", saved(np.savez, a=np.eye(3), b=[[0, 30], [np.nan, 0]], dx=40), {"array": "b"}),
        ("a.csv", "0,30\n,0\n", {"format": "grid", "cell_size": 40}),
        ("a.csv", ",0,1\n0,0,30\n1,,0\n", {"format": "grid", "cell_size": 40}),
        ("a.txt", "0.0e+00 3.0e+01\nnan 0\n", {"format": "grid", "cell_size": 40}),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 9 else "",
)
def test_grids(graph, name, content, options):
    read = graph(name, content, **options)
    assert read.vertices["id"] == ["0,0", "0,1", "1,1"]
    assert read.vertices["elevation"] == [0, 30, 0]
    assert arcs(read)[:2] == [("0,0", "0,1", 50), ("0,0", "1,1", pytest.approx(40 * math.sqrt(2)))]
    assert read.edges["slope"] == [0.75, 0, 0.75, 0.75, 0, 0.75]


def test_cells_in_degrees_are_measured_in_metres(graph, tmp_path):
    slopes = graph("a.asc", ASC.format(10, 60, 0.001)).edges["slope"]
    assert [30 / slopes[0], 30 / slopes[3]] == pytest.approx([55.6, 111.2], abs=0.1)
    (tmp_path / "a.prj").write_text('PROJCS["site"]')
    assert graph("a.asc", ASC.format(10, 60, 0.001)).edges["slope"][0] == pytest.approx(30_000)


def test_one_json_graph_may_be_larger_than_a_label(graph):
    count = limits.MAX_LABEL_EDGES + 1
    links = [{"source": at, "target": at + 1, "weight": 2} for at in range(count)]
    form = {"directed": True, "nodes": [{"id": at} for at in range(count + 1)], "links": links}
    read = graph("a.json", json.dumps(form))
    assert read.size() == (count + 1, count)
    assert set(read.edges["type"]) == {"arc"} and set(read.edges["weight"]) == {2}


def test_labels_are_merged_by_their_instances(graph):
    def label(name, instance):
        vertices = [{"id": "a", "instance": instance}, {"id": "b"}, {"id": "c", "instance": "X:2"}]
        edges = [{"source": "a", "target": end} for end in "bc"]
        return json.dumps({"id": name, "vertices": vertices, "edges": edges})

    read = graph("a.jsonl", f"{label('p', 'X:1')}\n{label('q', 'x:1')}\n", relation="near")
    assert arcs(read) == [("X:1", "p/b", None), ("X:1", "X:2", None), ("X:1", "q/b", None)]
    assert set(read.edges["type"]) == {"near"}
    assert graph("a.ttl", "<x:a> <x:to> <x:b> . <x:b> <x:to> <x:c> .").size() == (3, 2)


@pytest.mark.parametrize(
    ("name", "content", "options", "message"),
    [
        ("a.gr", "a 1 2 3\na 2 1 -3\n", {}, "a.gr, line 2: the cost is negative: -3"),
        ("a.gr", "a 1 2 nan\n", {}, "line 1: the cost is not a number"),
        ("a.gr", "p sp 2 2\na 1 2 3\n", {}, "line 1: the `p` line states 2 arcs"),
        ("a.gr", "p sp 2 1\na 1 3 3\n", {}, "line 2: there is no vertex 3"),
        ("a.gr", "p sp 9000000000 1\n", {}, "line 1: .* more vertices than the limit"),
        ("a.gr", "a 1 2\n", {}, "a FROM TO COST"),
        ("a.co", "v 1 2 3\n", {}, "--coordinates"),
        ("a.csv", "from,to,cost\na,b,1\n\nb,c,-2\n", {}, "a.csv, line 4: the cost is negative"),
        ("a.csv", "from,to,cost\na,b,far\n", {}, "line 2: the cost is not a number: 'far'"),
        ("a.csv", "a,b,\nb,c,1\n", {}, "line 1: the cost is not a number"),
        ("a.csv", "a,b,1\nb,c,NaN\n", {}, "line 2: the cost is not a number"),
        ("a.csv", "from;to;cost\na;b;1,200\n", {}, "(?s)line 2: .*--decimal"),
        ("a.csv", "from,to\n,b\n", {}, "line 2: the source is missing"),
        ("a.csv", "here,there,fare\na,b,1\n", {}, "--column source=HEADER"),
        ("a.csv", "from,to\na,b\n", {"columns": {"cost": "fare"}}, "names no column"),
        ("a.csv", "from,to\na,b\n", {"columns": {"fare": "to"}}, "no role 'fare'"),
        ("a.csv", "", {}, "there are no edges"),
        ("a.csv", "a,b,1\n", {"places": "id,x,y\nz,1,2\n"}, "places: none of these"),
        ("a.csv", "a,b,1\n", {"places": "id,x,y\na,1,N\n"}, "places, line 2: the coordinate"),
        ("a.csv", "1,2\n3,4\n", {"cell_size": 3}, "--format grid"),
        ("a.csv", "1,2\n3,x\n", {"format": "grid"}, "line 2: 'x' is not a number"),
        ("a.csv", "1,2\n3,4\n", {"format": "grid", "cell_size": 0}, "--cell-size cannot be"),
        ("a.csv", "", {"format": "shape"}, "--format cannot be"),
        ("a.asc", ASC.format(0, 0, 1)[:-3], {}, "only 3 heights"),
        ("a.asc", ASC.format(0, 0, 0.001), {}, "may be degrees"),
        ("a.asc", "ncols 99999\nnrows 99999\n", {}, "more vertices than the limit"),
        ("a.npy", saved(np.save, np.array([[{}]])), {}, "does not hold numbers"),
        ("a.npy", saved(np.save, np.ones(3)), {}, "shape"),
        ("a.npy", saved(np.save, np.ones((9, 9)))[:-5], {}, "not a readable npy file"),
        ("a.npz", saved(np.savez, a=np.eye(2), b=np.eye(2)), {}, "--array one of 'a', 'b'"),
        ("a.npz", saved(np.savez_compressed, np.ones((1200, 1200), "u1")), {}, "more edges"),
        ("a.json", '{"edges": [{"source": 1, "target": 2, "weight": -1}]}', {}, "line 1: .* neg"),
        ("a.json", '{"roads": []}', {}, "neither `vertices` nor `edges`"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 9 else "",
)
def test_faults_name_their_place_and_their_mend(graph, name, content, options, message):
    with pytest.raises(InputError, match=message) as caught:
        graph(name, content, **options)
    assert caught.value.mend


@pytest.mark.parametrize(
    ("name", "line", "options"),
    [("a.gr", "a 1 2 3\n", {}), ("a.csv", "a,b,3\n", {}), ("b.csv", "a,b,3\n", {"undirected": 1})],
)
def test_too_many_edges(graph, monkeypatch, name, line, options):
    monkeypatch.setattr(limits, "MAX_GRAPH_EDGES", 4)
    with pytest.raises(InputError, match="more edges than the limit of 4"):
        graph(name, line * (3 if options else 5), **options)
