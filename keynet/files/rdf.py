"""Parsing RDF files, and shortening their IRIs. Nothing is fetched from the network."""

from __future__ import annotations

import io
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from itertools import chain
from pathlib import Path
from typing import IO, TYPE_CHECKING
from urllib.parse import quote

from keynet.errors import InputError
from keynet.files.holding import joined
from keynet.files.iris import obo_curie
from keynet.files.json_values import load_json
from keynet.files.text import BLOCK_BYTES, BlockFile, format_suffix, read_text
from keynet.limits import MAX_ALIAS_GROWTH, MAX_FILE_NESTING

if TYPE_CHECKING:
    from pyoxigraph import Quad

#: Each RDF suffix, and its syntax. Where that is None, the content tells.
RDF_SUFFIXES: Mapping[str, str | None] = {
    ".ttl": "ttl",
    ".turtle": "ttl",
    ".n3": "ttl",
    ".nt": "nt",
    ".nq": "nq",
    ".trig": "trig",
    ".jsonld": "jsonld",
    ".owl": None,
    ".rdf": None,
    ".rdfs": None,
    ".skos": None,
    ".xml": None,
}
_SYNTAX_NAMES = {"nt": "N-Triples", "nq": "N-Quads", "jsonld": "JSON-LD", "rdf": "RDF/XML"}
#: RDF/XML spends two levels on each link, and some writers nest a whole hierarchy.
_MAX_XML_DEPTH = 16 * MAX_FILE_NESTING
_LONG_LINE_CHARS = 2**20
_XML_START = re.compile(r"\s*<(?:[?!]|[\w.:-]+\s)")
_XML_DECLARATION = re.compile(r"""\s*<\?xml[^>]*?encoding\s*=\s*["']([\w.-]+)["']""")
_XML_ENTITY = re.compile(r"""<!ENTITY\s*%?\s*([^\s"'<]+)\s*("[^"<]*"|'[^'<]*')""")
_XML_REFERENCE = re.compile(r"&([^\s&;]+);")
_PROLOG = r"(?:\s|#.*|<!--(?s:.*?)-->|<[?!][^>]*>|\]\s*>)*+"
_OTHER_OWL = re.compile(
    _PROLOG + r"(?:(?:Prefix|Ontology)(?:\s*\(|:\s)|<(?:owl:)?Ontology\s(?![^>]*rdf:about))"
)
_SCHEMA_ORG_ADDRESS = re.compile(
    r'("@context"\s*:\s*(?:\[\s*)?)"https?:(?:\\?/){2}(?:www\.)?schema\.org[^"]*"'
)
_SCHEMA_ORG_CONTEXT = (
    '{"@vocab": "http://schema.org/", "schema": "http://schema.org/", "id": "@id", "type": "@type"}'
)
#: Strings, IRIs and comments are matched only so that brackets in them do not count.
_TURTLE_QUOTING = re.compile(r'<<|>>|"(?:[^"\\\n]|\\.)*+"|<[^\s<>]*>|#.*')


def read_quads(path: Path, encoding: str | None = None) -> tuple[list[Quad], dict[str, str]]:
    """A file's quads, and its prefixes as {prefix: namespace}. Every fault is an InputError."""
    prefixes: dict[str, str] = {}
    return list(parse_quads(read_declared(path, encoding), path, prefixes)), prefixes


def read_declared(path: Path, encoding: str | None) -> str:
    """As `read_text`, but XML that is not UTF-8 is read in the encoding that it declares."""
    try:
        return read_text(path, encoding)
    except InputError as error:
        may_declare = encoding is None and error.line is not None and path.is_file()
        if may_declare and (declared := _XML_DECLARATION.match(read_text(path, "latin-1"))):
            return read_text(path, declared[1])
        raise


def parse_quads(texts: str | Iterable[str], path: Path, prefixes: dict[str, str]) -> Iterator[Quad]:
    """The quads in a file's text or its blocks, one at a time. At the end, `prefixes` gets its own.

    Turtle and its kin are parsed as the blocks come. RDF/XML and JSON-LD are held whole.
    """
    from pyoxigraph import RdfFormat, parse

    blocks = iter([texts] if isinstance(texts, str) else texts)
    opening = ""
    while len(opening) < BLOCK_BYTES and (more := next(blocks, None)) is not None:
        opening += more
    blocks = chain([opening], blocks)
    syntax = RDF_SUFFIXES.get(format_suffix(path)) or _syntax(opening)
    # The base leaves out the folder, so that ids do not depend on where the file lies.
    base = f"file:///{quote(path.name.partition('.')[0], errors='replace')}"
    try:
        if _OTHER_OWL.match(opening):
            message = "this is OWL/XML, or OWL's functional or Manchester syntax, and not RDF"
            raise InputError(message, "Save it as Turtle or RDF/XML.")
        content: str | IO[bytes]
        if syntax in ("jsonld", "rdf"):
            content = texts if isinstance(texts, str) else joined(blocks, str(path))
            if syntax == "jsonld":
                load_json(content, str(path))
                content = _with_schema_org(content, prefixes)
            else:
                prefixes.update(_xml_prefixes(content))
                content = _checked_xml(content)
        else:
            content = io.BufferedReader(BlockFile(map(str.encode, _with_shallow_quoting(blocks))))
        parser = parse(content, RdfFormat.from_extension(syntax), base_iri=base, lenient=True)
        yield from parser
    except InputError as error:
        raise error.at(str(path)) from None
    except (SyntaxError, ValueError, MemoryError) as error:
        raise _fault(error, syntax).at(str(path), getattr(error, "lineno", None)) from None
    prefixes.update(parser.prefixes)


