"""The embedded engine: a home node that owns every partition and has no socket."""

from __future__ import annotations

import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from keynet.limits import SEARCH_TIME_S
from keynet.node.index.kernel import DamagedSegment
from keynet.node.index.levels import PARTITIONS
from keynet.node.index.views import Index
from keynet.node.reads import Reads
from keynet.node.search.home import Outcome, Search
from keynet.node.search.peer import answer_at_once
from keynet.node.store import backups
from keynet.node.store.repository import Repository
from keynet.node.store.writer import Writer
from keynet.scoring import Options
from keynet.wire.calls import READS

_ONE_OWNER = bytes(PARTITIONS)


class EmbeddedNode:
    def __init__(self, directory: Path) -> None:
        self.repository = Repository(directory)
        self.index = Index(self.repository, kept=0)
        self._reads = Reads(self.repository, self.index)
        self._writer: Writer | None = None

    def close(self) -> None:
        self.repository.close()
        if self._writer:
            self._writer.close()

    def call(self, operation: str, arguments: Sequence[Any]) -> Any:
        if operation == "check":
            return backups.check(self.repository)
        return (self._reads.run if operation in READS else self.write)(operation, arguments)

    def write(self, operation: str, arguments: Sequence[Any]) -> Any:
        """Writes have their own connection, so labels being added may come from `export`."""
        self._writer = self._writer or Writer(Repository(self.repository.directory))
        return getattr(self._writer, operation)(*arguments)

    def search(self, graph: Any, options: Options) -> Outcome:
        deadline = time.monotonic() + SEARCH_TIME_S
        search = Search(
            self.repository, self.index, _ONE_OWNER, options, lambda: time.monotonic() > deadline
        )
        steps = search.run(graph)
        try:
            requests = next(steps)
            while True:
                try:
                    replies = requests and {0: answer_at_once(search.view, requests[0])}
                except DamagedSegment as damage:
                    requests = steps.throw(damage)
                else:
                    requests = steps.send(replies)
        except StopIteration as end:
            outcome: Outcome = end.value
            return outcome
