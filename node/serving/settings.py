"""The configuration that a machine's processes get from their supervisor."""

from __future__ import annotations

import json
from functools import partial
from pathlib import Path
from typing import NamedTuple

from keynet.node.serving.roster import Machine, Roster
from keynet.node.serving.scatter_policy import ScatterMode, ScatterPolicy, snapshot_bytes
from keynet.node.serving.tls import TlsFiles
from keynet.node.store.repository import Repository
from keynet.wire.keys import Key
from keynet.wire.packets import Address

#: The exit status of a registrar that cannot follow the log. The whole machine then stops.
LOST = 4


class Settings(NamedTuple):
    directory: Path
    machine: Machine
    registrar: Address
    matcher: Address
    key: Key | None
    #: NATS servers; none for a machine that stands alone.
    join: list[str]
    nats_tls: TlsFiles
    cluster: str
    replicas: int
    scatter: ScatterMode
    #: How large an index this machine holds whole.
    budget_bytes: int

    def roster(self, repository: Repository) -> Roster:
        policy = ScatterPolicy(self.scatter, self.budget_bytes, partial(snapshot_bytes, repository))
        published = self.directory if self.join else None
        return Roster(self.machine, self.registrar, self.replicas, published, self.matcher, policy)

    def to_json(self) -> str:
        plain = {"machine": self.machine._asdict(), "key": self.key and self.key.text()}
        return json.dumps(self._asdict() | plain, default=str)

    @classmethod
    def from_json(cls, text: str) -> Settings:
        given = json.loads(text)
        given["directory"], given["registrar"] = Path(given["directory"]), tuple(given["registrar"])
        given["matcher"] = tuple(given["matcher"])
        given["machine"] = Machine.from_json(given["machine"])
        given["nats_tls"] = TlsFiles(*given["nats_tls"])
        given["key"] = given["key"] and Key.parse(given["key"])
        return cls(**given)
