"""A denial is never found, whichever way it comes in."""

import json

import networkx
import pandas as pd
import pytest

import keynet
from keynet import InputError
from keynet.client.readers import ReadOptions, read_labels
from keynet.client.readers.report import ReadReport

#: A key or a column, a value that denies, and one that does not.
MARKS = [
    ("negated", True, False),
    ("biolink:negated", "True", "False"),
    ("isNegated", 1, 0),
    ("excluded", True, None),
    ("absent", "yes", "no"),
    ("qualifier", "contributes_to|NOT", "enables"),
    ("qualifiers", "not", "notable"),
    ("predicate_modifier", "Not", None),
    ("frequency", "0/9", "10/90"),
    ("Frequency", "0.0 %", "0.5%"),
    ("frequency_qualifier", "HP:0040285", "HP:0040284"),
    ("has_count", 0, 10),
]
ONTOLOGY = {"types": ["Thing"], "relations": ["has"]}


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    with keynet.init(tmp_path_factory.mktemp("denials"), ONTOLOGY) as engine:
        engine.define("template sign(?a, ?b) :- (?a Thing) -[has]-> (?b Thing).")
        yield engine


def found(engine, query):
    return {each.id for each in engine.search(query, exact=True)}


def targets(graph):
    return [edge["target"] for edge in graph["edges"]]


@pytest.mark.parametrize(("key", "no", "yes"), MARKS)
def test_every_way_in(store, tmp_path, key, no, yes):
    rows = [
        {"source": "flu", "relation": "has", "target": "cough", key: yes},
        {"source": "flu", "relation": "has", "target": "itch", key: no},
    ]
    frame = pd.DataFrame(rows)
    frame.to_csv(table := tmp_path / "table.csv", index=False)
    graph = networkx.DiGraph(id="networkx")
    graph.add_edges_from(
        (row["source"], row["target"], {"type": "has", key: row[key]}) for row in rows
    )
    (linked := tmp_path / "g.json").write_text(
        json.dumps({"id": "linked", "nodes": [{"id": each} for each in graph], "links": rows})
    )
    form = {
        "id": "form",
        "vertices": [{"id": each, "type": "Thing", "instance": each} for each in graph],
        "edges": [row | {"type": "has"} for row in rows],
    }
    (lines := tmp_path / "l.jsonl").write_text(json.dumps(form | {"id": "lines"}))
    labels = [
        keynet.read_labels(table, columns={"id": ""}),
        frame.assign(id="frame"),
        graph,
        linked,
        form,
        lines,
    ]
    assert store.add(labels, extend=True).notices
    arguments = [{"a": "flu", "b": row["target"], key: row[key]} for row in rows]
    assert "1 denial" in store.build("sign", arguments).notices[0]
    store.add({"id": "rash", "vertices": [{"type": "Thing", "instance": "itch"}]})
    everything = {"table", "frame", "networkx", "linked", "form", "lines", "flu"}
    assert found(store, "(flu) -[has]-> (cough)") == everything
    assert found(store, "(itch)") == {"rash"}
    assert targets(store.get("form")["absent"]) == ["itch"]
    for given in (table, graph, linked, form, lines):
        assert "1 denial is left out" in store.add_graph("g", given)["notices"][0]
        assert targets(store.get_graph("g")) == ["cough"]
    store.remove("g")


def test_a_denied_vertex_takes_its_edges_along(store):
    vertices = [{"id": each, "type": "Thing", "instance": each} for each in ("a", "b", "c")]
    vertices[1]["excluded"] = True
    edges = [{"source": s, "type": "has", "target": t} for s, t in ("ab", "bc")]
    form = {"id": "chain", "vertices": vertices, "edges": edges}
    store.add(form)
    label = store.get("chain")
    assert [each["id"] for each in label["vertices"]] == ["a", "c"] and "edges" not in label
    assert label["absent"] == {"vertices": [vertices[1]], "edges": edges}
    assert store.add_graph("links", form)["vertices"] == 2
    assert store.get_graph("links")["edges"] == []
    store.remove("links")


