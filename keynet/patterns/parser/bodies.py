"""From the parse tree of a pattern's or a rule's body to a `Body`, and of a query to a `Pattern`.

Two shorthands are expanded here. A dotted path such as `?m.location.name` becomes edges through
hidden variables. An `or` whose alternatives need different edges becomes `not { not A, not B }`.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import TYPE_CHECKING, Literal, NamedTuple

from keynet.graph.notation import span_of, unquoted
from keynet.ontology.names import fold
from keynet.patterns import functions
from keynet.patterns.parser.chains import ChainParser
from keynet.patterns.parser.formulas import check_depth, formula
from keynet.patterns.parser.outputs import OutputParser
from keynet.patterns.parser.parse_tree import children, extent, optional_token, subtrees, tokens
from keynet.patterns.syntax import (
    LET,
    Apply,
    Body,
    Edge,
    Pattern,
    Subquery,
    Variable,
    Vertex,
    Word,
)

if TYPE_CHECKING:
    from lark import ParseTree, Token

#: `.relation[index]` in a dotted path.
_PATH_STEP = re.compile(r'\.(\w+|"(?:[^"\\]|\\.)*")(\[[^\[\]]*\])?')
#: A nested body counts as this many levels towards `MAX_NESTING`.
_NESTED_DEPTH = 4


class _PathStep(NamedTuple):
    source: str
    folded_relation: str
    index_text: str | None


class BodyParser:
    """Makes one `body`. It shares the `steps` of dotted paths that enclosing bodies have."""

    def __init__(self, chains: ChainParser, steps: dict[_PathStep, Edge] | None = None) -> None:
        self.chains, self.text, self.body = chains, chains.text, Body()
        #: The edge of each step, so that `?a.b.c` and `?a.b.d` share `?a.b`.
        self._steps = dict(steps or {})
        #: The hidden variables of a subquery's columns, by the names that it gives them.
        self.aliases: dict[str, str] = {}

    def add_items(self, items: list[ParseTree], depth: int = 0) -> Body:
        """Add chains of edges, negations, optional parts and conditions, and return the body."""
        check_depth(depth)
        body, negations, disjunctions = self.body, [], []
        for item in (conjunct for each in items for conjunct in _conjuncts(each)):
            if item.data == "chain":
                self.chains.add_chain(item, body)
            elif item.data == "named_path":
                self.chains.add_named_path(item, body)
            elif item.data == "optional":
                self._add_optional(item, depth)
            elif item.data == "absent":
                negations.append(self._items_in(item))
            elif item.data == "either" and _needs_edges(item):
                disjunctions.append(item)
            else:
                body.filters.append(formula(item, self, depth, is_strict=True))
        body.negations += [self._negated_body(negated, depth) for negated in negations]
        for disjunction in disjunctions:
            roots = map(self.chains.mention, map(_root_of, _dotted_paths(disjunction)))
            body.vertices += [Vertex(root) for root in roots if root not in body.optional_variables]
            alternatives = [
                self._negated_body([alternative], depth + _NESTED_DEPTH)
                for alternative in subtrees(disjunction)
            ]
            body.negations.append(Body(negations=alternatives))
        return body

    def items_of(self, tree: ParseTree) -> list[ParseTree]:
        """The items of a `body` node. As in Cypher, `optional match` takes all up to a `match`."""
        items: list[ParseTree] = []
        taking = None
        for child in children(tree):
            if isinstance(child, str):
                taking = taking if child.type == "WHERE" else None
                is_open = items and items[-1].data == "optional" and not tokens(items[-1], "BRACE")
                if child.type == "WHERE" and is_open and not taking:
                    hint = "Put the condition in braces with the optional part, or after a comma."
                    raise self.chains.error(span_of(child), "this may mean two things", hint)
            elif taking and child.data != "optional":
                taking.children.append(child)
            else:
                items.append(child)
                keyword = optional_token(child, "OPTIONAL") or ""
                taking = child if "match" in keyword.lower() else None
        return items

    def _items_in(self, tree: ParseTree) -> list[ParseTree]:
        """The items after a `not` or an `optional`."""
        parts = (self.items_of(each) if each.data == "body" else [each] for each in subtrees(tree))
        return [item for part in parts for item in part]

    def _negated_body(self, items: list[ParseTree], depth: int) -> Body:
        """The variables and paths that it introduces are not seen outside it."""
        mentioned = len(self.chains.mentioned)
        body = BodyParser(self.chains, self._steps).add_items(items, depth + _NESTED_DEPTH)
        del self.chains.mentioned[mentioned:]
        return body

    def _add_optional(self, tree: ParseTree, depth: int) -> None:
        mentioned, body = len(self.chains.mentioned), self.body
        steps = {key: edge for key, edge in self._steps.items() if edge not in body.optional_steps}
        inner = BodyParser(self.chains, steps)
        body.optionals.append(inner.add_items(self._items_in(tree), depth + _NESTED_DEPTH))
        for name in self.chains.mentioned[mentioned:]:
            body.optional_variables[name] = Variable(name, extent(tree))

    def pattern(self, query: ParseTree, depth: int = 0) -> Pattern:
        """The pattern of a `query` node. It is a subquery if it has any `depth`."""
        body, *modifiers = subtrees(query)
        pattern = Pattern(self.text, self.add_items(self.items_of(body), depth), [])
        OutputParser(self, pattern, depth).add_all(modifiers)
        pattern.mentioned = list(self.chains.mentioned)
        return pattern

    def subquery(
        self, query: ParseTree, kind: Literal["exists", "count", "rows", "value"], depth: int
    ) -> Variable:
        """Add a subquery to the body, and return the variable that stands for it."""
        chains, span, mentioned = self.chains, extent(query), len(self.chains.mentioned)
        pattern = BodyParser(chains, self._steps).pattern(query, depth + _NESTED_DEPTH)
        del chains.mentioned[mentioned:]
        if kind == "count":
            if not pattern.is_body_only():
                hint = "Write { … return count(distinct ?x) }."
                raise chains.error(span, "count { … } takes a pattern alone", hint)
            pattern.returned["count"] = column = Variable(chains.hidden_variable(), span)
            pattern.body.filters.append(Apply(LET, (column, Apply("count", (), span)), span))
        elif kind != "exists" and len(pattern.returned) != 1:
            hint = "Write { (?t Track) return avg(?t.Bytes) }, exists { … } or count { … }."
            raise chains.error(span, "a subquery must return one column", hint)
        variable = Variable(chains.hidden_variable(), span)
        self.body.subqueries[variable.name] = Subquery(
            "value" if kind == "count" else kind, pattern
        )
        return variable

    def path(self, token: Token, *, is_required: bool) -> Variable:
        """Add the edges of `?m.location.name` to the body, and return the variable at its end."""
        body, root, span = self.body, _root_of(token), span_of(token)
        variable = self.aliases.get(root) or self.chains.mention(root)
        is_joined = is_required and root not in body.optional_variables
        for found in _PATH_STEP.finditer(token):
            is_quoted = found[1].startswith('"')
            name = unquoted(found[1]) if is_quoted else found[1]
            step = _PathStep(variable, fold(name), found[2])
            if not (edge := self._steps.get(step)):
                relation = Word(name, is_quoted, (span[0] + found.start(1), span[0] + found.end(1)))
                indexed, index = self.chains.index(found[2], span) if found[2] else (None, None)
                target = self.chains.hidden_variable()
                edge = Edge(variable, target, relation, indexed=indexed, index_variable=index)
                self._steps[step] = edge
                (body.edges if is_joined else body.optional_steps).append(edge)
            elif is_joined and edge in body.optional_steps:
                body.optional_steps.remove(edge)
                body.edges.append(edge)
            variable = edge.target
        return Variable(variable, span)


def _root_of(path: str) -> str:
    """`m`, for `?m.location.name`."""
    return path[1:].partition(".")[0]


def _own_nodes(tree: ParseTree) -> Iterator[ParseTree]:
    """The tree and those below it, other than those of subqueries."""
    pending = [tree]
    for node in pending:
        yield node
        pending += (each for each in subtrees(node) if each.data != "query")


def _dotted_paths(tree: ParseTree) -> list[Token]:
    found = (path for node in _own_nodes(tree) for path in tokens(node, "PATH") if "." in path)
    return sorted(found, key=span_of)


def _needs_edges(disjunction: ParseTree) -> bool:
    """Whether a side of an `or` has a dotted path, or a lone call, which may be a template's.

    One with an aggregate is about groups, and so is left as it is.
    """
    calls = (tokens(node, "NAME")[0] for node in _own_nodes(disjunction) if node.data == "call")
    conjuncts = (each for side in subtrees(disjunction) for each in _conjuncts(side))
    return not any(map(functions.is_aggregate, calls)) and (
        bool(_dotted_paths(disjunction))
        or any(each.data == "test" and len(children(each)) == 1 for each in conjuncts)
    )


def _conjuncts(tree: ParseTree) -> list[ParseTree]:
    """The operands of an `and`, or else the tree itself, without parentheses."""
    while tree.data == "test" and len(parts := children(tree)) == 1:
        if isinstance(parts[0], str) or parts[0].data != "group":
            break
        tree = subtrees(parts[0])[0]
    return subtrees(tree) if tree.data == "both" else [tree]
