"""Telling whether two types, or two relations, that have one name are one concept.

They are, unless each has an IRI, and nothing says that those IRIs mean the same.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cache

from keynet.files.iris import without_scheme
from keynet.files.json_values import JsonObject
from keynet.ontology.document import IsKnown, StoredOntology, is_release
from keynet.ontology.names import fold, id_key
from keynet.ontology.readers.assembly.draft import ConceptKind, Declaration, OntologyDraft


@dataclass
class Identity:
    """The ids of one type or relation."""

    #: Those that are its own everywhere.
    iris: set[str] = field(default_factory=set)
    #: Those, and every other id that is said to mean it.
    ids: set[str] = field(default_factory=set)

    def add(self, entry: Declaration) -> None:
        own = [entry.identity, *(item for item in entry.alt_ids if "://" in item)]
        self.iris.update(_keys(filter(_is_global, own)))
        self.ids.update(_keys((entry.identity, *entry.alt_ids, *entry.equivalents)))

    def is_same(self, identifier: str, equivalents: Sequence[str]) -> bool:
        return _key(identifier) in self.ids or not self.iris.isdisjoint(_keys(equivalents))

    def excludes(self, identifier: str) -> bool:
        """Whether an id that is not among its own must be another concept's."""
        return bool(self.iris) and _is_global(identifier)


class StoredSchema:
    """The types and relations that the engine has, by name and by id."""

    def __init__(
        self, ontology: StoredOntology | None, draft: OntologyDraft, known: IsKnown | None
    ) -> None:
        header = ontology.header if ontology else {}
        #: The type of a stored instance, or "" if that cannot be asked.
        self.type_of = cache(ontology.type_of if ontology else lambda identifier: "")
        self._shorten, self._known = draft.shorten, known
        self._is_release = bool(header) and is_release(draft.name, header["name"])
        self._by_name: dict[tuple[str, str], JsonObject] = {}
        self._by_id: dict[tuple[str, str], list[JsonObject]] = {}
        for kind in ("type", "relation"):
            for concept in header.get(f"{kind}s", ()):
                self._by_name[kind, fold(concept["name"])] = concept
                for key in _keys(concept.get("alt_ids", ())):
                    self._by_id.setdefault((kind, key), []).append(concept)

    def has(self, kind: ConceptKind, name: str) -> bool:
        return (kind, fold(name)) in self._by_name

    def name_of(self, entry: Declaration) -> str:
        """The name of the stored concept that has the entry's id, or "".

        A release may move its namespace, so there the CURIE is enough.
        """
        found = self._with_id(entry.kind, entry.identity)
        if not found and self._is_release:
            found = self._with_id(entry.kind, self._shorten(entry.identity))
        names = [(fold(c["name"]) != fold(entry.key), "obsolete" in c, c["name"]) for c in found]
        return str(min(names)[-1]) if names else ""

    def drop_taken_curie(self, entry: Declaration) -> None:
        """A new concept does not get a CURIE that a stored one has, by another file's prefix."""
        if self._with_id(entry.kind, curie := self._shorten(entry.identity)):
            entry.alt_ids = [item for item in entry.alt_ids if item != curie]

    def is_another(
        self, kind: ConceptKind, spelling: str, identifier: str, equivalents: Sequence[str] = ()
    ) -> bool:
        """Whether a stored concept has that name or id, and is not what `identifier` means."""
        concept = self._by_name.get((kind, fold(spelling)))
        concept = concept or next(iter(self._with_id(kind, spelling)), None)
        if concept is None:
            return False
        ids = concept.get("alt_ids", ())
        iris = (item for item in ids if self._is_iri(item, concept))
        identity = Identity(set(_keys(iris)), set(_keys(ids)))
        meant = self._shorten(identifier) if self._is_release else identifier
        is_same = any(identity.is_same(each, equivalents) for each in (identifier, meant))
        return identity.excludes(identifier) and not is_same

    def _is_iri(self, identifier: str, concept: JsonObject) -> bool:
        """An OBO id stands for one, and so does that of the root term that named a type."""
        return _is_global(identifier) and (
            "://" in identifier
            or _key(identifier) == _key(concept.get("url", ""))
            or bool(self._known and self._known("instance", identifier))
        )

    def _with_id(self, kind: ConceptKind, identifier: str) -> list[JsonObject]:
        return self._by_id.get((kind, _key(identifier)), [])


def _is_global(identifier: str) -> bool:
    """An id with no prefix, or an IRI that is relative to its file, means nothing elsewhere."""
    return ":" in identifier and not identifier.startswith("file:")


def _key(identifier: str) -> str:
    return without_scheme(id_key(identifier))


def _keys(identifiers: Iterable[str]) -> Iterable[str]:
    return map(_key, filter(None, identifiers))
