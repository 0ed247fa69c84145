"""What reading a text needs to know of an engine."""

from __future__ import annotations

from typing import Protocol

from keynet.graph.values import Dictionary
from keynet.ontology.store import Ontology
from keynet.text.analysis import Analyzer
from keynet.text.names import Names
from keynet.text.schema_names import SchemaNames


class Lexicon(Protocol):
    ontology: Ontology
    dictionary: Dictionary
    analyzer: Analyzer

    @property
    def schema_names(self) -> SchemaNames: ...

    def names(self) -> Names: ...


class Usage(Protocol):
    """What the labels have."""

    def phrases(self, phrases: list[list[int]]) -> list[int]:
        """For each phrase of stems, a bound on the number of labels that have it."""

    def concept(self, kind: int, number: int) -> int:
        """How many labels have it."""
