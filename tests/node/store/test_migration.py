"""Minor and major versions of the ontology, and what becomes of labels and clients."""

import pytest
from processes import serve
from worlds import chain

import keynet


def instance(key, **more):
    return {"instances": [{"id": key, "type": "Plant", **more}]}


def exact(engine, query):
    return sorted(result.id for result in engine.search(query, exact=True))


@pytest.fixture
def engine(engine):
    engine.add([chain("tomato", "Plant=G:3", "cures", "Ailment"), chain("kale", "Herb=G:30")])
    return engine


def test_additions_are_a_minor_version_and_new_parents_reach_stored_labels(engine):
    minor = engine.ontology()["minor"]
    report = engine.update_ontology(instance("G:30", name="kale", type="Herb", parents=["G:5"]))
    assert (report["applied"], report["major"], report["minor"]) == (True, 1, minor + 1)
    assert exact(engine, "(early crop)") == exact(engine, "(kale)") == ["kale"]
    again = engine.update_ontology(engine.ontology())
    assert (again["minor"], again["revised"]) == (minor + 1, 0)


def test_a_merge_is_shown_first_and_then_rewrites_labels(engine):
    change = instance("G:2", alt_ids=["G:3"]) | {
        "relations": [{"name": "cures", "obsolete": True, "replaced_by": ["treats"]}]
    }
    before = engine.ontology(), list(engine.export())
    for options in ({}, {"major": True, "dry_run": True}):
        report = engine.update_ontology(change, **options)
        assert not report["applied"]
        assert (engine.ontology(), list(engine.export())) == before
    shown = [
        (each["change"], each["id"], each["to"], each["labels"]) for each in report["breaking"]
    ]
    assert shown == [("merged", "cures", ["treats"], 1), ("merged", "G:3", ["G:2"], 1)]

    assert engine.update_ontology(change, major=True) == report | {"applied": True}
    assert (engine.ontology()["major"], engine.status()["labels"]) == (2, 2)
    assert engine.get("tomato") == chain("tomato", "Plant=G:2", "treats", "Ailment")
    assert (
        exact(engine, "(potato) -[treats]-> ()")
        == exact(engine, "(G:3) -[cures]-> ()")
        == ["tomato"]
    )
    assert "G:2 (potato) stands for it" in engine.search("(G:3)").notices[0]


def test_a_label_keeps_a_split_concept_and_is_a_near_miss_for_its_successors(engine):
    change = instance("G:3", obsolete=True, replaced_by=["G:31", "G:32"])
    change["instances"] += [{"id": key, "type": "Plant"} for key in ("G:31", "G:32")]
    assert engine.update_ontology(change, major=True)["breaking"][0]["change"] == "split"
    engine.add(chain("cherry", "Plant=G:31", "cures", "Ailment"))
    assert [result.id for result in engine.search("(G:31)")] == ["cherry", "tomato", "kale"]
    assert exact(engine, "(G:31)") == ["cherry"]
    assert exact(engine, "(G:3)") == ["cherry", "tomato"]


def test_an_obsolete_concept_is_still_found_and_says_so(engine):
    engine.update_ontology(instance("G:3", obsolete=True, consider=["G:2"]), major=True)
    answer = engine.search("(G:3)")
    assert answer[0].id == "tomato"
    assert answer.notices == ("G:3 (tomato) is obsolete; consider G:2 (potato)",)
    assert engine.add(chain("new", "Plant=G:3")).notices == answer.notices


def test_a_moved_concept_leaves_its_old_parent(engine):
    assert not engine.update_ontology(instance("G:3", parents=["G:5"]))["applied"]
    assert exact(engine, "(nightshade)") == ["tomato"]
    engine.update_ontology(instance("G:3", parents=["G:5"]), major=True)
    assert (exact(engine, "(nightshade)"), exact(engine, "(early crop)")) == ([], ["tomato"])


def test_a_circle_through_stored_concepts_and_too_deep_a_chain_are_refused(engine):
    with pytest.raises(keynet.InputError, match="circle"):
        engine.update_ontology(instance("G:1", parents=["G:4"]))
    deep = [{"name": f"T{n}", "parents": [f"T{n - 1}" if n else "Thing"]} for n in range(300)]
    with pytest.raises(keynet.InputError, match="steps deep"):
        engine.update_ontology({"types": deep})


def test_our_client_refreshes_itself(engine, directory):
    with serve(directory) as server, keynet.connect(server.address) as remote:
        assert exact(remote, "(Herb)") == ["kale"]
        engine.add(chain("oak", "Tree"), extend=True)
        assert exact(remote, "(Tree)") == ["oak"]
        merge = {"types": [{"name": "Herb", "obsolete": True, "replaced_by": ["Tree"]}]}
        assert remote.update_ontology(merge, major=True)["major"] == 2
        assert exact(remote, "(Herb)") == exact(remote, "(Tree)") == ["kale", "oak"]


def test_a_new_term_takes_over_the_word_that_labels_brought(engine):
    engine.add(chain("word", "Thing=apple tree"))
    change = instance("G:40", name="Apple Tree", parents=["G:5"])
    assert engine.update_ontology(change, major=True)["breaking"][0]["to"] == ["G:40"]
    assert exact(engine, "(Plant: early crop)") == ["word"]
    assert not engine.search("(apple tree)").notices


def test_a_new_type_for_an_instance_is_a_major_change_that_labels_follow(engine):
    change = instance("G:3", type="Food")
    assert engine.update_ontology(change)["breaking"][0]["change"] == "retyped"
    engine.update_ontology(change, major=True)
    assert exact(engine, "(Food: tomato)") == ["tomato"]


def test_only_a_release_takes_parents_away_by_not_mentioning_them(engine):
    assert engine.update_ontology(instance("G:3", synonyms=["love apple"]))["applied"]
    assert exact(engine, "(nightshade)") == ["tomato"]
    release = instance("G:3") | {"name": "garden"}
    assert engine.update_ontology(release, major=True)["breaking"][0]["change"] == "moved"
    assert exact(engine, "(nightshade)") == []
