"""Parsing RDF files, and shortening their IRIs. Nothing is fetched from the network."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING
from urllib.parse import quote

from keynet.errors import InputError
from keynet.ontology.names import obo_curie
from keynet.ontology.readers.structured import load_json
from keynet.ontology.readers.text import format_suffix, read_text

if TYPE_CHECKING:
    from pyoxigraph import Quad

#: The suffixes of RDF files. The syntax of those that map to None is told by the content.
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


def read_quads(path: Path, encoding: str | None = None) -> tuple[list[Quad], dict[str, str]]:
    """A file's quads, and its prefixes as {prefix: namespace}. Every fault is an InputError."""
    prefixes: dict[str, str] = {}
    return list(stream_quads(path, encoding, prefixes)), prefixes


def stream_quads(path: Path, encoding: str | None, prefixes: dict[str, str]) -> Iterator[Quad]:
    """A file's quads, one at a time. Its prefixes are put in `prefixes` as it ends."""
    from pyoxigraph import RdfFormat, parse

    text = read_text(path, encoding)
    syntax = RDF_SUFFIXES.get(format_suffix(path)) or _syntax(text)
    if syntax == "jsonld":
        load_json(text, str(path))
    rdf_format = RdfFormat.from_extension(syntax)
    # The base leaves out the folder, so that ids do not depend on where the file lies.
    base = f"file:///{quote(path.name.removesuffix('.gz'), errors='replace')}"
    try:
        parser = parse(text, rdf_format, base_iri=base, lenient=True)
        yield from parser
    except (SyntaxError, ValueError) as error:
        line = getattr(error, "lineno", None)
        raise InputError(f"bad RDF: {error}", source=str(path), line=line) from None
    prefixes.update(parser.prefixes)


def _syntax(text: str) -> str:
    if re.match(r"\s*<(?:[?!]|[\w.:-]+\s)", text):
        return "rdf"
    return "jsonld" if re.match(r"\s*(?:\{|\[\s*\{)", text) else "trig"


def shortener(prefixes: Mapping[str, str]) -> Callable[[str], str]:
    """A function that gives an IRI's CURIE, or the IRI if it has none.

    An OBO-style IRI has its usual CURIE whatever is declared. Otherwise the longest namespace wins.
    """
    by_namespace = {
        namespace: prefix for prefix, namespace in sorted(prefixes.items(), reverse=True) if prefix
    }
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
