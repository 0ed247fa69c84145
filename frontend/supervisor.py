"""`keynet serve`: the front-end's process, which starts the others and outlives them.

It binds every socket itself and lends each to a child. So addresses are known before anything
runs, and a child that is restarted finds its datagrams waiting.
"""

from __future__ import annotations

import asyncio
import errno
import ipaddress
import json
import logging
import signal
import socket
import subprocess
import sys
import time
from collections.abc import Callable
from contextlib import ExitStack, closing
from pathlib import Path
from random import Random
from typing import Any

import uvloop

from keynet.errors import InputError, UnavailableError
from keynet.frontend.relay import Frontend
from keynet.limits import MAX_NODES
from keynet.node.serving.cluster import Cluster
from keynet.node.serving.shell import Shell, bind
from keynet.node.store.repository import Repository
from keynet.ontology.schema import Version

_WATCH_S = 0.25
_RESTART_GAP_S = 1.0


class _Child:
    def __init__(self, directory: Path, role: str, sock: socket.socket, cluster: Cluster) -> None:
        addresses = json.dumps([cluster.frontend, cluster.registrar, *cluster.nodes])
        self.name = role if role == "registrar" else f"node {role}"
        self._descriptor = sock.fileno()
        self._command = [sys.executable, "-P", "-m", "keynet.node.serving"]
        self._command += [str(directory), role, str(self._descriptor), addresses]
        self._start()

    def _start(self) -> None:
        # In a session of its own, a child does not get the terminal's Ctrl-C; `close` ends it.
        self.process = subprocess.Popen(
            self._command,
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            pass_fds=[self._descriptor],
            start_new_session=True,
        )
        self._started_at = time.monotonic()

    def revive(self) -> None:
        if self.process.poll() is None or time.monotonic() - self._started_at < _RESTART_GAP_S:
            return
        message = "%s ended with status %s; starting it again"
        logging.getLogger("keynet").warning(message, self.name, self.process.returncode)
        self.close()
        self._start()

    def close(self) -> None:
        self.process.kill()
        self.process.communicate()


def serve(directory: Path, nodes: int, host: str, port: int, ready: Callable[[str], None]) -> None:
    """Run until SIGINT, SIGTERM or SIGHUP. `ready` is given the address once every node answers."""
    if not 1 <= nodes <= MAX_NODES:
        raise InputError(f"cannot run {nodes} nodes", f"Ask for 1 to {MAX_NODES}.")
    with closing(Repository(directory)) as repository, _listen(host, port) as sock:
        uvloop.run(_run(repository, sock, nodes, ready))


def _listen(host: str, port: int) -> socket.socket:
    try:
        address = socket.gethostbyname(host)
        if not ipaddress.ip_address(address).is_loopback:
            raise InputError(
                f"{host} is not a loopback address",
                "Anyone who can reach the engine can write to it, so it serves this machine only.",
            )
        return bind((address, port))
    except (OSError, OverflowError, UnicodeError) as error:
        taken = getattr(error, "errno", None) == errno.EADDRINUSE
        raise UnavailableError(
            f"cannot listen on {host}:{port}: {getattr(error, 'strerror', error)}",
            "Give another --port, or 0 for any free one." if taken else None,
        ) from None


async def _run(
    repository: Repository, sock: socket.socket, nodes: int, ready: Callable[[str], None]
) -> None:
    loop = asyncio.get_running_loop()
    stop = asyncio.Event()
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN:  # as by nohup
            loop.add_signal_handler(number, stop.set)

    def version() -> Version:
        repository.refresh()
        return repository.ontology.version

    host, port = sock.getsockname()
    with ExitStack() as stack:
        sockets = [stack.enter_context(bind((host, 0))) for _ in range(nodes + 1)]
        registrar, *addresses = (each.getsockname() for each in sockets)
        cluster = Cluster((host, port), registrar, addresses)
        children = [
            stack.enter_context(
                closing(_Child(repository.directory.resolve(), role, each, cluster))
            )
            for role, each in zip(["registrar", *map(str, range(nodes))], sockets, strict=True)
        ]
        shell = Shell(sock, lambda send: Frontend(cluster, send, Random(), version))
        stack.callback(shell.close)
        answering = False

        def surveyed(status: dict[str, Any]) -> None:
            nonlocal answering
            if all(node["up"] for node in status["nodes"]):
                answering = True
                ready(f"keynet://{host}:{port}")
            else:
                shell.endpoint.survey(surveyed)

        shell.endpoint.survey(surveyed)
        shell.schedule()
        while not stop.is_set():
            for child in children:
                if answering:
                    child.revive()
                elif child.process.poll() is not None:
                    raise UnavailableError(f"{child.name} could not start")
            await asyncio.sleep(_WATCH_S)
