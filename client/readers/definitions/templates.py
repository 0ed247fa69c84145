"""Templates as the papers write them: tab-delimited text, and programs in WEB."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from keynet.client.readers.definitions import notation
from keynet.client.readers.definitions.notation import BodyItem, NotationWriter, VariableNames
from keynet.errors import InputError
from keynet.graph.indexed import split_index
from keynet.graph.notation import quote
from keynet.suggestions import quoted

_QUERY_ONLY = r"\(?query[-_ ]only\)?"
_WEB_HEAD = rf"(?i:({_QUERY_ONLY})\s+)?([^\s(]+)\s*\(([^()]*)\)\s*(?:≡|==)"
#: A program in WEB; or a line of words, which no definition or pattern in the notation is.
OPENING = (
    rf"(?m){_WEB_HEAD}\s*[<⟨〈]|(?!(?i:beats|wont-work|routine|template|not)[ \n])"
    rf"""(?:(?i:{_QUERY_ONLY})|["'‘]?\w)[^\s(=]*+[^\S\n]++(?:(?i:{_QUERY_ONLY})|[^\n(=<>])++$"""
)
_OPEN, _CLOSE = "'‘’\"“„", "'’‘\"”“"
_INDEX = r"(?:\[\s*(\??\w+)\s*\])?"
_CONSTANT = re.compile(rf"[{_OPEN}](.*)[{_CLOSE}]{_INDEX}")
_VARIABLE = re.compile(rf"\??(\w[\w .-]*?){_INDEX}")
_QUOTED = rf"(?:‘.*?’|“.*?”|[{_OPEN}].*?[{_CLOSE}])(?:\[[^\[\]]*\])?"
_SPACED = re.compile(rf"{_QUOTED}(?=\s|$)|\S+")
_WEB_TERM = rf"\s*+({_QUOTED}|[^,<>⟨⟩〈〉\n]++)\s*+"
_WEB_EDGE = re.compile(rf"[\s,]*+[<⟨〈]{_WEB_TERM},{_WEB_TERM},{_WEB_TERM}[>⟩〉][\s,.]*+")
_EDGE_HINT = "An edge is a source, a relation and a target, with constants in 'single quotes'."


class TemplateTerm(NamedTuple):
    text: str
    is_constant: bool
    #: A number's digits, or a variable.
    indexed: str | None = None


class TemplateEdge(NamedTuple):
    line: int
    source: TemplateTerm
    relation: TemplateTerm
    target: TemplateTerm


@dataclass
class Template:
    line: int
    name: str
    parameters: list[str]
    #: False for a query-only template.
    builds: bool
    edges: list[TemplateEdge] = field(default_factory=list)

    def write_definition(self, lines: NotationWriter) -> None:
        variables = VariableNames()
        head = f"{self.name}({', '.join(map(variables.of, self.parameters))}) :-"
        lines.put(self.line, "template " * self.builds + head)
        lines.put_body(self._items(variables), ".")

    def as_pattern(self) -> str:
        lines, variables = NotationWriter(), VariableNames()
        returned = ", ".join(map(variables.of, self.parameters))
        lines.put_body(self._items(variables), f" return {returned}")
        return str(lines)

    def _items(self, variables: VariableNames) -> Iterator[BodyItem]:
        def vertex(term: TemplateTerm, line: int, kind: str = "") -> str:
            if not term.is_constant:
                return f"({variables.of(term.text)}{kind})"
            if kind or "*" in term.text or "?" in term.text:
                own = variables.of("v", term)
                tests[line, f"{own} = {quote(term.text)}"] = None
                return f"({own}{kind})"
            return f"({quote(term.text) if notation.number(term.text) is None else term.text})"

        def concept(term: TemplateTerm) -> str:
            return notation.name(term.text) if term.is_constant else variables.of(term.text)

        tests: dict[BodyItem, None] = {}
        for line, source, relation, target in self.edges:
            if relation.is_constant and notation.gives_type(relation.text):
                yield line, vertex(source, line, f" {concept(target)}")
                continue
            index = relation.indexed or ""
            index = index and f"[{index if index.isdigit() else variables.of(index)}]"
            yield (
                line,
                f"{vertex(source, line)} -[{concept(relation)}{index}]-> {vertex(target, line)}",
            )
        yield from tests

    def has_variable(self, cell: str) -> bool:
        terms = (term for _, *edge in self.edges for term in edge if not term.is_constant)
        return cell in self.parameters or any(term.text == cell for term in terms)


def read(text: str) -> list[Template]:
    text = re.sub(r"(?m)^[^\S\n]*(?:#|%|//).*", "", text)
    templates = list(_programs(text) if re.match(rf"\s*{_WEB_HEAD}", text) else _tabbed(text))
    for template in (each for each in templates if not each.edges):
        raise InputError(f"{template.name} has no edges", _EDGE_HINT, line=template.line)
    return templates


def _tabbed(text: str) -> list[Template]:
    templates: list[Template] = []
    follows_blank = False
    for number, line in enumerate(text.split("\n"), 1):
        if not (line := line.strip()):
            follows_blank = True
            continue
        cells = re.split(r"\s*\t\s*", line) if "\t" in line else _SPACED.findall(line)
        try:
            if templates and _is_edge(cells, templates[-1], follows_blank):
                templates[-1].edges.append(_edge(number, cells))
            else:
                templates.append(_header(number, cells))
        except InputError as error:
            raise error.at(None, number) from None
        follows_blank = False
    return templates


def _is_edge(cells: list[str], template: Template, follows_blank: bool) -> bool:
    """Whether a row is an edge. Three bare words after an empty line start a new template."""
    if not template.edges or any(cell[0] in _OPEN or cell[-1] in _CLOSE for cell in cells):
        return True
    return len(cells) == 3 and not follows_blank and any(map(template.has_variable, cells[:2]))


def _header(line: int, cells: list[str]) -> Template:
    words = [re.sub(rf"(?i)^{_QUERY_ONLY}(?:\s+|$)", "", cell) for cell in cells]
    name, *parameters = [word for word in words if word] or [""]
    hint = "A template's first line is its name, and then its parameters."
    if not notation.NAME.fullmatch(name):
        raise InputError(f"{quoted(name)} cannot name a template", f"{hint} A name has no spaces.")
    terms = list(map(_term, parameters))
    if not terms or any(term.is_constant or term.indexed for term in terms):
        raise InputError(f"{name} is not followed by parameters", hint)
    return Template(line, name, [term.text for term in terms], builds=words == cells)


def _edge(line: int, cells: list[str]) -> TemplateEdge:
    if len(cells) != 3:
        raise InputError(f"an edge has 3 columns, and this has {len(cells)}", _EDGE_HINT)
    source, relation, target = map(_term, cells)
    if source.indexed or target.indexed:
        raise InputError("only a relation has an index", "Write it as 'well'[n].")
    if relation.is_constant and (stated := split_index(relation.text))[1] is not None:
        relation = TemplateTerm(stated[0], True, str(stated[1]))
    return TemplateEdge(line, source, relation, target)


def _term(cell: str) -> TemplateTerm:
    if (found := _CONSTANT.fullmatch(cell)) and found[1].strip():
        text = found[1].replace("''", "'")
        return TemplateTerm(text, True, found[2] and found[2].removeprefix("?"))
    if found := _VARIABLE.fullmatch(cell):
        return TemplateTerm(found[1], False, found[2] and found[2].removeprefix("?"))
    hint = "A variable is a word, and a constant has a 'single quote' at each end."
    raise InputError(f"{quoted(cell)} is neither a variable nor a constant", hint)


def _programs(text: str) -> Iterator[Template]:
    """`name(?a, ?b) ≡ <relation, ?source, ?target>, …`, in which any other word is a constant."""
    at, line, heads = 0, 1, re.compile(rf"\s*+{_WEB_HEAD}")
    template: Template | None = None
    while at < len(text):
        found = heads.match(text, at) or _WEB_EDGE.match(text, at)
        start = found.start(2 if found.re is heads else 1) if found else at
        own = line + text.count("\n", at, start)
        try:
            if found and found.re is heads:
                cells = [found[1] or "", found[2], *map(str.strip, found[3].split(","))]
                yield (template := _header(own, [cell for cell in cells if cell]))
            elif found and template:
                relation, source, target = map(_web_cell, found.groups())
                template.edges.append(_edge(own, [source, relation, target]))
            else:
                hint = "Write it as <relation, ?source, ?target>."
                raise InputError(f"expected an edge at {quoted(text[at:].strip()[:30])}", hint)
        except InputError as error:
            raise error.at(None, own) from None
        at, line = found.end(), line + found[0].count("\n")


def _web_cell(term: str) -> str:
    if (term := term.strip()).startswith(("?", *_OPEN)):
        return term
    word, bracket, index = term.partition("[")
    return f"'{word}'{bracket}{index}"
