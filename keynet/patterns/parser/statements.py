"""Text to the syntax tree of a pattern, or of definitions."""

from __future__ import annotations

import re
from functools import cache
from importlib.resources import files
from typing import TYPE_CHECKING, Any

from keynet.errors import InputError
from keynet.graph.notation import pointed
from keynet.graph.values import number_in
from keynet.limits import MAX_DEFINITIONS_CHARS, MAX_QUERY_CHARS
from keynet.patterns.parser.bodies import Reader
from keynet.patterns.syntax import (
    HIDDEN,
    Advice,
    Apply,
    Body,
    Constant,
    Definition,
    Expression,
    Pattern,
    Routine,
    Rule,
    Variable,
    Word,
)

if TYPE_CHECKING:
    from lark import Lark

_EXAMPLES = {
    "pattern": "A pattern looks like (?p Paper) -[year]-> (?y), ?y > 1990 return ?p.",
    "definitions": "A rule looks like (?a) -[grandson]-> (?c) :- (?a) -[son]-> () -[son]-> (?c). "
    "A full stop parts it from the next.",
}
#: The first of these that could have come next is named in an error.
_EXPECTED = {
    "LPAR": "a vertex, a comparison or a template's name",
    "RELATION": "a relation, or the ]-> that ends the edge",
    "PATH": "a ?variable or a value",
    "WORD": "a name, a value, or the ) that ends the vertex",
    "RPAR": "a )",
    "COMMA": "a comma, an edge or a comparison",
    "NAME": "a name",
    "NUMBER": "a number",
    "EQUALS": "=",
}


@cache
def _parser(start: str) -> Lark:
    from lark import Lark
    from lark.load_grammar import FromPackageLoader

    return Lark(
        files(__package__).joinpath("patterns.lark").read_text(encoding="utf-8"),
        parser="lalr",
        start=start,
        import_paths=[FromPackageLoader("keynet.graph")],
        propagate_positions=start == "definitions",
    )


def _tree(text: str, start: str, most: int) -> Any:
    from lark import UnexpectedCharacters, UnexpectedToken

    if len(text) > most:
        raise InputError(f"the text is longer than the limit of {most:,} characters", "Split it.")
    if odd := re.search("[\0\ud800-\udfff]", text):
        raise InputError(f"the text holds {odd[0]!a}", "Check its encoding.")
    try:
        return _parser(start).parse(text)
    except UnexpectedToken as error:
        at = len(text.rstrip()) if error.token.type == "$END" else error.pos_in_stream or 0
        expected = error.accepts or error.expected
    except UnexpectedCharacters as error:
        at, expected = error.pos_in_stream or 0, error.allowed
    wanted = next(
        (words for name, words in _EXPECTED.items() if name in expected),
        "the end of the edge, or of the text",
    )
    is_quote = text[at : at + 1] in tuple("'‘“")
    hint = 'Text goes in straight double quotes: "Rock".' if is_quote else _EXAMPLES[start]
    raise pointed(InputError(f"expected {wanted}", hint), text, at, at)


def parse_pattern(text: str) -> Pattern:
    body, returning, ordering, limiting = _tree(text, "pattern", MAX_QUERY_CHARS).children
    reader = Reader(text)
    pattern = Pattern(text, reader.body(body.children), reader.mentioned)
    for path, _, formula in (each.children for each in returning.children) if returning else ():
        variable = pattern.returned[path[1:]] = reader.path(path, pattern.body)
        if formula:
            value = reader.expression(formula, pattern.body)
            pattern.body.tests.append(Apply("=", (variable, value), variable.span))
    for path, direction in (each.children for each in ordering.children) if ordering else ():
        descends = bool(direction) and direction.lower() == "desc"
        pattern.order.append((reader.path(path, pattern.body), descends))
    if limiting:
        (count,) = limiting.children
        if not count.isdigit():
            raise reader.error(count, "a limit is a whole number")
        pattern.limit = int(count)
    return pattern


def parse_definitions(text: str) -> list[Definition]:
    trees = _tree(text, "definitions", MAX_DEFINITIONS_CHARS).children
    return [_definition(text, tree) for tree in trees if tree]


def _definition(text: str, tree: Any) -> Definition:
    reader, own = Reader(text), text[tree.meta.start_pos : tree.meta.end_pos].rstrip(",")
    if tree.data == "routine":
        name, _, method, *given = tree.children
        settings = {str(each.children[0]): _setting(reader, each) for each in given if each}
        return Routine(str(name), str(method), settings, own)
    *head, tail = tree.children
    if tree.data in ("beats", "wont_work"):
        condition = text[tail.meta.start_pos : tail.meta.end_pos] if tail else ""
        names = tuple(map(str, head))
        return Advice("beats" if tree.data == "beats" else "wont-work", names, condition, own)
    body = reader.body(tail.children if tail else [])
    if head[0].data == "chain":
        return _rule_of_chain(reader, head[0], body, own)
    call = reader.expression(head[0], body)
    assert isinstance(call, Apply)
    parameters = [_parameter(reader, each, body) for each in call.arguments]
    if not parameters:
        raise reader.error(call.span, f"{call.name} has no parameters", "Give it a ?variable.")
    kind: Any = "template" if tree.data == "template" else "query"
    return Rule(kind, call.name, parameters, body, own, text, call.span)


def _setting(reader: Reader, tree: Any) -> Any:
    match reader.expression(tree.children[2], Body()):
        case Constant(value) | Word(value):
            return value
    raise reader.error(tree.children[0], "a setting is a number, a word, or text in quotes")


def _parameter(reader: Reader, given: Expression, body: Body) -> Variable:
    if isinstance(given, Variable):
        return given
    variable = Variable(reader.hidden())
    given = given._replace(in_head=True) if isinstance(given, Word) else given
    body.tests.append(Apply("=", (variable, given)))
    return variable


def _rule_of_chain(reader: Reader, chain: Any, body: Body, own: str) -> Rule:
    head, span = reader.body([chain]), (chain.meta.start_pos, chain.meta.end_pos)
    match head.vertices, head.edges:
        case [(variable, None, Word() as name, _)], [] if HIDDEN not in variable:
            return Rule("type", name.text, [Variable(variable, span)], body, own, reader.text, span)
        case [_, _], [(source, target, Word() as name, None, None, False, _)]:
            for vertex in head.vertices:
                number = vertex.word and not vertex.word.quoted and number_in(vertex.word.text)
                if HIDDEN in vertex.variable and type(number) in (int, float):
                    body.tests.append(Apply("=", (Variable(vertex.variable), Constant(number))))
                elif HIDDEN in vertex.variable and vertex.word:
                    body.tests.append(
                        Apply(
                            "=",
                            (Variable(vertex.variable), vertex.word._replace(in_head=True)),
                            span,
                        )
                    )
                elif vertex.word or vertex.type:
                    body.vertices.append(vertex._replace(binds=False))
            ends = [Variable(source, span), Variable(target, span)]
            return Rule("relation", name.text, ends, body, own, reader.text, span)
    raise reader.error(
        span,
        "a rule's head is one edge, one typed vertex, or a name with parameters",
        "Write (?a) -[name]-> (?b), (?a Name) or name(?a, ?b), and a rule for each.",
    )
