"""The quick reads: the operations that any node answers from its repository and index."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import islice

import msgpack
from xxhash import xxh3_64_hexdigest

from keynet import operations as ops
from keynet.errors import InputError
from keynet.files.json_values import JsonObject
from keynet.graph.form import words_in
from keynet.graph.sources import LabelSource
from keynet.node.browsing import completion, labels, resolution
from keynet.node.browsing.completion_index import CompletionIndex
from keynet.node.browsing.probes import weighed
from keynet.node.browsing.titles import TitleIndex, titles_of
from keynet.node.index.kernel import DamagedSegment
from keynet.node.index.tiers import EVERY_PARTITION
from keynet.node.index.views import Index
from keynet.node.store.repository import Repository
from keynet.ontology import native
from keynet.ontology.concept import INSTANCE, KIND_NAMES, KINDS
from keynet.ontology.evolution import find_by_any_id
from keynet.ontology.lexicon import suggestions
from keynet.operations.calls import Call, Returned, dispatch
from keynet.operations.records import (
    Completions,
    ExportPage,
    HighlightedLabel,
    ResolvedQuery,
    SchemaReply,
)
from keynet.suggestions import did_you_mean, quoted

_PAGE_BYTES = 256 * 1024
_PAGE_INSTANCES = _PAGE_SOURCES = 500
_COUNT_ATTEMPTS = 5


class Reads:
    def __init__(self, repository: Repository, index: Index) -> None:
        self._repository = repository
        self._index = index
        self._names, self._titles = CompletionIndex(), TitleIndex()

    def run(self, call: Call[Returned]) -> Returned:
        """Answer from the latest state. A damaged index is rebuilt on the way."""
        self._repository.refresh()
        try:
            return dispatch(self, call)
        except DamagedSegment as damage:
            self._index.repair(damage)
            return dispatch(self, call)

    def index_names(self) -> bool:
        """Do a millisecond or two of indexing for completion. False if there is none to do."""
        self._repository.refresh()
        ontology = self._repository.ontology
        return self._names.advance(ontology) | self._titles.advance(self._repository)

    @ops.schema.handler
    def schema(self, known_digest: str) -> SchemaReply:
        ontology = self._repository.ontology
        rows = msgpack.packb(ontology.schema.to_rows())
        digest = xxh3_64_hexdigest(rows)
        return SchemaReply(ontology.version, digest, None if digest == known_digest else rows)

    @ops.header.handler
    def header(self) -> JsonObject:
        return native.header(self._repository.ontology)

    @ops.instances.handler
    def instances(self, after: int) -> list[JsonObject]:
        return native.entries(self._repository.ontology, INSTANCE, after, _PAGE_INSTANCES)

    @ops.look_up.handler
    def look_up(self, name: str) -> list[JsonObject]:
        ontology = self._repository.ontology
        if found := native.look_up(ontology, name):
            return found
        near = [
            each
            for kind in ontology.schema.concepts
            for each in ontology.schema.suggestions(kind, name)
        ]
        raise InputError(
            f"the ontology has nothing called {quoted(name)}",
            did_you_mean((near + suggestions(ontology, name))[:4]),
        )

    @ops.knows.handler
    def knows(self, kind: str, reference: str) -> bool:
        return find_by_any_id(self._repository.ontology, KINDS[kind], reference) is not None

    @ops.get.handler
    def get(self, label_id: str) -> bytes:
        if body := self._repository.body(label_id):
            return body
        raise InputError(f"no label has the id {quoted(label_id)}", "`keynet export` lists them.")

    @ops.highlight.handler
    def highlight(
        self, ids: Sequence[str], query: JsonObject | None, broaden: float
    ) -> list[HighlightedLabel | None]:
        repository, view = self._repository, self._index.latest()
        with repository.reading():
            bound = weighed(query, repository.vocabulary, view, broaden) if query else None
            return labels.highlighted(repository, ids, bound, broaden)

    @ops.resolve.handler
    def resolve(self, query: object) -> ResolvedQuery:
        view = self._index.latest()
        if isinstance(query, dict) and words_in(query) is not None:
            return resolution.resolved_words(query, self._repository.vocabulary, view)
        return resolution.resolved(query, self._repository.vocabulary, view)

    @ops.read_words.handler
    def read_words(self, text: str) -> ResolvedQuery:
        view = self._index.latest()
        return resolution.names_only(text, self._repository.vocabulary, view)

    @ops.complete.handler
    def complete(
        self, prefix: str, kind: str | None, type_name: str | None, limit: int
    ) -> Completions:
        if kind == "label":
            return self._titles.complete(self._repository, prefix, limit)
        ontology, names = self._repository.ontology, self._names.current
        return completion.complete(ontology, names, prefix, kind, type_name, limit)

    @ops.suggest.handler
    def suggest(self, text: str, type_name: str | None, limit: int) -> Completions:
        return completion.near(self._repository.ontology, text, type_name, limit)

    @ops.titles.handler
    def titles(self, ids: Sequence[str]) -> list[str | None]:
        return titles_of(self._repository, ids)

    @ops.sources.handler
    def sources(self, prefix: str, after: LabelSource | None) -> list[LabelSource]:
        if self._repository.db.is_read_only:  # it may have no such table, and takes no sync
            return []
        return self._repository.sources.listed(prefix, after, _PAGE_SOURCES)

    @ops.export.handler
    def export(self, after: int, limit: int | None = None) -> ExportPage:
        bodies, size = [], 0
        for serial, body in islice(self._repository.bodies(after), limit):
            after, size = serial, size + len(body)
            bodies.append(body)
            if size >= _PAGE_BYTES:
                break
        return ExportPage(after, bodies)

    @ops.status.handler
    def status(self) -> JsonObject:
        """The counts are taken again if a write came between them."""
        for _ in range(_COUNT_ATTEMPTS):
            counts = self._counts()
            self._repository.refresh()
            if self._repository.position == counts["log_position"]:
                break
        return counts

    def _counts(self) -> JsonObject:
        view, ontology = self._index.latest(), self._repository.ontology
        return {
            "labels": view.labels,
            "ontology": {"name": ontology.name, **ontology.version._asdict()}
            | {f"{name}s": ontology.count(kind) for kind, name in KIND_NAMES.items()}
            | ({"language": ontology.language} if ontology.stated_language else {}),
            "log_position": self._repository.position,
            "index_bytes": self.index_bytes(EVERY_PARTITION),
        }

    def index_bytes(self, partitions: bytes) -> int:
        """The size of the partitions that are marked, a byte for each."""
        tiers = self._index.latest().tiers
        return sum(tier.added.size(partitions) + tier.removed.size(partitions) for tier in tiers)
