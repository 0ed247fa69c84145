"""Everything that can be asked of a repository besides a search. Answers are plain data."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import islice
from typing import Any

import msgpack
from xxhash import xxh3_64_hexdigest

from keynet.errors import InputError
from keynet.node.browsing import completion, labels, resolution
from keynet.node.browsing.completion_index import Stock
from keynet.node.browsing.probes import weighed
from keynet.node.browsing.titles import Titles, titles_of
from keynet.node.browsing.words import read_words
from keynet.node.index.kernel import DamagedSegment
from keynet.node.index.tiers import EVERY_PARTITION
from keynet.node.index.views import Index
from keynet.node.store.repository import Repository
from keynet.ontology import native
from keynet.ontology.concept import INSTANCE, KIND_NAMES, KINDS
from keynet.ontology.evolution import referred
from keynet.ontology.lexicon import suggestions
from keynet.suggestions import did_you_mean, quoted

_PAGE_BYTES = 256 * 1024
_PAGE_INSTANCES = 500


class Reads:
    """Each public method but `run` and `stock_up` is one of `wire.calls.READS`."""

    def __init__(self, repository: Repository, index: Index) -> None:
        self._repository = repository
        self._index = index
        self._stock, self._titles = Stock(), Titles()

    def run(self, operation: str, arguments: Any) -> Any:
        self._repository.refresh()
        try:
            return getattr(self, operation)(*arguments)
        except DamagedSegment as damage:
            self._index.repair(damage)
            return getattr(self, operation)(*arguments)

    def stock_up(self) -> bool:
        """Do a little of what completion needs done. False if there is nothing to do."""
        self._repository.refresh()
        return self._stock.work(self._repository.ontology) | self._titles.work(self._repository)

    def schema(self, held: str) -> tuple[tuple[int, ...], str, bytes | None]:
        """The version; and the digest and rows of types and relations, unless that one is held."""
        ontology = self._repository.ontology
        rows = msgpack.packb(ontology.schema.to_rows())
        digest = xxh3_64_hexdigest(rows)
        return tuple(ontology.version), digest, None if digest == held else rows

    def header(self) -> dict[str, Any]:
        return native.header(self._repository.ontology)

    def instances(self, after: int) -> list[dict[str, Any]]:
        ontology = self._repository.ontology
        page = list(ontology.all(INSTANCE, after, _PAGE_INSTANCES))
        return [native.entry(ontology, concept) for concept in page]

    def look_up(self, text: str) -> list[dict[str, Any]]:
        ontology = self._repository.ontology
        if found := native.look_up(ontology, text):
            return found
        near = [
            name
            for kind in ontology.schema.concepts
            for name in ontology.schema.suggestions(kind, text)
        ]
        raise InputError(
            f"the ontology has nothing called {quoted(text)}",
            did_you_mean((near + suggestions(ontology, text))[:4]),
        )

    def knows(self, kind: str, reference: str) -> bool:
        return referred(self._repository.ontology, KINDS[kind], reference) is not None

    def get(self, label_id: str) -> bytes:
        if body := self._repository.body(label_id):
            return body
        raise InputError(f"no label has the id {quoted(label_id)}", "`keynet export` lists them.")

    def shown(self, ids: Sequence[str], graph: Any, broaden: float) -> list[labels.Shown | None]:
        """The first few of these labels with their names, and what a query, if any, matched."""
        repository, view = self._repository, self._index.latest()
        with repository.reading():
            query = graph and weighed(graph, repository.vocabulary, view, broaden)
            return labels.shown(repository, ids, query, broaden)

    def resolve(self, graph: Any) -> dict[str, Any]:
        view = self._index.latest()
        return resolution.resolved(graph, self._repository.vocabulary, view)

    def words(self, text: str) -> dict[str, Any]:
        graph, notices = read_words(text, self._repository.vocabulary)
        found = self.resolve(graph)
        return found | {"notices": notices + found["notices"]}

    def complete(
        self, prefix: str, kind: str | None, type_name: str | None, most: int
    ) -> dict[str, Any]:
        if kind == "label":
            return self._titles.complete(self._repository, prefix, most)
        ontology, shelves = self._repository.ontology, self._stock.shelves
        return completion.complete(ontology, shelves, prefix, kind, type_name, most)

    def near(self, text: str, type_name: str | None, most: int) -> dict[str, Any]:
        return completion.near(self._repository.ontology, text, type_name, most)

    def titles(self, ids: Sequence[str]) -> list[str | None]:
        return titles_of(self._repository, ids)

    def export(self, after: int, most: int | None = None) -> tuple[int, list[bytes]]:
        """The next labels in the order of registration, and where to go on from."""
        bodies, size = [], 0
        for serial, body in islice(self._repository.bodies(after), most):
            after, size = serial, size + len(body)
            bodies.append(body)
            if size >= _PAGE_BYTES:
                break
        return after, bodies

    def status(self, held: bytes = EVERY_PARTITION) -> dict[str, Any]:
        """`index_bytes` counts the partitions that `held` marks."""
        view, ontology = self._index.latest(), self._repository.ontology
        segments = [each for level in view.tiers for each in (level.added, level.removed)]
        return {
            "labels": view.labels,
            "ontology": {"name": ontology.name, **ontology.version._asdict()}
            | {f"{name}s": ontology.count(kind) for kind, name in KIND_NAMES.items()},
            "log_position": self._repository.position,
            "index_bytes": sum(each.size(held) for each in segments),
        }
