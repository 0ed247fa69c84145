"""Finding the records of a catalogue in one graph, and what belongs to each.

Dublin Core, DCAT, schema.org, BIBFRAME, EDM and their kin share most of their words, so types and
predicates are known by their local names.
"""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator

from pyoxigraph import BlankNode, Literal, NamedNode

from keynet.client.readers.rdf.claims import Thing
from keynet.client.readers.rdf.terms import RDF, SKOS, Property, Statement, Term, word


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


TITLES = ("title", "maintitle", "headline")
_RECORD_TYPES = _words(
    "dataset dataservice work providedcho bibliographicresource book article academicarticle"
    " document thesis report ebook"
)
#: These hold records, and are none.
_CONTAINER_TYPES = _words("catalog catalogue datacatalog itemlist datafeed channel conceptscheme")
_COLLECTION = _words("collection")
_OTHER_TYPES = _CONTAINER_TYPES | _words(
    "person agent organization organisation corporation group family meeting kind concept topic"
    " definedterm place location country timespan periodoftime distribution datadownload"
    " catalogrecord webresource aggregation europeanaaggregation licensedocument rightsstatement"
    " standard title varianttitle hub listitem offer brand imageobject website breadcrumblist"
    " attachment"
)
#: With one of these, a thing that has a name is a record.
_CATALOGUING = _words("subject creator author authors about keyword keywords theme abstract")
#: They lead from a record to what describes it, which may have a title too.
_DESCRIBING = _CATALOGUING | _words(
    "publisher contributor editor contribution agent distribution license rights accessrights"
    " format mediatype spatial temporal coverage language type genre genreform conformsto"
    " hasinstance hasitem hasformat landingpage page image logo review location ispartof"
    " publishedin journal presentedat includedindatacatalog inseries"
)
#: They lead to a record from a thing that is part of its description.
_BELONGING = _words("instanceof itemof aggregatedcho primarytopic itemreviewed")
_OF_PEOPLE = re.compile("foaf|vcard")
_MEMBER = re.compile(rf"{RDF}(?:_\d+|li|first)")
#: Beyond what is its alone, a record takes statements so many steps away, and so many in all.
_MOST_STEPS, _MOST_INDIRECT = 2, 2_000
#: Another thing's property with more values lists the collection, and describes no record.
_MOST_VALUES = 50


class Catalogue:
    """The things of a graph, seen as records and what describes them."""

    def __init__(self, things: dict[Term, Thing], records: list[Term]) -> None:
        self.things, self.records = things, dict.fromkeys(records)
        #: The things that have been part of some record.
        self.used: set[Term] = set(records)
        #: The things that lead to another, and are part of its description.
        self._belonging: dict[Term, list[Term]] = {}
        self._proxies: dict[Term, list[Term]] = {}
        #: The statements that lead to each record from things that are none.
        self._incoming: dict[Term, list[Statement]] = {}
        self._references: Counter[Term] = Counter()
        if records:
            self._index_links()

    def _index_links(self) -> None:
        things = self.things
        self._references.update(term for thing in things.values() for _, term in thing.properties)
        for subject, thing in things.items():
            if subject in self.records or _is_a(thing, _CONTAINER_TYPES):
                continue
            linked = {term for _, term in thing.properties if type(term) is not Literal}
            own_records = {term for term in linked if term in self.records}
            is_accessory = linked == own_records or (
                len(own_records) == 1 and subject not in self._references
            )
            for predicate, term in thing.properties:
                if word(predicate) == "proxyfor":
                    self._proxies.setdefault(term, []).append(subject)
                    continue
                if term in own_records:
                    self._incoming.setdefault(term, []).append((subject, predicate, term))
                if word(predicate) in _BELONGING or (is_accessory and term in own_records):
                    self._belonging.setdefault(term, []).append(subject)

    def own_properties(self, record: Term) -> list[Property]:
        """With those of its proxies, on which EDM has a record's description."""
        properties = list(self._flattened(self.things[record].properties))
        for proxy in self._proxies.get(record, ()):
            self.used.add(proxy)
            stated = self._flattened(self.things[proxy].properties)
            properties += [each for each in stated if word(each[0]) not in ("proxyfor", "proxyin")]
        return properties

    def further_statements(self, record: Term, own: list[Property]) -> Iterator[Statement]:
        """Those of the things round a record, nearest first. Another record ends a path."""
        queue = [(term, predicate, self._steps(term, 0)) for predicate, term in own]
        queue += [(subject, "", 1) for subject in self._belonging.get(record, ())]
        incoming = self._incoming.get(record, [])[:_MOST_INDIRECT]
        yield from incoming
        seen, budget = {record}, _MOST_INDIRECT - len(incoming)
        for subject, arrival, steps in queue:
            thing = self.things.get(subject)
            if thing is None or subject in seen or subject in self.records:
                continue
            seen.add(subject)
            self.used.add(subject)
            if steps > _MOST_STEPS or budget <= 0 or _is_a(thing, _CONTAINER_TYPES):
                continue
            if len(thing.properties) > _MOST_INDIRECT:
                continue
            properties = list(self._flattened(thing.properties))
            counts = Counter(predicate for predicate, _ in properties)
            for predicate, term in properties:
                leads_away = (term in self.records and term != record) or (
                    predicate == arrival and steps and type(subject) is NamedNode
                )
                is_thesaurus = predicate.startswith(SKOS)
                if not (leads_away or is_thesaurus or counts[predicate] > _MOST_VALUES):
                    budget -= 1
                    yield subject, predicate, term
                    queue.append((term, predicate, self._steps(term, steps)))
            queue += [(each, "", steps + 1) for each in self._belonging.get(subject, ())]

    def _steps(self, term: Term, before: int) -> int:
        """Each IRI is a step, from the first that something else refers to as well."""
        return before + (type(term) is NamedNode and (before > 0 or self._references[term] > 1))

    def unused(self) -> list[Term]:
        """The things that no record has had, but for a thesaurus and the catalogue itself."""
        return [
            subject
            for subject, thing in self.things.items()
            if subject not in self.used
            and not (thing.is_declared or is_concept(thing) or _is_a(thing, _CONTAINER_TYPES))
        ]

    def holds_most(self) -> bool:
        """Whether the records have had at least half of what the graph says."""
        used, unused = (
            sum(1 + len(self.things[each].properties) for each in group if each in self.things)
            for group in (self.used, self.unused())
        )
        return used >= unused

    def _flattened(self, properties: list[Property]) -> Iterator[Property]:
        """A list or a bag stands for its members."""
        for predicate, term in properties:
            cells, members, seen = [term], [], {term}
            for cell in cells:
                thing = self.things.get(cell) if type(cell) is BlankNode else None
                for own, each in thing.properties if thing else ():
                    if _MEMBER.fullmatch(own):
                        members.append(each)
                        self.used.add(cell)
                    elif own == f"{RDF}rest" and each not in seen:
                        seen.add(each)
                        cells.append(each)
            for member in members or [term]:
                yield predicate, member


