"""The notation: text to the JSON form of a query, and the JSON form of a keynet to text."""

from __future__ import annotations

import json
import re
from dataclasses import dataclass, field
from functools import cache
from importlib.resources import files
from typing import TYPE_CHECKING

from keynet.errors import InputError
from keynet.files.json_values import JsonObject
from keynet.graph.form import TEXT_TERMS
from keynet.graph.values import number_in
from keynet.limits import MAX_QUERY_CHARS
from keynet.ontology.intersections import type_text

if TYPE_CHECKING:
    from lark import Lark, Token, Tree

_EXAMPLE = "A query looks like (Drug) -[inhibits]-> (Protein: EGFR), (Disease)."
_EXPECTED = {
    "LPAR": "a vertex, which starts with (",
    "RPAR": "the ) that ends the vertex",
    "COMMA": "a comma, or an edge such as -[relation]->",
    "RELATION": "the name of a relation (the most general one, for any)",
    "WORD": "a name or a value",
}
_BARE = re.compile(r'[^\s()\[\]"?*:\\](?:[^()\[\]"?*:\\]|:(?=[^\s"]))*')
_SHOWN_CHARS = 100
_NOT = r"(?:not\s*)?"
_TEXT_TERM = rf'{_NOT}(?:\{{[^{{}}]*\}}|"(?:[^"\\]|\\.)*")'
#: Prose goes on from a parenthesis with a word, as in "(S)-ibuprofen" and "(1) The patient".
_VERTEX = rf"{_NOT}\((?![^()\"]*\)(?:-|\s*)(?!(?:not|or)\s*\()\w)"
_EDGE = rf"\)\s*<?-\[(?=[^\]]*\]->?\s*{_NOT}\()"
_NOTATION = re.compile(rf"\A\s*(?:{_TEXT_TERM}\s*,\s*)*{_VERTEX}|{_EDGE}", re.IGNORECASE)


@dataclass
class ParsedQuery:
    """A query's JSON form, and where in the text each part of it stands.

    What follows a type's colon, or stands alone, is kept as the vertex's `word`: only the ontology
    can tell whether it is a type, an instance or a value.
    """

    text: str
    graph: dict[str, list[JsonObject]] = field(
        default_factory=lambda: {"vertices": [], "edges": []}
    )
    spans: dict[tuple[str, int, str], tuple[int, int]] = field(default_factory=dict)

    def point(self, error: InputError) -> InputError:
        """Underline the part that the error blames."""
        part, error.part = error.part, None
        return underline(error, self.text, *self.spans[part]) if part in self.spans else error


