"""Embedded, on one node, on five, and on a bad network: always the naive scorer's answer."""

from contextlib import ExitStack
from random import Random

import pytest
import worlds
from naive import Naive, assert_same_ranking
from simulation import SimulatedCluster

import keynet
from keynet.node.index import snapshot, tiers
from keynet.node.index.kernel import use_vector_instructions
from keynet.node.search import fetching, local, peer
from keynet.wire.keys import Key


def options(rng):
    return {"broaden": rng.choice([0, 0.2, 0.2, 0.7, 1]), "slope": rng.choice([0, 0.35, 0.35, 1])}


def pairs(answer):
    return [(result.id, result.weight) for result in answer]


@pytest.mark.parametrize("seed", range(6))
def test_any_mix_of_writes_ranks_as_the_naive_scorer_does(seed, tmp_path, monkeypatch):
    # Small bounds, so that snapshots, merges, spills and pauses all happen with few labels.
    monkeypatch.setattr(snapshot, "TAIL_CHANGES", 12)
    monkeypatch.setattr(tiers, "RUN_POSTINGS", 900)
    for module in (local, peer):
        monkeypatch.setattr(module, "WORK_PER_TURN", 2_000)
    monkeypatch.setattr(peer, "MAX_LIST_BYTES", (32_000, 60, 0)[seed % 3])
    monkeypatch.setattr(fetching, "_MIN_CACHED_BYTES", 1)
    rng, naive = Random(seed), Naive(worlds.ONTOLOGY)
    with ExitStack() as stack:
        embedded = stack.enter_context(keynet.init(tmp_path, worlds.ONTOLOGY))
        clusters = [
            stack.enter_context(SimulatedCluster(tmp_path, nodes, seed=seed, **faults))
            for nodes, faults in (
                (1, {}),
                (5, {}),
                (5, {"loss": 0.1, "disorder": True}),
                (2, {"loss": 0.1, "disorder": True, "machines": 3, "key": Key.generate()}),
            )
        ]
        for _ in range(14):
            writer = rng.choice([embedded, *clusters])
            if naive.labels and rng.random() < 0.3:
                ids = rng.sample(list(naive.labels), rng.randint(1, len(naive.labels) // 2 + 1))
                assert writer.remove(ids) == len(ids)
                for each in ids:
                    naive.remove(each)
            else:
                count = rng.choice([1, 2, 5, 40])
                labels = [worlds.label(rng, f"L{rng.randrange(120)}") for _ in range(count)]
                writer.add(labels)
                for each in labels:
                    naive.add(each)
            for _ in range(4):
                query, top, given = worlds.query(rng), rng.choice([1, 3, 10, 200]), options(rng)
                answer = embedded.search(query, top=top, **given)
                assert_same_ranking(pairs(answer), naive.search(query, **given), top)

                containing = naive.containing(query)
                everything = embedded.search(query, top=200, **given)
                exact = embedded.search(query, top=top, exact=True, **given)
                expected = [result.id for result in everything if result.id in containing]
                assert len(expected) == len(containing)
                assert [result.id for result in exact] == expected[:top]
                for cluster in clusters:
                    assert cluster.search(query, top=top, **given) == answer
                    assert cluster.search(query, top=top, exact=True, **given) == exact
        assert [label["id"] for label in embedded.export()] == list(naive.labels)
        assert max(cluster.largest for cluster in clusters) <= 1400


def test_long_lists_of_every_form_rank_as_the_naive_scorer_does(tmp_path, monkeypatch):
    rng, naive = Random(1), Naive(worlds.ONTOLOGY)
    labels = [worlds.label(rng, f"L{number}") for number in range(9_000)]
    with keynet.init(tmp_path, worlds.ONTOLOGY) as embedded:
        embedded.add(labels)
        embedded.remove(label["id"] for label in labels[:700])
        for label in labels[700:]:
            naive.add(label)
        with SimulatedCluster(tmp_path, 5) as cluster:
            for number in range(150):
                query, given = worlds.query(rng), options(rng)
                everything = embedded.search(query, top=10_000, **given)
                if number < 12:
                    assert_same_ranking(pairs(everything), naive.search(query, **given), 10_000)
                top = rng.choice([1, 10, 10, 100])
                monkeypatch.setattr(peer, "MAX_LIST_BYTES", 32_000 * (number % 2))
                assert embedded.search(query, top=top, **given).results == everything[:top]
                assert cluster.search(query, top=top, **given).results == everything[:top]
                try:
                    assert not use_vector_instructions(False)
                    assert embedded.search(query, top=top, **given).results == everything[:top]
                finally:
                    use_vector_instructions(True)


def test_an_answer_is_that_of_one_moment_while_writes_go_on(tmp_path, monkeypatch):
    monkeypatch.setattr(snapshot, "TAIL_CHANGES", 8)
    rng = Random(5)
    with (
        keynet.init(tmp_path, worlds.ONTOLOGY) as embedded,
        SimulatedCluster(tmp_path, 4, seed=5, disorder=True) as cluster,
    ):
        embedded.add(worlds.label(rng, f"L{number}") for number in range(40))
        changed = 0
        for _ in range(60):
            query = worlds.query(rng)
            moments = [pairs(embedded.search(query))]
            replies = cluster.start_search(query)
            for _ in range(3):
                for _ in range(rng.randint(1, 12)):
                    cluster.step()
                embedded.add(worlds.label(rng, f"L{rng.randrange(40)}"))
                moments.append(pairs(embedded.search(query)))
            complete, _, rows, _ = cluster.finish(replies)
            assert complete
            assert [(row[0], row[3] / 1e6) for row in rows] in moments
            changed += moments[0] != moments[-1]
        assert changed > 30
