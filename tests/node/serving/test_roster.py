from collections import Counter
from random import Random

import worlds
from simulation import SimulatedCluster

from keynet.node.serving.roster import Machine, Roster, assign_partitions, publish
from keynet.node.serving.scatter_policy import ScatterPolicy


def machines(count):
    return [Machine(f"m{n}", (f"h{n}", 0), [(f"h{n}", 1), (f"h{n}", 2)]) for n in range(count)]


def test_a_new_machine_takes_its_share_and_nothing_else_moves():
    before, after = assign_partitions(machines(3), 2), assign_partitions(machines(4), 2)
    assert all(len({name for name, _ in each}) == 2 for each in before + after)
    gained = Counter(
        name for old, new in zip(before, after, strict=True) for name, _ in set(new) - set(old)
    )
    assert list(gained) == ["m3"]
    assert 100 < gained["m3"] < 156


def test_a_silent_nodes_probes_go_to_its_replicas(directory, engine):
    rng = Random(0)
    engine.add(worlds.label(rng, f"L{number}") for number in range(200))
    query = worlds.chain("q", "Plant=G:2", "treats", "Ailment=G:7", "affects", "Herb=G:6")
    with SimulatedCluster(directory, 1, machines=4) as cluster:
        home, silent = cluster.nodes[0], cluster.machines[1].nodes[0]
        cluster.cut_off.add(silent)
        assert cluster.search(query) == engine.search(query)
        stood_in = home.counters["stood_in"]
        assert stood_in
        cluster.forget_traffic()
        assert cluster.search(query) == engine.search(query)
        assert home.counters["stood_in"] == stood_in
        assert silent not in {target for _, target in cluster.bytes}

        cluster.cut_off.clear()
        cluster.run_for(5)
        cluster.search(query)
        assert cluster.bytes[silent, cluster.own.nodes[0]]


def test_a_malformed_roster_file_leaves_the_last_good_one_in_force(tmp_path):
    own, other = machines(2)
    roster = Roster(own, ("h0", 8), 2, tmp_path, ("h0", 9), ScatterPolicy("always", 0, int))
    progress = {"cluster": "c", "sequence": 3, "position": 7}
    heartbeat = other._asdict() | progress | {"run": "r", "beat": 1, "writing": "", "replicas": 2}
    publish(tmp_path, {"members": [heartbeat], "fresh_at": 10.0})
    assert roster.is_fresh(11)
    publish(tmp_path, {"members": [{"name": "m2"}], "fresh_at": 20.0})
    assert not roster.is_fresh(21)
    assert (roster.machines, roster.highest_position()) == ([own, other], 7)
