import itertools

import networkx as nx
import pytest
from facts import found, rows_as_labels

import keynet
from keynet.node.exact import fixpoint

FAMILY = rows_as_labels(
    *[("Person:al", "son", "Person:bo"), ("Person:bo", "son", "Person:cy")],
    *[("Person:bo", "son", "Person:di"), ("Person:cy", "son", "Person:ed")],
    *[("Person:al", "age", 90), ("Person:bo", "age", 60), ("Person:ed", "age", 9)],
)


@pytest.fixture
def family(lab):
    lab.add(FAMILY, extend=True)
    return lab


def test_rules_are_used_like_relations_types_and_templates(either):
    either.add(FAMILY, extend=True)
    defined = either.define("""
        (?a) -[grandson]-> (?c) :- (?a Person) -[son]-> (Person) -[son]-> (?c Person).
        (?p Adult) :- ?p.age >= 18.   # a type
        (?p) -[sons]-> (?n) :- (?p) -[son]-> (?s), ?n = count(?s).
        (?p) -[status]-> ("retired") :- ?p.age > 65.
        line(?a, ?b, 1) :- (?a) -[son]-> (?b).
        line(?a, ?c, ?n + 1) :- line(?a, ?b, ?n), (?b) -[son]-> (?c).
    """)
    assert defined == ["grandson", "Adult", "sons", "status", "line"]
    assert found(either, "(Person:al) -[grandson]-> (?g)") == [("Person:cy",), ("Person:di",)]
    assert found(either, "(?p Adult), ?p.sons > 1") == [("Person:bo",)]
    assert found(either, '(?p) -[status]-> ("RETIRED")') == [("Person:al",)]
    assert found(either, "line(?a, Person:ed, ?n), not (?a Adult)") == [("Person:cy", 1)]
    assert list(either.match("line", bind={"argument3": 3})) == [
        {"a": "Person:al", "b": "Person:ed", "argument3": 3}
    ]
    either.add(rows_as_labels(("Person:ed", "son", "Person:fy")))
    assert found(either, "line(Person:al, ?b, 4)") == [("Person:fy",)]


def test_a_rule_adds_to_a_stored_relation_and_to_those_above_it(engine):
    sage, wart, bunion = ({"id": each, "instance": each} for each in ("G:6", "G:8", "G:7"))
    edges = [{"source": "G:6", "type": "treats", "target": "G:8"}]
    engine.add({"id": "a", "vertices": [sage, wart, bunion], "edges": edges})
    engine.define("(?h) -[cures]-> (bunion) :- (?h Herb)")
    assert found(engine, "(sage) -[affects]-> (?what)") == [("G:7",), ("G:8",)]
    assert found(engine, "(sage) -[cures]-> (?what)") == [("G:7",)]


def test_templates_may_be_denied_or_be_alternatives(family):
    family.define("old(?p) :- ?p.age > 80. father(?p) :- (?p) -[son]-> (). (?p Old) :- old(?p)")
    assert found(family, "(?p Person), not father(?p)") == [("Person:di",), ("Person:ed",)]
    assert found(family, "(?p Person), old(?p) or ?p.age < 10") == [("Person:al",), ("Person:ed",)]
    family.define("(?p Young) :- (?p Person), not (?p Old)")
    with pytest.raises(keynet.InputError, match="still in use"):
        family.undefine("Old")


def test_a_rule_means_the_same_in_every_scope(family):
    family.define(
        "tag(?label) :- () -[age]-> (?label). sons(?n) :- () -[son]-> (?s), ?n = count(?s)"
    )
    assert [age for _, age in found(family, "tag(?x)", each=True)] == [90, 60, 9]
    assert found(family, "sons", graph="Person:ed") == [(0,)]


def test_extend_admits_what_a_body_names_and_not_what_rules_define(lab):
    lab.define(
        "template plate(?p, ?c) :- (?p Plate) -[well]-> (?c). (?p Used) :- plate(?p, ?c)",
        extend=True,
    )
    lab.define("idle(?p) :- (?p Plate), not (?p Used)", extend=True)
    ontology = lab.ontology()
    assert [each["name"] for each in ontology["types"] + ontology["relations"]] == ["Plate", "well"]


def test_a_heads_constant_is_an_instance_text_or_a_number(family):
    al = {"type": "Person", "instance": "Person:al", "name": "Al"}
    family.add({"id": "names", "vertices": [al, {"type": "Text", "value": "Al"}]}, extend=True)
    for written, meant in (("Al", "Person:al"), ('"Al"', "Al"), ("0", 0), ("Year: 1.5", 1.5)):
        family.define(f"(?p) -[has]-> ({written}) :- ?p.age = 9")
        assert found(family, "() -[has]-> (?x)") == [(meant,)]


