"""An ontology in the native form: what every reader gives, and what the engine takes."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple, Required, TypedDict

from keynet.files.json_values import JsonObject
from keynet.ontology.concept import Cardinality

#: `known(kind, reference)`: is this "type", "relation" or "instance" in the engine already?
IsKnown = Callable[[str, str], bool]


class StoredOntology(NamedTuple):
    """What a reader may ask of the ontology that its files are to update."""

    #: The native form, without its instances.
    header: JsonObject
    #: The type of the instance with this id, which it must have.
    type_of: Callable[[str], str]


def is_release(name: str, stored_name: str) -> bool:
    """Whether a document of that name is a new release of the stored ontology, or of a part."""
    return name in (stored_name, *stored_name.split("+"))


class NativeConcept(TypedDict, total=False):
    """A type, a relation or an instance in the native form.

    It refers to types and relations by their names, and to instances by their ids.
    """

    name: Required[str]
    definition: str
    url: str
    parents: list[str]
    synonyms: list[str]
    alt_ids: list[str]
    obsolete: bool
    replaced_by: list[str]
    # Relations only. An edge's end may have any one of the types in `domain` or `range`.
    domain: list[str]
    range: list[str]
    max_targets: Cardinality
    max_sources: Cardinality
    # Instances only. One with no `type` adds to an instance that the engine has.
    id: str
    type: str
    other_types: list[str]
    related: Mapping[str, float]
    consider: list[str]


@dataclass
class Document:
    """A checked ontology, or a checked addition to one. Entries omit their empty keys.

    Type names are unique under `fold`, as are relation names; instance ids are unique under
    `id_key`. An alternative id belongs to one entry and is not the id of another. A reference is
    spelled as its entry is, or else is one that `known` accepted. Is-a has no cycle.
    """

    name: str = ""
    types: list[NativeConcept] = field(default_factory=list)
    relations: list[NativeConcept] = field(default_factory=list)
    instances: list[NativeConcept] = field(default_factory=list)
    #: What was repaired or is missing in published files: one line for each file and kind.
    warnings: list[str] = field(default_factory=list)
    #: The code of the language that it sets, or "".
    language: str = ""
    #: That of its names' language tags, which counts only if no language has been set.
    tagged_language: str = ""

    def to_native(self) -> JsonObject:
        """The native form, ready to be written as JSON or YAML. It shares the entries."""
        languages = {"language": self.language, "tagged_language": self.tagged_language}
        return {
            "name": self.name,
            **{key: code for key, code in languages.items() if code},
            "types": self.types,
            "relations": self.relations,
            "instances": self.instances,
        }
