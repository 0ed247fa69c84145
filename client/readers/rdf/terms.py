"""The terms of RDF and OWL that the reader knows, and a graph's statements by their subject."""

from __future__ import annotations

from collections.abc import Iterator
from functools import lru_cache

from pyoxigraph import BlankNode, Literal, NamedNode, Triple

from keynet.ontology.names import local_name

RDF = "http://www.w3.org/1999/02/22-rdf-syntax-ns#"
RDFS = "http://www.w3.org/2000/01/rdf-schema#"
OWL = "http://www.w3.org/2002/07/owl#"
SKOS = "http://www.w3.org/2004/02/skos/core#"
TYPE = f"{RDF}type"
#: The better first.
NAMES = (f"{SKOS}prefLabel", f"{RDFS}label")

Term = NamedNode | BlankNode | Literal | Triple
#: A predicate's IRI, and the object.
Property = tuple[str, Term]
Statement = tuple[Term, str, Term]
Statements = dict[Term, list[Property]]


@lru_cache(maxsize=10_000)
def word(iri: str) -> str:
    """The local name in lower case, by which like terms of many vocabularies are known."""
    return local_name(iri).rpartition(":")[2].lower().replace("_", "")


def objects(properties: list[Property], predicate: str) -> list[Term]:
    return [term for own, term in properties if own == predicate]


def type_iris(properties: list[Property]) -> list[str]:
    return [term.value for own, term in properties if own == TYPE and type(term) is NamedNode]


def list_members(head: Term, statements: Statements) -> Iterator[Term]:
    """Of an `rdf:List`. One that loops ends there."""
    seen = set()
    while head not in seen and (properties := statements.get(head)):
        seen.add(head)
        yield from objects(properties, f"{RDF}first")
        head = next(iter(objects(properties, f"{RDF}rest")), head)
