"""Who is in the cluster, as this machine last heard, and which node to ask for each partition.

Every machine has the whole repository and snapshot on its disk, so any node *can* answer for any
partition. Ownership says who is asked, and so whose memory a partition lives in. A wrong or
outdated roster can therefore cost time, and never an answer.
"""

from __future__ import annotations

import json
import os
from pathlib import Path
from typing import Any, NamedTuple

from xxhash import xxh3_64_intdigest

from keynet.node.index.tiers import PARTITIONS
from keynet.wire.packets import Address

FILE_NAME = "roster.json"
#: A machine that has not found itself level with the log for this long says so in its answers.
FRESH_S = 2.0
_READ_GAP_S = 0.1
#: A node that was silent is not asked again for this long.
_SHUN_S = 2.0


class Machine(NamedTuple):
    name: str
    frontend: Address
    nodes: list[Address]

    @classmethod
    def from_json(cls, fields: dict[str, Any]) -> Machine:
        frontend, *nodes = ((host, port) for host, port in (fields["frontend"], *fields["nodes"]))
        return cls(fields["name"], frontend, nodes)


def holders(machines: list[Machine], replicas: int) -> list[list[tuple[str, Address]]]:
    """For each partition: its machines and their nodes, the first to ask first.

    This is rendezvous hashing, so a machine that comes or goes moves only the partitions that it
    gains or had. A machine deals its partitions to its nodes by number.
    """

    def of(partition: int) -> list[tuple[str, Address]]:
        drawn = sorted(machines, key=lambda each: xxh3_64_intdigest(each.name.encode(), partition))
        return [(each.name, each.nodes[partition % len(each.nodes)]) for each in drawn[:replicas]]

    return [of(partition) for partition in range(PARTITIONS)]


def publish(directory: Path, state: dict[str, Any]) -> None:
    """How the registrar, which hears the other machines, tells this machine's other processes."""
    unfinished = directory / f"{FILE_NAME}.new"
    unfinished.write_text(json.dumps(state), encoding="utf-8")
    os.replace(unfinished, directory / FILE_NAME)  # noqa: PTH105


class Roster:
    """`directory` is where the registrar publishes; None for a machine that stands alone."""

    def __init__(
        self,
        own: Machine,
        registrar: Address,
        replicas: int,
        directory: Path | None,
        matcher: Address,
    ) -> None:
        self.matcher = matcher
        self.own, self.registrar, self.replicas = own, registrar, replicas
        self._directory, self.is_joined = directory, directory is not None
        self._read_at = float("-inf")
        #: What was last published: `members`, and when this machine was level, `fresh_at`.
        self.state: dict[str, Any] = {}
        self._shunned: dict[Address, float] = {}
        self.machines: list[Machine] = []
        self.set_machines([own])

    def set_machines(self, machines: list[Machine]) -> None:
        machines = sorted([self.own, *(each for each in machines if each.name != self.own.name)])
        if machines != self.machines:
            self.machines = machines
            self.addresses = {at for each in machines for at in (each.frontend, *each.nodes)}
            self.holders = holders(machines, self.replicas)
            self._routes: tuple[bytes, list[Address]] | None = None

    def refresh(self, now: float) -> None:
        if self._shunned and min(self._shunned.values()) <= now:
            self._shunned = {node: end for node, end in self._shunned.items() if end > now}
            self._routes = None
        if self._directory and now >= self._read_at + _READ_GAP_S:
            self._read_at = now
            try:
                self.state = json.loads((self._directory / FILE_NAME).read_bytes())
            except (OSError, ValueError):
                return
            self.set_machines([Machine.from_json(each) for each in self.state["members"]])

    def is_fresh(self, now: float) -> bool:
        """Whether this machine has every write that was acknowledged, wherever that was."""
        if self._directory is None:
            return True
        self.refresh(now)
        return bool(0 <= now - self.state.get("fresh_at", -FRESH_S) < FRESH_S)

    def furthest(self) -> int:
        """The highest log position that a member has reported."""
        return max((int(each["position"]) for each in self.state.get("members", ())), default=0)

    def shun(self, node: Address, now: float) -> None:
        self._shunned[node] = now + _SHUN_S
        self._routes = None

    def is_shunned(self, node: Address) -> bool:
        return node in self._shunned

    def routes(self, home: Address) -> tuple[bytes, list[Address]]:
        """For each partition an index into the list of nodes. The home node is the last resort."""
        if self._routes is None:
            chosen = [
                next((node for _, node in each if node not in self._shunned), home)
                for each in self.holders
            ]
            nodes = list(dict.fromkeys(chosen))
            self._routes = bytes(map(nodes.index, chosen)), nodes
        return self._routes

    def held_by(self, node: Address) -> bytes:
        """For each partition, whether it lives on that node."""
        return bytes(any(node == holder for _, holder in each) for each in self.holders)
