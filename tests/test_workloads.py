"""The benchmarks' workloads, at small sizes, and how real data is found."""

import os
import subprocess
import sys
from collections import Counter
from statistics import mean

import pytest

import keynet
from bench import datasets
from bench.harness import ROOT, read_records
from bench.workloads import shapes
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
