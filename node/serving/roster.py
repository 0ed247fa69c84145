"""Who is in the cluster, as this machine last heard, and which node to ask for each partition.

Every machine has the whole repository and snapshot on its disk, so any node *can* answer for any
partition. Ownership says who is asked, and so whose memory a partition lives in. A wrong or
outdated roster can therefore cost time, and never an answer.
"""

from __future__ import annotations

import os
from pathlib import Path
from typing import NamedTuple, NotRequired, TypedDict

import msgspec
from xxhash import xxh3_64_intdigest

from keynet.node.index.tiers import EVERY_PARTITION, PARTITIONS
from keynet.node.serving.scatter_policy import ScatterPolicy
from keynet.wire.packets import Address

FILE_NAME = "roster.json"
#: How long a machine's lease lasts. See `node/replication/lease.py`.
FRESH_S = 2.0
#: How long what one member tells another of itself is believed.
REPORT_TIME_S = 0.6
#: How often the file is read, and how often while it shows no lease.
_REFRESH_S, _STALE_REFRESH_S = 0.1, 0.005
#: The file grows by this much at a time.
_BLOCK_BYTES = 8_192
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
    #: The last message of the log that it knows of.
    known_end: NotRequired[int]
    #: The fingerprints of the keys that it accepts.
    keys: NotRequired[list[str]]
    #: The latest format of a log record that it can apply. Without this it is 2 at most.
    log_format: NotRequired[int]


class RosterState(TypedDict):
    """The contents of the roster's file."""

    #: The latest heartbeat of each live machine.
    members: list[Heartbeat]
    #: When this machine's lease was last renewed, by `time.monotonic`.
    fresh_at: float
    #: When its registrar was last seen to be able to follow the log.
    working_at: NotRequired[float]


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
    """The registrar writes the roster's file for the other processes.

    It is overwritten in place, which a full disk allows. A checksum shows a half-written one.
    """
    text = msgspec.json.encode(state)
    data = b"[%d,%s]" % (xxh3_64_intdigest(text), text)
    with os.fdopen(os.open(directory / FILE_NAME, os.O_WRONLY | os.O_CREAT, 0o666), "wb") as file:
        size = max(os.fstat(file.fileno()).st_size, len(data) + -len(data) % _BLOCK_BYTES)
        file.write(data.ljust(size))


def _read_published(directory: Path) -> RosterState | None:
    try:
        data = (directory / FILE_NAME).read_bytes().rstrip()
        checksum, text = msgspec.json.decode(data, type=tuple[int, msgspec.Raw])
        is_whole = xxh3_64_intdigest(bytes(text)) == checksum
        return msgspec.json.decode(text, type=RosterState) if is_whole else None
    except (OSError, ValueError, msgspec.DecodeError):
        return None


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
        if now >= self._read_at + _REFRESH_S:
            self._read(now)

    def _read(self, now: float) -> None:
        self._read_at = now
        if self._directory and (state := _read_published(self._directory)):
            self.state = state
            self.set_machines([Machine.from_json(each) for each in state["members"]])

    def is_fresh(self, now: float) -> bool:
        """Whether this machine has every write that was acknowledged by then, wherever that was."""
        if self._directory is None or now < self.state["fresh_at"] + FRESH_S:
            return True
        if now >= self._read_at + _STALE_REFRESH_S:
            self._read(now)
        return now < self.state["fresh_at"] + FRESH_S

    def has_followed(self) -> bool:
        """Whether it has been fresh since its registrar started, and so knows the members."""
        return self.state["fresh_at"] > -FRESH_S

    def is_catching_up(self, now: float) -> bool:
        """Whether its registrar is at work on any writes that it lacks."""
        return now < self.state.get("working_at", -FRESH_S) + FRESH_S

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
