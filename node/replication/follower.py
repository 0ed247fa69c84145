"""The registrar's background loop, which applies other machines' writes between its own."""

from __future__ import annotations

import asyncio
import logging
import time
from collections.abc import Callable
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import suppress
from functools import partial

from keynet.node.replication.members import Members
from keynet.node.replication.messages import NO_KEY
from keynet.node.replication.replica import FatalReplicationError, Replica
from keynet.node.replication.stream import Stream
from keynet.node.serving.faults import as_reply
from keynet.node.serving.settings import Settings
from keynet.node.store.repository import Repository

#: It is told when the log has more. Besides, it looks this often, and so soon after an error.
_POLL_S = 0.5


class Follower:
    """Connects a repository to its cluster. Writes must then go through `replica.write`."""

    def __init__(self, repository: Repository, settings: Settings) -> None:
        loop, key = asyncio.get_running_loop(), settings.key or NO_KEY
        self._directory = repository.directory
        self._behind = behind = asyncio.Event()
        stream = Stream(settings.join, settings.cluster, settings.nats_tls)
        members = Members(stream, key, settings, lambda: loop.call_soon_threadsafe(behind.set))
        self._members, self._waiter = members, ThreadPoolExecutor(1)
        self.replica = Replica(repository, stream, key, members)

    def when_replicated(self, done: Callable[[], None]) -> None:
        """Call `done` once this machine's writes so far may be acknowledged."""
        members, loop = self._members, asyncio.get_running_loop()
        wait = partial(members.wait_for_replicas, members.sequence, time.monotonic())
        loop.run_in_executor(self._waiter, wait).add_done_callback(lambda _: done())

    def _follow(self, to_end: bool) -> bool:
        if caught_up := self.replica.catch_up(to_end=to_end):
            self.replica.abort_abandoned_write()
        return caught_up

    async def run(self, writer_thread: Executor) -> None:
        """Follow the log until a `FatalReplicationError`. Log any other error once, and retry."""
        loop, logger = asyncio.get_running_loop(), logging.getLogger("keynet")
        logged: set[type] = set()
        while True:
            to_end = bool(logged) or not self._behind.is_set()
            self._behind.clear()
            try:
                caught_up = await loop.run_in_executor(writer_thread, self._follow, to_end)
            except FatalReplicationError:
                raise
            except Exception as error:
                self._members.is_stuck = True
                if type(error) not in logged:
                    logged.add(type(error))
                    logger.warning("not following the log: %s", as_reply(error, self._directory))
                await asyncio.sleep(_POLL_S)
                continue
            self._members.is_stuck = False
            if logged:
                logger.warning("following the log again")
                logged.clear()
            if caught_up:
                with suppress(TimeoutError):
                    async with asyncio.timeout(_POLL_S):
                        await self._behind.wait()
