"""The JSON form of a whole graph, or of one record of a catalogue."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import cached_property

from pyoxigraph import Literal, NamedNode

from keynet.client.readers.rdf.claims import Claims, Thing
from keynet.client.readers.rdf.records import TITLES, Catalogue, is_title
from keynet.client.readers.rdf.terms import NAMES, RDF, TYPE, Property, Statement, Term, word
from keynet.files.iris import is_web_address
from keynet.files.json_values import JsonObject
from keynet.graph.entry import FALLBACK_TYPE
from keynet.limits import MAX_NAME_CHARS, MAX_TITLE_CHARS
from keynet.ontology.names import fold

_NUMERIC = re.compile(
    r"http://www\.w3\.org/2001/XMLSchema#"
    r"(\w*[iI]nteger|decimal|double|float|gYear|(?i:(unsigned)?(int|long|short|byte)))"
)
#: What a statement about a graph gives to its label, by the predicate's local name.
LABEL_KEYS = {"title": "title", "label": "title", "url": "url", "page": "url", "homepage": "url"}
_TEXTS = ("abstract", "description", "summary", "text")
#: In a catalogue these name a thing too, the best first.
_MORE_NAMES = ("name", "fn", "authoritativelabel", *TITLES)
_ADDRESSES = ("landingpage", "isshownat", "url", "page", "homepage")
_DATES = re.compile(r"\w*(?:date|year)\w*|issued|created|modified")
#: A longer literal of a record is prose.
_LONGEST_VALUE_CHARS = 200


class FormWriter:
    """Writes the labels of one graph. Of names in several languages, `language`'s is taken."""

    def __init__(self, claims: Claims, shorten: Callable[[str], str], language: str) -> None:
        self._claims, self._things = claims, claims.things
        self._shorten, self._language = shorten, language

    def description(self, properties: Iterable[Property]) -> JsonObject:
        """The title, the address and the other keys that statements about a graph give."""
        found: dict[str, dict[str, None]] = {}
        for predicate, term in sorted(properties, key=self._preference):
            if isinstance(term, NamedNode | Literal):
                key = LABEL_KEYS.get(word(predicate))
                if key is None or key in found:
                    key = self._shorten(predicate)
                if key == predicate and word(predicate) in _TEXTS:
                    key = word(predicate)
                found.setdefault(key, {})[term.value] = None
        return {key: _one_or_list(values) for key, values in found.items()}

    def whole(self) -> JsonObject:
        """The vertices and edges of all that the graph claims."""
        graph = _GraphForm(self._vertex_of_model, self._shorten)
        for subject, thing in self._things.items():
            if not thing.is_declared:
                graph.vertex(subject)
            for predicate, term in thing.properties:
                graph.add(subject, predicate, term)
        return graph.parts() | self._negated(self._claims.negated)

    def words(self, record: Term, properties: list[Property]) -> JsonObject:
        """A record's title and text."""
        titles = [each for each in properties if is_title(each[0])]
        titles = titles or [each for each in properties if word(each[0]) == "name"]
        keys: JsonObject = {}
        if texts := self._texts(titles) or self._texts(self._things[record].names):
            keys["title"] = texts[0][:MAX_TITLE_CHARS]
            if texts[1:]:
                keys["other_titles"] = texts[1:]
        for key in _TEXTS:
            if texts := self._texts(each for each in properties if word(each[0]) == key):
                keys[key] = _one_or_list(texts)
        return keys

    def record(self, catalogue: Catalogue, record: Term) -> JsonObject:
        """A record's label, with no id unless it has an IRI or an identifier."""
        properties = catalogue.own_properties(record)
        label = self.words(record, properties)
        own = [each for each in properties if not self._is_words(*each, catalogue)]
        further = list(catalogue.further_statements(record, own))
        graph = _GraphForm(lambda term: self._vertex_of_record(term, catalogue), self._shorten)
        graph.vertex(record)
        prose = []
        for subject, predicate, term in [*((record, *each) for each in own), *further]:
            if isinstance(term, Literal):
                if not term.value.strip():
                    continue
                if subject != record and term.value == graph.vertex(subject).get("name"):
                    continue
                if len(term.value) > _LONGEST_VALUE_CHARS and " " in term.value:
                    prose += [term.value] * (subject == record)
                    continue
                term = _as_year(predicate, term)
            graph.add(subject, predicate, term)
        if prose:
            label["text"] = _one_or_list([*_as_list(label.get("text", [])), *prose])
        names = self._texts(each for each in properties if word(each[0]) == "identifier")
        if isinstance(record, NamedNode) or names:
            own_id = self._shorten(record.value) if isinstance(record, NamedNode) else names[0]
            label = {"id": own_id} | label
        if url := _address(record, properties, further):
            label["url"] = url
        subjects = dict.fromkeys([record, *(subject for subject, _, _ in further)])
        return label | graph.parts() | self._negated(subjects)

    def _is_words(self, predicate: str, term: Term, catalogue: Catalogue) -> bool:
        """Whether `words` has taken a record's property. BIBFRAME's titles are nodes."""
        if word(predicate) not in (*TITLES, "name", *_TEXTS) or not self._texts(
            [(predicate, term)]
        ):
            return False
        catalogue.used.add(term)
        return True

    def _texts(self, properties: Iterable[Property]) -> list[str]:
        """The literals, the best first. A node stands for its main title or its name."""
        literals: list[Property] = []
        for predicate, term in properties:
            if isinstance(term, Literal):
                literals.append((predicate, term))
            elif thing := self._things.get(term):
                inner = [p for p in thing.properties if word(p[0]) in ("maintitle", "value")]
                literals += inner or thing.names
        texts = (term for _, term in sorted(literals, key=self._preference))
        return list(dict.fromkeys(t.value for t in texts if type(t) is Literal and t.value.strip()))

    def _preference(self, stated: Property) -> tuple[int, bool]:
        """The ontology's language, then no language, then English, and then the file's order."""
        predicate, term = stated
        language = (getattr(term, "language", None) or "").partition("-")[0].lower()
        language = "no" if language in ("nb", "nn") else language
        return [self._language, "", "en", language].index(language), predicate != NAMES[0]

    def _vertex_of_model(self, term: Term) -> JsonObject:
        thing = self._things.get(term) or Thing()
        keys = self._identity(term, thing)
        if names := self._texts(thing.names):
            # A GO-CAM calls each molecule of ATP `ATP`, which must go on meaning the class.
            is_copy = self._claims.is_go_cam and thing.is_individual
            keys["label" if is_copy else "name"] = names[0][:MAX_NAME_CHARS]
        return keys

    def _vertex_of_record(self, term: Term, catalogue: Catalogue) -> JsonObject:
        """A record gets no name, which would make a subject of the same words ambiguous."""
        thing = self._things.get(term) or Thing()
        keys = self._identity(term, thing)
        if term not in catalogue.records and (name := self._name(thing)):
            if isinstance(term, NamedNode):
                keys["name"] = name
            elif fold(name) not in self._repeated_names:
                keys |= {"instance": name, "name": name}
                if not thing.types:
                    del keys["type"]
        return keys

    def _name(self, thing: Thing) -> str:
        names = self._texts(thing.names)
        for wanted in _MORE_NAMES:
            names = names or self._texts(p for p in thing.properties if word(p[0]) == wanted)
        names = names or self._texts(p for p in thing.properties if p[0] == f"{RDF}value")
        if not names and (family := self._name_part(thing, "familyname", "surname", "lastname")):
            given = self._name_part(thing, "givenname", "firstname")
            names = [f"{family}, {given}" if given else family]
        return names[0] if names and len(names[0]) <= MAX_NAME_CHARS else ""

    def _name_part(self, thing: Thing, *words: str) -> str:
        return next(iter(self._texts(p for p in thing.properties if word(p[0]) in words)), "")

    @cached_property
    def _repeated_names(self) -> set[str]:
        """Names that several IRIs have, so that a blank node of that name could be any of them."""
        seen: dict[str, bool] = {}
        for subject, thing in self._things.items():
            if isinstance(subject, NamedNode) and (name := fold(self._name(thing))):
                seen[name] = name in seen
        return {name for name, is_repeated in seen.items() if is_repeated}

    def _identity(self, term: Term, thing: Thing) -> JsonObject:
        keys: JsonObject = {}
        if isinstance(term, NamedNode):
            keys["instance"] = self._shorten(term.value)
        if thing.types or not keys:
            keys["type"] = _one_or_list(list(map(self._shorten, thing.types)) or [FALLBACK_TYPE])
        return keys

    def _negated(self, subjects: Iterable[Term]) -> JsonObject:
        def text(term: Term) -> str:
            if isinstance(term, NamedNode):
                return self._shorten(term.value)
            return term.value if isinstance(term, Literal) else "[]"

        denials = [
            f"{text(subject)} {'a' if predicate == TYPE else self._shorten(predicate)} {text(term)}"
            for subject in subjects
            for predicate, term in self._claims.negated.get(subject, ())
        ]
        return {"negated": denials} if denials else {}


