"""What an RDF graph claims: its statements, without its denials and OWL's bookkeeping."""

from __future__ import annotations

import re
from collections.abc import Iterable
from dataclasses import dataclass, field

from pyoxigraph import BlankNode, Literal, NamedNode, Triple

from keynet.client.readers.rdf.reification import as_reifier
from keynet.client.readers.rdf.terms import (
    NAMES,
    OWL,
    RDF,
    RDFS,
    SKOS,
    TYPE,
    Property,
    Statement,
    Statements,
    Term,
    list_members,
    objects,
    type_iris,
    word,
)
from keynet.limits import MAX_FILE_NESTING

_INDIVIDUAL = f"{OWL}NamedIndividual"
_COMPLEMENT = f"{OWL}complementOf"
#: They say nothing of a thing.
_EMPTY_TYPES = (_INDIVIDUAL, f"{OWL}Thing", f"{RDFS}Resource")
_DECLARATION = re.compile(
    rf"{OWL}(?:\w*Class|\w*Property|Restriction|DataRange)|{RDFS}(?:Class|Datatype)|{RDF}Property"
)
_AXIOM = re.compile(rf"{OWL}(?:Axiom|Annotation|All\w+)|http://www\.w3\.org/2003/11/swrl#\w+")
_HIERARCHY = (f"{RDFS}subClassOf", f"{RDFS}subPropertyOf")
#: Those that make a blank node a class expression.
_CONSTRUCTORS = frozenset(
    f"{OWL}{name}" for name in ("complementOf", "intersectionOf", "unionOf", "oneOf", "onProperty")
)
_NONE_OF = tuple(
    f"{OWL}{name}"
    for name in ("cardinality", "maxCardinality", "qualifiedCardinality", "maxQualifiedCardinality")
)
_LEGO = "http://geneontology.org/lego/"
_EVIDENCE_TYPE = "http://purl.obolibrary.org/obo/ECO_"
#: Who stated an individual, when, from what and where on the screen; and remarks on it.
_PROVENANCE = re.compile(
    r"http://purl\.org/dc/(?:elements/1\.1|terms)/(?:contributor|date\w*|created|modified|source)"
    rf"|(?:{_LEGO}|http://purl\.org/pav/|http://www\.geneontology\.org/formats/oboInOwl#).*"
    rf"|{RDFS}(?:comment|isDefinedBy)|{SKOS}(?:note|editorialNote|changeNote|historyNote)"
    rf"|{OWL}versionInfo"
)


@dataclass(slots=True)
class Thing:
    """What is claimed of one subject."""

    #: IRIs, in the file's order.
    types: list[str] = field(default_factory=list)
    #: Its `skos:prefLabel`s and `rdfs:label`s.
    names: list[Property] = field(default_factory=list)
    properties: list[Property] = field(default_factory=list)
    #: It is a class or a property, and so a vertex only where a claim mentions it.
    is_declared: bool = False
    is_individual: bool = False


