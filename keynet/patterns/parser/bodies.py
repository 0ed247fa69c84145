"""From the parse tree of a pattern's or a rule's body to a `Body`.

Two shorthands are expanded here. A dotted path such as `?m.location.name` becomes edges through
hidden variables. An `or` whose alternatives need different edges becomes `not { not A, not B }`.
"""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from itertools import count
from typing import TYPE_CHECKING, NamedTuple

from keynet.errors import InputError
from keynet.graph.notation import span_of, unquoted
from keynet.graph.values import canonical
from keynet.limits import MAX_NESTING
from keynet.ontology.names import fold
from keynet.patterns.locations import error_at
from keynet.patterns.parser.parse_tree import children, optional_token, subtrees, tokens
from keynet.patterns.syntax import (
    HIDDEN,
    Apply,
    Body,
    Constant,
    Edge,
    Expression,
    IndexFilter,
    TextSpan,
    Variable,
    Vertex,
    Word,
)

if TYPE_CHECKING:
    from lark import ParseTree, Token

#: `.relation[index]` in a dotted path.
_PATH_STEP = re.compile(r'\.(\w+|"(?:[^"\\]|\\.)*")(\[[^\[\]]*\])?')
#: `?variable relation+` in an edge, where each part is optional.
_RELATION = re.compile(r"(?:\?(\w+)(?:\s+|$))?(.*?)\s*(\+?)", re.DOTALL)
_KEYWORDS = ("and", "or", "not", "like", "distinct")
#: An operator's name in the syntax tree, by its other spelling or by its rule in the grammar.
_OPERATORS = {"==": "=", "<>": "!=", "either": "or", "both": "and", "negated": "not"}
#: A `not` counts as this many levels towards `MAX_NESTING`.
_NEGATION_DEPTH = 4


class _PathStep(NamedTuple):
    source: str
    folded_relation: str
    index_text: str | None


