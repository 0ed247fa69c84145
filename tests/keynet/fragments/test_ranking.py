"""What a user expects of the order of results."""

from pathlib import Path
from random import Random

import pytest
import worlds
from naive import Naive
from worlds import chain

import keynet

PAPERS = Path(__file__).parents[3] / "docs" / "examples" / "papers"


def ids(answer):
    return [result.id for result in answer]


def test_the_papers_query_finds_pooq(tmp_path):
    with keynet.init(tmp_path, PAPERS / "ontology.yaml") as engine:
        engine.add(PAPERS / "labels.jsonl", strict=True)
        query = "(dynamic programming) <-[uses]- (Transformation) -[output]-> (C*)"
        assert ids(engine.search(query))[0] == "pooq"
        assert ids(engine.search(query, exact=True)) == ["pooq"]


def test_a_label_that_contains_the_query_has_every_probe(engine):
    """However general the query. At slope 0 it loses only the sixteenth for implied instances."""
    rng, naive, checked = Random(0), Naive(worlds.ONTOLOGY), 0
    labels = [worlds.label(rng, f"L{number}") for number in range(300)]
    for label in labels:
        for vertex in label["vertices"]:
            vertex.pop("weight", None)
        naive.add(label)
    engine.add(labels)
    for _ in range(400):
        query = worlds.query(rng)
        pairs = [frozenset((edge["source"], edge["target"])) for edge in query["edges"]]
        # Parallel edges of a query may both be met by one edge of a label.
        if len(set(pairs)) == len(pairs) and all(
            "type" in v or "instance" not in v for v in query["vertices"]
        ):
            weights = {each.id: each.weight for each in engine.search(query, slope=0, top=300)}
            for key in naive.containing(query):
                assert weights[key] >= (15 / 16 if "G:" in str(query) else 1)
                checked += bool(pairs)
    assert checked > 100


def test_near_misses_follow_in_order(engine):
    engine.add(
        [
            chain("unrelated", "Herb=G:6", "grows near", "Year"),
            chain("backwards", "Ailment=G:7", "cures", "Plant=G:2"),
            chain("broader relation", "Plant=G:2", "treats", "Ailment=G:7"),
            chain("narrower", "Plant=G:4", "cures", "Ailment=G:7"),
        ]
    )
    found = ids(engine.search("(potato) -[cures]-> (bunion)"))
    assert found == ["narrower", "broader relation", "backwards", "unrelated"]


def test_two_conditions_on_one_vertex_beat_the_same_on_two(engine):
    together = chain("together", "Herb", "grows near", "Plant", "treats", "Ailment")
    apart = chain("apart", "Herb", "grows near", "Plant", "treats", "Ailment")
    for label in (together, apart):
        label["vertices"].append({"id": "other", "type": "Plant"})
    apart["edges"][1]["source"] = "other"
    engine.add([apart, together])
    query = "(Herb) -[grows near]-> (Plant) -[treats]-> (Ailment)"
    assert ids(engine.search(query)) == ["together", "apart"]
    assert ids(engine.search(query, exact=True)) == ["together"]


def test_ties_go_to_the_shorter_label_and_then_the_earlier(engine):
    engine.add(
        [chain("long", "Plant", "affects", "Year"), chain("z", "Plant"), chain("a", "Plant")]
    )
    assert ids(engine.search("(Plant)", slope=0)) == ["z", "a", "long"]


def test_weights_count_in_labels_and_in_queries(engine):
    def weighted(key, sage, wart):
        vertices = [{"instance": "sage", "weight": sage}, {"instance": "wart", "weight": wart}]
        return {"id": key, "vertices": vertices}

    engine.add([weighted("sage", 1, 0.3), weighted("wart", 0.3, 1), chain("neither", "Year")])
    assert ids(engine.search("(sage)")) == ["sage", "wart"]
    assert ids(engine.search("(wart)")) == ["wart", "sage"]
    assert ids(engine.search(weighted("query", 1, 0.1))) == ["sage", "wart"]
    assert ids(engine.search(weighted("query", 0.1, 1))) == ["wart", "sage"]


def test_thesaurus_weights_multiply_and_stop_at_the_threshold(tmp_path):
    links = {"a": {"b": 0.8}, "b": {"c": 0.5, "a": 0.8}, "c": {}}
    instances = [{"id": key, "type": "Word", "related": near} for key, near in links.items()]
    with keynet.init(tmp_path, {"types": [{"name": "Word"}], "instances": instances}) as engine:
        # The asked word is common and its neighbours rare, yet it must come first.
        engine.add(chain(key, f"Word={key[0]}") for key in ("c", "b", "a1", "a2", "a3"))

        def substitutions(threshold):
            answer = engine.search("(a)", broaden=threshold, explain=True)
            assert ids(answer)[:3] == ["a1", "a2", "a3"]
            return [m.substitution for each in answer for m in each.explanation if m.substitution]

        assert substitutions(0.4) == ["b for a, ×0.80", "c for a, ×0.40"]
        assert substitutions(0.41) == ["b for a, ×0.80"]
        assert substitutions(1) == []


def test_an_explanation_adds_up_to_the_weight(engine):
    rng = Random(1)
    engine.add(worlds.label(rng, f"L{number}") for number in range(80))
    for _ in range(60):
        for result in engine.search(worlds.query(rng), explain=True):
            assert 0 < result.weight <= 1
            added = sum(match.weight for match in result.explanation)
            assert added == pytest.approx(result.weight, abs=1e-6)


def test_an_explanation_names_fragments_and_substitutions(engine):
    engine.add([chain("a", "Plant=G:3", "cures", "Ailment"), chain("b", "Year")])
    (result,) = engine.search("(potato) -[treats]-> (Ailment)", explain=True)
    found = {match.fragment: match.substitution for match in result.explanation}
    assert found["(Plant) -[treats]-> (Ailment)"] is None
    assert found["(nightshade)"] == "nightshade for potato, ×0.80"
    assert "(potato)" not in found


def test_more_like_this_leaves_the_label_itself_out(engine):
    engine.add(chain(key, f"Plant=G:{key}", "treats", "Ailment") for key in "2346")
    assert ids(engine.similar("4", top=2)) == ["2", "3"]


def test_a_concept_named_outright_comes_before_one_that_is_implied(engine):
    engine.add(chain(name, f"Plant={name}") for name in ("potato", "tomato", "nightshade", "sage"))
    assert ids(engine.search("(nightshade)"))[0] == "nightshade"
    assert ids(engine.search("(tomato)")) == ["tomato", "nightshade", "potato", "sage"]