class Claims:
    """With `keeps_hierarchy`, `rdfs:subClassOf` between named classes is a claim."""

    def __init__(self, statements: Statements, *, keeps_hierarchy: bool) -> None:
        self._statements, self._keeps_hierarchy = statements, keeps_hierarchy
        self.things: dict[Term, Thing] = {}
        #: The denials of each subject.
        self.negated: dict[Term, dict[Property, None]] = {}
        self.has_provenance = False
        #: How many statements name a declared class or property, or give it a parent.
        self.definitions = 0
        self._annotation_properties = {
            subject.value
            for subject, properties in statements.items()
            if isinstance(subject, NamedNode)
            and f"{OWL}AnnotationProperty" in type_iris(properties)
        }
        self._complements = {s for s, own in statements.items() if objects(own, _COMPLEMENT)}
        self.is_go_cam = any(iri.startswith(_LEGO) for iri in self._annotation_properties)
        #: What reifiers and provenance refer to, and what the reified statements are about.
        self._cited: list[Property] = []
        self._reified: set[Term] = set()
        self._reified_of: dict[Term, set[Property]] = {}
        bookkeeping = self._find_bookkeeping()
        #: Whether some statement is only quoted or reified.
        self.has_unasserted = any(
            own.difference(statements.get(subject, ())) for subject, own in self._reified_of.items()
        )
        for subject, properties in statements.items():
            if subject not in bookkeeping:
                self._describe(subject, properties, bookkeeping)
        self._drop_negated()
        self._drop_evidence()

    def drop_provenance(self) -> None:
        """Drop the annotations of OWL's individuals. In a catalogue, they are the content."""
        for thing in self.things.values():
            if thing.is_individual:
                dropped = [each for each in thing.properties if self._is_annotation(each[0])]
                if dropped:
                    thing.properties = [
                        p for p in thing.properties if not self._is_annotation(p[0])
                    ]
                    self._cited += [each for each in dropped if _is_evidence(each[0])]
                    self.has_provenance = True
        self._drop_evidence()

    def _is_annotation(self, predicate: str) -> bool:
        return (
            predicate in self._annotation_properties
            or bool(_PROVENANCE.fullmatch(predicate))
            or (self.is_go_cam and predicate.startswith(SKOS))
        )

    def _find_bookkeeping(self) -> set[Term]:
        """Reifiers, axioms and class expressions, with the lists that those hold."""
        found: set[Term] = set()
        for subject, properties in self._statements.items():
            if reifier := as_reifier(properties):
                found.add(subject)
                self._cited += reifier.annotations
                self.has_provenance |= not reifier.is_negated
                for statement in reifier.statements:
                    self._note_reified(statement, reifier.is_negated)
            elif any(map(_AXIOM.fullmatch, type_iris(properties))) or (
                isinstance(subject, BlankNode)
                and any(predicate in _CONSTRUCTORS for predicate, _ in properties)
            ):
                found.add(subject)
            elif _is_defined(properties):
                found.update(t for p, t in properties if _is_schema(p) and type(t) is BlankNode)
        queue = list(found)
        for subject in queue:
            for predicate, term in self._statements.get(subject, ()):
                is_part = predicate.startswith((OWL, f"{RDF}first", f"{RDF}rest"))
                is_own = isinstance(term, BlankNode) and term not in self._reified
                if is_part and is_own and term not in found:
                    found.add(term)
                    queue.append(term)
        return found

    def _note_reified(self, statement: Statement, is_negated: bool) -> None:
        subject, predicate, term = statement
        self._reified.update((subject, term))
        if is_negated:
            self.negated.setdefault(subject, {})[predicate, term] = None
        else:
            self._reified_of.setdefault(subject, set()).add((predicate, term))

    def _describe(self, subject: Term, properties: list[Property], bookkeeping: set[Term]) -> None:
        types = type_iris(properties)
        thing = self.things[subject] = Thing(is_individual=_INDIVIDUAL in types)
        thing.is_declared = _is_defined(properties) and not thing.is_individual
        for predicate, term in dict.fromkeys(properties):
            if predicate == TYPE and isinstance(term, NamedNode | BlankNode):
                self._add_type(subject, term, {})
            elif predicate in NAMES and isinstance(term, Literal):
                thing.names.append((predicate, term))
                self.definitions += thing.is_declared
            elif thing.is_declared and (_is_schema(predicate) or self._is_annotation(predicate)):
                self.definitions += predicate in _HIERARCHY
                if predicate in _HIERARCHY and self._keeps_hierarchy and type(term) is NamedNode:
                    thing.properties.append((predicate, term))
            elif isinstance(term, Triple):
                self.has_unasserted = True
            elif term not in bookkeeping:
                thing.properties.append((predicate, term))

    def _add_type(self, subject: Term, kind: Term, seen: dict[Term, None], depth: int = 0) -> None:
        """Claim what follows from the subject's being of a class, or of a class expression."""
        thing = self.things[subject]
        if isinstance(kind, NamedNode) and kind not in self._complements:
            iri = kind.value
            if not (iri in _EMPTY_TYPES or iri in thing.types or _DECLARATION.fullmatch(iri)):
                thing.types.append(iri)
            return
        if kind in seen or depth > MAX_FILE_NESTING:
            return
        seen[kind] = None
        expression = self._statements.get(kind, [])
        for negated in objects(expression, _COMPLEMENT):
            self.negated.setdefault(subject, {}).update(dict.fromkeys(self._denials(negated)))
        for head in objects(expression, f"{OWL}intersectionOf"):
            for member in list_members(head, self._statements):
                self._add_type(subject, member, seen, depth + 1)
        for predicate in _restricted(expression):
            thing.properties += [(predicate, t) for t in objects(expression, f"{OWL}hasValue")]
            for filler in objects(expression, f"{OWL}someValuesFrom"):
                if filler not in seen:
                    self.things[some := BlankNode()] = Thing()
                    thing.properties.append((predicate, some))
                    self._add_type(some, filler, seen, depth + 1)
            if any(p in _NONE_OF and getattr(t, "value", "") == "0" for p, t in expression):
                filler = next(iter(objects(expression, f"{OWL}onClass")), NamedNode(f"{OWL}Thing"))
                self.negated.setdefault(subject, {})[predicate, filler] = None

    def _denials(self, kind: Term) -> list[Property]:
        """What is denied of a thing that is not of this class."""
        expression = self._statements.get(kind, []) if isinstance(kind, BlankNode) else []
        fillers = objects(expression, f"{OWL}someValuesFrom") + objects(
            expression, f"{OWL}hasValue"
        )
        heads = objects(expression, f"{OWL}unionOf")
        members = [each for head in heads for each in list_members(head, self._statements)]
        return [(p, filler) for p in _restricted(expression) for filler in fillers] or [
            (TYPE, each) for each in members or [kind]
        ]

    def _drop_negated(self) -> None:
        """A statement that is both asserted and negated is no claim."""
        for subject, denials in self.negated.items():
            if thing := self.things.get(subject):
                denied = {t.value for p, t in denials if p == TYPE and isinstance(t, NamedNode)}
                thing.types = [iri for iri in thing.types if iri not in denied]
                thing.properties = [each for each in thing.properties if each not in denials]
                if not (thing.types or thing.properties):
                    thing.is_declared = True  # Only a claim that mentions it makes it a vertex.

    def _drop_evidence(self) -> None:
        """Drop what only provenance refers to, and what only that refers to in turn."""
        things = self.things
        queue = [
            term
            for predicate, term in self._cited
            if term in things
            and (type(term) is BlankNode or _is_evidence(predicate) or _is_bare(things[term]))
        ]
        queue += [
            subject
            for subject, thing in things.items()
            if thing.is_individual and any(iri.startswith(_EVIDENCE_TYPE) for iri in thing.types)
        ]
        evidence = self._reached(queue, self._reified)
        if evidence:
            claimed = self._reached((each for each in things if each not in evidence), set())
            for subject in evidence - claimed:
                del things[subject]
                self.has_provenance = True

    def _reached(self, starts: Iterable[Term], avoided: set[Term]) -> set[Term]:
        queue = [each for each in starts if each not in avoided]
        found = set(queue)
        for subject in queue:
            for _, term in self.things[subject].properties:
                if term in self.things and term not in found and term not in avoided:
                    found.add(term)
                    queue.append(term)
        return found


def _is_defined(properties: list[Property]) -> bool:
    """Whether their subject is a class or a property."""
    return any(map(_DECLARATION.fullmatch, type_iris(properties))) or any(
        predicate in _CONSTRUCTORS for predicate, _ in properties
    )


def _is_schema(predicate: str) -> bool:
    return predicate.startswith((OWL, RDFS, SKOS))


def _is_bare(thing: Thing) -> bool:
    """Whether it is an individual with no link to another."""
    return thing.is_individual and all(type(term) is Literal for _, term in thing.properties)


def _is_evidence(predicate: str) -> bool:
    return "evidence" in word(predicate)


def _restricted(expression: list[Property]) -> list[str]:
    """The property that a restriction is on, unless it is an inverse."""
    return [t.value for t in objects(expression, f"{OWL}onProperty") if isinstance(t, NamedNode)]
