"""A registrar's part in a cluster: between writes of its own, it follows the others'."""

from __future__ import annotations

import asyncio
import logging
from contextlib import suppress

from keynet.node.replication.members import Members
from keynet.node.replication.messages import NO_KEY
from keynet.node.replication.replica import Lost, Replica
from keynet.node.replication.stream import Stream
from keynet.node.serving.faults import as_reply
from keynet.node.serving.settings import Settings
from keynet.node.store.repository import Repository

_POLL_S = 0.25


class Follower:
    def __init__(self, repository: Repository, settings: Settings) -> None:
        loop, key = asyncio.get_running_loop(), settings.key or NO_KEY
        self._directory = repository.directory
        self._behind = behind = asyncio.Event()
        stream = Stream(settings.join, settings.cluster)
        members = Members(stream, key, settings, lambda: loop.call_soon_threadsafe(behind.set))
        self.replica = Replica(repository, stream, key, members)

    async def run(self) -> None:
        """Returns only by raising `Lost`. Other faults are logged once, and outwaited."""
        logger, complaint = logging.getLogger("keynet"), None
        while True:
            self._behind.clear()
            try:
                if level := self.replica.catch_up():
                    self.replica.close_abandoned()
            except Lost:
                raise
            except Exception as error:
                if complaint is None:
                    logger.warning("%s", complaint := as_reply(error, self._directory).message)
                await asyncio.sleep(_POLL_S)
                continue
            if complaint:
                logger.warning("following the log again")
                complaint = None
            with suppress(TimeoutError):
                await asyncio.wait_for(self._behind.wait(), _POLL_S if level else 0.001)