class BodyParser:
    """Converts the parts of one statement, in which they share variables."""

    def __init__(self, text: str) -> None:
        self.text = text
        #: The named variables outside any `not`, in the order of their first mention.
        self.mentioned: list[str] = []
        self._hidden_numbers = count()
        #: The variable that each step leads to, so that `?a.b.c` and `?a.b.d` share `?a.b`.
        self._step_targets: dict[_PathStep, str] = {}

    def hidden_variable(self) -> str:
        return f"{HIDDEN}{next(self._hidden_numbers)}"

    def error(self, span: TextSpan, message: str, hint: str | None = None) -> InputError:
        return error_at(self.text, span, message, hint)

    def body(self, items: list[ParseTree], depth: int = 0) -> Body:
        """The conjunction of comma-separated items: chains of edges, negations and conditions."""
        body, negations, disjunctions = Body(), [], []
        for item in items:
            if item.data == "chain":
                self._add_chain(item, body)
            elif item.data == "absent":
                (negated,) = subtrees(item)
                negations.append(subtrees(negated) if negated.data == "body" else [negated])
            elif item.data == "either" and any(map(_needs_edges, subtrees(item))):
                disjunctions.append(item)
            else:
                body.filters.append(self.expression(item, body, depth))
        body.negations += [self._negated_body(negated, depth) for negated in negations]
        for disjunction in disjunctions:
            roots = map(_root_of, _dotted_paths(disjunction))
            body.vertices += [Vertex(self._mention(root)) for root in roots]
            alternatives = [
                self._negated_body(_conjuncts(alternative), depth + _NEGATION_DEPTH)
                for alternative in subtrees(disjunction)
            ]
            body.negations.append(Body(negations=alternatives))
        return body

    def _negated_body(self, items: list[ParseTree], depth: int) -> Body:
        """Like `body`, but the variables and paths that it introduces are not seen outside it."""
        _check_depth(depth + _NEGATION_DEPTH)
        step_targets, mentioned = dict(self._step_targets), len(self.mentioned)
        body = self.body(items, depth + _NEGATION_DEPTH)
        self._step_targets = step_targets
        del self.mentioned[mentioned:]
        return body

    def _mention(self, variable: str) -> str:
        if variable not in self.mentioned:
            self.mentioned.append(variable)
        return variable

    def _add_chain(self, chain: ParseTree, body: Body) -> None:
        """Add the vertices and edges of `(a) -[r]-> (b) <-[s]- (c)` to the body."""
        parts = subtrees(chain)
        left = self._add_vertex(parts[0], body)
        for arrow, vertex in zip(parts[1::2], parts[2::2], strict=True):
            edge = self._edge(arrow)  # first, since columns are in the order of mention
            right = self._add_vertex(vertex, body)
            source, target = (left, right) if arrow.data == "forward" else (right, left)
            body.edges.append(edge._replace(source=source, target=target))
            left = right

    def _add_vertex(self, tree: ParseTree, body: Body) -> str:
        """Add the vertex to the body, and return its variable."""
        variables = tokens(tree, "VARIABLE")
        words = list(map(_word, tokens(tree, "WORD", "QUOTED")))
        variable = self._mention(variables[0][1:]) if variables else self.hidden_variable()
        vertex_type: Word | Variable | None = words[0] if len(words) == 2 else None
        if len(variables) == 2:
            span = span_of(variables[1])
            if vertex_type:
                raise self.error(span, "the vertex has two types", "Keep one.")
            vertex_type = Variable(self._mention(variables[1][1:]), span)
        for word in words:
            if not word.quoted and re.fullmatch(r"\?\w+(\.\S+)?", word.text):
                hint = "A vertex is written (?x Type). A dotted path stands in a comparison."
                raise self.error(word.span, f"{word.text} cannot stand here", hint)
        body.vertices.append(Vertex(variable, vertex_type, words[-1] if words else None))
        return variable

    def _edge(self, arrow: ParseTree) -> Edge:
        """The edge that an arrow describes, with its source and target left blank."""
        token, index = optional_token(arrow, "QUOTED", "RELATION"), optional_token(arrow, "INDEX")
        relation, variable, repeated = _word(token) if token else None, None, False
        if relation and not relation.quoted and (parts := _RELATION.fullmatch(relation.text)):
            variable, repeated = parts[1] and self._mention(parts[1]), bool(parts[3])
            if repeated and (variable or index):
                message = "a repeated edge has no variable or index"
                raise self.error(relation.span, message, "Write a rule.")
            relation = relation._replace(text=parts[2]) if parts[2] else None
        indexed, index_variable = self._index(index, span_of(index)) if index else (None, None)
        return Edge("", "", relation, variable, indexed, repeated, index_variable)

    def _index(self, text: str, span: TextSpan) -> tuple[IndexFilter, str | None]:
        """Which edges `[3]`, `[]`, `[*]` or `[?i]` matches, and the variable if it has one."""
        inner = text[1:-1].strip()
        if re.fullmatch(r"\?\w+", inner):
            return "any", self._mention(inner[1:])
        if inner in ("", "*"):
            return "any" if inner else "none", None
        if not re.fullmatch("[0-9]{1,10}", inner):
            raise self.error(span, "an index is a whole number, a ?variable, * or nothing")
        return int(inner), None

    def path(self, token: Token, body: Body) -> Variable:
        """Add the edges of `?m.location.name` to the body, and return the variable at its end."""
        variable, span = self._mention(_root_of(token)), span_of(token)
        for found in _PATH_STEP.finditer(token):
            is_quoted = found[1].startswith('"')
            name = unquoted(found[1]) if is_quoted else found[1]
            step = _PathStep(variable, fold(name), found[2])
            if step not in self._step_targets:
                target = self._step_targets[step] = self.hidden_variable()
                relation = Word(name, is_quoted, (span[0] + found.start(1), span[0] + found.end(1)))
                indexed, index_variable = self._index(found[2], span) if found[2] else (None, None)
                body.edges.append(
                    Edge(variable, target, relation, indexed=indexed, index_variable=index_variable)
                )
            variable = self._step_targets[step]
        return Variable(variable, span)

    def expression(self, node: ParseTree | Token, body: Body, depth: int = 0) -> Expression:
        """The node as an expression. The edges of its dotted paths are added to the body."""
        _check_depth(depth)
        if isinstance(node, str):
            return self._leaf(node, body)

        def operands(nodes: Iterable[ParseTree | Token]) -> tuple[Expression, ...]:
            return tuple(self.expression(operand, body, depth + 1) for operand in nodes)

        if node.data == "call":
            (name,) = tokens(node, "NAME")
            if name in _KEYWORDS:
                raise self.error(span_of(name), f"{name} is no function")
            arguments = operands(subtrees(node))
            if optional_token(node, "DISTINCT"):
                arguments = (Apply("distinct", arguments),)
            return Apply(str(name), arguments, span_of(name))
        parts = children(node)
        if node.data in ("test", "operation"):
            if len(parts) == 1:
                return self.expression(parts[0], body, depth)
            left, operator, right = parts
            assert isinstance(operator, str)
            spelling = _OPERATORS.get(operator, operator.lower())
            return Apply(spelling, operands((left, right)), span_of(operator))
        if node.data == "negative":
            (operand,) = operands(parts[1:])
            if isinstance(operand, Constant) and isinstance(operand.value, int | float):
                return Constant(-operand.value)
            return Apply("-", (Constant(0), operand), span_of(tokens(node, "MINUS")[0]))
        return Apply(_OPERATORS[node.data], operands(parts))

    def _leaf(self, token: Token, body: Body) -> Expression:
        if token.type == "PATH":
            return self.path(token, body)
        if token.type != "NUMBER":
            return _word(token)
        return Constant(canonical(int(token) if token.isdigit() else float(token)))


def _root_of(path: str) -> str:
    """`m`, for `?m.location.name`."""
    return path[1:].partition(".")[0]


def _dotted_paths(tree: ParseTree) -> Iterator[Token]:
    return tree.scan_values(
        lambda leaf: isinstance(leaf, str) and leaf.type == "PATH" and "." in leaf
    )


def _needs_edges(alternative: ParseTree) -> bool:
    """Whether one side of an `or` has a dotted path, or a lone call, which may be a template's."""
    return any(_dotted_paths(alternative)) or any(
        conjunct.data == "test" and len(children(conjunct)) == 1
        for conjunct in _conjuncts(alternative)
    )


def _conjuncts(tree: ParseTree) -> list[ParseTree]:
    """The operands of an `and`, or else the tree itself."""
    return subtrees(tree) if tree.data == "both" else [tree]


def _word(token: Token) -> Word:
    is_quoted = token.type == "QUOTED"
    return Word(unquoted(token) if is_quoted else token.strip(), is_quoted, span_of(token))


def _check_depth(depth: int) -> None:
    if depth > MAX_NESTING:
        raise InputError("the pattern is nested too deeply", "Name its parts, or make them rules.")
