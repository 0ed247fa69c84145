"""The front-end and its nodes under bad traffic, on the simulated network."""

import struct
from random import Random

import pytest
import worlds
from simulation import SimulatedCluster

import keynet
from keynet import limits
from keynet.node.search import peer
from keynet.wire import messages, packets

PLANT = {"vertices": [{"type": "Plant"}]}


@pytest.fixture
def cluster(directory, engine):
    rng = Random(3)
    engine.add(worlds.label(rng, f"L{number}") for number in range(50))
    with SimulatedCluster(directory, 3) as simulated:
        yield simulated


def encoded(cluster, kind, source_id, size=2, trailer=None):
    vertices = [(key, 1 + key % 7, key % 9) for key in range(size)]
    edges = [(key, key + 1, 1 + key % 4) for key in range(size - 1)]
    head = kind, 0, 0, source_id, 0
    return packets.encode(head, cluster.ontology().version, vertices, edges, trailer)


def codes(cluster):
    errors = (each for each in cluster.strays if packets.packet_type(each) == packets.ERROR)
    return [struct.unpack_from("!4I", each)[3] for each in errors]


def test_mangled_packets_never_stop_a_process_or_reach_a_bug(cluster, engine, caplog):
    rng = Random(0)
    additions = [{"id": 0, "weight": 0.5}, {"id": 1, "instance": "spud"}, {"id": 2, "min": 3}]
    trailer = {"id": "x", "top": 5, "exact": True, "slope": 0.5, "vertices": additions}
    samples = [encoded(cluster, kind, 1, 3, each)[0] for kind in (1, 2) for each in (None, trailer)]
    samples += [struct.pack("!6I", kind, 1, 3, 1, 1, 0) + b"piece" for kind in (6, 7, 8)]
    for _ in range(4_000):
        data = bytearray(rng.choice(samples))
        for _ in range(rng.choice([1, 1, 2, 8])):
            data[rng.randrange(len(data))] = rng.choice([0, 1, 2, 255, rng.randrange(256)])
        target = rng.choice([None] * 6 + [cluster.registrar_address, *cluster.own.nodes])
        cluster.send_raw(bytes(data[: rng.choice([None, None, rng.randrange(len(data))])]), target)
        cluster.run_for(0.002)
    cluster.run_for(1)
    assert set(codes(cluster)) == {1, 2, 3}
    assert not caplog.records
    assert cluster.search(PLANT) == engine.search(PLANT)


def test_half_received_keynets_are_bounded_and_expire(cluster):
    for source_id in range(3 * limits.MAX_ASSEMBLIES):
        cluster.send_raw(encoded(cluster, packets.QUERY, source_id, size=200)[0])
        cluster.send_raw(struct.pack("!6I", packets.CALL, source_id, 9, 0, 0, 0) + b"piece")
    cluster.run_for(0.01)
    tables = cluster.frontend.assemblies, cluster.frontend.exchange.arriving
    assert all(0 < len(table) <= limits.MAX_ASSEMBLIES for table in tables)
    cluster.run_for(2 * limits.ASSEMBLY_TIME_S + 2)
    assert not any(map(len, tables))


def test_pending_searches_are_bounded_and_end(cluster, monkeypatch):
    monkeypatch.setattr(limits, "MAX_PENDING_SEARCHES", 5)
    cluster.cut_off.add(cluster.own.nodes[0])
    for source_id in range(100):
        cluster.send_raw(encoded(cluster, packets.QUERY, source_id, size=6)[0])
    cluster.run_for(0.1)
    assert [len(node.searches) for node in cluster.nodes] == [0, 5, 5]
    assert set(codes(cluster)) == {4}
    cluster.run_for(2)
    assert not any(node.searches or node.exchange.calls for node in cluster.nodes)


def test_a_queue_that_stays_slow_is_shed_and_one_stall_is_not(cluster):
    node = cluster.nodes[0]

    def deliver_late(source_id):
        head = packets.REQUEST_HEAD.pack(packets.QUERY, 0x7F000008, 8, source_id, source_id)
        sent_ms = int((cluster.now - 0.1) * 1000)
        query = head + encoded(cluster, packets.QUERY, 0)[0][20:]
        node.receive(
            packets.RELAY_HEAD.pack(packets.RELAY, 0, sent_ms) + query,
            cluster.own.frontend,
            cluster.now,
        )

    cluster.run_for(1)
    for source_id in range(20):
        deliver_late(source_id)
    cluster.run_for(1)
    assert not codes(cluster)
    for source_id in range(20, 120):
        deliver_late(source_id)
        cluster.now += 0.01
    cluster.run_for(1)
    assert set(codes(cluster)) == {4}


@pytest.mark.parametrize("trailer", [None, {}])
def test_an_incomplete_answer_is_never_passed_off_as_whole(cluster, monkeypatch, trailer):
    monkeypatch.setattr(limits, "SEARCH_TIME_S", 0)
    monkeypatch.setattr(peer, "MAX_LIST_BYTES", 0)  # only a search in rounds can run out of time
    cluster.send_raw(encoded(cluster, packets.QUERY, 1, size=6, trailer=trailer)[0])
    cluster.run_for(1)
    _, answer = cluster.strays
    if trailer is None:
        assert codes(cluster) == [6]
    else:
        assert packets.decode(answer).trailer["complete"] is False


def test_an_abandoned_upload_expires_and_registers_nothing(cluster, engine):
    cluster.call("upload", "left", 0, b"", None)
    assert cluster.registrar.uploads
    cluster.run_for(limits.UPLOAD_TIME_S + 5)
    with pytest.raises(keynet.UnavailableError, match="lost the labels"):
        cluster.call("upload", "left", 1, b"", (False, False, False))
    assert engine.status()["labels"] == 50


def test_answers_go_to_the_true_sender_whatever_the_packet_says(cluster):
    (datagram,) = encoded(cluster, packets.QUERY, 1)
    cluster.send_raw(datagram[:4] + struct.pack("!2I", 0x7F000007, 7) + datagram[12:])
    cluster.run_for(0.1)
    assert len(cluster.strays) == 11
    assert ("127.0.0.7", 7) not in {target for _, target in cluster.bytes}


def test_a_client_may_call_only_the_public_operations(cluster):
    for operation in ("probe-2", "register", "query", "__init__"):
        with pytest.raises(keynet.InputError, match="no operation"):
            cluster.call(operation)


def test_long_lists_stay_where_they_are(directory, engine):
    rng = Random(4)
    engine.add(worlds.label(rng, f"L{number}") for number in range(30_000))
    query = worlds.chain("q", "Organism", "affects", "Thing", "grows near", "Plant=G:1")
    with SimulatedCluster(directory, 5) as cluster:
        assert cluster.search(query) == engine.search(query)
        assert len(engine.search(query, top=10_000)) == 10_000
        assert cluster.between_nodes(cluster.bytes) < 4 * 10_000


def test_a_write_that_its_client_gave_up_cannot_land_after_a_later_one(cluster, engine):
    cluster.call("remove", ["L1"], fence=messages.Fence("later", ["stuck"]))
    with pytest.raises(keynet.UnavailableError, match="gave it up"):
        cluster.call("remove", ["L2"], fence=messages.Fence("stuck", []))
    engine.add(worlds.chain("L1", "Plant"))
    with pytest.raises(keynet.UnavailableError, match="was made before"):  # as after a crash
        cluster.call("remove", ["L1"], fence=messages.Fence("later", ["stuck"]))
    assert engine.status()["labels"] == 50
