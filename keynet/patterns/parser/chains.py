"""From the parse tree of `(a) -[r]-> (b) <-[s]- (c)` to vertices and edges."""

from __future__ import annotations

import re
from itertools import count
from typing import TYPE_CHECKING

from keynet.errors import InputError
from keynet.graph.notation import span_of
from keynet.limits import MAX_HOPS
from keynet.patterns.locations import error_at
from keynet.patterns.parser.formulas import word_of
from keynet.patterns.parser.parse_tree import children, extent, optional_token, subtrees, tokens
from keynet.patterns.syntax import (
    HIDDEN,
    Body,
    Edge,
    Hops,
    IndexFilter,
    NamedPath,
    PathChoice,
    TextSpan,
    Variable,
    Vertex,
    Word,
)

if TYPE_CHECKING:
    from lark import ParseTree

#: `?variable relation hops` in an edge, where each part is optional. Cypher's colon may be there.
_RELATION = re.compile(
    r"(?:\?(\w+)(?![^\s:*{+])\s*)?:?(.*?)(\+|\*\s*\d*\s*(?:\.\.\s*\d*)?|\{[\d\s,]+\})?",
    re.DOTALL,
)
_CYPHER_VERTEX = re.compile(r"\?(\w+)\s*:(\w.*)", re.DOTALL)
_FORMULA_IN_WORD = re.compile(r"^\?\w+(\.\S+)?$|\?\w\S{0,200}\s{0,9}[=<>]|[=<>]\s{0,9}\?\w")


