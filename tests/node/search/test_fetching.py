"""Scattered nodes send whole lists where they can, and search in rounds where they cannot."""

from collections import Counter
from random import Random

import pytest
import worlds
from simulation import SimulatedCluster

import keynet
from keynet.node.search import fetching, peer
from keynet.node.serving import node
from keynet.wire.probes import ListsRequest, ProbeLists


@pytest.fixture
def asked(monkeypatch):
    """How many requests of each kind the nodes have answered for their peers."""
    counts = Counter()

    def answer(view, request):
        counts[type(request).__name__] += 1
        return peer.answer(view, request)

    monkeypatch.setattr(node, "answer", answer)
    return counts


@pytest.fixture
def engines(tmp_path):
    rng = Random(2)
    with keynet.init(tmp_path, worlds.ONTOLOGY) as embedded:
        embedded.add(worlds.label(rng, f"L{number}") for number in range(1_500))
        with SimulatedCluster(tmp_path, 6, scatter="always") as cluster:
            yield embedded, cluster, [worlds.query(rng) for _ in range(40)]


def compare(embedded, cluster, queries):
    for query in queries:
        assert cluster.search(query) == embedded.search(query)


def test_short_lists_take_one_round(engines, asked):
    compare(*engines)
    assert list(asked) == ["ListsRequest"]


def test_lists_that_are_too_long_are_searched_in_rounds(engines, asked, monkeypatch):
    monkeypatch.setattr(peer, "MAX_LIST_BYTES", 20)
    compare(*engines)
    assert asked["CountRequest"] and asked["TopHitsRequest"] and asked["SumsRequest"]


def test_a_peer_with_other_segments_sends_no_lists(engines, asked, monkeypatch):
    monkeypatch.setattr(fetching, "ListsRequest", lambda batch, _: ListsRequest(batch, bytes(8)))
    compare(*engines)
    assert asked["CountRequest"] >= asked["ListsRequest"] > 0


def test_cached_lists_outlast_small_writes_but_not_large_ones(engines, asked, monkeypatch):
    embedded, _, queries = engines
    monkeypatch.setattr(fetching, "_MIN_CACHED_BYTES", 0)
    monkeypatch.setattr(fetching, "_CACHE_SHARE", 10)
    rng = Random(3)
    compare(*engines)
    assert asked.pop("ListsRequest")
    embedded.add(worlds.label(rng, f"L{number}") for number in range(1_495, 1_505))
    embedded.remove(result.id for result in embedded.search(queries[0], top=3))
    compare(*engines)
    assert not asked
    embedded.remove(f"L{number}" for number in range(300))
    compare(*engines)
    assert asked.pop("ListsRequest")


@pytest.mark.parametrize("lists", [[0], [-1], [b""], [b"\xfe" * 9], [b"\0" * 40]])
def test_lists_that_make_no_sense_give_an_error_and_no_answer(engines, monkeypatch, lists):
    _, cluster, queries = engines

    def answer(view, request):
        yield
        return ProbeLists(lists * 500)

    monkeypatch.setattr(node, "answer", answer)
    with pytest.raises(keynet.KeynetError, match="does not fit"):
        for query in queries:
            cluster.search(query)
