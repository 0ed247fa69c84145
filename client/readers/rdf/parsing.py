"""An RDF file's statements, graph by graph, within the limits."""

from __future__ import annotations

import sys
from collections import Counter
from collections.abc import Iterator
from itertools import chain
from pathlib import Path

from pyoxigraph import DefaultGraph

from keynet.client.readers.rdf.terms import Statements, Term
from keynet.client.readers.source import Source
from keynet.errors import InputError
from keynet.files.holding import label_too_large, list_too_long
from keynet.files.rdf import parse_quads
from keynet.limits import (
    MAX_GRAPH_EDGES,
    MAX_GRAPH_VERTICES,
    MAX_JSON_LD_CHARS,
    MAX_JSON_LD_VALUES,
    MAX_RDF_STATEMENTS,
    MAX_RECORD_ROWS,
)

#: Outside named graphs, a file may also have this many statements about each of them.
_MOST_ABOUT_A_GRAPH = 100

GraphName = Term | DefaultGraph


def parse_graphs(
    source: Source, suffix: str, *, is_graph: bool
) -> tuple[dict[GraphName, Statements], dict[str, str]]:
    """The graphs and the prefixes, as a file with this suffix would be parsed."""
    source.follow_xml_declaration()
    line = 1

    def texts() -> Iterator[str]:
        nonlocal line
        for text in source.texts(is_held=True):
            yield text
            line += text.count("\n")

    # A vertex of a named graph may have a statement for its type, and one for its name.
    most = MAX_GRAPH_EDGES + 2 * MAX_GRAPH_VERTICES if is_graph else MAX_RDF_STATEMENTS
    blocks = _with_small_graphs(texts()) if suffix == ".jsonld" and not is_graph else texts()
    graphs: dict[GraphName, Statements] = {}
    sizes: Counter[GraphName] = Counter()
    prefixes: dict[str, str] = {}
    try:
        for quad in parse_quads(blocks, Path(source.name + suffix), prefixes):
            own = graphs.setdefault(name := quad.graph_name, {}).setdefault(quad.subject, [])
            own.append((sys.intern(quad.predicate.value), quad.object))
            if len(own) > MAX_RECORD_ROWS and not is_graph:
                raise label_too_large().at(None, line)
            sizes[name] = size = sizes[name] + 1
            if size > most and size > most + _MOST_ABOUT_A_GRAPH * len(graphs):
                error = list_too_long() if is_graph else _too_large(f"{most:,} statements")
                raise error.at(None, line)
    except InputError as error:
        error.source = source.name
        raise
    return graphs, prefixes


def _too_large(limit: str) -> InputError:
    message = f"the RDF graph is larger than the limit of {limit}"
    return InputError(message, "Split it into several files.")


def _with_small_graphs(texts: Iterator[str]) -> Iterator[str]:
    """Blocks of JSON-LD, whose parser holds the whole file before it gives a statement.

    What lies between two `@graph` keys is of one graph, unless the context gives that key a name.
    """
    line, graphs, values, size, tail = 1, 0, 0, 0, ""
    for text in texts:
        *ended, last = (tail + text).split('"@graph"')
        if any(each.rstrip().endswith((":", "[")) for each in ended):
            yield from chain([text], texts)
            return
        if ended:
            graphs, values, size = graphs + len(ended), 0, 0
        values, size, tail = values + sum(map(last.count, ",[{")), size + len(last), last[-16:]
        line += text.count("\n")
        about = _MOST_ABOUT_A_GRAPH * graphs
        if values > MAX_JSON_LD_VALUES + about or size > MAX_JSON_LD_CHARS + 100 * about:
            limit = f"{MAX_JSON_LD_VALUES:,} values and {MAX_JSON_LD_CHARS >> 20} MiB in JSON-LD"
            raise _too_large(limit).at(None, line)
        yield text
