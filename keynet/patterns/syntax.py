"""The syntax tree of patterns and definitions: what the parser makes and the binder reads.

Variables are named without their `?`. A vertex that the user did not name, and each step of a
dotted path, gets a *hidden* variable. Its name holds `HIDDEN`, which no user's variable can.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from keynet.errors import InputError
from keynet.files.json_values import JsonObject
from keynet.patterns.terms import TermSet

#: The offsets in the text at which something starts and ends.
TextSpan = tuple[int, int]
#: Which edges match: those with this index, with "none", or with "any". None matches all edges.
IndexFilter = Literal["none", "any"] | int | None
#: Which paths between two ends a named path stands for.
PathChoice = Literal["all", "shortest", "all shortest"]
HIDDEN = "#"
_MAX_FORMULA_PARTS = 300_000
#: The operator that gives a variable a value even if that is NULL, as `return ?x = …` does.
LET = ":="


class Variable(NamedTuple):
    name: str
    span: TextSpan = (0, 0)


class Word(NamedTuple):
    """A name or a value. The binder decides which, from the ontology and the data."""

    text: str
    quoted: bool = False
    span: TextSpan = (0, 0)
    #: In a rule's head, a word that is both an instance's name and stored text is the instance.
    in_head: bool = False


class Constant(NamedTuple):
    #: A number from the parser. The binder turns each number, and each `Word`, into a set of terms.
    value: float | TermSet


class Apply(NamedTuple):
    """An operator, a function or a template, with its arguments."""

    name: str
    arguments: tuple[Expression, ...]
    span: TextSpan = (0, 0)


Expression = Variable | Word | Constant | Apply


class Vertex(NamedTuple):
    """`(?variable type: word)`. A `word` with no `type` may be a type, an instance or a value."""

    variable: str
    type: Word | Variable | None = None
    word: Word | None = None
    #: False in a rule's head, where a vertex restricts its variable and the body must bind it.
    binds: bool = True


class Hops(NamedTuple):
    """The bounds on the edges in a path. `most` is None for no bound."""

    least: int = 1
    most: int | None = None


class Edge(NamedTuple):
    """`(?source) -[?variable relation[index]]-> (?target)`"""

    source: str
    target: str
    #: None for any relation.
    relation: Word | None
    #: The variable that is bound to the edge's relation.
    variable: str | None = None
    indexed: IndexFilter = None
    #: For a path of such edges, as in `-[relation+]->`, how many it has.
    repeated: Hops | None = None
    #: The variable that is bound to the edge's index.
    index_variable: str | None = None
    #: `-[relation]-`, which may be stored in either direction.
    undirected: bool = False
    #: Whether it is written from its target to its source.
    backward: bool = False


class NamedPath(NamedTuple):
    """`?variable = (?start) -[…]-> …`. Its `edges` are also among those of its body."""

    variable: Variable
    start: str
    edges: list[Edge]
    choice: PathChoice


class Subquery(NamedTuple):
    """`exists { … }`, `?x in { … }`, or `{ … }` as a value."""

    kind: Literal["exists", "rows", "value"]
    pattern: Pattern


@dataclass
class Body:
    """A conjunction: a match satisfies all of its parts."""

    vertices: list[Vertex] = field(default_factory=list)
    edges: list[Edge] = field(default_factory=list)
    #: Comparisons, assignments, and calls of templates.
    filters: list[Expression] = field(default_factory=list)
    #: The bodies after `not`, which must have no match.
    negations: list[Body] = field(default_factory=list)
    #: The bodies after `optional`, whose variables are NULL where they have no match.
    optionals: list[Body] = field(default_factory=list)
    #: The variables that only those may bind.
    optional_variables: dict[str, Variable] = field(default_factory=dict)
    #: The steps of dotted paths that need not exist. The target of one that does not is NULL.
    optional_steps: list[Edge] = field(default_factory=list)
    #: By the hidden variable that stands for each in the filters.
    subqueries: dict[str, Subquery] = field(default_factory=dict)
    paths: list[NamedPath] = field(default_factory=list)

    def nested(self) -> list[Body]:
        inner = [subquery.pattern.body for subquery in self.subqueries.values()]
        return [*self.negations, *self.optionals, *inner]

    def is_plain(self) -> bool:
        """Whether it has nothing but vertices, filters, and edges in one direction."""
        is_directed = not any(edge.undirected for edge in self.edges)
        return is_directed and not (self.nested() or self.optional_steps or self.paths)


class SortKey(NamedTuple):
    variable: Variable
    descending: bool
    #: By default NULL is less than all else.
    nulls_first: bool


class RowChoice(NamedTuple):
    """Which of a pattern's rows are kept."""

    #: Whether equal rows are kept once. None if the pattern does not say, and then they are.
    distinct: bool | None = None
    limit: int | None = None
    offset: int = 0
    with_ties: bool = False


