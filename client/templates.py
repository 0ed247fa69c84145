"""Building from a stored template: from rows of arguments to labels, or to a named graph's part."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager
from dataclasses import replace
from functools import partial
from itertools import chain
from typing import NamedTuple

from keynet import operations as ops
from keynet.client import contents
from keynet.client.adding import Adding
from keynet.client.backend import Backend
from keynet.client.inputs import Rows
from keynet.client.readers.arguments.assembly import GraphAssembler
from keynet.client.readers.arguments.resolver import ArgumentResolver
from keynet.client.readers.arguments.rows import ArgumentRow, RowReader
from keynet.client.readers.lexicon import Excerpt
from keynet.client.readers.options import ReadOptions
from keynet.client.results import Added
from keynet.client.runtimes import Runtime
from keynet.errors import InputError
from keynet.files.json_values import JsonObject
from keynet.graph.columns import Graph
from keynet.graph.entry import Entry, GraphEntry, LabelEntry
from keynet.ontology.concept import TYPE
from keynet.ontology.names import fold
from keynet.operations.option_sets import check_exclusive
from keynet.operations.records import DefinitionSummary, Progress, WriteMode
from keynet.patterns.blueprint import NEW_VERTEX, Blueprint
from keynet.patterns.parser.statements import parse_definitions
from keynet.patterns.syntax import Rule
from keynet.suggestions import did_you_mean, nearest, quoted

_TITLE_CHARS = 200
_MOST_NOTICES = 10
_BLAMED = re.compile(r" \((vertex|edge) ([0-9]+)\)$")


class BuiltRow(NamedTuple):
    """What one row builds."""

    row: ArgumentRow
    #: The label's id, and any title and url.
    keys: dict[str, str]
    #: The title of a label that is given none.
    caption: str
    vertices: list[JsonObject]
    edges: list[tuple[JsonObject, JsonObject, JsonObject]]

    def add_to(self, assembly: GraphAssembler) -> bool:
        """False if it was all there."""
        size = assembly.size()
        for vertex in self.vertices:
            assembly.vertex(vertex, self.row)
        for edge in self.edges:
            assembly.edge(*edge, self.row)
        return assembly.size() > size


class BuildRequest(NamedTuple):
    graph: str | None
    extend: bool
    strict: bool
    kinds: Mapping[str, str]
    options: ReadOptions
    progress: Progress | None


async def build(
    backend: Backend, runtime: Runtime, name: str, rows: Rows, request: BuildRequest, adding: Adding
) -> Added:
    check_exclusive(extend=request.extend, strict=request.strict)
    if request.options.subject_type or request.options.relation:
        hint = "The template gives the types and relations."
        raise InputError("--subject-type and --relation do not go with a template", hint)
    if request.graph is not None and (adding.options.sync or adding.marker.name is not None):
        raise InputError("a named graph has no sources", "--sync and --source are for labels.")
    definitions, notices = await backend.call(ops.definitions()), list[str]()

    def read() -> list[BuiltRow]:
        template = _stored(definitions, name)
        with closing(Excerpt(backend.call_blocking)) as known:
            blueprint = Blueprint(template, lambda word: bool(known.schema.find(TYPE, word)))
            return list(_parts(blueprint, known, rows, request, notices))

    parts = await runtime.offload(read)
    # Every type and relation has been checked, so only the default types can be new.
    mode = WriteMode(extend=True, strict=request.strict)
    if request.graph is None:
        given = list(rows) if isinstance(rows, list | tuple) else [rows]
        part = ", ".join(filter(None, (fold(str(name)), request.options.sheet)))
        source = adding.marker.of_rows(given, part)
        adding.report.begin_file(f"the template {name}", "table")
        labels = adding.sampled(_labels(parts, notices))
        added = await adding.write(chain(source, labels), mode, request.progress)
        return replace(added, notices=(*_few(notices), *added.notices))
    stored = Graph.empty()
    if any(each["name"] == request.graph for each in await backend.call(ops.graphs())):
        stored = await contents.named_graph(backend, runtime, request.graph)
    assembly, grown = GraphAssembler(), set[str]()

    def entries(graph_name: str) -> Iterator[Entry]:
        assembly.add_stored(stored)
        grown.update(part.keys["id"] for part in parts if part.add_to(assembly))
        graph = Graph.from_form({"vertices": assembly.vertices, "edges": assembly.edges}, True)
        yield GraphEntry(graph_name, graph, append=True)

    try:
        added = await adding.write(entries(request.graph), mode, request.progress)
    except InputError as error:
        raise _at_its_row(error, assembly) from None
    unchanged = {part.keys["id"] for part in parts} - grown
    return replace(
        added, notices=(*_few(notices), *added.notices), added=len(grown), replaced=len(unchanged)
    )


def _stored(definitions: list[DefinitionSummary], name: str) -> Rule:
    listed = [each for each in definitions if each["kind"] in ("template", "query")]
    found = next((each for each in listed if fold(each["name"]) == fold(str(name))), None)
    if not found:
        near = nearest(str(name), [each["name"] for each in listed])
        hint = did_you_mean(near) or "`keynet definitions TARGET` lists the templates."
        raise InputError(f"there is no template {quoted(name)}", hint)
    if found["kind"] != "template":
        hint = "To build with it, define it again with the word `template` before its name."
        raise InputError(f"{found['name']} is query-only", hint)
    (template,) = parse_definitions(found["text"])
    assert isinstance(template, Rule)
    return template


@contextmanager
def _at(row: ArgumentRow) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise error.at(row.source, row.line) from None


def _parts(
    blueprint: Blueprint, known: Excerpt, rows: Rows, request: BuildRequest, notices: list[str]
) -> Iterator[BuiltRow]:
    resolver = ArgumentResolver(blueprint, known, request.kinds, request.extend, notices)
    reader, root = RowReader(blueprint, request.options, notices), blueprint.root
    batches = reader.read(rows)
    records = [row for batch in batches for row in batch.records]
    for row in records:
        with _at(row):
            cells = resolver.without_placeholders(row.cells)
            if cells.keys().isdisjoint(blueprint.parameters):
                raise InputError("every argument is empty", "Fill one in, or remove the row.")
        is_new = not root.constant and cells.get(root.variable, NEW_VERTEX) == NEW_VERTEX
        if is_new and "id" in reader.keys and "id" in cells:
            cells[root.variable] = cells["id"]
        row.cells.clear()
        row.cells.update(cells)
    known.fetch(set(resolver.instance_candidates([row.cells for row in records])))
    for row in records:
        with _at(row):
            resolver.admit_instances(row.cells)
    for batch in batches:
        resolver.learn_number_format(batch, request.options)
        for row in batch.records:
            with _at(row):
                part = _part(blueprint, resolver, row, reader.keys)
            if blueprint.edges and not part.edges:
                notices.append(f"{quoted(part.keys['id'])} has a row that gives it no edge")
            yield part


def _part(
    blueprint: Blueprint, resolver: ArgumentResolver, row: ArgumentRow, label_keys: list[str]
) -> BuiltRow:
    cells = row.cells
    root, vertices, edges = blueprint.build(cells, partial(resolver.vertex, cells))
    keys = {"id": vertices[root]["instance"]} | {k: str(cells[k]) for k in label_keys if k in cells}
    said = {
        fold(n): cells[n] for n in blueprint.parameters if cells.get(n, NEW_VERTEX) != NEW_VERTEX
    }
    caption = said.get("title") or said.get("name") or vertices[root].get("name")
    if not (caption or fold(root) in said or root in cells):
        caption = " ".join([blueprint.name, *said.values()])
    links = [(vertices[e.source], resolver.edge(e, cells), vertices[e.target]) for e in edges]
    return BuiltRow(row, keys, (caption or "")[:_TITLE_CHARS], list(vertices.values()), links)


def _labels(parts: list[BuiltRow], notices: list[str]) -> Iterator[Entry]:
    groups: dict[str, list[BuiltRow]] = {}
    for part in parts:
        groups.setdefault(part.keys["id"], []).append(part)
    repeats = 0
    for own in groups.values():
        assembly, label = GraphAssembler(), JsonObject()
        for part in own:
            repeats += not part.add_to(assembly)
            label |= {key: cell for key, cell in part.keys.items() if key not in label}
        if caption := next((part.caption for part in own if part.caption), None):
            label.setdefault("title", caption)
        label |= {"vertices": assembly.vertices, "edges": assembly.edges}
        source, line, _ = own[0].row
        lines = None
        if line and all(part.row.source == source for part in own):
            vertices, edges = ([row.line or line for row in rows] for rows in assembly.rows)
            lines = vertices, edges
        yield LabelEntry(label, source, line, lines=lines)
    if repeats:
        notices.insert(0, f"rows that add nothing to an earlier one: {repeats:,}")


def _few(notices: list[str]) -> list[str]:
    distinct = list(dict.fromkeys(notices))
    return distinct[:_MOST_NOTICES] + ["and more of the same kinds"] * (
        len(distinct) > _MOST_NOTICES
    )


def _at_its_row(error: InputError, assembly: GraphAssembler) -> InputError:
    """The engine numbers a named graph's vertices and edges, and knows nothing of lines."""
    if blamed := _BLAMED.search(error.message):
        for row in assembly.rows[blamed[1] == "edge"][int(blamed[2]) - 1 :][:1]:
            error.message = error.message[: blamed.start()]
            error.at(row.source, row.line)
    return error
