"""Which node becomes a query's home, on the simulated network."""

from random import Random

import pytest
import worlds
from simulation import CLIENT, CORES, SimulatedCluster

from keynet.client.results import to_answer
from keynet.fragments.kernel import partition_of_instance
from keynet.graph.notation import parse
from keynet.wire import packets
from keynet.wire.keys import Key

PLANT = {"vertices": [{"type": "Plant"}]}
WITH_AND_WITHOUT_KEY = pytest.mark.parametrize("key", [None, Key.generate()], ids=["open", "key"])


@pytest.fixture(autouse=True)
def labels(engine):
    rng = Random(3)
    engine.add(worlds.label(rng, f"L{number}") for number in range(50))


def searches(cluster):
    return [node.counters["searches"] for node in cluster.nodes]


def home_of(cluster, ask):
    before = searches(cluster)
    ask()
    cluster.run_for(0.1)
    (home,) = (at for at, count in enumerate(searches(cluster)) if count > before[at])
    return home


def test_the_home_owns_the_earliest_instance_however_it_is_written(directory):
    with SimulatedCluster(directory, 5) as cluster:
        find = cluster.repository.vocabulary.instance
        for text in (f"G:{each}" for each in range(1, 8)):
            numbers = [find(each, 0).number for each in ("G:8", text)]
            owner = partition_of_instance(min(numbers)) % 5
            form = {"vertices": [{"instance": "G:8"}, {"instance": text}]}
            for graph in form, parse(f'("{text}"), ("G:8")').graph:
                assert home_of(cluster, lambda graph=graph: cluster.search(graph)) == owner
            vertices = [(number, 0, number) for number in numbers]
            head = packets.QUERY, 0, 0, numbers[1], 0
            (paper,) = packets.encode(head, cluster.ontology().version, vertices, [], None)
            assert home_of(cluster, lambda paper=paper: cluster.send_raw(paper)) == owner


def test_an_overloaded_owner_is_helped_and_queries_without_instances_are_spread(directory):
    with SimulatedCluster(directory, 4) as cluster:
        for _ in range(8):
            cluster.search(PLANT)
        assert searches(cluster) == [2] * 4
        burst = [cluster.start_search({"vertices": [{"instance": "G:2"}]}) for _ in range(100)]
        cluster.run_until(lambda: all(burst))
        assert 10 < min(searches(cluster)) < max(searches(cluster)) < 70


@WITH_AND_WITHOUT_KEY
def test_one_node_takes_a_light_load_and_one_for_each_core_a_heavy_one(directory, key):
    with SimulatedCluster(directory, 4, key=key, scatter="auto") as cluster:
        for _ in range(10):
            cluster.search(PLANT)
        assert searches(cluster) == [10, 0, 0, 0]
        burst = [cluster.start_search(PLANT) for _ in range(20 * CORES)]
        cluster.run_until(lambda: all(burst))
        assert searches(cluster) == [30, 20, 0, 0]


@WITH_AND_WITHOUT_KEY
@pytest.mark.parametrize("scatter", ["auto", "always"])
def test_a_dead_node_delays_one_query_and_is_used_once_it_is_back(directory, engine, key, scatter):
    query = {"vertices": [{"instance": "G:2"}]}
    with SimulatedCluster(directory, 3, key=key, scatter=scatter) as cluster:
        home = home_of(cluster, lambda: cluster.search(query))
        cluster.cut_off.add(cluster.own.nodes[home])
        began = cluster.now
        assert cluster.search(query) == engine.search(query)
        assert cluster.now - began < 0.5
        cluster.forget_traffic()
        cluster.search(query)
        assert not cluster.datagrams[cluster.own.frontend, cluster.own.nodes[home]]
        cluster.cut_off.clear()
        cluster.run_for(3)
        assert home_of(cluster, lambda: cluster.search(query)) == home


def test_keynets_own_client_gets_one_datagram_for_one(directory):
    with SimulatedCluster(directory, 2, key=Key.generate(), scatter="auto") as cluster:
        cluster.search(PLANT)
        cluster.forget_traffic()
        cluster.search(PLANT)
        ends = CLIENT, cluster.own.frontend, cluster.own.nodes[0]
        hops = [(0, 1), (1, 2), (2, 1), (1, 0)]
        assert cluster.datagrams == {(ends[start], ends[end]): 1 for start, end in hops}


@WITH_AND_WITHOUT_KEY
def test_a_busy_node_gets_its_queries_in_bundles_and_answers_each(directory, engine, key):
    queries = [{"vertices": [{"instance": f"G:{1 + at % 8}"}]} for at in range(45)]
    with SimulatedCluster(directory, 1, key=key, scatter="auto") as cluster:
        cluster.search(PLANT)
        cluster.forget_traffic()
        burst = [cluster.start_search(query, top=50) for query in queries]
        answers = [to_answer(*cluster.finish(each)[:3]) for each in burst]
        assert answers == [engine.search(query, top=50) for query in queries]
        assert not cluster.session.exchange.counters["retries"]
        assert cluster.datagrams[cluster.own.frontend, cluster.own.nodes[0]] < 15
        assert cluster.datagrams[CLIENT, cluster.own.frontend] < 15
        assert cluster.largest <= 1400


@pytest.mark.parametrize("seed", range(3))
def test_bundles_may_be_lost_repeated_and_late(directory, engine, seed):
    queries = [{"vertices": [{"instance": f"G:{1 + at % 8}"}]} for at in range(60)]
    faults = {"seed": seed, "loss": 0.1, "disorder": True}
    with SimulatedCluster(directory, 2, key=Key.generate(), scatter="auto", **faults) as cluster:
        for top in 2, 50, 3:
            burst = [cluster.start_search(query, top=top) for query in queries]
            answers = [to_answer(*cluster.finish(each)[:3]) for each in burst]
            assert answers == [engine.search(query, top=top) for query in queries]


def test_a_client_that_does_not_ask_for_bundles_gets_none(directory):
    with SimulatedCluster(directory, 1, key=Key.generate(), scatter="auto") as cluster:
        cluster.search(PLANT)
        cluster.tapped, replies = [], []
        for source_id in range(100, 120):
            head, trailer = (packets.QUERY, 0, 0, source_id, 0), {"packed": True}
            query = packets.encode(head, cluster.ontology().version, [(0, 1, 0)], [], trailer)
            cluster.session.exchange.call(cluster.own.frontend, query, replies.append, 1, source_id)
        cluster.run_until(lambda: len(replies) == 20)
        kinds = {packets.packet_type(data) for data, _, to in cluster.tapped if to == CLIENT}
        assert kinds == {packets.ACK, packets.REPLY}