def underline(error: InputError, text: str, start: int, end: int) -> InputError:
    """Add to the error's message the line that has `text[start:end]`, with that underlined."""
    if "\n" in text.strip():
        error.line = text.count("\n", 0, start) + 1
        line_at = text.rfind("\n", 0, start) + 1
        text = text[line_at:].partition("\n")[0].rstrip("\r")
        start, end = start - line_at, min(end - line_at, len(text))
    first = max(0, min(start - _SHOWN_CHARS // 2, len(text) - _SHOWN_CHARS))
    shown = re.sub(r"[\x00-\x1f\x7f-\x9f]", " ", text[first : first + _SHOWN_CHARS])
    carets = "^" * max(1, min(end, first + _SHOWN_CHARS) - start)
    error.message += f"\n  {shown}\n  {' ' * (start - first)}{carets}"
    return error


@cache
def _parser() -> Lark:
    from lark import Lark

    grammar = files(__package__).joinpath("notation.lark").read_text(encoding="utf-8")
    return Lark(grammar, parser="lalr")


def is_notation(text: str) -> bool:
    """It has an edge, or a vertex after nothing but text terms. Anything else is plain words."""
    return bool(_NOTATION.search(text))


def parse(text: str) -> ParsedQuery:
    """Parse a query. A syntax error is an `InputError` that underlines the place."""
    import lark

    if len(text) > MAX_QUERY_CHARS:
        raise InputError(f"the query is longer than the limit of {MAX_QUERY_CHARS:,} characters")
    try:
        tree = _parser().parse(text)
    except lark.UnexpectedToken as error:
        at = len(text) if error.token.type == "$END" else error.pos_in_stream or 0
        raise _syntax_error(text, at, error.accepts or error.expected) from None
    except lark.UnexpectedCharacters as error:
        raise _syntax_error(text, error.pos_in_stream or 0, error.allowed) from None
    parsed = ParsedQuery(text)
    variables: dict[str, int] = {}
    for chain in tree.children:
        assert not isinstance(chain, str)  # a child is a tree or a token, which is a kind of `str`
        if chain.data == "text_term":
            parsed.graph.setdefault(TEXT_TERMS, []).append(_text_term(chain))
            continue
        ends = [_vertex(parsed, variables, vertex) for vertex in chain.children[::2]]
        for position, edge in enumerate(chain.children[1::2]):
            assert not isinstance(edge, str)
            source, target = ends[position : position + 2][:: 1 if edge.data == "forward" else -1]
            (relation,) = edge.children
            assert isinstance(relation, str)
            parsed.spans["edges", len(parsed.graph["edges"]), "type"] = span_of(relation)
            parsed.graph["edges"].append(
                {"source": str(source), "type": _text(relation), "target": str(target)}
            )
    return parsed


def _syntax_error(text: str, at: int, expected: set[str]) -> InputError:
    wanted = next(
        (words for name, words in _EXPECTED.items() if name in expected),
        "the end of the edge: ]-> after -[ and ]- after <-[",
    )
    return underline(InputError(f"expected {wanted}", _EXAMPLE), text, at, at)


def span_of(token: Token) -> tuple[int, int]:
    start = token.start_pos or 0
    return start, start + len(token.rstrip())


def unquoted(text: str) -> str:
    return re.sub(r"\\(.)", r"\1", text[1:-1])


def _text(token: Token) -> str:
    return unquoted(token) if token.type == "QUOTED" else token.strip()


def _text_term(tree: Tree[Token]) -> JsonObject:
    negation, words = tree.children
    assert isinstance(words, str)
    is_phrase = words.type == "QUOTED"
    marks = {"phrase": is_phrase, "absent": negation is not None}
    return {"text": unquoted(words) if is_phrase else words[1:-1].strip()} | {
        key: True for key, is_set in marks.items() if is_set
    }


def _vertex(parsed: ParsedQuery, variables: dict[str, int], tree: Tree[Token] | Token) -> int:
    """Add the vertex to the query, unless its variable is there already. Returns its index."""
    assert not isinstance(tree, str)
    negation, variable, *described = tree.children  # None for an optional part that is absent
    options = [_terms(each) for each in described if each is not None]
    vertices = parsed.graph["vertices"]
    index = variables.setdefault(str(variable), len(vertices)) if variable else len(vertices)
    if index == len(vertices):
        vertices.append({"id": str(index)})
    if negation:
        vertices[index]["absent"] = True
    if not options:
        return index
    start, end = span_of(options[0][0])[0], span_of(options[-1][-1])[1]
    if described[0] is None:
        raise underline(
            InputError("an alternative names nothing", _EXAMPLE), parsed.text, start, end
        )
    marks = {key: vertices[index][key] for key in ("id", "absent") if key in vertices[index]}
    fields = list(map(_fields, options))
    whole = marks | (fields[0] if len(fields) == 1 else {"any": fields})
    if len(vertices[index]) > len(marks) and vertices[index] != whole:
        error = InputError(
            f"{variable} is described twice", f"Write just ({variable}) after the first time."
        )
        raise underline(error, parsed.text, start, end)
    vertices[index] = whole
    is_one = len(options) == 1
    parsed.spans["vertices", index, "type"] = span_of(options[0][0]) if is_one else (start, end)
    parsed.spans["vertices", index, "instance"] = (
        span_of(options[0][-1]) if is_one else (start, end)
    )
    return index


def _terms(named: Tree[Token] | Token) -> list[Token]:
    """Its type, if it has one, and then its word."""
    assert not isinstance(named, str)
    return [each for each in named.children if isinstance(each, str) and each.type != "COLON"]


def _fields(terms: list[Token]) -> JsonObject:
    last = terms[-1]
    fields: JsonObject = {"word": _text(last)}
    if last.type == "QUOTED":
        fields["quoted"] = True
    elif last.type == "EXACT":
        value = unquoted(last[1:]) if last.endswith('"') else number_in(last[1:])
        fields = fields if value is None else {"value": value}
    return fields | {"type": _text(terms[0])} if len(terms) == 2 else fields


def term(text: str) -> str:
    """A name as the notation writes it: bare if that is unambiguous, or else in quotes."""
    plain = _BARE.fullmatch(text) and text == text.strip() and ".." not in text
    plain = plain and not text.startswith("=")
    return text if plain else quote(text)


def quote(text: str) -> str:
    return '"' + re.sub(r'(["\\])', r"\\\1", text) + '"'


def literal_text(fields: JsonObject) -> str:
    """A vertex's value, range, wildcard, word or alternatives; "" if it has none."""
    if fields.get("any"):
        return " or ".join(map(_described, fields["any"]))

    def scalar(value: object) -> str:
        return value if isinstance(value, str) else "" if value is None else json.dumps(value)

    if fields.get("min") is not None or fields.get("max") is not None:
        return f"{scalar(fields.get('min'))}..{scalar(fields.get('max'))}"
    if "word" in fields and not fields.get("quoted"):
        return str(fields["word"])
    value = next((fields[key] for key in ("value", "like", "word") if key in fields), None)
    return quote(value) if isinstance(value, str) else scalar(value)


def _described(vertex: JsonObject) -> str:
    names = [term(type_text(vertex[part])) for part in ("type", "instance") if vertex.get(part)]
    return ": ".join(filter(None, [*names, literal_text(vertex)]))


def write(graph: JsonObject) -> str:
    """A keynet in the notation, without its weights, its names and its optional text terms."""
    vertices = {str(v.get("id", f"\0{i}")): v for i, v in enumerate(graph.get("vertices") or ())}
    chains: list[list[str]] = []  # vertex ids and relations by turns
    for edge in graph.get("edges") or ():
        if not chains or chains[-1][-1] != str(edge["source"]):
            chains.append([str(edge["source"])])
        chains[-1] += [str(edge["type"]), str(edge["target"])]
    uses = dict.fromkeys(vertices, 0)
    for chain in chains:
        for key in chain[::2]:
            uses[key] += 1
    chains += [[key] for key, count in uses.items() if not count]
    variables: dict[str, str] = {}

    def vertex_text(key: str) -> str:
        if key in variables:
            return f"({variables[key]})"
        vertex = vertices[key]
        typed = {"type": vertex.get("type")}
        text = ") or (".join(_described(typed | each) for each in vertex.get("any") or [vertex])
        if uses[key] > 1:
            variables[key] = f"?v{len(variables) + 1}"
            text = f"{variables[key]} {text}".strip()
        return f"{'not ' * (vertex.get('absent') is True)}({text})"

    written = [
        " ".join(
            f"-[{term(part)}]->" if i % 2 else vertex_text(part) for i, part in enumerate(chain)
        )
        for chain in chains
    ]
    for each in graph.get(TEXT_TERMS) or ():
        if not each.get("optional"):
            text = str(each.get("text"))
            text = quote(text) if each.get("phrase") else f"{{{re.sub('[{}]', ' ', text)}}}"
            written.append("not " * bool(each.get("absent")) + text)
    return ", ".join(written)
