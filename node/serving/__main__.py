"""A node's or the registrar's process. The supervisor starts it, and hands it its bound socket."""

from __future__ import annotations

import asyncio
import gc
import json
import logging
import os
import secrets
import socket
import sys
import threading
from pathlib import Path

import uvloop

from keynet.node.serving.cluster import Cluster
from keynet.node.serving.node import Node
from keynet.node.serving.registrar import Registrar
from keynet.node.serving.shell import Shell
from keynet.node.store.repository import Repository
from keynet.wire.packets import Endpoint, Send


def _end_with_supervisor() -> None:
    """Standard input is a pipe that closes however the supervisor ends."""
    os.read(0, 1)
    os._exit(0)


async def _run(directory: str, role: str, descriptor: str, addresses: str) -> None:
    frontend, registrar, *nodes = [(host, port) for host, port in json.loads(addresses)]
    cluster = Cluster(frontend, registrar, nodes)
    repository = Repository(Path(directory))

    def make(send: Send) -> Endpoint:
        if role == "registrar":
            return Registrar(repository, cluster, send)
        return Node(repository, cluster, int(role), send, secrets.randbits(32))

    Shell(socket.socket(fileno=int(descriptor)), make)
    gc.freeze()
    gc.set_threshold(20_000)
    await asyncio.Event().wait()


if __name__ == "__main__":
    logging.basicConfig(format=f"keynet ({sys.argv[2]}): %(message)s")
    threading.Thread(target=_end_with_supervisor, daemon=True).start()
    uvloop.run(_run(*sys.argv[1:]))
