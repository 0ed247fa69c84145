"""A vertex may have several types, and a concept is the same as a type and as an instance."""

from random import Random

import pyoxigraph
import pytest
import worlds
from processes import serve

import keynet
from keynet import InputError

TERMS = worlds.INSTANCES
NAMES = {each["id"]: each["name"] for each in worlds.ONTOLOGY["instances"]}


def label(key, *vertices, edges=()):
    return {
        "id": key,
        "vertices": [{"id": f"v{at}", **each} for at, each in enumerate(vertices)],
        "edges": [{"source": f"v{s}", "type": r, "target": f"v{t}"} for s, r, t in edges],
    }


def found(engine, query):
    return sorted(each.id for each in engine.search(query, exact=True, top=100))


def sparql_store(labels):
    """Each vertex is a resource of its own, and types and terms alike are classes."""
    lines = []
    for group, key in (("types", "name"), ("instances", "id")):
        for each in worlds.ONTOLOGY[group]:
            lines += (f"<c:{each[key]}> <p:is> <c:{up}> ." for up in each.get("parents", ()))
    usual = {each["id"]: each["type"] for each in worlds.ONTOLOGY["instances"]}
    for each in labels:
        for vertex in each["vertices"]:
            node = f"<v:{each['id']}/{vertex['id']}>"
            lines.append(f'{node} <p:in> "{each["id"]}" .')
            terms = [own for own in vertex["type"] if own in usual]
            implied = {up for own in terms for up in ancestors(own)}
            classes = [*vertex["type"], *(usual[own] for own in terms if own not in implied)]
            lines += (f"{node} <p:is> <c:{own}> ." for own in classes)
        for edge in each["edges"]:
            source, target = (f"<v:{each['id']}/{edge[end]}>" for end in ("source", "target"))
            lines.append(f"{source} <p:edge> {target} .")
    store = pyoxigraph.Store()
    store.load("\n".join(lines), pyoxigraph.RdfFormat.N_TRIPLES)
    return store


def ancestors(term):
    parents = next(e for e in worlds.ONTOLOGY["instances"] if e["id"] == term).get("parents", [])
    return {*parents, *(up for each in parents for up in ancestors(each))}


@pytest.mark.parametrize("seed", range(3))
def test_searches_and_patterns_find_what_sparql_finds(engine, seed):
    rng, classes = Random(seed), worlds.TYPES + TERMS

    def vertex(key):
        named = {"instance": f"X:{key}"} if rng.random() < 0.5 else {}
        return {"type": rng.sample(classes, rng.randint(1, 3)), **named}

    labels = [
        label(f"l{n}", *(vertex(f"{n}.{at}") for at in range(3)), edges=[(0, "affects", 1)])
        for n in range(25)
    ]
    engine.add(labels)
    store = sparql_store(labels)

    def expected(where):
        return sorted(
            {row[0].value for row in store.query(f"SELECT ?l {{ ?x <p:in> ?l . {where} }}")}
        )

    for one in classes:
        anywhere = expected(f"?x <p:is>+ <c:{one}>")
        assert found(engine, f"({NAMES.get(one, one)})") == anywhere
        assert found(engine, {"vertices": [{"id": "a", "type": one}]}) == anywhere
        other = rng.choice(classes)
        joined = expected(f"?x <p:is>+ <c:{one}> ; <p:edge>/<p:is>+ <c:{other}>")
        assert found(engine, f"({one}) -[affects]-> ({other})") == joined
        assert len(list(engine.match(f"(?a {one}) -[affects]-> (?b {other})"))) == len(joined)
    for one, other in (rng.sample(worlds.TYPES, 2) for _ in range(10)):
        if both := expected(f"?x <p:is>+ <c:{one}>, <c:{other}>"):
            assert found(engine, {"vertices": [{"id": "a", "type": [one, other]}]}) == both


def test_a_label_comes_back_as_it_was_given_and_can_be_changed(engine):
    given = label("a", {"type": ["Year", "Food"]}, {"type": "G:2", "instance": "X:1"})
    engine.add([given])
    assert engine.get("a") == given
    assert str(engine.get("a")) == "(Year & Food), (G:2: X:1)"
    assert found(engine, str(engine.get("a"))) == found(engine, given) == ["a"]
    engine.modify("(?x Year), (?y potato)", add="(?x) -[affects]-> (?y)", each=True)
    assert found(engine, "(Food) -[affects]-> (nightshade)") == ["a"]


def test_a_type_of_the_same_name_is_not_the_intersection(engine):
    engine.update_ontology({"types": ["Food & Year"]})
    engine.add([label("a", {"type": ["Year", "Food"]}), label("b", {"type": "Food & Year"})])
    assert found(engine, "(Year)") == ["a"]
    assert found(engine, '("Food & Year")') == ["b"]


def test_what_is_below_an_instance_need_not_share_all_its_types(engine):
    engine.add([label("a", {"type": ["Year", "Food"], "instance": "X:1"})])
    engine.update_ontology({"instances": [{"id": "X:2", "type": "Food", "parents": ["X:1"]}]})
    engine.add([label("b", {"instance": "X:2"}), label("c", {"type": ["Year", "Food"]})])
    assert [(each.id, each.weight > 0.9) for each in engine.search("(X:1)")] == [
        ("a", True),
        ("b", True),
    ]


def test_facets_and_completions_show_no_intersection(engine):
    engine.add(
        [label("a", {"type": ["Year", "Ailment"], "instance": "X:1"}), label("b", {"type": "Year"})]
    )
    facets = engine.search(None, facets=True).facets
    shown = [(each.id, each.count, [child.id for child in each.children]) for each in facets]
    assert shown == [("Year", 2, ["X:1"]), ("Ailment", 1, ["X:1"])]
    assert [each.name for each in engine.complete("Ail").completions] == ["Ailment"]