def test_a_label_with_all_its_vertices_aside_can_be_added_again(store):
    store.add({"id": "none", "vertices": [{"id": "a", "type": "Thing", "negated": True}]})
    assert store.add(store.get("none")).replaced == 1


def reading(tmp_path, text, **options):
    (path := tmp_path / "t.csv").write_text(text)
    report = ReadReport(skips_bad=options.pop("skips_bad", False))
    entries = read_labels(path, ReadOptions(report=report, **options))
    return {entry.label["id"]: entry.label for entry in entries}, report


@pytest.mark.parametrize(
    ("header", "no", "yes"),
    [
        ("weight", "0/9", "HP:0040281"),
        ("weight", "0", "0.5"),
        ("frequency", "0", "3"),
        ("observed", "no", "yes"),
        ("relation", "NOT|enables", "enables"),
        ("qualifier,excluded", "enables,yes", "enables,"),
    ],
)
def test_marks_in_a_table_of_annotations(tmp_path, header, no, yes):
    labels, report = reading(tmp_path, f"id,term,{header}\na,x,{yes}\na,y,{no}\nb,y,{no}\n")
    assert [v["instance"] for v in labels.pop("a")["vertices"] if "instance" in v] == ["x"]
    assert not labels
    assert "2 denials are left out of the graph; 1 record is passed over" in report.notices[0]


def test_denied_triples_and_missing_terms(tmp_path):
    labels, _ = reading(tmp_path, 'id,graph,negated\na,"(x, in, y)",\na,"(x, in, z)",yes\n')
    assert (targets(labels["a"]), labels["a"]["negated"]) == (["y"], ["x in z"])
    text = "subject_id,predicate_id,object_id\nA:1,is,B:1\nA:2,is,sssom:NoTermFound\n"
    assert targets(reading(tmp_path, text, columns={"id": ""})[0]["t"]) == ["B:1"]


@pytest.mark.parametrize("order", [1, -1])
def test_a_claim_outlasts_the_denial_in_another_row(tmp_path, order):
    rows = ["a,x,NOT\n", "a,x,\n"][::order]
    labels, report = reading(tmp_path, "id,term,qualifier\n" + "".join(rows))
    assert (labels["a"]["vertices"][0]["instance"], labels["a"]["negated"]) == ("x", ["x"])
    assert "1 claim is kept although another row denies the same ('a: x')" in report.notices[0]


def test_the_column_can_be_chosen_or_turned_off(store, tmp_path):
    (path := tmp_path / "e.csv").write_text("source,target,negated,closed\na,b,maybe,\na,c,,yes\n")
    with pytest.raises(InputError, match="line 2: 'maybe' under 'negated'"):
        store.add_graph("roads", path)
    assert store.add_graph("roads", path, columns={"negated": ""})["edges"] == 2
    path.write_text("source,target,cost,closed\na,b,1,\na,c,,yes\n")
    assert store.add_graph("roads", path, columns={"negated": "closed"})["edges"] == 1
    store.remove("roads")


def test_tagging_does_not_find_what_a_row_denies(store, tmp_path):
    store.add({"id": "known", "vertices": [{"type": "Thing", "instance": "wheeze"}]})
    (path := tmp_path / "t.csv").write_text(
        "id,title,term,negated\ntagged,About wheeze,wheeze,yes\n"
    )
    store.add(path, tag=True)
    assert found(store, "(wheeze)") == {"known"}


def test_a_bad_row_leaves_out_its_whole_label(tmp_path):
    text = "id,term,weight\na,x,often\na,y,1\nb,x,1\nc,x,1\nc,y,1,extra\n,x,1\n"
    labels, report = reading(tmp_path, text, skips_bad=True)
    assert list(labels) == ["b"]
    assert sorted((error.line, key) for error, key in report.skipped) == [
        (2, "a"),
        (6, "c"),
        (7, None),
    ]