class ChainParser:
    """Converts the chains of one statement, and keeps its variables."""

    def __init__(self, text: str) -> None:
        self.text = text
        #: The named variables outside any `not` or subquery, in the order of their first mention.
        self.mentioned: list[str] = []
        self._hidden_numbers = count()

    def hidden_variable(self) -> str:
        return f"{HIDDEN}{next(self._hidden_numbers)}"

    def error(self, span: TextSpan, message: str, hint: str | None = None) -> InputError:
        return error_at(self.text, span, message, hint)

    def mention(self, variable: str) -> str:
        if variable not in self.mentioned:
            self.mentioned.append(variable)
        return variable

    def add_chain(self, chain: ParseTree, body: Body) -> str:
        """Add the chain's vertices and edges to the body, and return its first variable."""
        parts = subtrees(chain)
        first = left = self._add_vertex(parts[0], body)
        for arrow, vertex in zip(parts[1::2], parts[2::2], strict=True):
            edge = self._edge(arrow)  # first, since columns are in the order of mention
            right = self._add_vertex(vertex, body)
            source, target = (right, left) if edge.backward else (left, right)
            body.edges.append(edge._replace(source=source, target=target))
            left = right
        return first

    def add_named_path(self, tree: ParseTree, body: Body) -> None:
        """Add `?p = chain`, or `?p = shortest chain`."""
        (name,), before = tokens(tree, "PATH_NAME"), len(body.edges)
        variable = Variable(self.mention(name[1:].partition("=")[0].strip()), span_of(name))
        start, edges = self.add_chain(subtrees(tree)[0], body), body.edges[before:]
        choice: PathChoice = "all"
        if shortest := optional_token(tree, "SHORTEST", "SHORTEST_CALL"):
            choice = "all shortest" if shortest.lower().startswith("all") else "shortest"
            if len(edges) != 1 or not edges[0].repeated or edges[0].repeated.least > 1:
                message = "a shortest path is one repeated edge, of at least 0 or 1 hops"
                raise self.error(extent(tree), message, "Write ?p = shortest (?a) -[road+]-> (?b).")
        body.paths.append(NamedPath(variable, start, edges, choice))

    def _add_vertex(self, tree: ParseTree, body: Body) -> str:
        """Add the vertex to the body, and return its variable."""
        variables = tokens(tree, "VARIABLE")
        names = [each[1:] for each in variables]
        words = list(map(word_of, tokens(tree, "WORD", "QUOTED")))
        if len(words) == 1 and not (names or words[0].quoted):
            if cypher := _CYPHER_VERTEX.fullmatch(words[0].text):
                names, words = [cypher[1]], [words[0]._replace(text=cypher[2])]
        elif names and words and not words[0].quoted and re.match(r":\w", words[0].text):
            words[0] = words[0]._replace(text=words[0].text[1:])
        variable = self.mention(names[0]) if names else self.hidden_variable()
        vertex_type: Word | Variable | None = words[0] if len(words) == 2 else None
        if len(variables) == 2:
            span = span_of(variables[1])
            if vertex_type:
                raise self.error(span, "the vertex has two types", "Keep one.")
            vertex_type = Variable(self.mention(names[1]), span)
        for word in words:
            if not word.quoted and _FORMULA_IN_WORD.search(word.text):
                hint = "A vertex is written (?x Type). A dotted path stands in a comparison."
                raise self.error(word.span, f"{word.text} cannot stand here", hint)
        body.vertices.append(Vertex(variable, vertex_type, words[-1] if words else None))
        return variable

    def _edge(self, arrow: ParseTree) -> Edge:
        """The edge that an arrow describes, with its source and target left blank."""
        inner = next(iter(subtrees(arrow)), arrow)  # a quoted relation has a node of its own
        token, index = optional_token(inner, "QUOTED", "RELATION"), optional_token(arrow, "INDEX")
        relation, variable = word_of(token) if token else None, None
        hops = self._hops(after, arrow, 0) if (after := optional_token(arrow, "HOPS")) else None
        inside: str | None = optional_token(inner, "HOPS") if inner is not arrow else None
        if relation and not relation.quoted and (parts := _RELATION.fullmatch(relation.text)):
            variable, inside = parts[1] and self.mention(parts[1]), parts[3]
            relation = Word(name, False, relation.span) if (name := parts[2].strip()) else None
        if inside and hops:
            raise self.error(extent(arrow), "the edge is repeated twice", "Keep one bound.")
        hops = self._hops(inside, arrow, 1) if inside else hops
        if hops and (variable or index):
            hint = "Name the path, as in ?p = (?a) -[road+]-> (?b), or write a rule."
            raise self.error(extent(arrow), "a repeated edge has no variable or index", hint)
        indexed, index_variable = self.index(index, span_of(index)) if index else (None, None)
        points_left = str(children(arrow)[0]).startswith("<")
        points_right = tokens(arrow, "ARROW_END", "ARROW")[0].endswith(">")
        undirected, backward = points_left == points_right, points_left and not points_right
        return Edge("", "", relation, variable, indexed, hops, index_variable, undirected, backward)

    def _hops(self, text: str, arrow: ParseTree, unstated: int) -> Hops:
        """The bounds in `+`, `*1..3` or `{1,3}`. A lone `*` has at least `unstated` hops: 1 inside
        the brackets, as in Cypher, and 0 after them, as in GQL."""
        low, dots, high = (
            each.strip() for each in text.strip("+*{} ").replace("..", ",").partition(",")
        )
        if max(len(low), len(high)) > len(str(MAX_HOPS)) or not f"0{low}{high}".isdigit():
            raise self.error(extent(arrow), f"bounds on hops are whole numbers up to {MAX_HOPS:,}")
        least = int(low) if low else 1 if text == "+" else 0 if "{" in text else unstated
        hops = Hops(least, int(high) if high else least if low and not dots else None)
        if hops.most is not None and hops.most < least:
            raise self.error(extent(arrow), "the bounds on hops run backwards", "Swap them.")
        return hops

    def index(self, text: str, span: TextSpan) -> tuple[IndexFilter, str | None]:
        """Which edges `[3]`, `[]`, `[*]` or `[?i]` matches, and the variable if it has one."""
        inner = text[1:-1].strip()
        if re.fullmatch(r"\?\w+", inner):
            return "any", self.mention(inner[1:])
        if inner in ("", "*"):
            return "any" if inner else "none", None
        if not re.fullmatch("[0-9]{1,10}", inner):
            raise self.error(span, "an index is a whole number, a ?variable, * or nothing")
        return int(inner), None
