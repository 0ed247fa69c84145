"""The embedded engine: a home node that owns every partition and has no socket."""

from __future__ import annotations

import time
from collections.abc import Sequence
from contextlib import closing
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Any

from keynet.errors import InputError
from keynet.limits import SEARCH_TIME_S
from keynet.node.index.kernel import DamagedSegment
from keynet.node.index.levels import EVERY_PARTITION, PARTITIONS
from keynet.node.index.views import Index
from keynet.node.reads import Reads
from keynet.node.search.home import Outcome, Search
from keynet.node.search.peer import answer_at_once
from keynet.node.store.database import FILE_NAME
from keynet.node.store.repository import Repository
from keynet.node.store.writer import Writer
from keynet.scoring import Options
from keynet.wire.calls import READS

if TYPE_CHECKING:
    from keynet.ontology.document import Document

_ONE_OWNER = bytes(PARTITIONS)


def create(directory: Path, document: Document) -> None:
    """Make a data directory. It appears with its whole ontology, or not at all."""
    if (directory / FILE_NAME).exists():
        raise InputError(
            f"{directory} is a data directory already", "Choose another, or add to it."
        )
    directory.mkdir(parents=True, exist_ok=True)
    if any(not path.name.startswith((".", "lost+found")) for path in directory.iterdir()):
        raise InputError(f"{directory} is not empty", "Choose a new or an empty directory.")
    with TemporaryDirectory(prefix=".init-", dir=directory) as scratch:
        Repository.create(Path(scratch))
        with closing(Writer(Repository(Path(scratch)))) as writer:
            writer.evolve(document, major=True, dry_run=False)
        (Path(scratch) / FILE_NAME).rename(directory / FILE_NAME)


class EmbeddedNode:
    def __init__(self, directory: Path) -> None:
        self.repository = Repository(directory)
        self.index = Index(self.repository, EVERY_PARTITION, kept=0)
        self._reads = Reads(self.repository, self.index)
        self._writer: Writer | None = None

    def close(self) -> None:
        self.repository.close()
        if self._writer:
            self._writer.close()

    def call(self, operation: str, arguments: Sequence[Any]) -> Any:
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
