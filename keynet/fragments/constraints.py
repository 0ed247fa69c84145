"""What a query's vertex asks of a label's, beside a type."""

from __future__ import annotations

from dataclasses import dataclass, field

from keynet.graph.form import DraftVertex
from keynet.graph.packed import VALUE_FLAG
from keynet.graph.values import Condition

#: The number of an instance that the lexicon lacks. No label has it.
UNKNOWN = VALUE_FLAG - 1
#: An instance's number, or 0 for any; or conditions of which a value must meet one.
Wanted = int | list[Condition]


@dataclass
class AnyOf:
    """Alternatives."""

    #: Each has a type's number, or 0.
    options: list[tuple[int, Wanted]] = field(default_factory=list)
    #: The same, as the query gave them.
    given: list[DraftVertex] = field(default_factory=list)


Constraint = Wanted | AnyOf


def options_of(type_number: int, constraint: Constraint) -> list[tuple[int, Wanted]]:
    """What may stand in a vertex: each alternative's type, and its instance or conditions."""
    if isinstance(constraint, AnyOf):
        return [(own or type_number, wanted) for own, wanted in constraint.options]
    return [(type_number, constraint)]
