"""The text of a GDB file as statements."""

from __future__ import annotations

import re
from functools import cache
from importlib.resources import files
from typing import Any, NamedTuple

from lark import Lark, Token, Transformer, UnexpectedCharacters, UnexpectedToken

from keynet.errors import InputError
from keynet.graph.notation import pointed

_EXAMPLE = 'A fact looks like B1:(IOF=Boats, color="red"). A full stop ends each statement.'
#: The first of these that could have come next is named in an error.
_EXPECTED = {
    "PHRASE": "a value or a _variable",
    "OPERATOR": "=",
    "RPAR": "a comma or a )",
    "RSQB": "a ]",
    "DOT": "a full stop",
    "COLON": "a colon",
    "LPAR": "a (",
    "WORD": "a name or a _variable",
}


class Term(NamedTuple):
    """A variable, with its underscore; text that was in quotes; or a bare word."""

    text: str
    kind: str
    line: int
    #: The graphs in `_X: [ … ]`, which give a variable its value.
    where: tuple[Graph, ...] = ()

    @property
    def is_variable(self) -> bool:
        return self.kind == "variable"


class Pair(NamedTuple):
    name: Term
    operator: str
    value: Term


class Graph(NamedTuple):
    subject: Term
    pairs: tuple[Pair, ...]


class Proc(NamedTuple):
    name: Term
    arguments: tuple[Term, ...]


class Update(NamedTuple):
    old: tuple[Graph, ...]
    new: tuple[Graph, ...]


class Clause(NamedTuple):
    """A rule or a query. The head of `Query :- …` has no pairs."""

    head: Graph
    body: tuple[Graph | Proc, ...]


class Modify(NamedTuple):
    line: int
    body: tuple[Graph | Proc, ...]
    updates: tuple[Update, ...]


#: A graph alone is a fact.
Statement = Graph | Clause | Modify


def _term(token: Token) -> Term:
    text, line = str(token), token.line or 1
    if token.type != "QUOTED":
        return Term(text.strip(), "variable" if token.type == "VARIABLE" else "word", line)
    if text[0] == '"':
        return Term(re.sub(r'\\(["\\])', r"\1", text[1:-1]), "text", line)
    return Term(text[1:-1].replace("''", "'") if text[0] == "'" else text[1:-1], "text", line)


class _Statements(Transformer[Token, list[Statement]]):
    def start(self, parts: list[Any]) -> list[Statement]:
        return [each for part in parts if part for each in part]

    def facts(self, parts: list[Graph]) -> list[Graph]:
        return parts

    def rule(self, parts: list[Any]) -> list[Clause]:
        return [Clause(parts[0], tuple(parts[1:]))]

    def query(self, parts: list[Any]) -> list[Clause]:
        return [Clause(Graph(_term(parts[0]), ()), tuple(parts[1:]))]

    def modify(self, parts: list[Any]) -> list[Modify]:
        body = tuple(each for each in parts if not isinstance(each, Update))
        updates = tuple(each for each in parts if isinstance(each, Update))
        graphs = (graph for each in updates for graph in each.old + each.new)
        first = next((each[0].line for each in (*body, *graphs)), 1)
        return [Modify(first, body, updates)]

    def update(self, parts: list[Any]) -> Update:
        return Update(parts[0] or (), parts[1] or ())

    def graphs(self, parts: list[Graph]) -> tuple[Graph, ...]:
        return tuple(parts)

    def graph(self, parts: list[Any]) -> Graph:
        return Graph(_term(parts[0]), tuple(parts[1:]))

    def pair(self, parts: list[Any]) -> Pair:
        return Pair(_term(parts[0]), str(parts[1]), parts[2])

    def proc(self, parts: list[Any]) -> Proc:
        return Proc(_term(parts[0]), tuple(parts[1:]))

    def value(self, parts: list[Any]) -> Term:
        return (
            _term(parts[0])._replace(where=parts[1]) if parts[1:] and parts[1] else _term(parts[0])
        )


@cache
def _parser() -> Lark:
    grammar = files(__package__).joinpath("gdb.lark").read_text(encoding="utf-8")
    return Lark(grammar, parser="lalr", transformer=_Statements())


def parse(text: str) -> list[Statement]:
    try:
        statements: Any = _parser().parse(text)
        return list(statements)
    except UnexpectedToken as error:
        at = len(text.rstrip()) if error.token.type == "$END" else error.pos_in_stream or 0
        expected = error.accepts or error.expected
    except UnexpectedCharacters as error:
        at, expected = error.pos_in_stream or 0, error.allowed
    wanted = next((words for name, words in _EXPECTED.items() if name in expected), "more")
    fault = InputError(f"expected {wanted}", _EXAMPLE, line=text.count("\n", 0, at) + 1)
    raise pointed(fault, text, at, at)