def test_a_query_says_when_nothing_has_all_its_types(engine):
    engine.add([label("a", {"type": "Food"})])
    answer = engine.search({"vertices": [{"id": "a", "type": ["Year", "Food"]}]})
    assert "nothing is all of Food, Year" in answer.notices[0]


def test_a_term_is_a_type_by_its_name_but_not_in_a_field(engine):
    engine.add([label("a", {"type": "potato"}), label("b", {"type": "tomato", "instance": "X:1"})])
    field = label("c", {"type": "Thing"}, {"type": "sage", "instance": "x"}, edges=[(0, "sage", 1)])
    engine.add([field, label("d", {"type": "nightshade", "value": 3})], extend=True)
    assert found(engine, "(G:1)") == ["a", "b"]
    assert found(engine, "(G:6)") == []
    assert found(engine, "(tomato: X:1)") == ["b"]
    with pytest.raises(InputError, match="not a kind of"):
        engine.search("(potato: X:1)")


def test_an_individual_follows_its_labels(engine):
    engine.add([label("cites", {"type": "Thing", "instance": "X:1"})])
    engine.add([label("states", {"type": "G:2", "instance": "X:1"})])
    assert found(engine, "(potato)") == ["cites", "states"]
    engine.add([label("states", {"type": "G:3", "instance": "X:1"})])
    assert (found(engine, "(potato)"), found(engine, "(tomato)")) == ([], ["cites", "states"])
    engine.add([label("too", {"type": "G:7", "instance": "X:1"})])
    engine.add([label("states", {"instance": "X:1"})])
    assert (found(engine, "(tomato)"), len(found(engine, "(bunion)"))) == ([], 3)
    assert [str(row["x"]) for row in engine.match("(?x bunion)")] == ["X:1"]
    engine.remove(["cites", "states", "too"])
    assert found(engine, "(bunion)") == []
    engine.check()


def test_labels_take_no_parent_that_the_ontology_gave_and_make_no_cycle(engine):
    engine.add([label("a", {"type": "G:1", "instance": "G:2"}, {"type": "G:2", "instance": "G:1"})])
    engine.add([label("a", {"type": "Thing", "instance": "G:2"}), label("b", {"instance": "G:1"})])
    assert (found(engine, "(G:1)"), found(engine, "(G:2)")) == (["a", "b"], ["a"])
    with pytest.raises(InputError, match="not a kind of"):
        engine.add([label("c", {"type": "G:7", "instance": "G:2"})], strict=True)


def test_an_instance_that_names_a_type_has_that_type(engine):
    engine.update_ontology({"types": [{"name": "Book", "parents": ["Food"], "alt_ids": ["t:B"]}]})
    engine.add([label("a", {"instance": "Book"}), label("b", {"type": "Year", "instance": "t:B"})])
    engine.add([label("surname", {"type": "Year", "instance": "Herb"})])
    assert found(engine, "(Food)") == ["a", "b"]


def test_an_ontology_that_comes_after_the_labels_has_the_same_effect(tmp_path):
    labels = [
        label("a", {"type": "G:2", "instance": "X:1"}),
        label("b", {"type": ["G:3", "Pot"]}, {"type": "G:7"}, edges=[(0, "affects", 1)]),
        label("c", {"type": "Thing", "instance": "Herb"}),
    ]
    with keynet.init(tmp_path / "data") as engine:
        engine.add(labels, extend=True)
        engine.add_graph("g", {"vertices": [{"id": "n", "type": "G:4", "instance": "X:2"}]})
        assert not engine.update_ontology(worlds.ONTOLOGY)["applied"]
        assert engine.update_ontology(worlds.ONTOLOGY, major=True)["migrated"] == 3
        assert found(engine, "(nightshade)") == ["a", "b"]
        assert found(engine, "(G:2)") == ["a"]
        assert found(engine, "(Pot) -[affects]-> (bunion)") == ["b"]
        assert found(engine, "(Food)") == ["c"]
        assert [str(row["x"]) for row in engine.match("(?x early crop)")] == ["X:2"]


def test_two_iris_that_end_alike_are_two_types(engine):
    fruit, colour = (f"http://example.org/{each}/Orange" for each in ("fruit", "colour"))
    engine.add([label("a", {"type": fruit}), label("b", {"type": colour})], extend=True)
    for iri, key in (fruit, "a"), (colour, "b"):
        assert found(engine, {"vertices": [{"id": "a", "type": iri}]}) == [key]


@pytest.mark.parametrize("given", [["Food", None], [["Food"]], {"a": 1}, ["Food"] * 65, ["Fod"]])
def test_bad_types_are_refused(engine, given):
    with pytest.raises(InputError, match="vertex 1"):
        engine.add([label("a", {"type": given})])
    with pytest.raises(InputError, match="vertex 1"):
        engine.search({"vertices": [{"id": "a", "type": given}]})


def test_a_served_engine_reads_such_queries(directory):
    given = label("a", {"type": ["Year", "Food"]}, {"type": "G:2", "instance": "X:1"})
    with serve(directory, 1) as server, keynet.connect(server.address) as engine:
        engine.add([given])
        assert found(engine, given) == found(engine, "(nightshade: X:1)") == ["a"]
        with pytest.raises(InputError, match="Did you mean"):
            engine.search("(Plnt: X:1)")


def test_a_skipped_label_takes_no_intersection_from_later_ones(engine):
    both = {"type": ["Year", "Food"]}
    bad = label("bad", both, {"type": "Year", "weight": 7})
    engine.add([bad, label("good", both)], extend=True, skip_bad=True)
    assert found(engine, "(Food)") == ["good"]
