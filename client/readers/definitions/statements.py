"""The text of a GDB file as statements."""

from __future__ import annotations

import re
from functools import cache
from importlib.resources import files
from typing import NamedTuple

from lark import Lark, Token, Transformer, UnexpectedCharacters, UnexpectedToken, v_args

from keynet.errors import InputError
from keynet.graph.notation import underline
from keynet.limits import MAX_DEFINITIONS_CHARS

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


class GdbTerm(NamedTuple):
    """A variable, with its underscore; text that was in quotes; or a bare word."""

    text: str
    kind: str
    line: int
    #: The graphs in `_X: [ … ]`, which give a variable its value.
    where: tuple[GdbGraph, ...] = ()

    @property
    def is_variable(self) -> bool:
        return self.kind == "variable"


class GdbPair(NamedTuple):
    name: GdbTerm
    operator: str
    value: GdbTerm


class GdbGraph(NamedTuple):
    subject: GdbTerm
    pairs: tuple[GdbPair, ...]


class GdbProc(NamedTuple):
    name: GdbTerm
    arguments: tuple[GdbTerm, ...]


class GdbUpdate(NamedTuple):
    old: tuple[GdbGraph, ...]
    new: tuple[GdbGraph, ...]


class GdbClause(NamedTuple):
    """A rule or a query. The head of `Query :- …` has no pairs."""

    head: GdbGraph
    body: tuple[GdbGraph | GdbProc, ...]


class GdbModify(NamedTuple):
    line: int
    body: tuple[GdbGraph | GdbProc, ...]
    updates: tuple[GdbUpdate, ...]


#: A graph alone is a fact.
GdbStatement = GdbGraph | GdbClause | GdbModify


def _term(token: Token) -> GdbTerm:
    text, line = str(token), token.line or 1
    if token.type != "QUOTED":
        return GdbTerm(text.strip(), "variable" if token.type == "VARIABLE" else "word", line)
    if text[0] == '"':
        return GdbTerm(re.sub(r'\\(["\\])', r"\1", text[1:-1]), "text", line)
    return GdbTerm(text[1:-1].replace("''", "'") if text[0] == "'" else text[1:-1], "text", line)


@v_args(inline=True)
class _StatementBuilder(Transformer[Token, list[GdbStatement]]):
    """One method for each rule of gdb.lark. An optional part that is absent comes as None."""

    def start(self, *groups: list[GdbStatement] | None) -> list[GdbStatement]:
        return [statement for group in groups if group for statement in group]

    def facts(self, *graphs: GdbGraph) -> list[GdbGraph]:
        return list(graphs)

    def rule(self, head: GdbGraph, *body: GdbGraph | GdbProc) -> list[GdbClause]:
        return [GdbClause(head, body)]

    def query(self, name: Token, *body: GdbGraph | GdbProc) -> list[GdbClause]:
        return [GdbClause(GdbGraph(_term(name), ()), body)]

    def modify(self, *parts: GdbGraph | GdbProc | GdbUpdate) -> list[GdbModify]:
        body = tuple(each for each in parts if not isinstance(each, GdbUpdate))
        updates = tuple(each for each in parts if isinstance(each, GdbUpdate))
        graphs = (graph for each in updates for graph in each.old + each.new)
        first = next((each[0].line for each in (*body, *graphs)), 1)
        return [GdbModify(first, body, updates)]

    def update(
        self, old: tuple[GdbGraph, ...] | None, new: tuple[GdbGraph, ...] | None
    ) -> GdbUpdate:
        return GdbUpdate(old or (), new or ())

    def graphs(self, *graphs: GdbGraph) -> tuple[GdbGraph, ...]:
        return graphs

    def graph(self, subject: Token, *pairs: GdbPair) -> GdbGraph:
        return GdbGraph(_term(subject), pairs)

    def pair(self, name: Token, operator: Token, value: GdbTerm) -> GdbPair:
        return GdbPair(_term(name), str(operator), value)

    def proc(self, name: Token, *arguments: GdbTerm) -> GdbProc:
        return GdbProc(_term(name), arguments)

    def value(self, token: Token, where: tuple[GdbGraph, ...] | None = None) -> GdbTerm:
        return _term(token)._replace(where=where) if where else _term(token)


@cache
def _parser() -> Lark:
    grammar = files(__package__).joinpath("gdb.lark").read_text(encoding="utf-8")
    return Lark(grammar, parser="lalr", transformer=_StatementBuilder())


def _parse_bounded(text: str) -> object:
    """Parse, but stop at a fact or a clause that is longer than any may be."""
    parser, start, depth, in_body = _parser().parse_interactive(text), 0, 0, False
    try:
        for token in parser.iter_parse():
            depth += (token.type == "LPAR") - (token.type == "RPAR")
            in_body = token.type != "DOT" and (in_body or token == ":-")
            if (token.end_pos or 0) - start > MAX_DEFINITIONS_CHARS:
                limit = f"the limit of {MAX_DEFINITIONS_CHARS:,} characters"
                hint = "Split it into smaller ones."
                raise InputError(f"a statement is longer than {limit}", hint, line=token.line)
            if not (depth or in_body) and token.type in ("DOT", "COMMA"):
                start = token.end_pos or 0
        return parser.feed_token(Token("$END", ""))
    except UnexpectedToken as error:
        error.interactive_parser = parser  # which knows exactly what could have come
        raise


def parse(text: str) -> list[GdbStatement]:
    try:
        statements: object = _parse_bounded(text)
        assert isinstance(statements, list)  # The transformer's result, and not a tree.
        return statements
    except UnexpectedToken as error:
        at = len(text.rstrip()) if error.token.type == "$END" else error.pos_in_stream or 0
        expected = error.accepts or error.expected
    except UnexpectedCharacters as error:
        at, expected = error.pos_in_stream or 0, error.allowed
    wanted = next((words for name, words in _EXPECTED.items() if name in expected), "more")
    fault = InputError(f"expected {wanted}", _EXAMPLE, line=text.count("\n", 0, at) + 1)
    raise underline(fault, text, at, at)
