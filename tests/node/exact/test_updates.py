from random import Random

import networkx as nx
import pytest
from facts import found, graph, rows_as_labels

import keynet

STAFF = rows_as_labels(
    *[("Employee:mike", "salary", 10), ("Employee:mike", "boss", "Employee:leonard")],
    *[("Employee:leonard", "salary", 30), ("Employee:leonard", "boss", "Employee:ru")],
    ("Employee:ru", "salary", 50),
)
SALARIES = "(?e) -[salary]-> (?s)"


def salaries(engine):
    return [salary for _, salary in found(engine, SALARIES)]


def test_each_grandson_gets_a_potential_inheritance_once(either):
    facts = [("Person:al", "son", "Person:bo"), ("Person:al", "money", 900)]
    facts += [("Person:bo", "son", "Person:cy"), ("Person:bo", "son", "Person:di")]
    either.add(rows_as_labels(*facts), extend=True)
    either.define("(?a) -[grandson]-> (?c) :- (?a) -[son]-> () -[son]-> (?c)")
    pattern = "(?amount) <-[money]- (?a) -[grandson]-> (?g)"
    add = "(?i Inheritance) -[beneficiary]-> (?g), (?i) -[amount]-> (?amount)"
    with pytest.raises(keynet.InputError, match="--extend"):
        either.modify(pattern, add=add)
    assert either.modify(pattern, add=add, extend=True) == keynet.Modified(2, 1, 2, 4, 0)
    assert either.modify(pattern, add=add, repeat=True) == keynet.Modified(2, 1, 0, 0, 0)
    inherited = found(either, "(?i Inheritance) return ?i.beneficiary, ?i.amount")
    assert inherited == [("Person:cy", 900), ("Person:di", 900)]
    assert len(either.search("(Inheritance) -[amount]-> (900)", exact=True)) == 2


def test_the_ids_of_new_vertices_are_a_stored_format(lab):
    lab.add(rows_as_labels(("Item:1", "name", "Plum")), extend=True)
    add = '(?a) -[tag[2]]-> (?t Tag) -[name]-> ("x"), (?n Note)'
    lab.modify("(?a Item)", add=add, extend=True)
    assert found(lab, "(?t Tag), (?n Note)") == [("Tag:00b3db0444d6ed68", "Note:82ce8971e03b0e15")]


def test_a_round_acts_on_the_matches_from_before_it_and_repeats_if_asked(either):
    either.add([each | {"title": "kept", "note": [1]} for each in STAFF], extend=True)
    update = {"pattern": "(?e) -[boss]-> () -[salary]-> (?s)", "replace": SALARIES}
    before = either.status()["log_position"]
    assert either.modify(**update, dry_run=True).graphs == 2
    assert (salaries(either), either.status()["log_position"]) == ([30, 10, 50], before)
    either.modify(**update)
    assert salaries(either) == [50, 30, 50]
    either.add([STAFF[0] | {"note": [1]}, STAFF[1]])
    assert either.modify(**update, repeat=True) == keynet.Modified(6, 3, 2, 2, 2)
    assert salaries(either) == [50, 50, 50]
    mike = either.get("Employee:mike")
    assert (mike["note"], len(mike["vertices"])) == ([1], 3)
    assert len(either.search("() -[salary]-> (Number: 50)", exact=True)) == 3


def test_repeated_replacement_finds_the_cheapest_costs(lab):
    """The paper's breadth-first search with a state for every node."""
    rng, roads = Random(3), nx.gnm_random_graph(40, 140, seed=3, directed=True)
    facts = [(f"Point:{point}", "best", 10**6 * bool(point)) for point in roads]
    for a, b, edge in roads.edges(data=True):
        edge["weight"], leg = rng.randint(0, 20), f"Leg:{a}-{b}"
        facts += [
            (leg, "from", f"Point:{a}"),
            (leg, "to", f"Point:{b}"),
            (leg, "length", edge["weight"]),
        ]
    lab.add_graph("map", graph(*facts))
    pattern = "(?leg) -[to]-> (?b), ?cost = ?leg.from.best + ?leg.length, ?cost < ?b.best"
    assert (
        lab.modify(pattern, replace="(?b) -[best]-> (?cost)", repeat=True, graph="map").rounds > 3
    )
    costs = {f"Point:{p}": c for p, c in nx.single_source_dijkstra_path_length(roads, 0).items()}
    assert dict(found(lab, "(?p) -[best]-> (?c), ?c < 1000000")) == costs


