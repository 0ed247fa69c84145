import pytest

import keynet
from keynet.node.browsing import completion_index

INSTANCES = [
    {"id": "X:1", "name": "Tall stature", "type": "Sign", "synonyms": ["Talness", "height, great"]},
    {"id": "X:2", "name": "Talus", "type": "Bone"},
    {"id": "X:3", "name": "Disproportionate tall stature", "type": "Sign"},
    {"id": "X:4", "name": "Tal", "type": "Sign", "obsolete": True},
    {"id": "X:5", "name": "Ankle", "type": "Bone", "synonyms": ["tal"]},
    {"id": "X:6", "name": "Heel", "type": "Bone", "synonyms": ["tala"]},
    {"id": "X:7", "name": "Heel", "type": "Sign"},
    {"id": "X:8", "name": "Bone", "type": "Bone"},
    {"id": "X:9", "name": "type: 2", "type": "Sign"},
]


@pytest.fixture
def engine(tmp_path):
    types = [{"name": "Part"}, {"name": "Bone", "parents": ["Part"]}, {"name": "Sign"}]
    ontology = {"types": types, "relations": [{"name": "talks to"}], "instances": INSTANCES}
    with keynet.init(tmp_path / "data", ontology) as opened:
        yield opened


def complete(engine, prefix, kind=None, type_name=None, most=10, field="matched"):
    found = engine.complete(prefix, kind=kind, type=type_name, limit=most)
    return [getattr(each, field) for each in found.completions]


def test_the_order(engine):
    inner = "Disproportionate tall stature"
    assert complete(engine, "TAL") == ["tal", "Talus", "talks to", "Tall stature", "tala", inner]
    assert complete(engine, "tal", "relation") == ["talks to"]
    assert complete(engine, "tal", None, "part", 2) == ["tal", "Talus"]
    assert complete(engine, "tallst") == ["Tall stature"]
    assert complete(engine, "great") == ["height, great"]
    assert complete(engine, "x_2") == complete(engine, "X:2") == ["X:2"]
    assert complete(engine, "", None, "Bone", 3) == ["Bone", "Heel", "Ankle"]


def test_the_text_means_just_that_concept(engine):
    assert complete(engine, "heel", field="text") == ["X:6", "X:7"]
    assert complete(engine, "bone", field="text") == ["Bone", "X:8"]
    assert complete(engine, "type", field="text") == ['"type: 2"']


def test_a_rare_type_is_found_among_many_instances_that_have_no_room(engine, monkeypatch):
    monkeypatch.setattr(completion_index, "_OPEN_BYTES", 2_000)
    monkeypatch.setattr(completion_index, "_TYPE_BYTES", 500)
    many = [{"id": f"S:{n}", "name": f"ta {n:04}", "type": "Sign"} for n in range(2_000)]
    engine.update_ontology({"instances": [*many, {"id": "B:1", "name": "tz", "type": "Bone"}]})
    assert "tz" in complete(engine, "t", None, "Bone")
    assert complete(engine, "ta 1999") == ["ta 1999"]
    assert engine.complete("t", type="Bone").complete


def test_changes_are_followed(engine, monkeypatch):
    monkeypatch.setattr(completion_index, "_REBUILD_GAP", 0)
    assert complete(engine, "cuboid") == []
    vertices = [
        {"type": "Bone", "instance": "X:10", "name": "left cuboid"},
        {"type": "Bone", "instance": "X:2", "name": "not the cuboid"},
    ]
    engine.add({"id": "foot", "vertices": vertices})
    assert complete(engine, "cuboid") == ["left cuboid", "not the cuboid"]
