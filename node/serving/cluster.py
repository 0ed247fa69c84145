"""Who is where in a cluster, and who owns which partition."""

from __future__ import annotations

import logging
import sqlite3
from pathlib import Path
from typing import NamedTuple

from keynet.errors import KeynetError
from keynet.node.index.levels import PARTITIONS
from keynet.node.store import database
from keynet.wire.packets import Address


class Cluster(NamedTuple):
    frontend: Address
    registrar: Address
    nodes: list[Address]

    def owners(self) -> bytes:
        """Each partition's node."""
        return bytes(partition % len(self.nodes) for partition in range(PARTITIONS))

    def owned(self, node: int) -> bytes:
        """For each partition, whether the node owns it."""
        return bytes(owner == node for owner in self.owners())


def as_reply(error: Exception, directory: Path) -> KeynetError:
    """What to tell a caller whose request raised this. The process goes on whatever it was."""
    if isinstance(error, KeynetError):
        return error
    if isinstance(error, sqlite3.Error | OSError):
        return database.failure(directory, error)
    logging.getLogger("keynet").error("a request failed", exc_info=error)
    return KeynetError(
        f"the engine failed on this request ({type(error).__name__})", "See its log."
    )
