"""The statements of RDF files, and of the formats that map to RDF, by subject.

A literal goes to its subject at once. Links wait until every file is in, since a later file may say
what their property means. `finish` then gives each link its role.
"""

from __future__ import annotations

import sys
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path

from keynet.files.iris import is_web_address
from keynet.files.rdf import parse_quads, shortener
from keynet.limits import MAX_DESCRIPTION_CHARS, MAX_NAME_CHARS
from keynet.ontology.readers.assembly.draft import OntologyDraft, Origin, Pairs
from keynet.ontology.readers.formats import vocabulary
from keynet.ontology.readers.formats.properties import PropertyRoles
from keynet.ontology.readers.formats.qualifiers import withholds

BLANK = "_:"
_PROSE = {*vocabulary.DEFINITIONS, "value"}
_HIERARCHY = {*vocabulary.UPWARD, *vocabulary.DOWNWARD}


@dataclass(slots=True, eq=False)
class Resource:
    """What is said of one subject, under the roles of `vocabulary`."""

    iri: str
    #: The file that it belongs to: of those that give it a type, one that also describes it.
    origin: Origin
    described_in: Origin | None = None
    links: dict[str, list[str]] = field(default_factory=dict)
    #: Literals, as (preference of the language, text).
    texts: dict[str, list[tuple[str, str]]] = field(default_factory=dict)

    def all(self, role: str) -> Sequence[str]:
        return self.links.get(role, ())

    def named(self, *roles: str) -> list[str]:
        """The objects that have an IRI, in an order that does not depend on the syntax."""
        if self.links.keys().isdisjoint(roles):
            return []
        return sorted({iri for role in roles for iri in self.all(role) if not is_blank(iri)})

    def strings(self, *roles: str) -> list[str]:
        """The literals: by language, the preferred first, then by role."""
        if self.texts.keys().isdisjoint(roles):
            return []
        ranked = [
            (rank, place, text)
            for place, role in enumerate(roles)
            for rank, text in self.texts.get(role, ())
        ]
        return [text for _, _, text in sorted(ranked)]

    def is_a(self, classes: Iterable[str]) -> bool:
        return any(item in classes for item in self.all("type"))


def is_blank(iri: str) -> bool:
    return iri.startswith(BLANK)


def own(iris: Iterable[str]) -> list[str]:
    """Those that are no part of RDF, OWL or SKOS themselves."""
    return [iri for iri in iris if not iri.startswith(vocabulary.BUILT_IN)]


