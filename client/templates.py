"""Building from a stored template: from rows of arguments to labels, or to a named graph's part."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

from keynet.client.readers.arguments.assembly import Assembly
from keynet.client.readers.arguments.meanings import Meanings
from keynet.client.readers.arguments.rows import ArgumentRow, RowReader
from keynet.client.readers.lexicon import Excerpt
from keynet.client.readers.options import ReadOptions
from keynet.client.results import Added, to_added
from keynet.errors import InputError
from keynet.graph.columns import Graph
from keynet.graph.entry import Entry, GraphEntry, LabelEntry
from keynet.ontology.concept import TYPE
from keynet.ontology.names import fold
from keynet.patterns.blueprint import NEW_VERTEX, Blueprint, Json
from keynet.patterns.parser.statements import parse_definitions
from keynet.patterns.syntax import Rule
from keynet.suggestions import did_you_mean, nearest, quoted

if TYPE_CHECKING:
    from keynet.client.exact import ExactEngine, Progress

_TITLE_CHARS = 200
_MOST_NOTICES = 10
_BLAMED = re.compile(r" \((vertex|edge) ([0-9]+)\)$")


class Part(NamedTuple):
    """What one row builds."""

    row: ArgumentRow
    #: The label's id, and any title and url.
    keys: dict[str, str]
    #: The title of a label that is given none.
    caption: str
    vertices: list[Json]
    edges: list[tuple[Json, Json, Json]]

    def add_to(self, assembly: Assembly) -> bool:
        """False if it was all there."""
        size = assembly.size()
        for vertex in self.vertices:
            assembly.vertex(vertex, self.row)
        for edge in self.edges:
            assembly.edge(*edge, self.row)
        return assembly.size() > size


class Request(NamedTuple):
    graph: str | None
    extend: bool
    strict: bool
    kinds: Mapping[str, str]
    options: ReadOptions
    progress: Progress | None


def build(engine: ExactEngine, name: str, rows: Any, request: Request) -> Added:
    if request.extend and request.strict:
        raise InputError("extend and strict contradict each other", "Choose one.")
    if request.options.subject_type or request.options.relation:
        hint = "The template gives the types and relations."
        raise InputError("--subject-type and --relation do not go with a template", hint)
    template, notices = _stored(engine, name), list[str]()
    with closing(Excerpt(engine._call)) as known:
        blueprint = Blueprint(template, lambda word: bool(known.schema.find(TYPE, word)))
        parts = list(_parts(blueprint, known, rows, request, notices))
    # Every type and relation has been checked, so only the default types can be new without it.
    flags = True, request.strict, False
    if request.graph is None:
        report = engine._add(_labels(parts, notices), flags, request.progress)
        return to_added(report, _few(notices))
    assembly = Assembly()
    if any(each["name"] == request.graph for each in engine.graphs()):
        assembly.hold(engine._graph(request.graph))
    grown = {part.keys["id"] for part in parts if part.add_to(assembly)}
    graph = Graph.from_form({"vertices": assembly.vertices, "edges": assembly.edges}, True)
    entry = GraphEntry(request.graph, graph, append=True)
    try:
        added = to_added(engine._add(iter([entry]), flags, request.progress), _few(notices))
    except InputError as error:
        raise _at_its_row(error, assembly) from None
    return replace(added, added=len(grown), replaced=len({p.keys["id"] for p in parts} - grown))


def _stored(engine: ExactEngine, name: str) -> Rule:
    listed = [each for each in engine.definitions() if each["kind"] in ("template", "query")]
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
    blueprint: Blueprint, known: Excerpt, rows: Any, request: Request, notices: list[str]
) -> Iterator[Part]:
    meanings = Meanings(blueprint, known, request.kinds, request.extend, notices)
    reader, root = RowReader(blueprint, request.options, notices), blueprint.root
    batches = reader.read(rows)
    records = [row for batch in batches for row in batch.records]
    for row in records:
        with _at(row):
            cells = meanings.meant(row.cells)
            if cells.keys().isdisjoint(blueprint.parameters):
                raise InputError("every argument is empty", "Fill one in, or remove the row.")
        is_new = not root.constant and cells.get(root.variable, NEW_VERTEX) == NEW_VERTEX
        if is_new and "id" in reader.keys and "id" in cells:
            cells[root.variable] = cells["id"]
        row.cells.clear()
        row.cells.update(cells)
    known.fetch(set(meanings.words([row.cells for row in records])))
    for row in records:
        with _at(row):
            meanings.admit_instances(row.cells)
    for batch in batches:
        meanings.spell_as(batch, request.options)
        for row in batch.records:
            with _at(row):
                part = _part(blueprint, meanings, row, reader.keys)
            if blueprint.edges and not part.edges:
                notices.append(f"{quoted(part.keys['id'])} has a row that gives it no edge")
            yield part


def _part(
    blueprint: Blueprint, meanings: Meanings, row: ArgumentRow, label_keys: list[str]
) -> Part:
    cells = row.cells
    root, vertices, edges = blueprint.build(cells, partial(meanings.vertex, cells))
    keys = {"id": vertices[root]["instance"]} | {k: str(cells[k]) for k in label_keys if k in cells}
    said = {
        fold(n): cells[n] for n in blueprint.parameters if cells.get(n, NEW_VERTEX) != NEW_VERTEX
    }
    caption = said.get("title") or said.get("name") or vertices[root].get("name")
    if not (caption or fold(root) in said or root in cells):
        caption = " ".join([blueprint.name, *said.values()])
    links = [(vertices[e.source], meanings.edge(e, cells), vertices[e.target]) for e in edges]
    return Part(row, keys, (caption or "")[:_TITLE_CHARS], list(vertices.values()), links)


def _labels(parts: list[Part], notices: list[str]) -> Iterator[Entry]:
    groups: dict[str, list[Part]] = {}
    for part in parts:
        groups.setdefault(part.keys["id"], []).append(part)
    repeats = 0
    for own in groups.values():
        assembly, label = Assembly(), dict[str, Any]()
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


def _at_its_row(error: InputError, assembly: Assembly) -> InputError:
    """The engine numbers a named graph's vertices and edges, and knows nothing of lines."""
    if blamed := _BLAMED.search(error.message):
        for row in assembly.rows[blamed[1] == "edge"][int(blamed[2]) - 1 :][:1]:
            error.message = error.message[: blamed.start()]
            error.at(row.source, row.line)
    return error
