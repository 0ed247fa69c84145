from random import Random

import pytest
import worlds
from simulation import SimulatedCluster

from keynet.node.serving.scatter_policy import ScatterPolicy, default_budget_bytes


@pytest.mark.parametrize(
    ("scatter", "budget_bytes", "machines", "asked", "reason"),
    [
        ("auto", 2**40, 4, set(), "MB fits in"),
        ("auto", 0, 2, set(), "every partition is in its share"),
        ("auto", 0, 4, {"far"}, "of the 256 partitions"),
        ("always", 2**40, 1, {"near"}, "--scatter is always"),
    ],
)
def test_only_what_the_machine_lacks_is_asked_of_peers(
    directory, engine, scatter, budget_bytes, machines, asked, reason
):
    rng = Random(0)
    engine.add(worlds.label(rng, f"L{number}") for number in range(600))
    queries = [
        worlds.chain("q", f"Plant=G:{plant}", "treats", f"Ailment=G:{ailment}")
        for plant in range(1, 7)
        for ailment in (7, 8)
    ]
    with SimulatedCluster(
        directory, 3, machines, scatter=scatter, budget_bytes=budget_bytes
    ) as cluster:
        cluster.run_for(2)
        for query in queries:
            assert cluster.search(query) == engine.search(query)
        own, every = cluster.own.nodes, {at for each in cluster.machines for at in each.nodes}
        peers = {target for source, target in cluster.bytes if source in own} & every
        assert {"near" if peer in own else "far" for peer in peers} == asked
        status = cluster.call("status")["scatter"]
    assert status["scattering"] == bool(asked)
    assert reason in status["reason"]


def test_an_index_at_the_edge_of_the_budget_does_not_flap():
    sizes = iter([100, 101, 99, 91, 90, 100])
    policy = ScatterPolicy("auto", 100, lambda: next(sizes))
    held = []
    for minute in range(6):
        policy.refresh(60 * minute)
        assert not policy.refresh(60 * minute + 1)
        held.append(policy.holds_all)
    assert held == [True, False, False, False, True, True]


@pytest.mark.parametrize(
    ("membership", "limits"),
    [
        ("0::/a/b", {"a/b/memory.max": "max", "a/memory.max": "2000000"}),
        ("0::/", {"memory.max": "4000000", "memory.high": "2000000"}),
        ("5:cpu:/b\n4:memory:/a", {"memory/a/memory.limit_in_bytes": "2000000"}),
    ],
)
def test_the_budget_is_half_of_the_tightest_limit(tmp_path, membership, limits):
    assert default_budget_bytes(tmp_path) > 10**8  # no cgroups
    files = {f"sys/fs/cgroup/{name}": text for name, text in limits.items()}
    for name, text in {"proc/self/cgroup": membership, **files}.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text + "\n")
    assert default_budget_bytes(tmp_path) == 10**6