def is_concept(thing: Thing) -> bool:
    return any(iri.startswith((SKOS, "http://www.w3.org/2008/05/skos-xl#")) for iri in thing.types)


def find_records(things: dict[Term, Thing]) -> list[Term]:
    """The things that look like a catalogue's records."""
    candidates = {subject: None for subject, thing in things.items() if _may_be_record(thing)}
    secondary: set[Term] = set()
    for subject, thing in things.items():
        for predicate, term in thing.properties:
            name = word(predicate)
            if name == "proxyfor" and subject in candidates and term in things:
                candidates[term] = None
                secondary.add(subject)
            elif name in _BELONGING and term in candidates:
                secondary.add(subject)
            elif term in candidates and term != subject and _describes(things, subject, name, term):
                secondary.add(term)
    records = [subject for subject in candidates if subject not in secondary]
    for whole in records:
        is_alone = len(records) == 1 and not _is_catalogued(things[whole])
        if is_alone or _is_a(things[whole], _COLLECTION):
            linked = things[whole].properties
            parts = {t for p, t in linked if t in candidates and word(p) not in _DESCRIBING}
            if len(parts) > 1:  # They are blank nodes, where JSON-LD has nested them.
                secondary = (secondary | {whole}) - (parts - {whole})
    # A record that lacks a title is known by its type.
    types = Counter(tuple(things[each].types) for each in candidates if each not in secondary)
    return [
        subject
        for subject, thing in things.items()
        if subject not in secondary
        and (subject in candidates or _is_like_records(subject, thing, types))
    ]


def _is_like_records(subject: Term, thing: Thing, types: Counter[tuple[str, ...]]) -> bool:
    is_described = type(subject) is NamedNode and thing.properties
    return bool(is_described and thing.types and types[tuple(thing.types)] > 1)


def _describes(things: dict[Term, Thing], subject: Term, name: str, term: Term) -> bool:
    """Whether `term` is only there to describe the subject, although it has a title."""
    source, target = things[subject], things[term]
    if isinstance(term, BlankNode):
        return _may_be_record(source) or name in _DESCRIBING
    is_alike = bool(set(source.types) & set(target.types))
    is_peer = (is_alike or _is_catalogued(target)) and name not in (
        "hasinstance",
        "hasitem",
        "distribution",
    )
    return name in _DESCRIBING and not is_peer


def is_title(predicate: str) -> bool:
    """FOAF's and vCard's titles are such as `Dr`."""
    return word(predicate) in TITLES and not _OF_PEOPLE.search(predicate)


def _is_catalogued(thing: Thing) -> bool:
    return any(word(p) in _CATALOGUING and not p.startswith(RDF) for p, _ in thing.properties)


def _may_be_record(thing: Thing) -> bool:
    if thing.is_declared or is_concept(thing) or _is_a(thing, _OTHER_TYPES):
        return False
    if any(is_title(predicate) for predicate, _ in thing.properties):
        return True
    has_name = thing.names or any(word(predicate) == "name" for predicate, _ in thing.properties)
    is_known = _is_a(thing, _RECORD_TYPES)
    if _is_catalogued(thing):
        return bool(has_name or is_known)
    return bool(has_name and (is_known or any("schema.org/" in iri for iri in thing.types)))


def _is_a(thing: Thing, words: frozenset[str]) -> bool:
    return any(word(iri) in words for iri in thing.types)
