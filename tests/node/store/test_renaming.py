"""The names that labels give their instances, as those labels are replaced and removed."""

from random import Random

import pytest

from keynet.node.index import lookup


def naming(label_id, instance, name=None):
    vertex = {"id": "v", "type": "Plant", "instance": instance}
    return {"id": label_id, "vertices": [vertex | ({"name": name} if name else {})]}


def names(engine, instance):
    [found] = engine.look_up(instance)
    return [found["name"], *found.get("synonyms", ())]


@pytest.mark.parametrize("how", ["indexed", "scanned", "damaged"])
def test_an_instance_has_the_names_that_live_labels_give_it(engine, directory, how, monkeypatch):
    rng, live = Random(1), {}
    monkeypatch.setattr(lookup, "_MOST_LOOKED_UP", 0 if how == "scanned" else 10)
    engine.add([naming(f"stays {n}", f"X:{n}", f"first {n}") for n in range(3)])
    for _ in range(12):
        for key in rng.sample(sorted(live), len(live) // 8):
            del live[key]
            engine.remove(key)
        written = {
            f"L{rng.randrange(60)}": (rng.randrange(3), rng.randrange(12)) for _ in range(25)
        }
        for file in (directory / "index").glob("*") if how == "damaged" else ():
            file.unlink()
        engine.add([naming(key, f"X:{n}", f"name {n} {m}") for key, (n, m) in written.items()])
        live |= written
        for number in range(3):
            given = {f"name {n} {m}" for n, m in live.values() if n == number}
            assert set(names(engine, f"X:{number}")) == {f"first {number}", *given}


def test_a_corrected_name_replaces_the_old_one_in_every_labels_words(engine):
    engine.add([naming("a", "X:1", "Oke"), *(naming(f"L{n}", "X:1") for n in range(70))])
    for name in ("oak", "Oak"):
        engine.add(naming("a", "X:1", name))
        assert names(engine, "X:1") == [name]
    found = [len(engine.search({"text_terms": [{"text": w}]}, top=99)) for w in ("oke", "oak")]
    assert found == [0, 71]


def test_the_last_name_stays_unless_another_instance_has_it(engine):
    engine.add([naming("a", "X:1", "oak"), naming("b", "X:1"), naming("c", "X:2", "elm")])
    engine.remove("a")
    assert [each.id for each in engine.search("(oak)", exact=True)] == ["b"]
    engine.add(naming("c", "X:3", "elm"))
    assert [each["id"] for each in engine.look_up("elm")] == ["X:3"]


def test_names_from_ontology_files_and_named_graphs_stay(engine):
    engine.add([naming("G:2", "G:2", "tater"), naming("X:1", "X:1", "oak")])
    engine.add([naming("b", "X:1", "Quercus"), naming("c", "X:1", "roble")])
    engine.update_ontology({"instances": [{"id": "X:1", "name": "oak", "type": "Plant"}]})
    engine.add_graph("wood", {"vertices": naming("", "X:1", "roble")["vertices"]})
    engine.add([naming("G:2", "G:2", "spud"), naming("X:1", "X:1", "Eiche")])
    engine.remove(["G:2", "b", "c"])
    assert names(engine, "G:2") == ["potato", "spud"]
    assert names(engine, "X:1") == ["oak", "roble", "Eiche"]


def test_a_name_that_is_anothers_is_still_refused(engine):
    [notice] = engine.add(naming("a", "G:2", "tomato")).notices
    assert "by the name of G:3" in notice and names(engine, "G:2") == ["potato", "spud"]