@dataclass
class Pattern:
    """`body return … group by … having … order by … limit … offset …`"""

    text: str
    body: Body
    #: The named variables outside any `not` or subquery, in the order of their first mention.
    mentioned: list[str]
    #: The variables after `return`, by the names of their columns.
    returned: dict[str, Variable] = field(default_factory=dict)
    groups: list[Variable] = field(default_factory=list)
    order: list[SortKey] = field(default_factory=list)
    rows: RowChoice = field(default_factory=RowChoice)

    def is_body_only(self) -> bool:
        return not (self.returned or self.groups or self.order) and self.rows == RowChoice()


@dataclass
class Rule:
    """`head :- body`, which defines a relation, a type, or a name with parameters.

    The last is a "query", or a "template" if it can also build a graph from its arguments.
    """

    kind: Literal["relation", "type", "query", "template"]
    name: str
    head: list[Variable]
    body: Body
    #: This rule's own text, as it is stored.
    text: str
    #: The whole text that was parsed, to which all spans refer; and the span of the head.
    source: str
    span: TextSpan


@dataclass
class Routine:
    """`routine NAME = METHOD(setting = constant, …)`"""

    name: str
    method: str
    #: Numbers and texts, by the names that the user gave them.
    settings: JsonObject
    text: str
    kind: Literal["routine"] = "routine"


@dataclass
class Advice:
    """`beats WINNER, LOSER :- condition` or `wont-work ROUTINE :- condition`"""

    kind: Literal["beats", "wont-work"]
    routines: tuple[str, ...]
    #: The text of its comparisons, or "" if the advice always holds.
    condition: str
    text: str

    @property
    def name(self) -> str:
        return f"{self.kind} {', '.join(self.routines)}"


Definition = Rule | Routine | Advice


def check_size(parts: int) -> None:
    """Raise `InputError` if formulas have grown to so many operators and operands."""
    if parts > _MAX_FORMULA_PARTS:
        raise InputError("a formula is too large", "Compute its parts with rules.")


def is_hidden(variable: str) -> bool:
    return HIDDEN in variable


def variables_in(expression: Expression) -> Iterator[Variable]:
    """Each occurrence of a variable in the expression, from left to right."""
    if isinstance(expression, Variable):
        yield expression
    elif isinstance(expression, Apply):
        for argument in expression.arguments:
            yield from variables_in(argument)


def parameters_of(definitions: Sequence[Definition]) -> list[str]:
    """The parameters' names, given all the rules that define one name.

    Each position takes the first unused name that a rule's head has there, or else `argumentN`.
    """
    names: list[str] = []
    heads = (rule.head for rule in definitions if isinstance(rule, Rule))
    for variables in zip(*heads, strict=True):
        unused = (v.name for v in variables if not is_hidden(v.name) and v.name not in names)
        names.append(next(unused, f"argument{len(names) + 1}"))
    return names
