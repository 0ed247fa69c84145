"""The body of a pattern or a rule, read off the parser's tree."""

from __future__ import annotations

import re
from itertools import count
from typing import Any

from keynet.errors import InputError
from keynet.graph.notation import pointed, span_of, unquoted
from keynet.graph.values import canonical
from keynet.limits import MAX_NESTING
from keynet.ontology.names import fold
from keynet.patterns.syntax import (
    HIDDEN,
    Apply,
    Body,
    Constant,
    Edge,
    Expression,
    Span,
    Variable,
    Vertex,
    Word,
)

_STEP = re.compile(r'\.(\w+|"(?:[^"\\]|\\.)*")(\[[^\[\]]*\])?')
_RELATION = re.compile(r"(?:\?(\w+)(?:\s+|$))?(.*?)\s*(\+?)", re.DOTALL)
_KEYWORDS = ("and", "or", "not", "like", "distinct")
_SPELLINGS = {"==": "=", "<>": "!=", "either": "or", "both": "and", "negated": "not"}


class Reader:
    """Reads one statement. Dotted paths that begin alike lead through the same vertices."""

    def __init__(self, text: str) -> None:
        self.text = text
        self.mentioned: list[str] = []
        self._numbers = count()
        self._steps: dict[tuple[str, str, object], str] = {}

    def hidden(self) -> str:
        return f"{HIDDEN}{next(self._numbers)}"

    def error(self, place: Any, message: str, hint: str | None = None) -> InputError:
        span = place if isinstance(place, tuple) else span_of(place)
        return pointed(InputError(message, hint), self.text, *span)

    def body(self, items: list[Any], depth: int = 0) -> Body:
        body, absent, choices = Body(), [], []
        for item in items:
            kind = item.data
            if kind == "chain":
                self._chain(item.children, body)
            elif kind == "absent":
                (inner,) = item.children
                absent.append(inner.children if inner.data == "body" else [inner])
            elif kind == "either" and any(map(_may_be_missing, item.children)):
                choices.append(item)
            else:
                body.tests.append(self.expression(item, body, depth))
        body.absent += [self._apart(inner, depth) for inner in absent]
        for choice in choices:  # one way or another is: not neither
            roots = (each[1:].partition(".")[0] for each in choice.scan_values(_is_dotted))
            body.vertices += [Vertex(self._named(root)) for root in roots]
            ways = [self._apart(_conjuncts(way), depth + 4) for way in choice.children]
            body.absent.append(Body(absent=ways))
        return body

    def _apart(self, items: list[Any], depth: int) -> Body:
        """A body whose new variables and paths are its own."""
        _check_depth(depth + 4)
        steps, mentioned = dict(self._steps), len(self.mentioned)
        body = self.body(items, depth + 4)
        self._steps = steps
        del self.mentioned[mentioned:]
        return body

    def _named(self, name: str) -> str:
        if name not in self.mentioned:
            self.mentioned.append(name)
        return name

    def _chain(self, parts: list[Any], body: Body) -> None:
        left = self._vertex(parts[0], body)
        for edge, vertex in zip(parts[1::2], parts[2::2], strict=True):
            described = self._relation(*edge.children)
            right = self._vertex(vertex, body)
            source, target = (left, right) if edge.data == "forward" else (right, left)
            body.edges.append(Edge(source, target, *described))
            left = right

    def _vertex(self, tree: Any, body: Body) -> str:
        variables = [each for each in tree.children if each and each.type == "VARIABLE"]
        words = [_word(each) for each in tree.children if each and each.type in ("WORD", "QUOTED")]
        name = self._named(variables[0][1:]) if variables else self.hidden()
        kind: Word | Variable | None = words[0] if len(words) == 2 else None
        if len(variables) == 2:
            if kind:
                raise self.error(variables[1], "the vertex has two types", "Keep one.")
            kind = Variable(self._named(variables[1][1:]), span_of(variables[1]))
        for each in words:
            if not each.quoted and re.fullmatch(r"\?\w+(\.\S+)?", each.text):
                hint = "A vertex is written (?x Type). A dotted path stands in a comparison."
                raise self.error(each.span, f"{each.text} cannot stand here", hint)
        word = words[-1] if words else None
        body.vertices.append(Vertex(name, kind, word))
        return name

    def _relation(self, token: Any, written: Any) -> tuple[Any, ...]:
        """The fields of an `Edge` after its ends."""
        word, variable, repeated = token and _word(token), None, False
        if word and not word.quoted and (parts := _RELATION.fullmatch(word.text)):
            variable, repeated = parts[1] and self._named(parts[1]), bool(parts[3])
            word = word._replace(text=parts[2]) if parts[2] else None
        if repeated and (variable or written):
            raise self.error(token, "a repeated edge has no variable or index", "Write a rule.")
        index, index_variable = self._index(written, written)
        return word, variable, index, repeated, index_variable

    def _index(self, written: str | None, token: Any) -> tuple[Any, str | None]:
        if not written:
            return None, None
        inner = written[1:-1].strip()
        if re.fullmatch(r"\?\w+", inner):
            return "any", self._named(inner[1:])
        if inner not in ("", "*") and not re.fullmatch("[0-9]{1,10}", inner):
            raise self.error(token, "an index is a whole number, a ?variable, * or nothing")
        return {"": "none", "*": "any"}.get(inner) or int(inner), None

    def path(self, token: Any, body: Body) -> Variable:
        """The variable at the end of `?m.location.name`, whose steps join the body."""
        at, (start, _) = self._named(token[1:].partition(".")[0]), span_of(token)
        for step in _STEP.finditer(token):
            is_quoted = step[1].startswith('"')
            name = unquoted(step[1]) if is_quoted else step[1]
            key = at, fold(name), step[2]
            if key not in self._steps:
                self._steps[key] = self.hidden()
                relation = Word(name, is_quoted, (start + step.start(1), start + step.end(1)))
                index, variable = self._index(step[2], token)
                body.edges.append(
                    Edge(at, self._steps[key], relation, None, index, False, variable)
                )
            at = self._steps[key]
        return Variable(at, span_of(token))

    def expression(self, tree: Any, body: Body, depth: int = 0) -> Expression:
        _check_depth(depth)
        if isinstance(tree, str):
            return self._token(tree, body)

        def read(*parts: Any) -> tuple[Expression, ...]:
            return tuple(self.expression(each, body, depth + 1) for each in parts if each)

        if tree.data == "call":
            name, distinct, *arguments = (c for c in tree.children if c != "*")
            if name in _KEYWORDS:
                raise self.error(name, f"{name} is no function")
            if distinct:
                return Apply(str(name), (Apply("distinct", read(*arguments)),), span_of(name))
            return Apply(str(name), read(*arguments), span_of(name))
        if tree.data in ("test", "operation"):
            left, operator, right = tree.children
            if not operator:
                return self.expression(left, body, depth)
            name = _SPELLINGS.get(operator, operator.lower())
            return Apply(name, read(left, right), span_of(operator))
        if tree.data == "negative":
            (operand,) = read(tree.children[1])
            if isinstance(operand, Constant):
                return Constant(-operand.value)
            return Apply("-", (Constant(0), operand), span_of(tree.children[0]))
        return Apply(_SPELLINGS[tree.data], read(*tree.children))

    def _token(self, token: Any, body: Body) -> Expression:
        if token.type == "PATH":
            return self.path(token, body)
        if token.type != "NUMBER":
            return _word(token)
        return Constant(canonical(int(token) if token.isdigit() else float(token)))


def _is_dotted(token: Any) -> bool:
    return bool(token) and token.type == "PATH" and "." in token


def _may_be_missing(way: Any) -> bool:
    """Whether one side of an `or` needs edges that the other sides can do without."""
    uses = (each for each in _conjuncts(way) if each.data == "test" and not each.children[1])
    return any(way.scan_values(_is_dotted)) or any(uses)


def _conjuncts(way: Any) -> list[Any]:
    return list(way.children) if way.data == "both" else [way]


def _word(token: Any) -> Word:
    is_quoted = token.type == "QUOTED"
    span: Span = span_of(token)
    return Word(unquoted(token) if is_quoted else token.strip(), is_quoted, span)


def _check_depth(depth: int) -> None:
    if depth > MAX_NESTING:
        raise InputError("the pattern is nested too deeply", "Name its parts, or make them rules.")