class RdfGraph:
    def __init__(self, language: str, properties: PropertyRoles) -> None:
        """Names in that language are preferred."""
        self._language, self._properties = language, properties
        self.resources: dict[str, Resource] = {}
        self.shorten: Callable[[str], str] = str
        self._prefixes: dict[str, str] = {}
        #: For each file, by predicate: the links that wait for their roles.
        self._waiting: dict[Origin, dict[str, Pairs]] = defaultdict(lambda: defaultdict(list))
        #: Descriptions of statements that deny them, or make them conditional.
        self._withholding: set[str] = set()
        self._files = 0

    def parse(self, text: str, path: Path, origin: Origin) -> None:
        """Add the statements of an RDF file."""
        from pyoxigraph import BlankNode, Literal, NamedNode

        self._files += 1
        blank = f"{BLANK}{self._files}:"

        def spell(term: object) -> str:
            if isinstance(term, BlankNode):
                return blank + term.value
            return term.value if isinstance(term, NamedNode) else ""

        prefixes: dict[str, str] = {}
        for quad in parse_quads(text, path, prefixes):
            predicate, value = quad.predicate.value, quad.object
            if isinstance(value, Literal):
                if vocabulary.role(predicate) and (subject := spell(quad.subject)):
                    self.add_text(origin, subject, predicate, value.value, value.language)
            elif (subject := spell(quad.subject)) and (iri := spell(value)):
                self.add_link(origin, subject, predicate, iri)
        self.add_prefixes(prefixes)

    def add_prefixes(self, prefixes: Mapping[str, str]) -> None:
        """Of two namespaces under one prefix, the first file's keeps it."""
        self._prefixes = {**self._prefixes, **prefixes, **self._prefixes}

    def add_text(
        self, origin: Origin, subject: str, predicate: str, text: str, language: str | None = None
    ) -> None:
        role = vocabulary.role(predicate)
        if role == "qualifier" or (role in _HIERARCHY and is_web_address(text)):
            self.add_link(origin, subject, predicate, text)
        elif role and role not in vocabulary.REIFICATION:
            most = MAX_DESCRIPTION_CHARS if role in _PROSE else MAX_NAME_CHARS
            if literal := " ".join(text.split())[:most]:
                resource = self.resource(subject, origin)
                resource.described_in = resource.described_in or origin
                rank = _rank(language, self._language)
                resource.texts.setdefault(role, []).append((rank, literal))

    def add_link(self, origin: Origin, subject: str, predicate: str, iri: str) -> None:
        role = vocabulary.role(predicate)
        if role == "qualifier" and withholds(predicate, iri):
            self._withholding.add(subject)
        elif not (role in (None, "type", "qualifier") and is_blank(subject)):
            self._waiting[origin][predicate].append((sys.intern(subject), sys.intern(iri)))

    def resource(self, iri: str, origin: Origin) -> Resource:
        if (resource := self.resources.get(iri)) is None:
            resource = self.resources[iri] = Resource(iri, origin)
        return resource

    def declare_properties(self) -> None:
        """Tell the table of properties what the files say of them."""
        shorten, properties = shortener(self._prefixes), self._properties
        for iri, above in self._statements("superproperty"):
            properties.add_superproperty(iri, above)
        for role in ("equivalent", "inverse"):
            for iri, other in self._statements(role):
                properties.add_equivalent(iri, other, inverse=role == "inverse")
        used = {predicate for links in self._waiting.values() for predicate in links}
        used.update(iri for _, iri in self._statements("on property"))
        used.update(iri for pair in self._statements("superproperty") for iri in pair)
        for iri in used:
            names = self.resources[iri].strings("label") if iri in self.resources else []
            properties.add_names(iri, [shorten(iri), *names])

    def finish(self, draft: OntologyDraft) -> None:
        """Give the links their roles, and order the resources. The draft gets the unread links."""
        withheld = self._withheld()
        for origin, links in self._waiting.items():
            while links:
                predicate, pairs = links.popitem()
                role = self._properties.role(predicate)
                if role not in vocabulary.REIFICATION:
                    pairs = _without(pairs, withheld[predicate])
                    self._place(draft, origin, predicate, role, pairs)
        for resource in self.named():
            self._read_restrictions(draft, resource)
        self.resources = dict(sorted(self.resources.items()))
        for header in self.resources.values():
            if header.is_a(vocabulary.HEADERS):
                namespaces = [*header.strings("namespace iri"), *header.named("namespace iri")]
                for prefix, namespace in zip(header.strings("prefix"), namespaces, strict=False):
                    self._prefixes.setdefault(prefix, namespace)
        self.shorten = shortener(self._prefixes)

    def _statements(self, role: str) -> Iterator[tuple[str, str]]:
        for links in self._waiting.values():
            for predicate, pairs in links.items():
                if vocabulary.role(predicate) == role:
                    yield from pairs

    def _withheld(self) -> dict[str, Counter[tuple[str, str]]]:
        """By predicate, how often each link is stated only to be denied or made conditional."""
        withheld: dict[str, Counter[tuple[str, str]]] = defaultdict(Counter)
        if self._withholding:
            subjects, predicates, objects = (
                {node: iri for node, iri in self._statements(role) if node in self._withholding}
                for role in vocabulary.REIFICATION
            )
            for node in subjects.keys() & predicates.keys() & objects.keys():
                withheld[predicates[node]][subjects[node], objects[node]] += 1
        return withheld

    def _place(
        self, draft: OntologyDraft, origin: Origin, predicate: str, role: str | None, pairs: Pairs
    ) -> None:
        if role in (None, "part of"):
            draft.note_unread(origin, predicate, pairs)
        if role is None:
            return
        inverse = vocabulary.INVERSES.get(role)
        for subject, iri in pairs:
            resource = self.resource(subject, origin)
            if role == "type" and (role not in resource.links or origin is resource.described_in):
                resource.origin = origin
            resource.links.setdefault(role, []).append(iri)
            if inverse:
                self.resource(iri, origin).links.setdefault(inverse, []).append(subject)

    def _read_restrictions(self, draft: OntologyDraft, resource: Resource) -> None:
        """Turn what a class's expressions say of every member into plain links."""
        stated = resource.all("superclass")
        expressions = [*filter(is_blank, (*stated, *resource.all("equivalent")))]
        expressions += self.operands(resource, "intersection")
        if not expressions:
            return
        named, restrictions = self.conjuncts(expressions)
        resource.links["superclass"] = [*stated, *named]
        for predicate, filler in restrictions:
            role = self._properties.role_between_classes(predicate, resource.iri)
            self._place(draft, resource.origin, predicate, role, [(resource.iri, filler)])

    def conjuncts(self, expressions: Iterable[str]) -> tuple[list[str], Pairs]:
        """What is true of all that fits the expressions: named classes, and (property, class).

        Only intersections are opened. What lies in a union or a complement is not always true.
        """
        named, restrictions, seen, pending = [], [], set(), list(expressions)
        while pending:
            if (iri := pending.pop()) in seen:
                continue
            seen.add(iri)
            if not is_blank(iri):
                named.append(iri)
            elif expression := self.resources.get(iri):
                pending += self.operands(expression, "intersection")
                for predicate in expression.named("on property"):
                    restrictions += [(predicate, filler) for filler in expression.named("some")]
        return sorted(named), restrictions

    def operands(self, expression: Resource, role: str) -> list[str]:
        """The items of its RDF lists in that role. A list that loops ends where it does so."""
        items: list[str] = []
        for head in expression.all(role):
            seen = set()
            while head not in seen and (cell := self.resources.get(head)):
                seen.add(head)
                items += cell.all("first")
                head = next(iter(cell.all("rest")), head)
        return items

    def named(self) -> list[Resource]:
        return [resource for iri, resource in self.resources.items() if not is_blank(iri)]

    def linked(self, resource: Resource, *roles: str) -> list[Resource]:
        """Its objects in these roles, where anything is said of them."""
        if resource.links.keys().isdisjoint(roles):
            return []
        iris = (iri for role in roles for iri in resource.all(role))
        return [self.resources[iri] for iri in iris if iri in self.resources]


def _without(pairs: Pairs, withheld: Counter[tuple[str, str]]) -> Pairs:
    """A link that is stated more often than it is withheld is also stated plainly."""
    return list(Counter(pairs) - withheld) if withheld else pairs


@lru_cache(maxsize=256)
def _rank(language: str | None, preferred: str) -> str:
    """Sorts the preferred first, then English, no stated language, and the others by their tags."""
    tag = (language or "").lower()
    code = tag.partition("-")[0]
    return f"{0 if code == preferred else 1 if code == 'en' else 2}{tag}"


def language_of(rank: str) -> str:
    """The code of a ranked literal's language, or "" if it has no tag."""
    return rank[1:].partition("-")[0]


def is_foreign(rank: str) -> bool:
    """Whether a ranked literal is tagged, and neither in the preferred language nor in English."""
    return rank > "2"
