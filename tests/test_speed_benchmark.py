"""The speed benchmark's own bookkeeping. Nothing here is timed."""

import json
import mmap
import os
import sys
import time
from collections import defaultdict
from contextlib import closing

import numpy as np
import pytest

import keynet
from bench import processes
from bench.harness import read_records
from bench.speed import model, targets, terms
from bench.speed.searchers import AsyncClient, HttpClient, Searcher
from bench.speed.server import serve
from bench.speed.turns import Feed, OutOfQueries, Slice, by_turns, check_equal, ratio
from bench.speed.workspace import keep
from bench.workloads import shapes
from bench.workloads.corpus import write_corpus
from keynet.node.embedded import EmbeddedNode

on_linux = pytest.mark.skipif(sys.platform != "linux", reason="it reads /proc")


@pytest.fixture(scope="module")
def grown(tmp_path_factory):
    """A data directory, and queries for it."""
    folder = tmp_path_factory.mktemp("grown")
    corpus = write_corpus(folder / "corpus", shapes.made_up(100), labels=600, queries=60)
    with keynet.init(folder / "data", corpus.ontology) as engine:
        engine.add(corpus.labels)
    return folder / "data", list(read_records(corpus.queries))


@pytest.mark.parametrize(
    ("same_queries", "expected"),
    [
        (True, ["a01", "b01", "b23", "a23", "a45", "b45", "b67", "a67"]),
        (False, ["a01", "b23", "b45", "a67"]),
    ],
)
def test_sides_take_turns_and_none_sees_a_query_twice(same_queries, expected):
    calls = []

    def side(name):
        return lambda queries: calls.append(name + "".join(map(str, queries))) or Slice(2)

    feed = Feed([b"%d" % number for number in range(9)])
    by_turns({"a": side("a"), "b": side("b")}, feed, 2, 100, same_queries=same_queries)
    assert calls == expected
    with pytest.raises(OutOfQueries):
        by_turns({"a": side("a")}, feed, 2, 1)


def test_a_ratio_is_of_totals_over_the_turns_that_both_sides_took():
    above = [Slice(10, 1.0), Slice(10, 4.0), Slice(10, 9.0), Slice(0)]
    below = [Slice(20, 2.0), Slice(20, 4.0), Slice(20, 6.0), Slice(20, 1_000.0)]
    expected = {"value": 14 / 6, "low": 1.5, "high": 2.5, "turns": 3}
    assert ratio(above, below) == pytest.approx(expected)


@pytest.mark.parametrize("served", [[], [[("a", 0.5)]], [[("b", 1.0)]]])
def test_a_missing_or_different_answer_is_noticed(served):
    with pytest.raises(RuntimeError, match="differ"):
        check_equal([Slice(1, rankings=served)], [Slice(1, rankings=[[("a", 1.0)]])])


def test_a_folder_is_kept_only_if_it_was_finished_and_still_fits(tmp_path):
    made = []
    with pytest.raises(ZeroDivisionError):
        keep(tmp_path / "kept", 1, lambda: 1 / 0)
    for stamp in (1, 1, 2, 2, 1):
        keep(tmp_path / "kept", stamp, lambda stamp=stamp: made.append(stamp))
    assert made == [1, 2, 1]


def test_a_verdict_needs_its_figures_and_its_proviso():
    def verdict(value, write_rate):
        served = {"ratio": {"value": value, "low": 0, "high": 1}, "write_rate": write_rate}
        rows = targets.rows({"writes": {"served": served}})
        (measured,) = (row for row in rows if row[-1] != "not measured")
        return measured[-1]

    assert verdict(0.7, 1_000) == "met"
    assert verdict(0.699, 1_000) == "MISSED"
    assert verdict(0.9, 600) == "MISSED: the writes fell behind"


def test_the_model_names_the_limit_that_binds():
    fits = model.Costs(front_s=1e-4, node_s=3e-4, write_s=5e-4)
    assert model.predict(fits, 10) == (pytest.approx(50_000), "processors", 0.1)
    assert model.predict(fits, 10, writes=1_000).rate == pytest.approx(37_500)
    assert model.predict(fits, 1_000, writes=4_000).rate == 0
    assert model.predict(fits._replace(front_s=1e-3), 10)[:2] == (10_000, "front-ends")
    hot = model.predict(fits._replace(hottest=0.2), 1_000)
    assert hot.limit == "the hottest partition"
    assert hot.rate == pytest.approx(2 / 3e-4 / (0.2 + 0.8 / 256), rel=0.01)


def test_the_lists_for_pisa_give_keynets_scores(grown, monkeypatch):
    monkeypatch.setattr(terms, "_SLOTS", 64)  # so that terms share slots
    monkeypatch.setattr(terms, "_CHUNK_LABELS", 250)
    directory, queries = grown
    with closing(EmbeddedNode(directory)) as node:
        shares = [terms.weighted_probes(node, query) for query in queries]
        made = terms.PostingLists(node.repository, (probe for each in shares for probe in each))
    lists = {probe: (labels, impacts) for probe, labels, impacts in made}
    with keynet.open(directory) as engine:
        for query, weights in zip(queries, shares, strict=True):
            sums = np.zeros(len(made.ids))
            for probe, weight in weights.items():
                sums[lists[probe][0]] += weight * lists[probe][1]
            scores = defaultdict(float, zip(made.ids, sums / made.divisors, strict=True))
            found = [scores[each.id] for each in engine.search(query)]
            assert found == pytest.approx(sorted(scores.values(), reverse=True)[: len(found)])


@on_linux
def test_every_way_to_ask_gives_the_embedded_rankings(grown):
    directory, queries = grown
    with (
        closing(Searcher(directory)) as embedded,
        serve(directory, 2, http=True) as server,
        closing(Searcher(server.address, server.key)) as blocking,
        closing(AsyncClient(server.address, server.key)) as client,
    ):
        web = server.metered(lambda some: HttpClient(server.http, server.key).search(some, 4))
        slices = [way(queries) for way in (blocking.search_many, client.closed_loop, web)]
        check_equal(slices, [embedded.search(queries)] * 3)
        assert {"front-end", "web"} < slices[-1].server_s.keys()
        assert {"node 0", "node 1"} < set(server.roles().values())
        assert client.open_loop(queries, 1_000)["failed_share"] == 0


@on_linux
def test_processor_time_is_that_of_the_process():
    assert time.process_time() <= processes.cpu_seconds(os.getpid()) <= time.process_time()


@on_linux
def test_only_the_files_of_the_folder_count_as_resident(tmp_path):
    (tmp_path / "file").write_bytes(bytes(1 << 20))
    with (
        (tmp_path / "file").open("rb") as file,
        mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as mapped,
    ):
        assert processes.resident_bytes(os.getpid(), tmp_path) == 0
        mapped.read()
        assert processes.resident_bytes(os.getpid(), tmp_path) == 1 << 20


@on_linux
def test_a_commands_children_count_towards_its_memory_and_its_failure_is_raised():
    child = "import time; held = b'x' * 50_000_000; time.sleep(60)"
    parent = f"import subprocess, sys; subprocess.run([sys.executable, '-c', {json.dumps(child)}])"
    with processes.Command(sys.executable, "-c", parent) as command:
        while command.peak_bytes < 50_000_000:
            assert command.run(0.05)
    with pytest.raises(RuntimeError, match="no good"):
        processes.run_command(sys.executable, "-c", "raise SystemExit('no ' + 'good')")
