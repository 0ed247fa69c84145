"""What the files declare, before anything is merged, resolved or checked."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

from keynet.errors import InputError
from keynet.ontology.concept import Cardinality
from keynet.ontology.names import fold

ConceptKind = Literal["type", "relation", "instance"]
KINDS: tuple[ConceptKind, ...] = ("type", "relation", "instance")

#: The thesaurus weight of a published link that has none: skos:related, or part to whole.
RELATED_WEIGHT = 0.5
_EXAMPLES = 3


@dataclass(eq=False)
class Origin:
    """One file. Faults are errors in a strict (native) file, and repaired in a published one."""

    source: str | None
    strict: bool = False
    #: What the file calls its ontology.
    name: str = ""
    #: The line of the n-th entry of a kind. It is slow, and only called for an error.
    locate: Callable[[ConceptKind, int], int | None] | None = None

    def error(self, kind: ConceptKind, index: int, message: str, hint: str | None) -> InputError:
        line = self.locate(kind, index) if self.locate else None
        return InputError(message, hint, source=self.source, line=line)


@dataclass(slots=True, eq=False)
class Declaration:
    """One declaration. Its references may be in any spelling until they are linked."""

    kind: ConceptKind
    #: How references are spelled in the end: an instance's id, a type's or a relation's name.
    key: str
    origin: Origin
    index: int = 0
    #: An instance's name.
    name: str = ""
    #: What else identifies the entry in its file: an IRI, or the code of a type or relation.
    identity: str = ""
    definition: str = ""
    url: str = ""
    type: str = ""
    parents: Sequence[str] = ()
    synonyms: Sequence[str] = ()
    alt_ids: Sequence[str] = ()
    domain: Sequence[str] = ()
    range: Sequence[str] = ()
    #: A relation's `max_targets` and `max_sources`, where it states them.
    cardinalities: Mapping[str, Cardinality] | None = None
    related: Mapping[str, float] | None = None
    obsolete: bool = False
    replaced_by: Sequence[str] = ()
    consider: Sequence[str] = ()

    def error(self, problem: str, hint: str | None = None) -> InputError:
        return self.origin.error(self.kind, self.index, f"{self.kind} {self.key!r} {problem}", hint)


@dataclass
class OntologyDraft:
    """The declarations of all the files, and the repairs made to them."""

    origins: list[Origin] = field(default_factory=list)
    entries: dict[ConceptKind, list[Declaration]] = field(
        default_factory=lambda: {kind: [] for kind in KINDS}
    )
    #: Gives an IRI's CURIE under the files' prefixes, or else the IRI.
    shorten: Callable[[str], str] = str
    _repairs: dict[tuple[str | None, str], dict[str, None]] = field(default_factory=dict)
    namespaces: set[str] = field(default_factory=set)
    #: As in a `Document`.
    language: str = ""
    tagged_language: str = ""

    def add(self, entry: Declaration) -> None:
        self.entries[entry.kind].append(entry)

    def namespace(self, name: str, origin: Origin) -> str:
        """Declare the type that a namespace or a scheme gives its terms, unless it has no name."""
        if not fold(name):
            return ""
        if name not in self.namespaces:
            self.namespaces.add(name)
            self.add(Declaration("type", name, origin))
        return name

    def note_repair(self, origin: Origin, repair: str, example: str) -> None:
        self._repairs.setdefault((origin.source, repair), {})[example] = None

    def warnings(self) -> list[str]:
        """One line for each file and kind of repair, with its count and the first few cases."""
        lines = []
        for (source, repair), cases in self._repairs.items():
            shown = ", ".join(case[:100] for case in list(cases)[:_EXAMPLES])
            more = f" and {len(cases) - _EXAMPLES:,} more" if len(cases) > _EXAMPLES else ""
            place = f"{source}: " if source else ""
            lines.append(f"{place}{repair}: {shown}{more}")
        return lines