def test_definitions_are_replaced_added_to_and_removed(family):
    family.define("(?a) -[heir]-> (?b) :- (?a) -[son]-> (?b)")
    step = "(?a) -[heir]-> (?c) :- (?a) -[heir]-> () -[son]-> (?c)"
    with pytest.raises(keynet.InputError, match="--append"):
        family.define(step)
    family.define(step, append=True)
    family.define("heirless(?p) :- (?p Person), not (?p) -[heir]-> ()")
    assert len(found(family, "(Person:al) -[heir]-> (?h)")) == 4
    stored = [each["text"] for each in family.definitions() if not each["built_in"]]
    assert family.define("\n".join(stored)) == ["heir", "heirless"]
    with pytest.raises(keynet.InputError, match="still in use: unknown relation"):
        family.undefine("heir")
    family.undefine(["Heir", "heirless"])
    with pytest.raises(keynet.InputError, match="unknown relation"):
        found(family, "(?a) -[heir]-> (?b)")


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("n(0). n(?m) :- n(?k), ?m = ?k + 1", "the rule n does not end"),
        ('w("a"). w(?t) :- w(?s), ?t = concat(?s, ?s)', "characters long"),
        ("(?a) -[uncle]-> (?b) :- (?a) -[son]-> (?c)", r"line 2: \?b in the head is not bound"),
        ("(?a) -[uncle]-> (?b Person) :- (?a) -[son]-> ()", r"\?b in the head is not bound"),
        ("() -[uncle]-> (?b) :- (?b Person)", "a vertex in the head is not bound"),
        ("old(?age) :- ?age > 65", r"\?age is not bound"),
        ("lone(?p) :- not (?p) -[son]-> ()", r"\?p in the head is not bound"),
        ("(?a) -[uncle]-> (?b) :- (?a) -[sun]-> (?b)", "unknown relation 'sun'"),
        ("(?a Old) :- (?a Persn)", "Did you mean Person"),
        ("(?a Odd) :- (?a Person), not (?a Odd)", "through `not`"),
        ("p(?a) :- (?a Person). p(?a, ?b) :- (?a) -[son]-> (?b)", "different numbers"),
        ("p(?a) :- fine(?a, ?a)", "has 1 parameters, not 2"),
        ("(?a) -[x]-> (?b) -[y]-> (?c) :- (?a), (?b), (?c)", "head is one edge"),
        ("count(?a) :- (?a Person)", "is a function"),
        ("template t(?p) :- ?p.age > 3", "cannot build"),
        ("beats best-first, quickest", "no routine 'quickest'"),
        ("p(?a) :- (?a Person) q(?a) :- (?a)", "expected"),
    ],
    ids=lambda given: given[:30],
)
def test_a_bad_definition_changes_nothing(family, text, words):
    before = family.status(), family.definitions()
    with pytest.raises(keynet.InputError, match=words):
        family.define(f"fine(?p) :- (?p Person).\n{text}")
    assert (family.status(), family.definitions()) == before


def test_a_rule_that_later_data_makes_endless_is_stopped(family, monkeypatch):
    family.define("far(?a, 0) :- (?a Person). far(?b, ?n + 1) :- far(?a, ?n), (?a) -[son]-> (?b)")
    family.add(rows_as_labels(("Person:ed", "son", "Person:al")))
    with pytest.raises(keynet.InputError, match="the rule far does not end"):
        found(family, "far(?p, ?n)")
    monkeypatch.setattr(fixpoint, "MAX_RULE_ROUNDS", 10**9)
    with pytest.raises(keynet.InputError, match="the rule far did not end within the time limit"):
        found(family, "far(?p, ?n)", timeout=0.2)
    monkeypatch.setattr(fixpoint, "MAX_DERIVED_ROWS", 500)
    with pytest.raises(keynet.InputError, match="more than the limit of 500 rows"):
        found(family, "far(?p, ?n)")
    assert len(found(family, "(?a) -[son+]-> (?a)")) == 4


def test_a_constant_goes_into_the_recursion(lab, monkeypatch):
    """The whole closure has 250,000 pairs."""
    monkeypatch.setattr(fixpoint, "MAX_DERIVED_ROWS", 2_000)
    roads = nx.gnm_random_graph(500, 2_000, seed=1, directed=True)
    lab.add_graph("roads", roads)
    lab.define(
        "(?a) -[to]-> (?b) :- (?a) -[arc]-> (?b). "
        "(?a) -[to]-> (?c) :- (?a) -[to]-> () -[arc]-> (?c)"
    )
    cases = ("(7) -[arc+]-> (?v)", "(7) -[to]-> (?v)"), ("(?v) -[arc+]-> (7)",)
    for patterns, reach in zip(cases, (nx.descendants, nx.ancestors), strict=True):
        for pattern in patterns:
            reached = set(itertools.chain(*found(lab, pattern, graph="roads")))
            assert reached == set(map(str, reach(roads, 7) | {7}))