def _with_schema_org(text: str, prefixes: dict[str, str]) -> str:
    """JSON-LD with the gist of schema.org's context in place of its address."""
    text, count = _SCHEMA_ORG_ADDRESS.subn(rf"\1{_SCHEMA_ORG_CONTEXT}", text)
    if count:
        prefixes["schema"] = "http://schema.org/"
    return text


def _checked_xml(text: str) -> str:
    """The text without its declaration, which may name another encoding."""
    check_entities(text)
    text = re.sub(r"\A\s*<\?xml\s[^>]*>", lambda old: "\n" * old[0].count("\n"), text)
    _check_elements(text)
    return text


def _syntax(text: str) -> str:
    if _XML_START.match(text):
        return "rdf"
    return "jsonld" if re.match(r"\s*(?:\{|\[\s*\{)", text) else "trig"


def _fault(error: Exception, syntax: str) -> InputError:
    detail = re.sub(r"^Parser error [^:]*: ", "", getattr(error, "msg", None) or str(error))
    if syntax == "jsonld" and "remote context" in detail:
        hint = 'Replace the address under "@context" with the context that it serves.'
        return InputError("the JSON-LD context is remote, and nothing is fetched", hint)
    if isinstance(error, MemoryError):
        hint = "Check for a missing closing quote or bracket."
        return InputError("a literal or an IRI is larger than the limit of 16 MiB", hint)
    return InputError(f"not valid {_SYNTAX_NAMES.get(syntax, 'Turtle')}: {detail[:300]}")


def _xml_prefixes(text: str) -> dict[str, str]:
    return dict(re.findall(r"""xmlns:([\w.-]+)\s*=\s*["']([^"'&]+)["']""", text[:100_000]))


def _check_elements(text: str) -> None:
    """The RDF/XML parser tells no line, takes a cut file for a whole one, and slows with depth."""
    from xml.parsers import expat

    parser, depth = expat.ParserCreate(), 0

    def step(change: int) -> None:
        nonlocal depth
        if (depth := depth + change) > _MAX_XML_DEPTH:
            message = f"XML elements nest deeper than the limit of {_MAX_XML_DEPTH:,}"
            raise InputError(message, "Flatten the data.", line=parser.CurrentLineNumber)

    parser.StartElementHandler = lambda name, attributes: step(1)
    parser.EndElementHandler = lambda name: step(-1)
    try:
        parser.Parse(text, True)
    except expat.ExpatError as error:
        cause = expat.ErrorString(error.code)
        if cause == expat.errors.XML_ERROR_NO_ELEMENTS:
            cause = "the file ends before its last element is closed"
        raise InputError(f"not valid RDF/XML: {cause}", line=error.lineno) from None


def check_entities(text: str) -> None:
    """Refuse entities that would swell the file, before the parser writes them out."""
    if "<!ENTITY" not in text:
        return
    budget = MAX_ALIAS_GROWTH * max(len(text), 100_000)
    sizes: dict[str, int] = {}

    def added(part: str) -> int:
        return sum(sizes.get(found[1], 0) for found in _XML_REFERENCE.finditer(part))

    for name, value in _XML_ENTITY.findall(text):
        sizes[name] = max(sizes.get(name, 0), min(len(value) + added(value), budget + 1))
    if added(text) > budget:
        message = f"XML entities make the file over {MAX_ALIAS_GROWTH} times its size"
        raise InputError(message, "Write the repeated parts out.")


def _with_shallow_quoting(texts: Iterable[str]) -> Iterator[str]:
    """The text again, unless triples are quoted within each other so as to overflow the parser."""
    depth, line, rest = 0, 1, ""
    for more in chain(filter(None, texts), [""]):
        # No token goes past the end of a line, so blocks are cut there, unless a line is vast.
        text = rest + more
        end = text.rfind("\n") + 1 if more and len(rest) < _LONG_LINE_CHARS else len(text)
        text, rest = text[:end], text[end:]
        for token in _TURTLE_QUOTING.finditer(text) if depth or "<<" in text else ():
            depth = max(0, depth + (token[0] == "<<") - (token[0] == ">>"))
            if depth > MAX_FILE_NESTING:
                message = f"quoted triples nest deeper than the limit of {MAX_FILE_NESTING}"
                line += text.count("\n", 0, token.start())
                raise InputError(message, "Flatten the data.", line=line)
        line += text.count("\n")
        if text:
            yield text


def shortener(prefixes: Mapping[str, str]) -> Callable[[str], str]:
    """A function that gives an IRI's CURIE, or the IRI if it has none.

    An OBO-style IRI has its usual CURIE whatever is declared. Otherwise the longest namespace wins.
    """
    # Ids are compared without the prefix's letter case, so only one of `ex` and `EX` can serve.
    distinct = {prefix.lower(): (iri, prefix) for prefix, iri in reversed([*prefixes.items()])}
    by_namespace = {iri: prefix for iri, prefix in sorted(distinct.values())[::-1] if prefix}
    lengths = sorted({len(namespace) for namespace in by_namespace}, reverse=True)

    def shorten(iri: str) -> str:
        if curie := obo_curie(iri):
            return curie
        for length in lengths:
            prefix = by_namespace.get(iri[:length])
            if prefix and len(iri) > length and not iri.startswith("//", length):
                return f"{prefix}:{iri[length:]}"
        return iri

    return shorten
