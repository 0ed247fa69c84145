"""KGX. One graph is written by pandas and by `json` in each of the specification's layouts."""

import json
import shutil
from random import Random

import pandas as pd
import pytest

import keynet
from keynet import InputError
from keynet.limits import MAX_LABEL_EDGES

RNG = Random(1)
CATEGORIES = [["biolink:Gene"], ["biolink:Disease"], ["biolink:NamedThing", "biolink:Gene"]]
NODES = [
    {"id": f"N:{n}", "category": RNG.choice(CATEGORIES), "name": f"16|A {n}", "type": "own"}
    for n in range(20)
]
EDGES = [
    {
        "id": f"e{n}",
        "subject": RNG.choice(NODES[:15])["id"],
        "predicate": RNG.choice(["biolink:treats", "biolink:related_to"]),
        "object": RNG.choice(NODES[:15])["id"],
        "relation": "RO:0003304",
        "category": ["biolink:Association"],
        "publications": ["PMID:1", "PMID:2"],
        "negated": RNG.choice([True, False, None]),
        "frequency_qualifier": RNG.choice([None, None, "HP:0040281", "HP:0040285"]),
    }
    for n in range(40)
]
CLAIMS = [e for e in EDGES if not e["negated"] and e["frequency_qualifier"] != "HP:0040285"]


def write(folder, suffix):
    folder.mkdir()
    for name, records in (("nodes", NODES), ("edges", EDGES)):
        frame, path = pd.DataFrame(records), folder / f"g_{name}{suffix}"
        if "jsonl" in suffix:
            frame.to_json(path, orient="records", lines=True)
        else:
            frame = frame.map(lambda cell: "|".join(cell) if isinstance(cell, list) else cell)
            frame.to_csv(path, sep="\t" if "tsv" in suffix else ",", index=False)
    return folder


def statements(labels):
    """Each edge, with its ends' types and names."""
    for label in labels:
        ends = {v["id"]: (v["instance"], v["type"], v["name"]) for v in label["vertices"]}
        for edge in label["edges"]:
            assert edge["publications"] == ["PMID:1", "PMID:2"]
            yield edge["id"], ends[edge["source"]], edge["type"], ends[edge["target"]]


def expected():
    ends = {
        n["id"]: (n["id"], n["category"] if n["category"][1:] else n["category"][0], n["name"])
        for n in NODES
    }
    return [(e["id"], ends[e["subject"]], e["predicate"], ends[e["object"]]) for e in CLAIMS]


@pytest.mark.parametrize("suffix", [".tsv", ".csv", ".jsonl", ".tsv.gz"])
def test_a_pair_of_files_however_it_is_given(tmp_path, suffix):
    folder = write(tmp_path / "g", suffix)
    labels = list(keynet.read_labels(folder))
    assert list(statements(labels)) == expected()
    assert [each["id"] for each in labels] == [each["id"] for each in NODES + CLAIMS]
    for kind in ("gztar", "zip"):
        assert list(keynet.read_labels(shutil.make_archive(tmp_path / "a", kind, folder))) == labels
    files = (folder / f"g_{name}{suffix}" for name in ("nodes", "edges"))
    assert [label for path in files for label in keynet.read_labels(path)] == labels


def test_with_no_flags_as_labels_and_as_a_graph(tmp_path):
    folder = write(tmp_path / "g", ".tsv")
    genes = {each["id"] for each in NODES if "biolink:Gene" in each["category"]}
    with keynet.init(tmp_path / "e") as engine:
        engine.add(sorted(folder.iterdir()))
        found = engine.search("(Gene) -[treats]-> ()", exact=True, top=100)
        assert {each.id for each in found} == {
            each["id"]
            for each in CLAIMS
            if each["subject"] in genes - {each["object"]} and each["predicate"] == "biolink:treats"
        }
        graph = engine.add_graph("g", folder)
        assert (graph["vertices"], graph["edges"]) == (len(NODES), len(CLAIMS))
        assert engine.add_graph("g", folder / "g_edges.tsv")["edges"] == len(CLAIMS)


