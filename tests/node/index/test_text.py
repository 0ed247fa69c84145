"""What of a label is searchable by its words, and that it stays so."""

import pytest
import Stemmer
import worlds

import keynet
from keynet.node.index import snapshot
from keynet.text import analysis


def ids(engine, words, **options):
    return [each.id for each in engine.search({"words": words}, **options)]


def test_every_field_is_searched_by_its_stems(engine):
    engine.add(
        [
            {"id": "title", "title": "The lonely walrus"},
            {"id": "text", "text": ["Tusks grow", "for life."]},
            {"id": "abstract", "title": "x", "dcterms:abstract": "Measured spectra"},
            {"id": "value", "vertices": [{"type": "Thing", "value": "Ken Baclawski"}]},
            worlds.chain("name", "Food=G:5"),
            worlds.chain("relation", "Thing", "grows near", "Thing"),
            {"id": "own key", "title": "y", "text": 5, "remark": "walrus"},
        ]
    )
    expected = {"walruses": "title", "tusk": "text", "spectrum": "abstract", "ken": "value"}
    expected |= {"crops": "name", "near": "relation"}
    assert {words: ids(engine, words) for words in expected} == {
        w: [i] for w, i in expected.items()
    }


@pytest.mark.parametrize(
    "label", [{}, {"title": " "}, {"title": "a", "vertexes": [{}]}, {"text": "a", "edges": [{}]}]
)
def test_a_label_with_no_graph_needs_words_and_no_misspelled_graph(engine, label):
    with pytest.raises(keynet.InputError, match="no list of `vertices`"):
        engine.add({"id": "a"} | label)


def test_a_label_with_no_graph_works_with_everything(engine):
    label = {"id": "a", "title": "Brown dwarfs", "text": "Cold stars"}
    engine.add(
        [label, {"id": "b", "text": "brown stars"}, worlds.chain("c", "Herb", "cures", "Ailment")]
    )
    assert engine.get("a") == label and str(engine.get("a")) == ""
    assert [each.id for each in engine.similar("a")] == ["b"]
    assert len(list(engine.match("(?h Herb)", each=True))) == 1
    assert not list(engine.match("(?h Herb)", graph="a"))
    assert engine.get("a").to_networkx().number_of_nodes() == 0
    assert "Brown dwarfs" in engine.search({"words": "dwarf"}, explain=True)._repr_html_()
    assert (
        engine.modify("(?h Herb) -[cures]-> (?a)", add="(?h) -[affects]-> (?a)", each=True).graphs
        == 1
    )


def test_a_long_phrase_is_checked_against_the_text(engine):
    texts = {
        "whole": "a new potato soup",
        "pairs": "new potato and potato soup",
        "apart": "soup, new potato",
    }
    engine.add({"id": key, "text": text} for key, text in texts.items())
    assert ids(engine, '"new potato soup"') == ["whole"]
    assert set(ids(engine, "new potato soup")) == set(texts)


def test_the_snippet_is_the_passage_with_most_of_the_words(engine):
    text = f"Brown {'filler ' * 80}and\nbrown 😀 dwarfs are cold. {'more ' * 80}"
    engine.add([{"id": "a", "text": text}, {"id": "b", "title": "Dwarf beans"}])
    query = {"words": "the brown dwarf"}
    first, second = engine.search(query, explain=True)
    assert first.snippet.marked().startswith(
        "…filler filler filler filler and [brown] 😀 [dwarfs] are"
    )
    assert first.snippet.text.endswith("more…") and second.snippet.marked() == "[Dwarf] beans"
    assert [each.snippet for each in engine.highlight(["a", "b"], query)] == [
        first.snippet,
        second.snippet,
    ]
    assert engine.search(query)[0].snippet is None


def test_an_instance_that_gains_a_name_leaves_the_counts_exact(engine, tmp_path, monkeypatch):
    monkeypatch.setattr(snapshot, "TAIL_CHANGES", 2)
    before = [worlds.chain(f"L{n}", "Herb=H:1") | {"text": "leaf"} for n in range(4)]
    named = {"id": "named", "vertices": [{"type": "Herb", "instance": "H:1", "name": "wild thyme"}]}
    engine.add(before)
    engine.add(named)
    engine.remove([each["id"] for each in before])
    with keynet.init(tmp_path / "anew", worlds.ONTOLOGY) as anew:
        anew.add(named)
        assert engine.search("{thyme leaf}") == anew.search("{thyme leaf}")
    renamed = {"id": "H:1", "name": "creeping thyme", "type": "Herb"}
    engine.update_ontology({"instances": [renamed]})
    assert ids(engine, "creeping") == ["named"]


def test_other_stemmers_make_a_new_index(directory, monkeypatch, caplog):
    with keynet.open(directory) as engine:
        engine.add(worlds.chain(f"L{n}", "Herb=G:6") | {"text": "leaves"} for n in range(70))
    monkeypatch.setattr(Stemmer, "version", lambda: "99")
    monkeypatch.setattr(analysis.Analyzer, "stem", lambda self, word: word[:3])
    analysis.analyzer_for.cache_clear()
    try:
        with keynet.open(directory) as engine:
            assert ids(engine, "leap", top=1) == ["L0"]
            assert engine.read_words("sagging").notation == "(Herb: sage)"
    finally:
        analysis.analyzer_for.cache_clear()
    assert "other stemmers" in caplog.text


def test_a_label_s_absent_vertex_is_no_claim(engine):
    label = worlds.chain("a", "Herb=G:6", "cures", "Ailment=G:8")
    label["vertices"][1]["absent"] = True
    assert "kept aside" in engine.add(label).notices[0]
    assert not engine.search("(wart)", exact=True) and not ids(engine, "{wart}")
    assert engine.get("a")["absent"] == {"vertices": label["vertices"][1:], "edges": label["edges"]}


@pytest.mark.parametrize(
    ("query", "message"),
    [
        ({"words": 5}, "not text"),
        ({"text_terms": ["a"]}, "not a list of JSON objects"),
        ({"text_terms": [{"text": "a", "absent": "no"}]}, "true or false"),
        ({"vertices": [{"type": "Herb", "absent": "yes"}]}, "true or false"),
        ("(Herb), not ()", "names nothing"),
        ("not (Herb), (sagee)", r"unknown type or instance 'sagee'\n.*\n {15}\^{5}"),
    ],
)
def test_a_bad_query_is_refused(engine, query, message):
    with pytest.raises(keynet.InputError, match=message):
        engine.search(query)