class _GraphForm:
    """One label's vertices and edges, as they are added."""

    def __init__(
        self, keys_of: Callable[[Term], JsonObject], shorten: Callable[[str], str]
    ) -> None:
        self._keys_of, self._shorten = keys_of, shorten
        self._vertices: dict[Term | tuple[Literal, str], JsonObject] = {}
        self._edges: dict[tuple[str, str, str], JsonObject] = {}

    def vertex(self, term: Term, relation: str = "") -> JsonObject:
        """A literal's type is the relation that leads to it: `ex:year 1971` is (ex:year: 1971)."""
        key = (term, relation) if isinstance(term, Literal) else term
        if (found := self._vertices.get(key)) is None:
            found = self._vertices[key] = {"id": f"v{len(self._vertices)}"}
            if isinstance(term, Literal):
                found |= {"type": relation, "value": _value(term)}
            else:
                found |= self._keys_of(term)
        return found

    def add(self, subject: Term, predicate: str, term: Term) -> None:
        relation = self._shorten(predicate)
        ends = self.vertex(subject)["id"], self.vertex(term, relation)["id"]
        self._edges[*ends, relation] = {"source": ends[0], "type": relation, "target": ends[1]}

    def parts(self) -> JsonObject:
        return {"vertices": [*self._vertices.values()], "edges": [*self._edges.values()]}


