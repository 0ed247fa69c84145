"""Labels by title, and plain words that are nearly names."""

import pytest
import worlds

import keynet
from keynet.node.browsing import titles


@pytest.fixture(scope="module")
def engine(tmp_path_factory):
    names = ["Lisch nodules", "Cafe-au-lait spot", "Sjögren syndrome", "Allergy"]
    vertices = [{"type": "Ailment", "instance": f"A:{n}", "name": e} for n, e in enumerate(names)]
    with keynet.init(tmp_path_factory.mktemp("finding") / "data", worlds.ONTOLOGY) as opened:
        opened.add({"id": "OMIM:1547", "title": "Marfan syndrome", "vertices": vertices})
        yield opened


@pytest.mark.parametrize(
    ("text", "meant"),
    [
        ("Lisch nodule", "Lisch nodules"),
        ("café-au-lait spots", "Cafe-au-lait spot"),
        ("sjogren syndrome", "Sjögren syndrome"),
        ("allergies", "Allergy"),
    ],
)
def test_number_and_accents_do_not_matter(engine, text, meant):
    read = engine.read_words(f"sage, {text}")
    assert [each["name"] for each in read.graph["vertices"]] == ["sage", meant]
    assert not read.notices


def test_a_near_miss_beside_a_match_is_mended(engine):
    assert list(engine.read_words("sage, bunoin").notices) == ["'bunoin' is read as 'bunion'"]


def test_labels_by_title_and_id(engine, monkeypatch):
    def found(prefix):
        answer = engine.complete(prefix, kind="label", limit=3)
        return [each.id for each in answer.completions], answer.complete

    def add(label_id, title):
        engine.add(worlds.chain(label_id, "Herb", title=title))

    add("neo", "Néonatal Marfan")
    add("habit", "Marfanoid habitus, severe")
    assert found("marfan") == (["OMIM:1547", "habit", "neo"], True)
    assert found("omim:1547") == found("1547") == found("Marfan syn") == (["OMIM:1547"], True)
    assert found("neonatal")[0] == ["neo"]
    add("neo", "Other")
    engine.remove("habit")
    assert found("marfan")[0] == ["OMIM:1547"]

    monkeypatch.setattr(titles, "_MOST_BYTES", 1)
    add("LATE:1", "Beyond the bound")
    assert found("beyond") == ([], False)
    assert found("late:")[0] == ["LATE:1"]
    monkeypatch.setattr(titles, "_CHANGES", 1)
    monkeypatch.setattr(titles, "_REBUILD_GAP", 0)
    assert found("beyond")[0] == ["LATE:1"]
