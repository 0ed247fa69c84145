"""What the files declare, before anything is merged, resolved or checked."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from keynet.errors import InputError
from keynet.ontology.concept import Cardinality
from keynet.ontology.names import fold

ConceptKind = Literal["type", "relation", "instance"]
KINDS: tuple[ConceptKind, ...] = ("type", "relation", "instance")

#: Links by one property, as (subject, object).
Pairs = list[tuple[str, str]]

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
    #: The ids of types or relations that the file calls the same as this one.
    equivalents: Sequence[str] = ()
    definition: str = ""
    url: str = ""
    type: str = ""
    #: An instance's further schemes, namespaces and classes. They may repeat `type`.
    other_types: Sequence[str] = ()
    #: The types that an instance lies under, and so does every instance below it.
    superclasses: Sequence[str] = ()
    #: It only adds to an instance that the engine has, and needs no type.
    amends: bool = False
    parents: Sequence[str] = ()
    #: An instance's parents in other vocabularies, which count only if they are loaded.
    possible_parents: Sequence[str] = ()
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


class MappedConcept(NamedTuple):
    """One end of a mapping."""

    id: str
    iri: str
    name: str


class ConceptMapping(NamedTuple):
    """A link between two instances, from a file that declares neither."""

    origin: Origin
    subject: MappedConcept
    object: MappedConcept
    #: What it says of the two, in a form that all files share.
    predicate: str
    #: The thesaurus weights from the subject to the object, and back.
    weights: tuple[float, float]
    negated: bool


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
    #: The types of namespaces and schemes, as terms refer to them.
    namespaces: set[str] = field(default_factory=set)
    mappings: list[ConceptMapping] = field(default_factory=list)
    #: For each file, by property: links that gave no parent, though the user may want them to.
    unread: dict[Origin, dict[str, Pairs]] = field(default_factory=dict)
    #: As in a `Document`.
    language: str = ""
    tagged_language: str = ""

    def add(self, entry: Declaration) -> None:
        self.entries[entry.kind].append(entry)

    @property
    def name(self) -> str:
        return "+".join(dict.fromkeys(origin.name for origin in self.origins if origin.name))

    def namespace(self, name: str, origin: Origin, iri: str = "") -> str:
        """Declare the type that a namespace or a scheme gives its terms, unless it has no name.

        Returns how to refer to it.
        """
        if not fold(name):
            return ""
        if (reference := iri or name) not in self.namespaces:
            self.namespaces.add(reference)
            self.add(Declaration("type", name, origin, identity=iri))
        return reference

    def give_namespaces(self, entry: Declaration, names: Sequence[str]) -> None:
        """Give a term the namespaces that are stated for it."""
        if stated := [name for name in names if self.namespace(name, entry.origin)]:
            entry.type, entry.other_types = stated[0], stated

    def note_unread(self, origin: Origin, predicate: str, pairs: Pairs) -> None:
        self.unread.setdefault(origin, {}).setdefault(predicate, []).extend(pairs)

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
