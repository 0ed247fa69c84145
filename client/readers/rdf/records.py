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
from keynet.client.readers.rdf.terms import OWL, RDF, SKOS, Property, Statement, Term, word


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


TITLES = ("title", "maintitle", "headline")
_RECORD_TYPES = _words(
    "dataset dataservice work providedcho bibliographicresource book article academicarticle"
    " document thesis report ebook"
)
#: These hold records, and are none.
_CONTAINER_TYPES = _words("catalog catalogue datacatalog itemlist datafeed channel conceptscheme")
_OTHER_TYPES = _CONTAINER_TYPES | _words(
    "person agent organization organisation corporation group family meeting kind concept topic"
    " definedterm place location country timespan periodoftime distribution datadownload"
    " catalogrecord webresource aggregation europeanaaggregation licensedocument rightsstatement"
    " standard title varianttitle hub listitem offer brand imageobject website breadcrumblist"
    " attachment"
)
#: With one of these, a thing that has a name is a record.
_CATALOGUING = _words("subject creator author about keyword keywords theme abstract")
#: They lead from a record to what describes it, which may have a title too.
_DESCRIBING = _CATALOGUING | _words(
    "publisher contributor editor contribution agent distribution license rights accessrights"
    " format mediatype spatial temporal coverage language type genre genreform conformsto"
    " hasinstance hasitem hasformat landingpage page image logo review location ispartof"
    " publishedin journal presentedat includedindatacatalog inseries"
)
#: They lead to a record from a thing that is part of its description.
_BELONGING = _words("instanceof itemof aggregatedcho primarytopic itemreviewed")
_MEMBER = re.compile(rf"{RDF}(?:_\d+|li|first)")
#: A record takes the statements of things up to so many IRIs away, and up to so many statements.
_MOST_STEPS, _MOST_INDIRECT = 2, 2_000
#: Another thing's property with more values lists the collection, and describes no record.
_MOST_VALUES = 50


class Catalogue:
    """The things of a graph, seen as records and what describes them."""

    def __init__(self, things: dict[Term, Thing], records: list[Term]) -> None:
        self.things, self.records = things, dict.fromkeys(records)
        #: The things that have been part of some record.
        self.used: set[Term] = set(records)
        self._belonging: dict[Term, list[Statement]] = {}
        self._proxies: dict[Term, list[Term]] = {}
        referenced = {term for thing in things.values() for _, term in thing.properties}
        for subject, thing in things.items():
            if subject in self.records or _is_a(thing, _CONTAINER_TYPES):
                continue
            linked = {term for _, term in thing.properties if term in self.records}
            for predicate, term in thing.properties:
                if word(predicate) == "proxyfor":
                    self._proxies.setdefault(term, []).append(subject)
                elif word(predicate) in _BELONGING or (
                    term in linked and len(linked) == 1 and subject not in referenced
                ):
                    self._belonging.setdefault(term, []).append((subject, predicate, term))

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
        queue = [(term, predicate, int(type(term) is NamedNode)) for predicate, term in own]
        queue += [(subject, "", 1) for subject, _, _ in self._belonging.get(record, ())]
        seen, budget = {record}, _MOST_INDIRECT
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
                    predicate == arrival and type(subject) is NamedNode
                )
                is_thesaurus = predicate.startswith(SKOS)
                if not (leads_away or is_thesaurus or counts[predicate] > _MOST_VALUES):
                    budget -= 1
                    yield subject, predicate, term
                    queue.append((term, predicate, steps + (type(term) is NamedNode)))
            queue += [(each, "", steps + 1) for each, _, _ in self._belonging.get(subject, ())]

    def unused(self) -> list[Term]:
        """The things that no record has had, but for a thesaurus and the catalogue itself."""
        return [
            subject
            for subject, thing in self.things.items()
            if subject not in self.used
            and not (thing.is_declared or is_concept(thing) or _is_a(thing, _CONTAINER_TYPES))
        ]

    def _flattened(self, properties: list[Property]) -> Iterator[Property]:
        """A list or a bag stands for its members."""
        for predicate, term in properties:
            cells, members = [term], []
            for cell in cells:
                thing = self.things.get(cell) if type(cell) is BlankNode else None
                for own, each in thing.properties if thing else ():
                    if _MEMBER.fullmatch(own):
                        members.append(each)
                        self.used.add(cell)
                    elif own == f"{RDF}rest" and len(cells) <= len(self.things):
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
    if len(records) == 1 and len(parts := _parts(things, records[0], candidates)) > 1:
        return parts
    return records


def _describes(things: dict[Term, Thing], subject: Term, name: str, term: Term) -> bool:
    """Whether `term` is only there to describe the subject, although it has a title."""
    source, target = things[subject], things[term]
    if isinstance(term, BlankNode):
        return _may_be_record(source) or name in _DESCRIBING
    is_alike = bool(set(source.types) & set(target.types))
    is_catalogued = any(word(predicate) in _CATALOGUING for predicate, _ in target.properties)
    is_peer = (is_alike or is_catalogued) and name not in ("hasinstance", "hasitem", "distribution")
    return name in _DESCRIBING and not is_peer


def _parts(things: dict[Term, Thing], whole: Term, candidates: dict[Term, None]) -> list[Term]:
    """The items of a collection, which are blank nodes where JSON-LD has nested them."""
    linked = things[whole].properties
    return [term for p, term in linked if term in candidates and word(p) not in _DESCRIBING]


def _may_be_record(thing: Thing) -> bool:
    if thing.is_declared or is_concept(thing) or _is_a(thing, _OTHER_TYPES):
        return False
    words = {
        word(p) for p, _ in thing.properties if not p.startswith((OWL, RDF)) and "foaf" not in p
    }
    has_name = thing.names or any(
        word(predicate) == "name" and isinstance(term, Literal)
        for predicate, term in thing.properties
    )
    is_of_schema_org = any("schema.org/" in iri for iri in thing.types)
    is_known = _is_a(thing, _RECORD_TYPES)
    return bool(
        not words.isdisjoint(TITLES)
        or (has_name and (is_known or is_of_schema_org or words & _CATALOGUING))
        or (is_known and words & _CATALOGUING)
    )


def _is_a(thing: Thing, words: frozenset[str]) -> bool:
    return any(word(iri) in words for iri in thing.types)