def test_a_document_is_one_label_if_it_fits(read):
    [label] = read("g.json", json.dumps({"nodes": NODES, "edges": EDGES}, indent=1))
    assert (label["id"], list(statements([label]))) == ("g", expected())
    assert len(label["negated"]) > 10
    edges = [
        {"subject": "N:1", "predicate": "biolink:treats", "object": f"M:{n}"}
        for n in range(MAX_LABEL_EDGES + 1)
    ]
    labels = read("g.json", json.dumps({"nodes": NODES, "edges": edges}))
    assert len(labels) == len(NODES) + len(edges)
    assert labels[-1]["id"] == f"N:1 biolink:treats M:{MAX_LABEL_EDGES}"


def test_older_and_denormalised_edges(read):
    [label] = read(
        "e.tsv",
        "subject\tedge_label\tobject\tsubject_category\tobject_label\thas_count\n"
        'A:1\tbinds\tA:2\t[biolink:Gene, biolink:Protein]\t"tall\t2\nA:1\tbinds\tA:3\t\t\t0\n',
    )
    assert label["title"] == 'A:1 binds "tall'
    assert label["vertices"][0]["type"] == ["biolink:Gene", "biolink:Protein"]


def test_a_graph_by_ids_with_attributes(read):
    denial = {"attributes": [{"attribute_type_id": "biolink:negated", "value": True}]}
    edge = {"subject": "A:1", "predicate": "biolink:treats"}
    edges = {"e1": edge | {"object": "A:2"}, "e2": edge | {"object": "A:3"} | denial}
    nodes = {f"A:{n}": {"categories": ["biolink:Drug"]} for n in (1, 2, 3)}
    [label] = read("g.json", json.dumps({"nodes": nodes, "edges": edges}))
    assert [(v["id"], v["type"]) for v in label["vertices"]] == [
        (f"A:{n}", "biolink:Drug") for n in (1, 2)
    ]
    assert [each["id"] for each in label["edges"]] == ["e1"]


def test_cells_that_pandas_quotes(read):
    names = ["two\nlines", "a\ttab", '"quoted"', "plain"]
    frame = pd.DataFrame({"id": ["A:1", "A:2", "A:3", "A:4"], "name": names})
    text = frame.assign(category="biolink:Gene").to_csv(sep="\t", index=False)
    assert [each["title"] for each in read("n.tsv", text)] == names


def test_other_tables_of_triples_are_not_taken_for_it(read):
    [label] = read("edges.csv", "subject,predicate,object\na,biolink_like,b\nb,is,c\n")
    assert len(label["edges"]) == 2
    text = "id,title,subject,relation,predicate,object\nr,Tea,a,,biolink:treats,b\n"
    [label] = read("t.csv", text)
    assert (label["title"], label["edges"][0]["type"]) == ("Tea", "biolink:treats")


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("e.tsv", "subject\tpredicate\tobject\tprovided_by\nA:1\tb\t\tx\n", "no `object`"),
        ("e.tsv", "subject\tpredicate\tobject\tprovided_by\nA:1\t\tA:2\tx\n", "no `predicate`"),
        ("n.tsv", "id\tcategory\n\tbiolink:Gene\n", "under 'id' is empty"),
        ("n.jsonl", '{"id": "A:1", "category": "biolink:Gene"}\n3\n', "a node or an edge is"),
    ],
)
def test_faults_name_their_line(read, name, text, message):
    with pytest.raises(InputError, match=f"{name}, line 2: .*{message}"):
        read(name, text)


def test_a_trapi_response_is_its_knowledge_graph(read, triples):
    nodes = {f"X:{n}": {"name": f"x{n}", "categories": ["biolink:Gene"]} for n in range(3)}
    edge = {"subject": "X:0", "predicate": "biolink:affects"}
    denial = [{"attribute_type_id": "biolink:negated", "value": True}]
    edges = {"a": edge | {"object": "X:1"}, "b": edge | {"object": "X:2", "attributes": denial}}
    response = {"message": {"knowledge_graph": {"nodes": nodes, "edges": edges}}}
    [label] = read("answer.json", json.dumps(response))
    assert triples(label) == [("X:0", "biolink:affects", "X:1")]
    assert {each["type"] for each in label["vertices"]} == {"biolink:Gene"}


def test_files_without_the_biolink_prefix(read, triples):
    assert len(read("x_nodes.csv", "id,name,category\nx:1,one,gene\nx:2,two,pathway\n")) == 2
    [label] = read("x_edges.csv", "subject,predicate,object,publications\nx:1,part_of,x:2,P:1\n")
    assert triples(label) == [("x:1", "part_of", "x:2")]
