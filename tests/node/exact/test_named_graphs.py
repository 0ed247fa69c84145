import itertools
from contextlib import closing

import networkx as nx
import pytest
from facts import found, graph

import keynet
from keynet.node.exact.answers import edge_pattern
from keynet.node.store import database

TRIPLES = [
    ("Clone:a", "hybridizes to", "Clone:b"),
    ("Clone:a", "made from", "Clone:b"),
    ("Clone:a", "hybridizes to", "Clone:c"),
    ("Clone:c", "hybridizes to", "Clone:b"),
    ("Clone:b", "length", 40),
]


def triples(edges):
    return sorted((edge["source"], edge["relation"], edge["target"]) for edge in edges)


def test_a_graph_is_made_added_to_listed_and_deleted_and_is_not_ranked(either):
    assert either.add_graph("lab") == {"name": "lab", "vertices": 0, "edges": 0}
    either.add_graph("lab", {"vertices": [{"id": "lonely"}]}, append=True)
    either.add_graph("lab", graph(*TRIPLES[:2]), append=True)
    assert either.add_graph("lab", graph(*TRIPLES[2:]), append=True)["edges"] == 5
    either.add_graph("ring", nx.cycle_graph(3, nx.DiGraph))
    assert [tuple(each.values()) for each in either.graphs()] == [("lab", 5, 5), ("ring", 3, 3)]
    assert triples(either.edges(graph="lab")) == sorted(TRIPLES)
    assert either.get_graph("lab")["vertices"][0] == {"id": "lonely"}
    assert found(either, "(0) -[arc]-> (?next)", graph="ring") == [("1",)]
    assert found(either, "(ring#0) -[arc]-> (?next)") == [("ring#1",)]
    assert either.route("ring", 1, 0).path == ["1", "2", "0"]
    assert not either.search("(Clone)")

    assert either.remove("lab") == 1
    assert [each["name"] for each in either.graphs()] == ["ring"]
    assert found(either, "(?c Clone)") == []
    with pytest.raises(keynet.InputError, match=r"no graph or label is called 'rink'.*\n.*ring"):
        either.match("(?c)", graph="rink")


@pytest.mark.parametrize("scope", ["lab", None])
def test_each_of_the_eight_look_ups_comes_from_an_index(lab, scope):
    lab.add_graph("lab", graph(*TRIPLES))
    for given in itertools.product(*((part, None) for part in TRIPLES[0])):
        expected = [
            t for t in TRIPLES if all(g in (None, own) for g, own in zip(given, t, strict=True))
        ]
        assert triples(lab.edges(*given, graph=scope)) == sorted(expected)

        (session,) = lab._backend.node.exact._sessions
        ends = {end: v for end, v in zip(("source", "target"), given[::2], strict=True) if v}
        plan = session.begin(scope, False).compile(edge_pattern(given[1]), ends)
        steps = session.db.execute(f"EXPLAIN QUERY PLAN {plan.sql}", plan.parameters).fetchall()
        session.end()
        (step,) = (text for *_, text in steps if "_edge" in text or "PRIMARY KEY" in text)
        assert step.startswith("SEARCH") and all(f"{end[0]}=?" in step for end in ends), step


def test_the_96_well_plate_has_its_four_kinds_of_look_up(either):
    wells = [("Plate:1", f"well[{n}]", f"Clone:{n * 7}") for n in range(1, 97)]
    either.add({"id": "plate", **graph(*wells, ("Plate:1", "well", "Clone:loose"))}, extend=True)

    def clones(relation):
        matched = found(either, f"(Plate:1) -[{relation}]-> (?clone)")
        assert matched == sorted(
            ((e["target"],) for e in either.edges("Plate:1", relation)), key=repr
        )
        return {clone for (clone,) in matched}

    assert clones("well[]") == {"Clone:loose"}
    assert clones("well[12]") == {"Clone:84"}
    assert clones("well[*]") == {clone for _, _, clone in wells}
    assert clones("well") == clones("well[*]") | {"Clone:loose"}
    assert found(either, "() -[well[?n]]-> (Clone:672)") == [(96,)]
    assert found(either, "(?p Plate) return ?p.well[2]") == [("Clone:14",)]
    assert [edge["index"] for edge in either.edges(target="Clone:loose")] == [None]
    assert either.search("(Plate) -[well]-> (Clone:84)")[0].id == "plate"


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"edges": [{"source": "a", "target": "b", "cost": -1}]}, "cost -1 .edge 1"),
        ({"edges": [{"source": "a", "target": "b", "cost": "far"}]}, "cost 'far'"),
        ({"edges": [{"source": "a", "target": "b", "note": float("nan")}]}, "JSON"),
        ({"edges": [{"source": "a"}]}, "no `target`"),
        ({"vertices": [{"id": "x"}, {"id": "x"}]}, "its own id"),
        ({"vertices": [{"id": "Clone:a", "type": "Plate"}]}, "another vertex with the id"),
        ({"edges": [{"source": "value3", "target": "Clone:a"}]}, "Values are leaves"),
        ([], "JSON object"),
    ],
)
def test_a_bad_graph_changes_nothing(lab, given, words):
    lab.add_graph("lab", graph(*TRIPLES))
    before = lab.status()
    with pytest.raises(keynet.InputError, match=words):
        lab.add_graph("lab", given, append=True)
    assert lab.status() == before


