"""The edge index is the same whether its labels were indexed as arrays or one by one."""

import threading
from random import Random

import brute
import pytest

import keynet
from keynet.node.exact import service
from keynet.node.exact.edges import bulk, index


def label(rng, name):
    """Most are plain. The others each have one thing that is not."""
    instances = rng.sample([f"G:{n}" for n in range(1, 9)], 3)
    vertices = [{"id": f"v{at}", "instance": each} for at, each in enumerate(instances)]
    ends = [("v0", "v1"), ("v1", "v2")][: rng.randint(0, 2)]
    edges = [{"source": a, "type": rng.choice(["affects", "treats"]), "target": b} for a, b in ends]
    extra = {"source": "v2", "type": "affects", "target": "v0"}
    edges += rng.choice(
        [[]] * 6
        + [
            [extra] * 2,
            [extra | {"index": 1}],
            [extra | {"type": "affects[2]"}],
            [extra | {"dose": 3}],
        ]
    )
    vertices += rng.choice([[]] * 5 + [[{"id": "again", "instance": instances[0]}]])
    made = {"id": name, "vertices": vertices, "edges": edges}
    return rng.choice([made] * 4 + [made | {"title": 'a: ["edges"]'}, brute.label(rng, name)])


def contents(engine):
    for each in (False, True):
        engine.match("(?a) limit 0", each=each)
    (session,) = engine._backend.node.exact._sessions
    tables = [f"{space}_{name}" for space in ("together", "apart") for name in ("edge", "typed")]
    return [set(session.db.execute(f"SELECT * FROM {t}")) for t in (*tables, "label", "used")]


@pytest.mark.parametrize("step", [1, 1_000], ids=["checked", "presumed"])
def test_labels_come_and_go_alike(engine, tmp_path, monkeypatch, step):
    monkeypatch.setattr(index, "_SAMPLING_STEP", step)
    monkeypatch.setattr(bulk, "_LABELS_PER_BATCH", 16)
    monkeypatch.setattr(bulk, "_BATCHES_PER_RUN", 2)
    rng = Random(5)
    with keynet.init(tmp_path / "other", brute.worlds.ONTOLOGY) as other:
        for _ in range(3):
            labels, found = [label(rng, f"L{n}") for n in rng.sample(range(150), 90)], []
            for each, least in ((engine, 1), (other, 10**9)):
                monkeypatch.setattr(index, "_MIN_LABELS_FOR_ARRAYS", least)
                each.add(
                    [*labels[:1], {"id": "first", "vertices": [{"instance": "G:1"}]}, *labels[1:]]
                )
                each.remove([labels[0]["id"]])
                found.append(contents(each))
            assert found[0] == found[1]
    (session,) = engine._backend.node.exact._sessions
    assert session.db.execute("SELECT count(packed) FROM together_source").fetchone()[0] > 30


def test_a_question_that_will_not_wait_has_the_index_built_meanwhile(engine, monkeypatch):
    monkeypatch.setattr(service, "_SHORT_BACKLOG", 5)
    engine.add(label(Random(n), f"L{n}") for n in range(20))
    with pytest.warns(keynet.IncompleteWarning):
        early = engine.edges(wait=False)
    assert (list(early), early.complete) == ([], False)
    assert "being indexed" in early.notices[0]
    for thread in threading.enumerate():
        if thread.name == "edge index":
            thread.join()
    assert list(engine.edges(wait=False)) == list(engine.edges()) != []
