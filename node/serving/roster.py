"""Who is in the cluster, as this machine last heard, and which node to ask for each partition.

Every machine has the whole repository and snapshot on its disk, so any node *can* answer for any
partition. Ownership says who is asked, and so whose memory a partition lives in. A wrong or
outdated roster can therefore cost time, and never an answer.
"""

from __future__ import annotations

import json
import os
from pathlib import Path
from typing import NamedTuple, TypedDict

import msgspec
from xxhash import xxh3_64_intdigest

from keynet.node.index.tiers import EVERY_PARTITION, PARTITIONS
from keynet.node.serving.scatter_policy import ScatterPolicy
from keynet.wire.packets import Address

FILE_NAME = "roster.json"
#: A machine that has not been caught up with the log for this long says so in its answers.
FRESH_S = 2.0
_REFRESH_S = 0.1
#: A node that was silent is not asked again for this long.
_SUSPECT_S = 2.0


class MachineJson(TypedDict):
    name: str
    frontend: Address
    nodes: list[Address]


class Heartbeat(MachineJson):
    """What each machine of a cluster tells the others, several times a second."""

    cluster: str
    #: The last message of the shared log that it has applied.
    sequence: int
    #: The last record of its repository's own log.
    position: int
    #: An id that is new each time its registrar starts.
    run: str
    #: Counts the heartbeats of that run.
    beat: int
    #: The id of the write that it is making, or "".
    writing: str
    #: Its `--replicas`.
    replicas: int


class RosterState(TypedDict):
    """The contents of the roster's file."""

    #: The latest heartbeat of each live machine.
    members: list[Heartbeat]
    #: When this machine was last caught up with the log, by `time.monotonic`.
    fresh_at: float


class Machine(NamedTuple):
    name: str
    frontend: Address
    nodes: list[Address]

    @classmethod
    def from_json(cls, fields: MachineJson) -> Machine:
        frontend, *nodes = ((host, port) for host, port in (fields["frontend"], *fields["nodes"]))
        return cls(fields["name"], frontend, nodes)


class PartitionOwner(NamedTuple):
    machine: str
    node: Address


def assign_partitions(machines: list[Machine], replicas: int) -> list[list[PartitionOwner]]:
    """For each partition, up to `replicas` owners, in the order in which to ask them.

    This is rendezvous hashing, so a machine that comes or goes moves only the partitions that it
    gains or had. A machine deals its partitions to its nodes by number.
    """

    def owners_of(partition: int) -> list[PartitionOwner]:
        ranked = sorted(machines, key=lambda each: xxh3_64_intdigest(each.name.encode(), partition))
        return [
            PartitionOwner(each.name, each.nodes[partition % len(each.nodes)])
            for each in ranked[:replicas]
        ]

    return [owners_of(partition) for partition in range(PARTITIONS)]


def publish(directory: Path, state: RosterState) -> None:
    """Replace the roster's file atomically. The registrar writes it for the other processes."""
    temporary = directory / f"{FILE_NAME}.new"
    temporary.write_text(json.dumps(state), encoding="utf-8")
    os.replace(temporary, directory / FILE_NAME)  # noqa: PTH105


class Roster:
    """One process's view of the cluster.

    `directory` is where the registrar publishes it, or None for a machine that stands alone.
    """

    def __init__(
        self,
        own: Machine,
        registrar: Address,
        replicas: int,
        directory: Path | None,
        matcher: Address,
        policy: ScatterPolicy,
    ) -> None:
        self.matcher, self.policy = matcher, policy
        self.own, self.registrar, self.replicas = own, registrar, replicas
        self._directory, self.is_joined = directory, directory is not None
        self._read_at = float("-inf")
        self.state = RosterState(members=[], fresh_at=-FRESH_S)
        #: The nodes that failed to answer, and until when each is avoided.
        self._suspected: dict[Address, float] = {}
        self.machines: list[Machine] = []
        self.set_machines([own])

    def set_machines(self, machines: list[Machine]) -> None:
        machines = sorted([self.own, *(each for each in machines if each.name != self.own.name)])
        if machines != self.machines:
            self.machines = machines
            self.addresses = {at for each in machines for at in (each.frontend, *each.nodes)}
            self.owners = assign_partitions(machines, self.replicas)
            self._place()

    def _place(self) -> None:
        own, policy = self.own.name, self.policy
        share = bytes(any(name == own for name, _ in each) for each in self.owners)
        #: For each partition, whether this machine keeps it in memory.
        self.held = EVERY_PARTITION if policy.holds_all else share
        #: Whether a home node on this machine sends any probes to peers.
        self.is_scattering = (
            len(self.machines) > 1 or len(self.own.nodes) > 1
            if policy.mode == "always"
            else self.held != EVERY_PARTITION
        )
        self._routing_table: tuple[bytes, list[Address]] | None = None

    def refresh(self, now: float) -> None:
        """Drop expired suspicions, and read the index's size and the roster's file when due."""
        if self.policy.refresh(now):
            self._place()
        if self._suspected and min(self._suspected.values()) <= now:
            self._suspected = {node: end for node, end in self._suspected.items() if end > now}
            self._routing_table = None
        if self._directory and now >= self._read_at + _REFRESH_S:
            self._read_at = now
            try:
                data = (self._directory / FILE_NAME).read_bytes()
                self.state = msgspec.json.decode(data, type=RosterState)
            except (OSError, ValueError, msgspec.DecodeError):
                return
            self.set_machines([Machine.from_json(each) for each in self.state["members"]])

    def is_fresh(self, now: float) -> bool:
        """Whether this machine has every write that was acknowledged, wherever that was."""
        if self._directory is None:
            return True
        self.refresh(now)
        return 0 <= now - self.state["fresh_at"] < FRESH_S

    def highest_position(self) -> int:
        """The highest log position that a member has reported."""
        return max((each["position"] for each in self.state["members"]), default=0)

    def suspect(self, node: Address, now: float) -> None:
        """Avoid for a while a node that failed to answer."""
        self._suspected[node] = now + _SUSPECT_S
        self._routing_table = None

    def is_suspected(self, node: Address) -> bool:
        return node in self._suspected

    def routing_table(self, home: Address) -> tuple[bytes, list[Address]]:
        """The routing table: for each partition an index into a list of nodes, and that list.

        A partition goes to its first owner that is not suspected, or else to `home`. So does one
        that lives on `home`, as all of this machine's do unless probes are always scattered.
        """
        if self._routing_table is None:
            shared = self.policy.mode == "auto"
            chosen = [
                home
                if (is_held if shared else PartitionOwner(self.own.name, home) in each)
                else next((node for _, node in each if node not in self._suspected), home)
                for each, is_held in zip(self.owners, self.held, strict=True)
            ]
            nodes = list(dict.fromkeys(chosen))
            self._routing_table = bytes(map(nodes.index, chosen)), nodes
        return self._routing_table

    def partitions_on(self, node: Address) -> bytes:
        """For each partition, whether it lives on that node."""
        if self.policy.mode == "auto" and node in self.own.nodes:
            return self.held
        return bytes(any(node == owner for _, owner in each) for each in self.owners)
