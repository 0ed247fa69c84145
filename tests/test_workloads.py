"""The benchmarks' workloads, at small sizes, and how real data is found."""

import os
import subprocess
import sys
from collections import Counter
from itertools import islice
from math import log2
from statistics import mean

import pytest

import keynet
from bench import datasets
from bench.harness import ROOT, read_records
from bench.quality import measures
from bench.workloads import abstracts, scenes, shapes
from bench.workloads.corpus import write_corpus, write_labels
from bench.workloads.queries import judged_queries

SHAPES = shapes.made_up(300)


def test_a_corpus_has_a_long_tail_and_distinct_queries_with_answers(tmp_path):
    corpus = write_corpus(tmp_path / "corpus", SHAPES, labels=1_000, queries=200)
    labels, queries = list(read_records(corpus.labels)), list(read_records(corpus.queries))
    assert len({label["id"] for label in labels}) == 1_000
    assert len({str([query["vertices"], query["edges"]]) for query in queries}) == 200
    vertices = [vertex for label in labels for vertex in label["vertices"]]
    assert all(f"Type{v['instance'][1:].partition(':')[0]}" == v["type"] for v in vertices)
    variants = [v["instance"].partition(".")[2] for v in vertices]
    assert mean(map(bool, variants)) == pytest.approx(0.5, abs=0.03)
    assert Counter(variants)["1"] / len(variants) == pytest.approx((1 - 2**-0.6) / 2, abs=0.02)
    with keynet.init(tmp_path / "data", corpus.ontology) as engine:
        engine.add(corpus.labels)
        assert engine.search(SHAPES.sample_query)
        assert all(engine.search(query, exact=True) for query in queries)


def test_a_seed_fixes_the_corpus_whatever_the_number_of_queries(tmp_path):
    few, more, other = (
        write_corpus(tmp_path / f"{count}-{seed}", SHAPES, labels=50, queries=count, seed=seed)
        for count, seed in ((5, 1), (20, 1), (5, 2))
    )
    assert few.labels.read_bytes() == more.labels.read_bytes() != other.labels.read_bytes()
    assert more.queries.read_bytes().startswith(few.queries.read_bytes())


def test_more_labels_continue_a_corpus(tmp_path):
    write_labels(tmp_path / "more.jsonl", SHAPES, labels=3, seed=2, first=50)
    ids = [label["id"] for label in read_records(tmp_path / "more.jsonl")]
    assert ids == ["grown-50", "grown-51", "grown-52"]


def test_too_many_queries_are_refused(tmp_path):
    with pytest.raises(ValueError, match="distinct queries"):
        write_corpus(tmp_path, SHAPES, labels=1, queries=100_000)


def test_the_judge_agrees_with_exact_search(tmp_path):
    queries = judged_queries(SHAPES, 200, seed=1)
    assert any(len(query["relevant"]) > 1 for query in queries)
    with keynet.init(tmp_path, SHAPES.ontology) as engine:
        engine.add(SHAPES.labels)
        for query in queries:
            found = engine.search(query, exact=True, top=300)
            assert sorted(each.id for each in found) == sorted(query["relevant"])


def test_abstracts_follow_zipfs_law_and_their_distinct_questions_have_answers(tmp_path):
    labels = list(abstracts.abstracts(300))
    counts = Counter(w for each in labels for w in each["text"].lower().replace(".", "").split())
    ranked = [count for _, count in counts.most_common()]
    assert ranked[0] / ranked[9] == pytest.approx(10, rel=0.3)
    assert ranked[9] / ranked[99] == pytest.approx(10, rel=0.3)
    questions = [each["words"] for each in islice(abstracts.questions(labels), 100)]
    assert len(set(questions)) == 100
    assert {len(each.split()) for each in questions} == set(range(2, 11))
    with keynet.init(tmp_path) as engine:
        engine.add(labels)
        assert all(engine.search({"words": each}) for each in questions)


def test_a_caption_is_answered_by_the_scenes_with_its_graph(tmp_path):
    (tmp_path / "scenes.csv").write_text(
        "caption,scene_graph\n"
        'first,"( cat , on , mat ) , ( sun )"\n'
        'malformed,"( cat , on )"\n'
        'second,"( sun ) , ( cat , on , mat )"\n'
        'turned,"( mat , on , cat ) , ( sun )"\n'
    )
    read = scenes.read_scenes(tmp_path / "scenes.csv")
    relevant = {each["words"]: each["relevant"] for each in scenes.caption_queries(read, 3, seed=1)}
    alike = ["scene-0", "scene-1"]
    assert relevant == {"first": alike, "second": alike, "turned": ["scene-2"]}
    label = scenes.scene_label(read[0])
    assert [each["instance"] for each in label["vertices"]] == ["cat", "mat", "sun"]
    assert label["edges"] == [{"source": "cat", "type": "on", "target": "mat"}]


def test_the_measures_of_quality():
    found = list("abcdefghijk")
    expected = (1 + 4 / 2) / (8 + 4 / log2(3) + 1 / 2)
    assert measures.ndcg(found, {"a": 1, "c": 4, "k": 8}) == pytest.approx(expected)
    assert [measures.reciprocal_rank(found, each) for each in ({"d", "e"}, {"k"})] == [0.25, 0]
    assert measures.precision(found, {"a", "c"}) == 0.5
    assert measures.tag_scores([{"a", "b"}, set()], [{"a"}, set("bcd")]) == (1 / 2, 1 / 4, 1 / 3)


def test_missing_data_is_explained_and_made_up(tmp_path, monkeypatch, capsys):
    monkeypatch.setenv("KEYNET_DATA", str(tmp_path))
    assert shapes.best_available().title == "made-up shapes"
    printed = capsys.readouterr().out
    assert str(tmp_path / "drugmechdb" / "labels.jsonl") in printed
    assert datasets.MECHANISMS.published in printed


def test_the_manual_lists_the_data():
    page = (ROOT / "docs" / "benchmarks.md").read_text(encoding="utf-8")
    assert [each.name for each in datasets.ALL if f"`{each.name}`" not in page] == []


@pytest.mark.parametrize(("ci", "outcome"), [("", "1 skipped"), ("true", "1 failed")])
def test_without_its_data_a_test_skips_but_fails_in_ci(tmp_path, ci, outcome):
    test = "tests/test_real_data.py::test_an_ontology_grows_from_image_regions"
    done = subprocess.run(
        [
            sys.executable,
            "-m",
            "pytest",
            "-q",
            "-p",
            "no:cacheprovider",
            "--basetemp",
            tmp_path / "tmp",
            test,
        ],
        cwd=ROOT,
        env=os.environ | {"CI": ci, "KEYNET_DATA": str(tmp_path)},
        capture_output=True,
        text=True,
    )
    assert outcome in done.stdout
    assert "docs/benchmarks.md" in done.stdout
