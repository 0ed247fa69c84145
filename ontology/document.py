"""An ontology in the native form: what every reader gives, and what the engine takes."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Literal, Required, TypedDict

#: `known(kind, reference)`: is this "type", "relation" or "instance" in the engine already?
Known = Callable[[str, str], bool]


class _Common(TypedDict, total=False):
    name: Required[str]
    parents: list[str]
    synonyms: list[str]
    alt_ids: list[str]
    obsolete: bool
    replaced_by: list[str]


class TypeEntry(_Common, total=False):
    """A type. Its references are type names."""


class RelationEntry(_Common, total=False):
    """A relation. `domain` and `range` are type names, of which any will do."""

    domain: list[str]
    range: list[str]
    max_targets: int | Literal["many"]
    max_sources: int | Literal["many"]


class InstanceEntry(_Common, total=False):
    """An instance. `type` is a type name, and its other references are instance ids."""

    id: Required[str]
    type: Required[str]
    related: dict[str, float]
    consider: list[str]


@dataclass
class Document:
    """A checked ontology, or a checked addition to one. Entries omit their empty keys.

    Type names are unique under `fold`, as are relation names; instance ids are unique under
    `id_key`. An alternative id belongs to one entry and is not the id of another. A reference is
    spelled as its entry is, or else is one that `known` accepted. Is-a has no cycle.
    """

    name: str = ""
    types: list[TypeEntry] = field(default_factory=list)
    relations: list[RelationEntry] = field(default_factory=list)
    instances: list[InstanceEntry] = field(default_factory=list)
    #: What was repaired in published files: one line for each file and kind of repair.
    warnings: list[str] = field(default_factory=list)

    def to_native(self) -> dict[str, Any]:
        """The native form, ready to be written as JSON or YAML. It shares the entries."""
        return {
            "name": self.name,
            "types": self.types,
            "relations": self.relations,
            "instances": self.instances,
        }
