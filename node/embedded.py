"""The embedded engine: a home node that owns every partition and has no socket."""

from __future__ import annotations

import time
from collections.abc import Generator, Sequence
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from keynet.limits import SEARCH_TIME_S
from keynet.node.index.tiers import PARTITIONS
from keynet.node.index.views import Index, View
from keynet.node.reads import Reads
from keynet.node.search.home import Outcome, Search
from keynet.node.search.peer import Request, answer
from keynet.node.store.repository import Repository
from keynet.node.writing import backups
from keynet.node.writing.writer import Writer, rebuild_index
from keynet.scoring import Options
from keynet.wire.calls import READS

if TYPE_CHECKING:
    from keynet.node.exact.service import ExactService

_ONE_OWNER = bytes(PARTITIONS)


class EmbeddedNode:
    def __init__(self, directory: Path) -> None:
        self.repository = Repository(directory)
        self.index = Index(self.repository, rebuild_index, kept=0)
        self._reads = Reads(self.repository, self.index)
        self._writer: Writer | None = None

    def close(self) -> None:
        self.repository.close()
        if self._writer:
            self._writer.close()
        if "exact" in vars(self):
            self.exact.close()

    @cached_property
    def exact(self) -> ExactService:
        from keynet.node.exact.service import ExactService

        return ExactService(self.repository.directory, weighed=False)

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
            self.repository,
            self.index,
            _ONE_OWNER,
            _ask_itself,
            options,
            lambda: time.monotonic() > deadline,
        )
        steps = search.run(graph)
        try:
            while True:  # there is nothing else to do while it pauses
                next(steps)
        except StopIteration as end:
            outcome: Outcome = end.value
            return outcome


def _ask_itself(view: View, requests: dict[int, Request]) -> Generator[None, None, dict[int, Any]]:
    return {0: (yield from answer(view, requests[0]))} if requests else {}
