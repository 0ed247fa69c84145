"""Lark's parse tree for `patterns.lark`, and typed access to its nodes.

Lark is imported at the first parse, because most commands never need it.
"""

from __future__ import annotations

import re
from functools import cache
from importlib.resources import files
from typing import TYPE_CHECKING, Literal

from keynet.errors import InputError
from keynet.graph.notation import span_of
from keynet.patterns.locations import error_at
from keynet.patterns.syntax import TextSpan

if TYPE_CHECKING:
    from lark import Lark, ParseTree, Token

StartSymbol = Literal["pattern", "definitions"]
_EXAMPLES = {
    "pattern": "A pattern looks like (?p Paper) -[year]-> (?y), ?y > 1990 return ?p.",
    "definitions": "A rule looks like (?a) -[grandson]-> (?c) :- (?a) -[son]-> () -[son]-> (?c). "
    "A full stop parts it from the next.",
}
#: A syntax error describes the first of these terminals that could have come next.
_EXPECTED = {
    "LPAR": "a vertex, a comparison or a template's name",
    "RELATION": "a relation, or the ]-> that ends the edge",
    "PATH": "a ?variable or a value",
    "WORD": "a name, a value, or the ) that ends the vertex",
    "CLOSE": "a )",
    "END_BRACE": "a }",
    "END": "when, else or end",
    "COMMA": "a comma, an edge or a comparison",
    "NAME": "a name",
    "NUMBER": "a number",
    "EQUALS": "=",
}


@cache
def _lark() -> Lark:
    """One parser for both start symbols, since its tables take long to build."""
    from lark import Lark
    from lark.load_grammar import FromPackageLoader

    return Lark(
        files(__package__).joinpath("patterns.lark").read_text(encoding="utf-8"),
        parser="lalr",
        start=list(_EXAMPLES),
        import_paths=[FromPackageLoader("keynet.graph")],
    )


def parse(text: str, start: StartSymbol, max_chars: int) -> ParseTree:
    """The parse tree of the text. A syntax error raises an `InputError` that points at it."""
    from lark import UnexpectedCharacters, UnexpectedToken

    if len(text) > max_chars:
        message = f"the text is longer than the limit of {max_chars:,} characters"
        raise InputError(message, "Split it.")
    if invalid := re.search("[\0\ud800-\udfff]", text):
        raise InputError(f"the text holds {invalid[0]!a}", "Check its encoding.")
    try:
        return _lark().parse(text, start)
    except UnexpectedToken as error:
        offset = len(text.rstrip()) if error.token.type == "$END" else error.pos_in_stream or 0
        terminals = error.accepts or error.expected
    except UnexpectedCharacters as error:
        offset, terminals = error.pos_in_stream or 0, error.allowed
    expected = next(
        (description for terminal, description in _EXPECTED.items() if terminal in terminals),
        "the end of the edge, or of the text",
    )
    is_quote = text[offset : offset + 1] in tuple("'‘“")
    hint = 'Text goes in straight double quotes: "Rock".' if is_quote else _EXAMPLES[start]
    raise error_at(text, (offset, offset), f"expected {expected}", hint)


def children(tree: ParseTree) -> list[ParseTree | Token]:
    """The node's children, without the None that Lark puts for each omitted `[option]`."""
    return [child for child in tree.children if child is not None]


def extent(node: ParseTree | Token) -> TextSpan:
    """From the node's first token to its last."""
    first = last = node
    while not isinstance(first, str):
        first = children(first)[0]
    while not isinstance(last, str):
        last = children(last)[-1]
    return span_of(first)[0], span_of(last)[1]


def subtrees(tree: ParseTree) -> list[ParseTree]:
    """The children that are not tokens."""
    return [child for child in tree.children if child is not None and not isinstance(child, str)]


def tokens(tree: ParseTree, *terminals: str) -> list[Token]:
    """The children that are tokens of one of these terminals."""
    return [child for child in tree.children if isinstance(child, str) and child.type in terminals]


def optional_token(tree: ParseTree, *terminals: str) -> Token | None:
    """The first of `tokens`, or None."""
    for child in tree.children:
        if isinstance(child, str) and child.type in terminals:
            return child
    return None