def _one_or_list(texts: Iterable[str]) -> str | list[str]:
    listed = list(texts)
    return listed[0] if len(listed) == 1 else listed


def _as_list(texts: str | list[str]) -> list[str]:
    return [texts] if isinstance(texts, str) else texts


def _address(record: Term, own: list[Property], further: list[Statement]) -> str:
    """Its page, which EDM states on the aggregation; or else its own IRI."""
    stated = own + [(p, term) for _, p, term in further if word(p) == "isshownat"]
    pages = [term for wanted in _ADDRESSES for p, term in stated if word(p) == wanted]
    texts = (each.value for each in [*pages, record] if isinstance(each, NamedNode | Literal))
    return next(filter(is_web_address, texts), "")


def _as_year(predicate: str, literal: Literal) -> Literal:
    """Catalogues write a year as plain text."""
    is_year = re.fullmatch(r"[0-9]{4}", literal.value) and _DATES.fullmatch(word(predicate))
    return Literal(int(literal.value)) if is_year else literal


def _value(literal: Literal) -> int | float | str:
    text = literal.value
    if _NUMERIC.fullmatch(literal.datatype.value):
        with suppress(ValueError):
            if math.isfinite(number := float(text)):
                return int(text) if text.strip().lstrip("+-").isdigit() else number
    elif literal.datatype.value.endswith("XMLSchema#date"):
        return re.sub(r"(Z|[-+]\d\d:\d\d)$", "", text)
    return text
