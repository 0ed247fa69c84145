"""The methods of an engine, be it embedded or served."""

from __future__ import annotations

import json
import os
from abc import abstractmethod
from collections.abc import Iterable, Iterator
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, Self, overload

from keynet.client.exact import ExactEngine, Progress
from keynet.client.inputs import OntologySource, PathLike, as_document, as_entries
from keynet.client.results import Added, Answer, FederatedAnswer, to_added, trace
from keynet.errors import InputError
from keynet.graph.entry import DefinitionsEntry, Entry, GraphEntry, LabelEntry
from keynet.graph.keynet import Keynet
from keynet.limits import MAX_TOP
from keynet.scoring import DEFAULT_BROADEN, DEFAULT_SLOPE, DEFAULT_TOP, Options


class Engine(ExactEngine):
    """Made by `keynet.init`, `keynet.open` or `keynet.connect`. Threads may share one."""

    @abstractmethod
    def _search(self, query: Any, options: Options) -> Answer: ...

    @abstractmethod
    def _backup(self, path: Path) -> None: ...

    @abstractmethod
    def close(self) -> None: ...

    def _key(self) -> str | None:
        """The key that this engine was reached with, which also serves for its lower engines."""
        return None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @overload
    def search(
        self, query: Any, *, top: int = ..., exact: bool = ..., explain: bool = ...,
        broaden: float = ..., slope: float = ..., engines: None = None,
    ) -> Answer: ...  # fmt: skip
    @overload
    def search(
        self, query: Any, *, top: int = ..., exact: bool = ..., explain: bool = ...,
        broaden: float = ..., slope: float = ..., engines: int,
    ) -> FederatedAnswer: ...  # fmt: skip
    def search(
        self,
        query: Any,
        *,
        top: int = DEFAULT_TOP,
        exact: bool = False,
        explain: bool = False,
        broaden: float = DEFAULT_BROADEN,
        slope: float = DEFAULT_SLOPE,
        engines: int | None = None,
    ) -> Answer:
        """Rank labels for a query: text in the notation, a JSON form, or a networkx graph.

        With `engines`, ask that many of those that `federate` registered, and merge their answers.
        """
        options = Options(top, exact, explain, broaden, slope).checked()
        if engines is None:
            answer = self._search(query, options)
            trace(answer, (self, query, options))
            return answer
        from keynet.client.federation import broker

        return broker.search(self, query, engines, options)

    def search_many(self, queries: Iterable[Any], **options: Any) -> Iterator[Answer | InputError]:
        """An answer for each query, in order; a bad query gives its error, and the rest go on.

        The options are those of `search`. A served engine has many of the queries in flight.
        """
        engines = options.pop("engines", None)
        if engines is None:
            return self._search_many(queries, Options(**options).checked())
        from keynet.client.federation import broker

        return broker.search_many(self, queries, engines, Options(**options).checked())

    def _search_many(
        self, queries: Iterable[Any], options: Options
    ) -> Iterator[Answer | InputError]:
        for query in queries:
            try:
                yield self._search(query, options)
            except InputError as error:
                yield error

    def similar(self, label_id: str, **options: Any) -> Answer:
        """More like this: search with a stored label as the query, and leave that label out."""
        given = Options(**options).checked()
        label = self.get(label_id)
        answer = self._search(label, given._replace(top=min(given.top + 1, MAX_TOP)))
        others = [result for result in answer if result.id != str(label_id)]
        answer = Answer(others[: given.top], answer.complete, answer.notices)
        trace(answer, (self, label, given))
        return answer

    def add(
        self,
        labels: Any,
        *,
        extend: bool = False,
        strict: bool = False,
        progress: Progress | None = None,
    ) -> Added:
        """Register labels, all or none: JSON forms, networkx graphs, or paths of label files."""
        if extend and strict:
            raise InputError("extend and strict contradict each other", "Choose one.")
        return to_added(
            self._add(as_entries(labels, self._call), (extend, strict, False), progress)
        )

    def federate(
        self, address: str, *, id: str | None = None, title: str | None = None, summary: Any = None
    ) -> Added:
        """Register the engine at `keynet://host:port` as a label, for `search(..., engines=N)`.

        `summary` is one label, in any form that `add` takes. Without it, one is made from the
        engine's labels. The same id replaces, and `remove` withdraws.
        """
        from keynet.client.federation.registration import enrol

        return enrol(self, address, id, title, summary)

    def remove(self, ids: str | Iterable[str]) -> int:
        """Remove labels or named graphs, all or none, and count them. An unknown id is an error."""
        return int(self._call("remove", [ids] if isinstance(ids, str) else list(map(str, ids))))

    def get(self, label_id: str) -> Keynet:
        """A label as it was registered. An unknown id is an error."""
        return Keynet(json.loads(self._call("get", str(label_id))))

    def export(self) -> Iterator[Keynet]:
        """Every label, in the order of registration."""
        return (Keynet(json.loads(line)) for line in self._export_lines())

    def _export_lines(self) -> Iterator[bytes]:
        after, lines = self._call("export", 0)
        while lines:
            yield from lines
            after, lines = self._call("export", after)

    def status(self) -> dict[str, Any]:
        """Counts and sizes; for a served engine also each node's, and counters of datagrams."""
        return dict(self._call("status"))

    def ontology(self, *, instances: bool = True) -> dict[str, Any]:
        """The ontology in the native form, with its version and wire numbers."""
        native: dict[str, Any] = self._call("header")
        if instances:
            entries = native.setdefault("instances", [])
            while page := self._call("instances", len(entries)):
                entries += page
        return native

    def look_up(self, name: str) -> list[dict[str, Any]]:
        """The concepts with this name, synonym or id, each with its parents and children."""
        return list(self._call("look_up", name))

    def update_ontology(
        self,
        source: OntologySource,
        *,
        major: bool = False,
        dry_run: bool = False,
        encoding: str | None = None,
    ) -> dict[str, Any]:
        """Lay ontology files, or a native dictionary, over the engine's ontology.

        Returns what changes. A change that needs a major version is made only with `major`; see
        the report's `applied`.
        """
        document = as_document(source, encoding, lambda *what: bool(self._call("knows", *what)))
        report: dict[str, Any] = self._call("update_ontology", document.to_native(), major, dry_run)
        return report | {"warnings": document.warnings}

    def backup(self, file: PathLike) -> None:
        """Save all that is stored, as of one moment, in a new file."""
        path = Path(file)
        if path.exists() or not path.parent.is_dir():
            raise InputError(f"cannot make {path}", "Name a new file in a folder that exists.")
        with TemporaryDirectory(prefix=".backup-", dir=path.parent) as scratch:
            self._backup(Path(scratch) / "backup")
            with (Path(scratch) / "backup").open("rb") as written:
                os.fsync(written.fileno())
            (Path(scratch) / "backup").rename(path)

    def restore(self, file: PathLike) -> int:
        """Put a backup's labels, named graphs and definitions in the place of all that there are,
        in one write, and count the labels.

        The ontology stays. One from another engine is first laid over it.
        """
        from keynet.client.local import from_backup

        with TemporaryDirectory() as scratch, from_backup(file, scratch) as saved:
            if saved.status()["ontology"]["id"] != self.ontology(instances=False)["id"]:
                self.update_ontology(saved.ontology(), major=True)
            return int(self._add(saved._entries(str(file)), (True, False, True), None)["added"])

    def _entries(self, source: str) -> Iterator[Entry]:
        """All that is stored but the ontology."""
        yield from (LabelEntry(label, source) for label in self.export())
        for name in (each["name"] for each in self.graphs()):
            yield GraphEntry(name, self._graph(name), False, source)
        if texts := [each["text"] for each in self.definitions() if not each["built_in"]]:
            yield DefinitionsEntry("\n".join(texts), False, source, is_restored=True)

    def check(self) -> dict[str, Any]:
        """Read all that is stored. Gives `labels`, what was `repaired`, and other `problems`."""
        return dict(self._call("check"))
