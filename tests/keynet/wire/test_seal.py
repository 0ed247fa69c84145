"""Forged, replayed and keyless datagrams, against a whole engine on the simulated network."""

from random import Random

import pytest
import worlds
from simulation import CLIENT, STRANGER, SimulatedCluster
from worlds import chain

import keynet
from keynet.wire import packets
from keynet.wire.keys import CLUSTER, SEARCH, WRITE, Key

KEY = Key.generate()
PLANT = {"vertices": [{"type": "Plant"}]}


@pytest.fixture
def cluster(directory):
    with SimulatedCluster(directory, 2, machines=2, key=KEY) as simulated:
        simulated.tapped = []
        simulated.add([chain("a", "Plant"), chain("b", "Plant", title="x" * 9_000)])
        yield simulated


def replay(cluster, tapped):
    cluster.tapped = None
    for data, source, target in tapped:
        cluster.sender(source)(data, target)
    cluster.run_for(1)


def test_a_replayed_write_is_refused_from_any_address_and_after_a_restart(
    cluster, engine, directory
):
    cluster.remove(["a"])
    engine.add(chain("a", "Plant"))
    tapped, position = cluster.tapped, engine.status()["log_position"]
    cluster.tapped = None
    cluster.run_for(60)  # until no reply is remembered
    replay(cluster, tapped)
    assert cluster.endpoints[cluster.own.frontend].counters["replayed"]
    replay(cluster, [(data, STRANGER, target) for data, _, target in tapped])
    with SimulatedCluster(directory, 2, machines=2, key=KEY) as restarted:
        replay(restarted, tapped * 2)
    assert engine.status()["log_position"] == position


def test_a_write_that_is_altered_on_its_way_is_refused(cluster, engine):
    cluster.cut_off.add(cluster.own.frontend)
    cluster.tapped.clear()
    with pytest.raises(keynet.UnavailableError):
        cluster.remove(["a"])
    genuine = cluster.tapped[0][0]
    cluster.cut_off.clear()
    altered = [
        genuine[:at] + bytes([genuine[at] ^ 1]) + genuine[at + 1 :] for at in range(len(genuine))
    ]
    replay(cluster, [(data, CLIENT, cluster.own.frontend) for data in altered])
    assert engine.status()["labels"] == 2
    replay(cluster, [(genuine, CLIENT, cluster.own.frontend)])
    assert engine.status()["labels"] == 1


def test_a_search_key_searches_and_cannot_write(cluster, directory):
    with SimulatedCluster(directory, 2, key=KEY, client_key=KEY.lowered(SEARCH)) as reader:
        assert len(reader.search(PLANT)) == 2
        for write in (lambda: reader.remove(["a"]), lambda: reader.add([chain("c", "Plant")])):
            with pytest.raises(keynet.AccessError, match="only search"):
                write()
        errors = []
        label = packets.encode((2, 0, 0, 77, 0), reader.ontology().version, [(1, 1, 0)], [], None)
        reader.session.exchange.call(reader.own.frontend, label, errors.append, call_id=77)
        reader.run_until(lambda: errors)
        assert isinstance(errors[0], keynet.AccessError)
    with pytest.raises(keynet.InputError):
        KEY.lowered(SEARCH).lowered(WRITE)


def test_a_clients_key_opens_neither_a_node_nor_the_registrar(cluster):
    for address in (cluster.own.nodes[0], cluster.registrar_address):
        cluster.session.frontends.current = address
        replies = []
        cluster.session.write(b"anything", replies.append, cluster.now, address)
        cluster.run_until(lambda replies=replies: replies)
        assert isinstance(replies[0], keynet.AccessError)


def test_the_wrong_key_is_told_so(directory):
    wrong = Key(WRITE, KEY.lowered(SEARCH).secret)
    assert KEY.role == CLUSTER
    with (
        SimulatedCluster(directory, 1, key=KEY, client_key=wrong) as cluster,
        pytest.raises(keynet.AccessError),
    ):
        cluster.add([chain("a", "Plant")])


def test_an_unproven_sender_never_gets_more_bytes_than_it_sent(cluster, engine):
    rng = Random(0)
    cluster.search(PLANT)
    version = cluster.ontology().version
    keyless = [
        packets.encode((kind, 0, 0, 1, 0), version, [(1, 4, 0)], [], None)[0] for kind in (1, 2)
    ]
    samples = [data for data, _, _ in cluster.tapped] + keyless
    samples += [data[: rng.randrange(len(data))] for data in samples]
    cluster.tapped = None
    for data in samples:
        for target in set(cluster.endpoints) - {CLIENT}:
            cluster.strays.clear()
            cluster.send_raw(data, target)
            cluster.run_for(0.001)
            assert sum(map(len, cluster.strays)) <= len(data)
    assert engine.status()["labels"] == 2


def test_a_client_hears_only_from_the_address_that_it_wrote_to(cluster, engine):
    cluster.add([worlds.label(Random(n), f"L{n}") | {"title": "x" * 300} for n in range(300)])
    assert cluster.search(PLANT, top=300) == engine.search(PLANT, top=300)
    assert {ends for ends in cluster.bytes if CLIENT in ends} == {
        (CLIENT, cluster.own.frontend),
        (cluster.own.frontend, CLIENT),
    }


def test_a_search_key_cannot_use_another_roles_session(cluster, engine):
    data, node, frontend = next(
        each
        for each in reversed(cluster.tapped)
        if each[1:] == (cluster.registrar_address, cluster.own.frontend)
    )
    nonce_and_ticket = data[-40:-24]
    forged = b"junk" + data[-43:-41] + bytes([SEARCH]) + nonce_and_ticket + (2**63).to_bytes(8)
    signer = KEY.lowered(SEARCH).signer(b"datagram")
    signer.update(forged)
    replay(cluster, [(forged + signer.digest(), node, frontend)])
    assert cluster.remove(["a"]) == 1
    assert not cluster.endpoints[frontend].counters["replayed"]
