"""Words, phrases and denials: the naive scorer's answer, embedded and scattered."""

from contextlib import ExitStack
from random import Random

import naive_words
import pytest
import worlds
from naive import assert_same_ranking
from naive_words import NaiveWithWords
from simulation import SimulatedCluster

import keynet
from keynet.node.index import snapshot, tiers
from keynet.node.search import peer


def pairs(answer):
    return [(result.id, result.weight) for result in answer]


@pytest.mark.parametrize("seed", range(4))
def test_any_mix_of_writes_ranks_as_the_naive_scorer_does(seed, tmp_path, monkeypatch):
    monkeypatch.setattr(snapshot, "TAIL_CHANGES", 12)
    monkeypatch.setattr(tiers, "RUN_POSTINGS", 900)
    monkeypatch.setattr(peer, "MAX_LIST_BYTES", (32_000, 0)[seed % 2])
    rng, naive = Random(seed), NaiveWithWords(worlds.ONTOLOGY)
    with ExitStack() as stack:
        engine = stack.enter_context(keynet.init(tmp_path, worlds.ONTOLOGY))
        cluster = stack.enter_context(SimulatedCluster(tmp_path, 5, seed=seed, disorder=True))
        for _ in range(10):
            if naive.labels and rng.random() < 0.3:
                ids = rng.sample(list(naive.labels), rng.randint(1, len(naive.labels) // 2 + 1))
                engine.remove(ids)
                for each in ids:
                    naive.remove(each)
            else:
                count = rng.choice([2, 5, 40])
                labels = [naive_words.label(rng, f"L{rng.randrange(100)}") for _ in range(count)]
                engine.add(labels)
                for each in labels:
                    naive.add(each)
            for _ in range(8):
                query, top = naive_words.query(rng), rng.choice([1, 3, 10, 200])
                answer = engine.search(query, top=top)
                assert_same_ranking(pairs(answer), naive.search(query), top)
                assert cluster.search(query, top=top) == answer

                matching = naive.matching_exactly(query)
                expected = [r.id for r in engine.search(query, top=200) if r.id in matching]
                exact = engine.search(query, top=top, exact=True)
                parts = [*query["vertices"], *query["text_terms"]]
                if parts and all(each.get("absent") for each in parts):  # it lists what is left
                    left = naive.matching_exactly(query)
                    expected = [key for key in naive.labels if key in left]
                assert [each.id for each in exact] == expected[:top]
                assert cluster.search(query, top=top, exact=True) == exact

                explained = engine.search(query, top=top, explain=True)
                served = cluster.search(query, top=top, explain=True)
                assert [(r, r.snippet) for r in served] == [(r, r.snippet) for r in explained]
                for each in explained:
                    parts = sum(match.weight for match in each.explanation)
                    assert parts == pytest.approx(each.weight, abs=1e-4)
        assert not engine.check()["repaired"]


def test_the_top_of_long_lists_is_that_of_the_whole_ranking(tmp_path, monkeypatch):
    rng = Random(2)
    with keynet.init(tmp_path, worlds.ONTOLOGY) as engine:
        engine.add(naive_words.label(rng, f"L{number}") for number in range(5_000))
        engine.remove(f"L{number}" for number in range(300))
        with SimulatedCluster(tmp_path, 5) as cluster:
            for number in range(40):
                monkeypatch.setattr(peer, "MAX_LIST_BYTES", 32_000 * (number % 2))
                query, top = naive_words.query(rng), rng.choice([1, 10, 100])
                expected = engine.search(query, top=10_000)[:top]
                assert engine.search(query, top=top).results == expected
                assert cluster.search(query, top=top).results == expected
