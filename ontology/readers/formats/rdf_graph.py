"""The statements of RDF files by subject, and the reading that OWL and SKOS share."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path

from keynet.files.rdf import parse_quads, shortener
from keynet.limits import MAX_DESCRIPTION_CHARS, MAX_NAME_CHARS
from keynet.ontology.names import fold, language_code, local_name
from keynet.ontology.readers.assembly.draft import ConceptKind, Declaration, Origin
from keynet.ontology.readers.formats import vocabulary

_BLANK = "_:"
_PROSE = {*vocabulary.DEFINITIONS, "value"}


@dataclass(slots=True, eq=False)
class Resource:
    """What is said of one subject, under the roles of `vocabulary`."""

    iri: str
    origin: Origin
    links: dict[str, list[str]] = field(default_factory=dict)
    #: Literals, as (preference of the language, text).
    texts: dict[str, list[tuple[str, str]]] = field(default_factory=dict)

    def all(self, role: str) -> Sequence[str]:
        return self.links.get(role, ())

    def named(self, role: str) -> list[str]:
        """The objects that have an IRI, in an order that does not depend on the syntax."""
        return sorted({iri for iri in self.all(role) if not is_blank(iri)})

    def strings(self, *roles: str) -> list[str]:
        """The literals: by language, the preferred first, then by role."""
        ranked = [
            (rank, place, text)
            for place, role in enumerate(roles)
            for rank, text in self.texts.get(role, ())
        ]
        return [text for _, _, text in sorted(ranked)]

    def is_a(self, classes: Iterable[str]) -> bool:
        return any(item in classes for item in self.all("type"))


def is_blank(iri: str) -> bool:
    return iri.startswith(_BLANK)


class RdfGraph:
    def __init__(self, language: str) -> None:
        """Names in that language are preferred."""
        self._language = language
        #: How many concepts' names are in each language.
        self._languages: Counter[str] = Counter()
        self.resources: dict[str, Resource] = {}
        self.origins: list[Origin] = []
        self.shorten: Callable[[str], str] = str
        self._prefixes: dict[str, str] = {}

    def add(self, text: str, path: Path, origin: Origin) -> None:
        from pyoxigraph import BlankNode, Literal, NamedNode

        blank = f"{_BLANK}{len(self.origins)}:"
        self.origins.append(origin)

        def spell(term: object) -> str:
            if isinstance(term, BlankNode):
                return blank + term.value
            return term.value if isinstance(term, NamedNode) else ""

        prefixes: dict[str, str] = {}
        for quad in parse_quads(text, path, prefixes):
            role = vocabulary.role(quad.predicate.value)
            if role is None or not (subject := spell(quad.subject)):
                continue
            resource, value = self.resource(subject, origin), quad.object
            if isinstance(value, Literal):
                most = MAX_DESCRIPTION_CHARS if role in _PROSE else MAX_NAME_CHARS
                if literal := " ".join(value.value.split())[:most]:
                    rank = _rank(value.language, self._language)
                    resource.texts.setdefault(role, []).append((rank, literal))
            elif iri := spell(value):
                if role == "type" and role not in resource.links:
                    resource.origin = origin
                resource.links.setdefault(role, []).append(iri)
                if role in vocabulary.INVERSES:
                    other = self.resource(iri, origin)
                    other.links.setdefault(vocabulary.INVERSES[role], []).append(subject)
        # Of two namespaces under one prefix, the first file's keeps it.
        self._prefixes = {**self._prefixes, **prefixes, **self._prefixes}

    def resource(self, iri: str, origin: Origin) -> Resource:
        if (resource := self.resources.get(iri)) is None:
            resource = self.resources[iri] = Resource(iri, origin)
        return resource

    def finish(self) -> Callable[[str], str]:
        """Order the resources, read the files' names and preferred prefixes; give the shortener."""
        self.resources = dict(sorted(self.resources.items()))
        headers: dict[Origin, list[Resource]] = {}
        for resource in self.resources.values():
            if resource.is_a(vocabulary.HEADERS):
                headers.setdefault(resource.origin, []).append(resource)
                namespaces = [*resource.strings("namespace iri"), *resource.named("namespace iri")]
                for prefix, namespace in zip(resource.strings("prefix"), namespaces, strict=False):
                    self._prefixes.setdefault(prefix, namespace)
        for origin, (header, *others) in headers.items():
            if not others and (names := self.names(header)):
                origin.name = names[0]
        self.shorten = shortener(self._prefixes)
        return self.shorten

    def named(self) -> list[Resource]:
        return [resource for iri, resource in self.resources.items() if not is_blank(iri)]

    def members(self, head: str) -> list[str]:
        """The items of an RDF list. One that loops ends where it does so."""
        items: list[str] = []
        seen = set()
        while head not in seen and (cell := self.resources.get(head)):
            seen.add(head)
            items += cell.all("first")
            head = next(iter(cell.all("rest")), head)
        return items

    def names(self, resource: Resource, roles: Sequence[str] = vocabulary.NAMES) -> list[str]:
        """The names, best first, whether they are literals or SKOS-XL labels."""
        for role in roles:
            for label in filter(None, map(self.resources.get, resource.links.pop(role, ()))):
                resource.texts.setdefault(role, []).extend(label.texts.get("literal form", ()))
        return [name for name in resource.strings(*roles) if fold(name)]

    def _definition(self, resource: Resource) -> str:
        """Of the best kind that it has: a literal, or the `rdf:value` of a note."""
        for role in vocabulary.DEFINITIONS:
            notes = filter(None, map(self.resources.get, resource.all(role)))
            values = [text for note in notes for text in note.texts.get("value", ())]
            if texts := [*resource.texts.get(role, ()), *values]:
                return min(texts)[1]
        return ""

    def entry(self, kind: ConceptKind, resource: Resource) -> Declaration:
        """The entry with its names, ids and replacements. Its other links are the caller's."""
        iri, short = resource.iri, self.shorten(resource.iri)
        names, local = self.names(resource), local_name(iri)
        name = names[0] if names else local if fold(local) else iri
        ranks = (rank for role in vocabulary.NAMES for rank, _ in resource.texts.get(role, ()))
        self._languages[min(ranks, default="")[1:].partition("-")[0]] += 1
        entry = Declaration(kind, short, resource.origin, name=name, identity=iri)
        entry.synonyms = [*names[1:], *self.names(resource, ("synonym",))]
        entry.definition, entry.url = self._definition(resource), iri
        entry.alt_ids = self._references(resource, "alt id")
        if kind != "instance":
            # `BiologicalProcess` reads as a type, and `part of` as a relation.
            entry.key = local if kind == "type" and fold(local) == fold(name) else name
            entry.name, entry.alt_ids = "", [short, *entry.alt_ids]
            entry.synonyms = [*entry.synonyms, *([] if ":" in local else [local])]
        else:
            entry.consider = self._references(resource, "consider")
        entry.replaced_by = self._references(resource, "replaced by")
        flags = {flag.lower() for flag in resource.strings("deprecated")}
        entry.obsolete = bool(flags & {"true", "1"}) or resource.is_a(vocabulary.DEPRECATED)
        return entry

    def usual_language(self) -> str:
        """The code of the language of most of the entries' names, or "" if they have no tag."""
        tag = max(self._languages, key=self._languages.__getitem__, default="")
        return language_code(tag) if 2 <= len(tag) <= 3 else ""

    def _references(self, resource: Resource, role: str) -> list[str]:
        return [*resource.named(role), *resource.strings(role)]


@lru_cache(maxsize=256)
def _rank(language: str | None, preferred: str) -> str:
    """Sorts the preferred first, then English, no stated language, and the others by their tags."""
    tag = (language or "").lower()
    code = tag.partition("-")[0]
    return f"{0 if code == preferred else 1 if code == 'en' else 2}{tag}"
