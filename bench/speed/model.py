"""The rate of many machines, predicted from the costs that were measured on one.

Each machine has `CORES` cores like the measured ones, and one front-end process. Clients spread
evenly over the front-ends, and the network is never full. The rate is the lowest of three limits:

- *Processors.* Every machine applies every write, which takes `writes × write_s` of its cores. The
  rest of all machines' cores is shared by queries, at `front_s + node_s` each.
- *Front-ends.* Each is one process, so it relays at most `1 / front_s` queries a second.
- *The hottest partition*, only when probes are scattered. A partition's work goes to its first
  owner. That machine does the hottest partition's share of all the nodes' work, and an equal share
  of the rest. No more than 256 machines own a partition.

Where the index fits, no node asks another, and `node_s` is what 8 nodes took with `--scatter auto`.
Scattered, it is what they took with `--scatter always`, and the difference between the two grows
in step with the datagrams between nodes. Those were counted for 8 and 64 nodes. Beyond 64 they grow
with the chance that two partitions lie on different machines.

`write_s` is what one machine took for a label, merges included. That includes checking the label,
which the others need not do, and leaves out reading it from the cluster's log.
"""

from __future__ import annotations

from typing import NamedTuple

from keynet.files.json_values import JsonObject

CORES = 2
PARTITIONS = 256
MACHINES = 8, 64, 1_000


class Costs(NamedTuple):
    """Processor time for a query, or for a label that is written."""

    front_s: float
    node_s: float
    write_s: float
    #: The hottest partition's share of the nodes' work; None if probes are not scattered.
    hottest: float | None = None


class Prediction(NamedTuple):
    rate: float
    #: Which limit that is.
    limit: str
    #: The busiest machine's share of the nodes' work.
    busiest_share: float


def predict(costs: Costs, machines: int, writes: float = 0) -> Prediction:
    """Queries a second, while so many labels a second are written."""
    cores = max(0.0, CORES - writes * costs.write_s)
    share = 1 / machines
    limits = {
        "processors": machines * cores / (costs.front_s + costs.node_s),
        "front-ends": machines / costs.front_s,
    }
    if costs.hottest is not None:
        share = costs.hottest + (1 - costs.hottest) / min(machines, PARTITIONS)
        limits["the hottest partition"] = cores / (share * costs.node_s + costs.front_s / machines)
    limit = min(limits, key=limits.__getitem__)
    return Prediction(limits[limit], limit, share)


def traffic_at(counted: JsonObject, machines: int, name: str) -> float:
    """A figure of the traffic between nodes, as counted or else extended from 64 nodes."""
    if str(machines) in counted:
        return counted[str(machines)][name]
    return counted["64"][name] * (1 - 1 / min(machines, PARTITIONS)) / (1 - 1 / 64)


def measured_costs(figures: JsonObject, machines: int, scattered: bool) -> Costs:
    """From the figures of the stages `eight`, `scattered`, `traffic` and `merge`."""

    def front_and_nodes(stage: str) -> tuple[float, float]:
        roles = figures[stage]["asyncio"]["server_us"]
        front = sum(us for role, us in roles.items() if role.startswith("front"))
        return front / 1e6, (sum(roles.values()) - front) / 1e6

    write_s = figures["merge"]["label_cpu_us"] / 1e6
    front_s, node_s = front_and_nodes("eight")
    if not scattered:
        return Costs(front_s, node_s, write_s)
    front_s, scattered_s = front_and_nodes("scattered")
    counted = figures["traffic"]["grown"]
    growth = traffic_at(counted, machines, "datagrams") / counted["8"]["datagrams"]
    scattered_s += max(0.0, scattered_s - node_s) * (growth - 1)
    return Costs(front_s, scattered_s, write_s, figures["traffic"]["hottest_partition"])
