"""A node's, the registrar's or the matcher's process. The supervisor hands it its bound socket."""

from __future__ import annotations

import asyncio
import logging
import os
import secrets
import socket
import sqlite3
import sys
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

import uvloop

from keynet.errors import KeynetError, StorageError
from keynet.limits import MAX_EXACT_WORKERS
from keynet.node.serving.faults import as_reply
from keynet.node.serving.node import Node
from keynet.node.serving.registrar import Registrar
from keynet.node.serving.settings import LOST, Settings
from keynet.node.serving.shell import Shell, settle_collector
from keynet.node.serving.tasks import Offload, Outcome
from keynet.node.serving.write_queue import WriteQueue
from keynet.node.store.repository import Repository
from keynet.node.writing.writer import Writer
from keynet.wire.keys import CLUSTER
from keynet.wire.packets import Endpoint, Send
from keynet.wire.seal import Sealed

#: Where cores are short, searches come first.
_MATCHER_NICENESS = 10


def _offload_to(pool: ThreadPoolExecutor) -> Offload:
    loop = asyncio.get_running_loop()

    def offload(work: Callable[[], Outcome], done: Callable[[Outcome], None], /) -> None:
        loop.run_in_executor(pool, work).add_done_callback(lambda ended: done(ended.result()))

    return offload


def _end_with_supervisor() -> None:
    """Standard input is a pipe that closes however the supervisor ends."""
    os.read(0, 1)
    os._exit(0)


async def _run(role: str, sock: socket.socket, settings: Settings) -> None:
    repository = Repository(settings.directory)

    def start(make: Callable[[Send], Endpoint]) -> None:
        Shell(sock, lambda send: Sealed(settings.key, CLUSTER, send, make))
        settle_collector()

    def start_registrar(writes: WriteQueue) -> None:
        reads = _offload_to(ThreadPoolExecutor(1))
        start(lambda send: Registrar(repository, settings.machine.frontend, send, writes, reads))

    if role == "matcher":
        from keynet.node.serving.matcher import Matcher

        os.nice(_MATCHER_NICENESS)
        offload = _offload_to(ThreadPoolExecutor(MAX_EXACT_WORKERS))
        start(lambda send: Matcher(settings.directory, settings.machine.frontend, send, offload))
    elif role != "registrar":
        roster = settings.roster(repository)
        start(lambda send: Node(repository, roster, int(role), send, secrets.randbits(32)))
    elif settings.join:
        from keynet.node.replication.follower import Follower

        follower, writer_thread = Follower(repository, settings), ThreadPoolExecutor(1)
        offload = _offload_to(writer_thread)
        start_registrar(WriteQueue(follower.replica.write, offload, follower.when_replicated))
        await follower.run(writer_thread)
    else:
        writer = Writer(repository)
        start_registrar(
            WriteQueue(lambda change, _: change(writer), _offload_to(ThreadPoolExecutor(1)))
        )
    await asyncio.Event().wait()


if __name__ == "__main__":
    descriptor, role = sys.argv[1:]
    logging.basicConfig(format=f"keynet ({role}): %(message)s")
    given = Settings.from_json(sys.stdin.readline())  # not an argument, since it holds the key
    threading.Thread(target=_end_with_supervisor, daemon=True).start()
    try:
        uvloop.run(_run(role, socket.socket(fileno=int(descriptor)), given))
    except (KeynetError, sqlite3.Error) as error:
        logging.getLogger("keynet").error("%s", as_reply(error, given.directory))
        os._exit(LOST if isinstance(error, StorageError) else 1)  # without waiting for its threads
