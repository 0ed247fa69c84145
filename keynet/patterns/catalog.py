"""What the compiler needs to know about the stored graphs."""

from __future__ import annotations

from typing import Protocol

from keynet.graph.values import Condition
from keynet.ontology.concept import Concept
from keynet.ontology.store import Ontology
from keynet.patterns.terms import Term


class Catalog(Protocol):
    """What one query can see: the union of all graphs, each label in turn, or one graph."""

    #: Whether a match must lie within one graph. If not, the query sees the union of all graphs,
    #: in which the vertices of one instance are a single vertex.
    per_graph: bool
    #: The graph's number, if the query is about just one.
    graph: int | None

    @property
    def ontology(self) -> Ontology: ...

    def concepts_in_use(self, kind: int) -> set[int]:
        """The numbers of the types, or relations, that a graph has had. Type 0 means untyped."""

    def stored_values(self, condition: Condition, limit: int) -> list[Term]:
        """Up to `limit` stored texts and dates that meet the condition. Numbers are not listed."""

    def descendants(self, instance: Concept) -> list[Concept]:
        """The instance itself, and then every instance below it."""

    def vertex_terms(self, text: str) -> list[bytes]:
        """The stored vertices that users see as `text`, other than the instance with that id."""
