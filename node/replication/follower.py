"""The registrar's background loop, which applies other machines' writes between its own."""

from __future__ import annotations

import asyncio
import logging
from contextlib import suppress

from keynet.node.replication.members import Members
from keynet.node.replication.messages import NO_KEY
from keynet.node.replication.replica import FatalReplicationError, Replica
from keynet.node.replication.stream import Stream
from keynet.node.serving.faults import as_reply
from keynet.node.serving.settings import Settings
from keynet.node.store.repository import Repository

_POLL_S = 0.25


class Follower:
    """Connects a repository to its cluster. Writes must then go through `replica.write`."""

    def __init__(self, repository: Repository, settings: Settings) -> None:
        loop, key = asyncio.get_running_loop(), settings.key or NO_KEY
        self._directory = repository.directory
        self._behind = behind = asyncio.Event()
        stream = Stream(settings.join, settings.cluster)
        members = Members(stream, key, settings, lambda: loop.call_soon_threadsafe(behind.set))
        self.replica = Replica(repository, stream, key, members)

    async def run(self) -> None:
        """Follow the log until a `FatalReplicationError`. Log any other error once, and retry."""
        logger, last_error = logging.getLogger("keynet"), None
        while True:
            self._behind.clear()
            try:
                if caught_up := self.replica.catch_up():
                    self.replica.abort_abandoned_write()
            except FatalReplicationError:
                raise
            except Exception as error:
                if last_error is None:
                    logger.warning("%s", last_error := as_reply(error, self._directory).message)
                await asyncio.sleep(_POLL_S)
                continue
            if last_error:
                logger.warning("following the log again")
                last_error = None
            with suppress(TimeoutError):
                await asyncio.wait_for(self._behind.wait(), _POLL_S if caught_up else 0.001)
