"""A node's, the registrar's or the matcher's process. The supervisor hands it its bound socket."""

from __future__ import annotations

import asyncio
import logging
import os
import secrets
import socket
import sys
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

import uvloop

from keynet.errors import StorageError
from keynet.limits import MAX_EXACT_WORKERS
from keynet.node.serving.node import Node
from keynet.node.serving.registrar import Registrar, Write
from keynet.node.serving.settings import LOST, Settings
from keynet.node.serving.shell import Shell, settle_collector
from keynet.node.store.repository import Repository
from keynet.node.writing.writer import Writer
from keynet.wire.keys import CLUSTER
from keynet.wire.packets import Endpoint, Send
from keynet.wire.seal import Sealed

#: Where cores are short, searches come first.
_MATCHER_NICENESS = 10


def _in_threads() -> Callable[[Callable[[], bytes], Callable[[bytes], None]], None]:
    loop, pool = asyncio.get_running_loop(), ThreadPoolExecutor(MAX_EXACT_WORKERS)
    return lambda work, done: loop.run_in_executor(pool, work).add_done_callback(
        lambda outcome: done(outcome.result())
    )


def _end_with_supervisor() -> None:
    """Standard input is a pipe that closes however the supervisor ends."""
    os.read(0, 1)
    os._exit(0)


async def _run(role: str, sock: socket.socket, settings: Settings) -> None:
    repository = Repository(settings.directory)

    def start(make: Callable[[Send], Endpoint]) -> None:
        Shell(sock, lambda send: Sealed(settings.key, CLUSTER, send, make))
        settle_collector()

    def start_registrar(write: Write) -> None:
        start(lambda send: Registrar(repository, settings.machine.frontend, send, write))

    if role == "matcher":
        from keynet.node.serving.matcher import Matcher

        os.nice(_MATCHER_NICENESS)
        start(
            lambda send: Matcher(settings.directory, settings.machine.frontend, send, _in_threads())
        )
    elif role != "registrar":
        roster = settings.roster(repository)
        start(lambda send: Node(repository, roster, int(role), send, secrets.randbits(32)))
    elif settings.join:
        from keynet.node.replication.follower import Follower

        follower = Follower(repository, settings)
        start_registrar(follower.replica.write)
        await follower.run()
    else:
        writer = Writer(repository)
        start_registrar(lambda change: change(writer))
    await asyncio.Event().wait()


if __name__ == "__main__":
    descriptor, role = sys.argv[1:]
    logging.basicConfig(format=f"keynet ({role}): %(message)s")
    given = Settings.from_json(sys.stdin.readline())  # not an argument, since it holds the key
    threading.Thread(target=_end_with_supervisor, daemon=True).start()
    try:
        uvloop.run(_run(role, socket.socket(fileno=int(descriptor)), given))
    except StorageError as error:
        logging.getLogger("keynet").error("%s", error)
        sys.exit(LOST)
