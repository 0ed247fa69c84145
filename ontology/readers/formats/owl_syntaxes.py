"""OWL's functional and XML syntaxes. py-horned-owl turns them into triples, which `owl` reads."""

from __future__ import annotations

import re
from pathlib import Path
from typing import Literal
from xml.parsers import expat
from xml.sax.saxutils import escape, quoteattr

from keynet.errors import InputError
from keynet.files.extras import needs_extra
from keynet.files.rdf import check_entities
from keynet.limits import MAX_FILE_NESTING
from keynet.ontology.readers.assembly.draft import Origin
from keynet.ontology.readers.formats.rdf_graph import RdfGraph
from keynet.ontology.readers.formats.vocabulary import OWL, STANDARD_PREFIXES

Syntax = Literal["ofn", "owx"]

_NAMES = {"ofn": "OWL functional syntax", "owx": "OWL/XML"}
_HINT = "Mend it, or save it as Turtle or RDF/XML, with Protégé or `robot convert`."
#: Strings, IRIs and comments are matched only so that brackets in them do not count.
_TOKENS = re.compile(
    r'(?s)[()]|"(?:[^"\\]++|\\.)*+"|<[^\s<>]*+>|#[^\n]*+'
    r'|(?<![^\s(^])(?P<prefix>[\w.-]*+):(?P<local>[^\s()"<>=#/]*+[#/][^\s()"<>]*+)'
)
_PREFIX = re.compile(r"Prefix\s*\(\s*([\w.-]*):\s*=\s*<([^\s<>]*)>")
#: Some writers put a prefixed name where an IRI belongs, and the library expands it.
_ABSOLUTE = re.compile(r"[^/#:]*:")
#: The library writes the `_:` of an anonymous individual twice.
_DOUBLED_BLANK = re.compile(r"(?m)^_:_:|(?<=> )_:_:(?=\S+ \.$)")


def add_owl(graph: RdfGraph, text: str, syntax: Syntax, origin: Origin) -> None:
    with needs_extra("owl", f"reading {_NAMES[syntax]}", origin.source):
        import pyhornedowl
    try:
        text = _checked_functional(text) if syntax == "ofn" else _PlainXml(text, origin).text()
    except InputError as error:
        raise error.at(origin.source) from None
    try:
        ontology = pyhornedowl.open_ontology_from_string(text, syntax)
        triples = ontology.save_to_string("nt")  # type: ignore[arg-type]
    except (KeyboardInterrupt, SystemExit, MemoryError):
        raise
    except BaseException as error:  # A panic in the library is no Exception.
        raise _fault(str(error), text, syntax).at(origin.source) from None
    graph.add_prefixes({prefix: iri for prefix, iri in ontology.prefix_mapping if prefix})
    graph.parse(_DOUBLED_BLANK.sub("_:anonymous-", triples), Path("triples.nt"), origin)


def _fault(report: str, text: str, syntax: Syntax) -> InputError:
    """The library gives only a dump of its error."""
    line = None
    if place := re.search(r"Byte(?:Position|Span)\((\d+)", report):
        line = text.encode().count(b"\n", 0, int(place[1])) + 1
    cause = "this is not what the grammar allows here"
    if stated := re.search(r'ValidityError\("((?:[^"\\]|\\.)*)"', report):
        cause = stated[1][:200]
    return InputError(f"not valid {_NAMES[syntax]}: {cause}", _HINT, line=line)


def _too_deep(line: int) -> InputError:
    message = f"expressions nest deeper than the limit of {MAX_FILE_NESTING}"
    return InputError(message, "Name their parts.", line=line)


def _checked_functional(text: str) -> str:
    """The text as the library can parse it, unless it would overflow its stack.

    It gains the predefined prefixes. Names such as `obo:hp#layperson`, which the grammar does not
    allow and some writers use, are written in full.
    """
    standard = "".join(f"Prefix({prefix}:=<{iri}>)" for prefix, iri in STANDARD_PREFIXES.items())
    text = standard + text
    prefixes, depth = dict(_PREFIX.findall(text)), 0

    def checked(token: re.Match[str]) -> str:
        nonlocal depth
        depth += (token[0] == "(") - (token[0] == ")")
        if depth > MAX_FILE_NESTING:
            raise _too_deep(token.string.count("\n", 0, token.start()) + 1)
        if not token["local"]:
            return token[0]
        # An undeclared prefix is left for the library to report.
        namespace = prefixes.get(token["prefix"])
        return f"<{namespace}{token['local']}>" if namespace else f"{token['prefix']}:_"

    text = _TOKENS.sub(checked, text)
    if depth > 0:
        message = f"not valid {_NAMES['ofn']}: the file ends before its last bracket is closed"
        raise InputError(message, "Check that it is whole.", line=text.rstrip().count("\n") + 1)
    return text


class _PlainXml:
    """OWL/XML with its lines kept, and without what the library refuses or misreads.

    That is entities, CDATA, IRIs that are relative to `xml:base`, and the predefined prefixes.
    """

    def __init__(self, text: str, origin: Origin) -> None:
        self._given = text
        self._base = f"file:///{origin.name}"
        self._parts: list[str] = []
        self._content: list[str] = []
        self._depth, self._line = 0, 1
        self._parser = parser = expat.ParserCreate("utf-8")
        parser.StartElementHandler, parser.EndElementHandler = self._start, self._end
        parser.CharacterDataHandler = self._content.append

    def text(self) -> str:
        check_entities(self._given)
        given = re.sub(r"\A\s*<\?xml\s[^>]*>", lambda old: "\n" * old[0].count("\n"), self._given)
        try:
            self._parser.Parse(given, True)
        except expat.ExpatError as error:
            cause = expat.ErrorString(error.code)
            if cause == expat.errors.XML_ERROR_NO_ELEMENTS:
                cause = "the file ends before its last element is closed"
            raise InputError(f"not valid {_NAMES['owx']}: {cause}", line=error.lineno) from None
        return "".join(self._parts)

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        line, name = self._parser.CurrentLineNumber, name.rpartition(":")[2]
        self._depth += 1
        if self._depth > MAX_FILE_NESTING:
            raise _too_deep(line)
        if self._depth == 1:
            self._base = attributes.get("xml:base") or attributes.get("ontologyIRI") or self._base
            attributes["xmlns"] = OWL
        if "IRI" in attributes:
            attributes["IRI"] = self._absolute(attributes["IRI"])
        written = "".join(f" {key}={quoteattr(value)}" for key, value in attributes.items())
        self._parts.append("\n" * (line - self._line) + f"<{name}{written}>")
        self._line = max(line, self._line)
        self._content.clear()
        for prefix, iri in STANDARD_PREFIXES.items() if self._depth == 1 else ():
            self._parts.append(f'<Prefix name="{prefix}" IRI="{iri}"/>')

    def _end(self, name: str) -> None:
        name, content = name.rpartition(":")[2], " ".join("".join(self._content).split())
        self._depth -= 1
        self._content.clear()
        if name == "IRI":
            content = self._absolute(content)
        self._parts.append(f"{escape(content)}</{name}>")

    def _absolute(self, iri: str) -> str:
        """Writers shorten an IRI by cutting the base off its front."""
        if _ABSOLUTE.match(iri):
            return iri
        return (self._base.removesuffix("#") if iri.startswith("#") else self._base) + iri