def test_repeated_adding_makes_the_transitive_closure(lab):
    chain = nx.path_graph(12, nx.DiGraph)
    lab.add_graph("chain", chain)
    lab.modify("(?a) -[arc]-> () -[arc]-> (?c)", add="(?a) -[arc]-> (?c)", repeat=True)
    closure = {(str(a), str(b)) for a, b in nx.transitive_closure(chain).edges}
    assert set(found(lab, "(?a) -[arc]-> (?b)", graph="chain")) == closure


def test_where_edges_are_added_and_removed(lab):
    shared = ("Drug:a", "inhibits", "Protein:p")
    lab.add({"id": "one", **graph(shared, ("Protein:p", "drives", "Process:x"))}, extend=True)
    lab.add({"id": "two", **graph(shared)})
    lab.add({"id": "three", **graph(("Protein:p", "drives", "Process:y"))})
    chain, slows = "(?d) -[inhibits]-> () -[drives]-> (?x)", "(?d) -[slows]-> (?x)"
    lab.modify(chain, add=slows, each=True, extend=True)
    assert found(lab, slows, each=True) == [("one", "Drug:a", "Process:x")]
    assert lab.modify(chain, add=slows).edges_added == 3
    assert lab.modify("(?d Drug)", remove="(?d) -[slows]-> ()").edges_removed == 4
    assert (
        lab.modify("(?d) -[?r]-> (?p Protein)", remove="(?d) -[?r]-> (?p)", graph="two").graphs == 1
    )
    lab.modify("(?x), ?x != Drug:a", remove="(?x)")
    assert [(each["id"], str(each)) for each in lab.export()] == [
        (name, "(Drug: Drug:a)") for name in ("one", "two")
    ]


def test_a_name_is_its_instance_unless_it_is_quoted_or_cannot_be(lab):
    lab.add(STAFF, extend=True)
    ru = {"type": "Employee", "instance": "Employee:ru", "name": "Ru"}
    lab.add({"id": "names", "vertices": [ru, {"type": "Text", "value": "Ru"}]}, extend=True)
    for written, meant in (
        ("Ru", "Employee:ru"),
        ('"Ru"', "Ru"),
        ('Employee: "Ru"', "Employee:ru"),
    ):
        lab.modify("?e.salary = 10", replace=f"(?e) -[boss]-> ({written})")
        assert found(lab, "(Employee:mike) -[boss]-> (?b)") == [(meant,)]
    assert lab.modify("(?e Employee)", remove="(?e) -[boss]-> (Ru)").edges_removed == 2
    lab.modify("(?e Employee)", add="(?e) -[salary]-> (1)", graph="names")
    assert found(lab, SALARIES, graph="names") == [("Employee:ru", 1)]


def test_removing_a_row_removes_its_label_and_the_edges_to_it(lab):
    lab.add(STAFF, extend=True)
    lab.modify("?e.salary = 30", remove="(?e)")
    assert sorted(each["id"] for each in lab.export()) == ["Employee:mike", "Employee:ru"]
    assert found(lab, "(?a) -[boss]-> (?b)") == []


@pytest.mark.parametrize(
    ("update", "words"),
    [
        (
            {"pattern": "?n = ?e.salary + 1", "replace": "(?e) -[salary]-> (?n)", "repeat": True},
            "does not end",
        ),
        (
            {
                "pattern": "(?e Employee)",
                "add": "(?e) -[boss]-> (Employee)",
                "repeat": True,
                "timeout": 0.3,
            },
            "time limit",
        ),
        ({"add": "(?e) -[boss]-> (?x)"}, r"\?x is not bound"),
        ({"add": "(?s) -[boss]-> (?e)"}, "Values are leaves"),
        ({"add": "(?e) -[bos]-> (?e)"}, "Did you mean boss"),
        ({"add": "(?e) -[boss]-> (nobody)"}, "unknown"),
        ({"add": "(?e) -[boss]-> (?e), ?s > 3"}, "only vertices and edges"),
        ({"remove": "() -[salary]-> (?s)"}, "needs its source"),
        ({"pattern": f"{SALARIES}, ?n = count(?s)", "remove": SALARIES}, r"needs \?s"),
        ({"add": "(?e) -[boss]-> (Employee)", "strict": True}, "unknown instance"),
        ({"remove": "(?e Employee)"}, "describe it in the pattern"),
        ({}, "does nothing"),
    ],
    ids=lambda given: given[:20] if isinstance(given, str) else "",
)
def test_a_bad_update_changes_nothing(lab, update, words):
    lab.add(STAFF, extend=True)
    before = lab.status(), list(lab.edges())
    with pytest.raises(keynet.InputError, match=words):
        lab.modify(**{"pattern": SALARIES} | update)
    assert (lab.status(), list(lab.edges())) == before
