"""The parser's entry points: from text to a `Pattern`, or to definitions."""

from __future__ import annotations

from typing import TYPE_CHECKING, Literal

from keynet.graph.notation import span_of
from keynet.graph.values import number_in
from keynet.limits import MAX_DEFINITIONS_CHARS, MAX_QUERY_CHARS
from keynet.patterns.parser.bodies import BodyParser
from keynet.patterns.parser.chains import ChainParser
from keynet.patterns.parser.formulas import formula
from keynet.patterns.parser.parse_tree import children, extent, parse, subtrees, tokens
from keynet.patterns.syntax import (
    Advice,
    Apply,
    Body,
    Constant,
    Definition,
    Expression,
    Pattern,
    Routine,
    Rule,
    TextSpan,
    Variable,
    Vertex,
    Word,
    is_hidden,
)
from keynet.patterns.terms import PlainTerm

if TYPE_CHECKING:
    from lark import ParseTree


def parse_pattern(text: str) -> Pattern:
    """The syntax tree of a pattern. A syntax error raises `InputError`."""
    (query,) = subtrees(parse(text, "pattern", MAX_QUERY_CHARS))
    return BodyParser(ChainParser(text)).pattern(query)


def parse_definitions(text: str) -> list[Definition]:
    """The rules, templates, routines and advice in a text, where full stops separate them."""
    trees = subtrees(parse(text, "definitions", MAX_DEFINITIONS_CHARS))
    return [_definition(BodyParser(ChainParser(text)), tree) for tree in trees]


def _definition(parser: BodyParser, tree: ParseTree) -> Definition:
    text = parser.text[slice(*extent(tree))]
    names, parts = tuple(map(str, tokens(tree, "NAME"))), subtrees(tree)
    if tree.data == "routine":
        name, method = names
        return Routine(name, method, dict(_setting(parser, each) for each in parts), text)
    if tree.data in ("beats", "wont_work"):
        condition = parser.text[slice(*extent(parts[0]))] if parts else ""
        return Advice("beats" if tree.data == "beats" else "wont-work", names, condition, text)
    head = parts[0]
    body = parser.add_items(parser.items_of(parts[1]) if len(parts) > 1 else [])
    if head.data == "chain":
        return _type_or_relation_rule(parser, head, body, text)
    call = formula(head, parser, is_strict=True)
    assert isinstance(call, Apply)
    parameters = [_parameter(parser, argument, body) for argument in call.arguments]
    if not parameters:
        raise parser.chains.error(
            call.span, f"{call.name} has no parameters", "Give it a ?variable."
        )
    kind: Literal["template", "query"] = "template" if tree.data == "template" else "query"
    return Rule(kind, call.name, parameters, body, text, parser.text, call.span)


def _setting(parser: BodyParser, tree: ParseTree) -> tuple[str, PlainTerm]:
    """The name and the value of a routine's `name = constant`."""
    name = tokens(tree, "NAME")[0]
    match formula(children(tree)[-1], parser):
        case Constant(int() | float() as number):
            return str(name), number
        case Word(text):
            return str(name), text
    raise parser.chains.error(span_of(name), "a setting is a number, a word, or text in quotes")


def _parameter(parser: BodyParser, argument: Expression, body: Body) -> Variable:
    """The variable for an argument of a rule's head. Any other expression is assigned to one."""
    if isinstance(argument, Variable):
        return argument
    variable = Variable(parser.chains.hidden_variable())
    value = argument._replace(in_head=True) if isinstance(argument, Word) else argument
    body.filters.append(Apply("=", (variable, value)))
    return variable


def _type_or_relation_rule(parser: BodyParser, chain: ParseTree, body: Body, text: str) -> Rule:
    """The rule whose head is `(?a Type)` or `(?a) -[relation]-> (?b)`."""
    head, span = BodyParser(parser.chains).add_items([chain]), extent(chain)
    match head.vertices, head.edges:
        case [Vertex(variable, type=None, word=Word(name))], [] if not is_hidden(variable):
            return Rule("type", name, [Variable(variable, span)], body, text, parser.text, span)
        case [_, _], [edge] if edge.relation and not (
            edge.variable or edge.repeated or edge.undirected or edge.indexed is not None
        ):
            for vertex in head.vertices:
                _add_head_vertex(vertex, body, span)
            ends = [Variable(edge.source, span), Variable(edge.target, span)]
            return Rule("relation", edge.relation.text, ends, body, text, parser.text, span)
    raise parser.chains.error(
        span,
        "a rule's head is one edge, one typed vertex, or a name with parameters",
        "Write (?a) -[name]-> (?b), (?a Name) or name(?a, ?b), and a rule for each.",
    )


def _add_head_vertex(vertex: Vertex, body: Body, span: TextSpan) -> None:
    """Move what the head says of a vertex to the body: its constant, or a restriction on it."""
    variable, word = Variable(vertex.variable), vertex.word
    number = number_in(word.text) if word and not word.quoted else None
    if is_hidden(vertex.variable) and number is not None:
        body.filters.append(Apply("=", (variable, Constant(number))))
    elif is_hidden(vertex.variable) and word:
        body.filters.append(Apply("=", (variable, word._replace(in_head=True)), span))
    elif word or vertex.type:
        body.vertices.append(vertex._replace(binds=False))
