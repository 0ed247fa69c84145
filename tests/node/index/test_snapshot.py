import re
from pathlib import Path
from random import Random

import pytest
import worlds
from simulation import SimulatedCluster

import keynet


def labels(count, seed=0):
    rng = Random(seed)
    return [worlds.label(rng, f"L{number}") for number in range(count)]


def size(directory):
    return sum(path.stat().st_size for path in (directory / "index").iterdir())


def flip(path):
    data = bytearray(path.read_bytes())
    for at in range(len(data) // 10, len(data) * 9 // 10, 101):
        data[at] ^= 0x10
    path.write_bytes(data)


@pytest.mark.parametrize("served", [False, True])
@pytest.mark.parametrize(
    "damage", [flip, lambda p: p.unlink(), lambda p: p.write_bytes(p.read_bytes()[:50_000])]
)
def test_a_damaged_snapshot_is_noticed_and_rebuilt(directory, damage, served, caplog):
    query = worlds.chain("q", "Plant=G:2", "treats", "Ailment")
    with keynet.open(directory) as engine:
        engine.add(labels(1_000))
        expected = engine.search(query)
    damage(next((directory / "index").glob("*.added")))
    with SimulatedCluster(directory, 3) if served else keynet.open(directory) as engine:
        assert engine.search(query) == expected
    assert "rebuilding the index" in caplog.text


def test_the_space_of_removed_labels_comes_back(engine, directory):
    engine.add(labels(3_000))
    full = size(directory)
    for seed in range(1, 15):
        engine.add(labels(600, seed))
    assert size(directory) < 2.5 * full
    engine.remove(label["id"] for label in labels(3_000))
    assert size(directory) < full / 20


def with_own_instances(count):
    """As in a real collection, most terms then name an instance."""
    return [
        worlds.chain(f"L{n}", f"Herb=H:{n}", "treats", f"Ailment=A:{n}", "affects", f"Herb=I:{n}")
        for n in range(count)
    ]


def test_each_node_holds_its_share(engine, directory):
    engine.add(with_own_instances(2_000))
    whole = engine.status()["index_bytes"]
    with SimulatedCluster(directory, 4) as cluster:
        shares = [node["index_bytes"] for node in cluster.call("status")["nodes"]]
    assert all(0.1 * whole < share < 0.45 * whole for share in shares)


@pytest.mark.skipif(not Path("/proc/self/smaps").exists(), reason="needs Linux's /proc")
def test_the_memory_of_other_partitions_is_given_back(engine, directory):
    engine.add(with_own_instances(20_000))
    index = engine._backend.node.index
    index.latest().tiers[0].added.verify()

    def resident():
        pattern = re.escape(str(directory)) + r"/index/.*\.added\n(?:.*\n)*?Rss: +(\d+)"
        return int(re.search(pattern, Path("/proc/self/smaps").read_text())[1])

    whole, answer = resident(), engine.search("(potato) -[treats]-> ()")
    index.release(bytes([1, 0, 0, 0] * 64))
    assert resident() < 0.6 * whole
    assert engine.search("(potato) -[treats]-> ()") == answer
