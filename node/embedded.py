"""The embedded engine: a home node that owns every partition and has no socket."""

from __future__ import annotations

import time
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

from keynet import operations as ops
from keynet.limits import SEARCH_TIME_S
from keynet.node.index.views import Index
from keynet.node.reads import Reads
from keynet.node.search.binding import bind
from keynet.node.search.home import Outcome, Search
from keynet.node.search.local import LocalRanking
from keynet.node.search.narrowed import narrows_itself
from keynet.node.store.repository import Repository
from keynet.node.writing import backups
from keynet.node.writing.transactions import rebuild_index
from keynet.node.writing.writer import Writer
from keynet.operations.calls import Call, Returned, dispatch, serves
from keynet.operations.options import SearchOptions
from keynet.operations.records import CheckReport, Completions

if TYPE_CHECKING:
    from keynet.node.exact.service import ExactService


class EmbeddedNode:
    def __init__(self, directory: Path) -> None:
        self.repository = Repository(directory)
        self.index = Index(self.repository, rebuild_index, kept=0)
        self.reads = Reads(self.repository, self.index)

    def close(self) -> None:
        self.repository.close()
        if "writer" in vars(self):
            self.writer.close()
        if "exact" in vars(self):
            self.exact.close()

    @cached_property
    def writer(self) -> Writer:
        """It has its own connection, so labels being added may come from `export`."""
        return Writer(Repository(self.repository.directory))

    @cached_property
    def exact(self) -> ExactService:
        from keynet.node.exact.service import ExactService

        return ExactService(self.repository.directory, bounded_pages=False)

    def call(self, call: Call[Returned]) -> Returned:
        """Any operation but the matcher's, which `exact` answers."""
        if serves(self, call):
            return dispatch(self, call)
        if call.operation.process is ops.REGISTRAR:
            return dispatch(self.writer, call)
        return self.reads.run(call)

    @ops.complete.handler
    def _complete(
        self, prefix: str, kind: str | None, type_name: str | None, limit: int
    ) -> Completions:
        """With no idle time in which to index names, the first completion waits for that."""
        while self.reads.index_names():
            pass
        return self.reads.run(ops.complete(prefix, kind, type_name, limit))

    @ops.check.handler
    def _check(self) -> CheckReport:
        return backups.check(self.repository)

    def begin_search(self, graph: object, options: SearchOptions) -> LocalRanking | None:
        """The part of a search that needs the repository, unless it is exact or explained.

        None for a query that rules labels out, which needs the repository throughout.
        """
        view = self.index.latest()
        query = bind(graph, self.repository.vocabulary, view, options["broaden"])
        return None if narrows_itself(graph, query) else LocalRanking(query, view, options)

    def search(self, graph: object, options: SearchOptions) -> Outcome:
        deadline = time.monotonic() + SEARCH_TIME_S
        search = Search(
            self.repository,
            self.index,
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