def test_labels_and_graphs_share_their_names(lab):
    lab.add_graph("big", graph(*TRIPLES))
    lab.add({"id": "small", **graph(*TRIPLES)})
    with pytest.raises(keynet.InputError, match="is a named graph"):
        lab.add({"id": "big", **graph(*TRIPLES)})
    with pytest.raises(keynet.InputError, match="is a label's id"):
        lab.add_graph("small", graph(*TRIPLES))


def test_strict_counts_what_the_graph_has_already(lab):
    clones = [{"id": f"Clone:{each}", "type": "Clone"} for each in "abc"]
    relations = [{"name": "made from", "max_targets": 1}]
    lab.update_ontology({"types": ["Clone"], "relations": relations, "instances": clones})
    lab.add_graph("lab", graph(("Clone:a", "made from", "Clone:b")), strict=True)
    with pytest.raises(keynet.InputError, match="2 targets by 'made from', which allows 1"):
        lab.add_graph("lab", graph(("Clone:a", "made from", "Clone:c")), append=True, strict=True)


def test_graphs_follow_a_merge_in_the_ontology(lab):
    lab.add_graph("lab", graph(*TRIPLES))
    assert found(lab, "(?a) -[hybridizes to]-> (Clone:c)") == [("Clone:a",)]
    merged = {"id": "Clone:c", "type": "Clone", "replaced_by": ["Clone:b"]}
    lab.update_ontology({"instances": [merged]}, major=True)
    assert found(lab, "(?a) -[hybridizes to]-> (Clone:b)") == [("Clone:a",), ("Clone:b",)]


def test_a_backup_brings_back_graphs_and_definitions(either, tmp_path):
    either.add_graph("lab", graph(*TRIPLES))
    either.define("long(?c) :- ?c.length > 10. routine hasty = best-first(weight = 2)")
    saved = either.get_graph("lab"), either.definitions()
    either.backup(tmp_path / "backup")
    either.remove("lab")
    either.add_graph("later")
    either.define("later(?c) :- (?c)")
    either.restore(tmp_path / "backup")
    assert (either.get_graph("lab"), either.definitions()) == saved
    assert len(either.graphs()) == 1
    assert found(either, "long") == [("Clone:b",)]


def test_the_edge_index_is_built_again_if_it_is_damaged_or_another_repositorys(tmp_path):
    def ask():
        with keynet.open(tmp_path / "lab") as engine:
            return found(engine, "(?c) -[length]-> (?n)")

    with keynet.init(tmp_path / "lab") as engine:
        engine.add_graph("lab", graph(*TRIPLES))
        engine.backup(tmp_path / "backup")
        engine.add_graph("lab", graph(("Clone:a", "length", 7)))
    assert ask() == [("Clone:a", 7)]
    (tmp_path / "backup").rename(tmp_path / "lab" / "keynet.db")
    assert ask() == [("Clone:b", 40)]
    index = tmp_path / "lab" / "edges.db"
    for damaged in (index.read_bytes()[:4096] + bytes(40_000), b"nothing like a database" * 99):
        index.write_bytes(damaged)
        assert ask() == [("Clone:b", 40)]

    with closing(database.connect(tmp_path / "lab")) as db:
        db.execute("UPDATE part SET data = data || x'00'")
    with keynet.open(tmp_path / "lab") as engine:
        assert engine.check()["problems"]


def test_the_index_notices_labels_whose_rows_have_been_purged(lab):
    def wave(name):
        return [{"id": f"{name}{n}", **graph((f"Clone:{name}", "length", n))} for n in range(700)]

    lab.add(wave("a"), extend=True)
    for before, name in itertools.pairwise("abc"):
        assert found(lab, "(?c Clone)") == [(f"Clone:{before}",)]
        assert len(found(lab, "(?c Clone)", each=True)) == 700
        lab.remove(each["id"] for each in wave(before))
        lab.add(wave(name))
    assert found(lab, "(?c Clone)") == [("Clone:c",)]
