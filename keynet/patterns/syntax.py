"""What a pattern or a definition says, before the ontology is asked what its names mean.

Variables are named without their `?`. A vertex that the user did not name, and each step of a
dotted path, has a *hidden* variable, whose name no user can write.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

#: Where something stands in the text.
Span = tuple[int, int]
HIDDEN = "#"


class Variable(NamedTuple):
    name: str
    span: Span = (0, 0)


class Word(NamedTuple):
    """A name or a value: only the ontology and the data can tell which."""

    text: str
    quoted: bool = False
    span: Span = (0, 0)
    #: Whether it stands in a rule's head, where a name is its instance before it is text.
    in_head: bool = False


class Constant(NamedTuple):
    value: Any


class Apply(NamedTuple):
    """An operator, a function or a template, with its arguments."""

    name: str
    arguments: tuple[Expression, ...]
    span: Span = (0, 0)


Expression = Variable | Word | Constant | Apply


class Vertex(NamedTuple):
    """One mention of a vertex. A lone `word` may be a type, an instance or a value."""

    variable: str
    type: Word | Variable | None = None
    word: Word | None = None
    #: False in a rule's head, which may narrow a variable but gives it no values.
    binds: bool = True


class Edge(NamedTuple):
    source: str
    target: str
    #: None for any relation.
    relation: Word | None
    #: The variable that takes the relation.
    variable: str | None = None
    #: None for every edge; "none" and "any" for those without and with an index; or the index.
    indexed: Literal["none", "any"] | int | None = None
    #: Whether it stands for one or more such edges in a row.
    repeated: bool = False
    #: The variable that takes the index.
    index_variable: str | None = None


@dataclass
class Body:
    vertices: list[Vertex] = field(default_factory=list)
    edges: list[Edge] = field(default_factory=list)
    #: Comparisons, assignments, and uses of templates.
    tests: list[Expression] = field(default_factory=list)
    #: What must not be there.
    absent: list[Body] = field(default_factory=list)


@dataclass
class Pattern:
    text: str
    body: Body
    #: The named variables outside any `not`, in the order of their first mention.
    mentioned: list[str]
    #: The variables after `return`, by the names of their columns.
    returned: dict[str, Variable] = field(default_factory=dict)
    #: Variables, each with whether it descends.
    order: list[tuple[Variable, bool]] = field(default_factory=list)
    limit: int | None = None


@dataclass
class Rule:
    """One clause. A `template` may also build; a `query` is a template that may not."""

    kind: Literal["relation", "type", "query", "template"]
    name: str
    head: list[Variable]
    body: Body
    text: str
    #: The whole text that it was read from, and where its head stands there.
    source: str
    span: Span


@dataclass
class Routine:
    """`routine NAME = METHOD(setting = constant, …)`"""

    name: str
    method: str
    settings: dict[str, Any]
    text: str
    kind: Literal["routine"] = "routine"


@dataclass
class Advice:
    """`beats WINNER, LOSER :- condition` or `wont-work ROUTINE :- condition`"""

    kind: Literal["beats", "wont-work"]
    routines: tuple[str, ...]
    #: Comparisons; none if it always holds.
    condition: str
    text: str

    @property
    def name(self) -> str:
        return f"{self.kind} {', '.join(self.routines)}"


Definition = Rule | Routine | Advice


def variables_in(expression: Expression) -> Iterator[Variable]:
    if isinstance(expression, Variable):
        yield expression
    elif isinstance(expression, Apply):
        for argument in expression.arguments:
            yield from variables_in(argument)


def parameters_of(clauses: Sequence[Definition]) -> list[str]:
    """A name for each place in a rule's head: that of the first variable which stands there."""
    names: list[str] = []
    for place in zip(*(each.head for each in clauses if isinstance(each, Rule)), strict=True):
        fitting = (each.name for each in place if HIDDEN not in each.name)
        names.append(next((n for n in fitting if n not in names), f"argument{len(names) + 1}"))
    return names
