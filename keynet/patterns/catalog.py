"""What the compiler needs to know about the stored graphs."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Protocol

from keynet.graph.values import Condition
from keynet.ontology.concept import Concept
from keynet.ontology.store import Ontology
from keynet.patterns.kinds import Comparer
from keynet.patterns.terms import Term

#: Beside the kinds of a relation's targets, these say why two vertices may have several rows of
#: it: an edge is repeated in one graph, has keys, has an index, or leads to values of two types.
REPEATED, KEYED, INDEXED, RETYPED = (1 << bit for bit in range(16, 20))


class Catalog(Protocol):
    """What one query can see: the union of all graphs, each label in turn, or one graph."""

    #: Whether a match must lie within one graph. If not, the query sees the union of all graphs,
    #: in which the vertices of one instance are a single vertex.
    per_graph: bool
    #: The graph's number, if the query is about just one.
    graph: int | None
    comparer: Comparer
    #: The kinds of term from which edges start.
    source_kinds: int
    #: The kinds of value that each of the edges' own keys has had, by its folded name.
    edge_keys: dict[str, int]

    @property
    def ontology(self) -> Ontology: ...

    def concepts_in_use(self, kind: int) -> set[int]:
        """The numbers of the types, or relations, that a graph has had. Type 0 means untyped."""

    def kinds_under(self, kind: int, numbers: Iterable[object]) -> int:
        """The kinds of term that have had these types, or been the targets of these relations."""

    def equal_terms(self, term: Term) -> list[Term]:
        """The terms that may be stored, and that equal this value once they are converted."""

    def stored_values(self, condition: Condition, limit: int) -> list[Term]:
        """Up to `limit` stored texts and dates that meet the condition. Numbers are not listed."""

    def descendants(self, instance: Concept) -> list[Concept]:
        """The instance itself, and then every instance below it."""

    def vertex_terms(self, text: str) -> list[bytes]:
        """The stored vertices that users see as `text`, other than the instance with that id."""
