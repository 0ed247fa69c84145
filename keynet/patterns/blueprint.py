"""Building a graph from a template and its arguments.

A vertex that is the source of an edge is an instance. If it gets no argument it is a *new vertex*,
whose id is a digest of the arguments above and below it, so the same arguments always build the
same graph. A leaf with no argument is left out, and so is a new vertex that then leads to nothing.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from xxhash import xxh3_64_hexdigest

from keynet.errors import InputError
from keynet.files.json_values import JsonObject
from keynet.graph.entry import FALLBACK_TYPE
from keynet.graph.values import canonical
from keynet.ontology.names import fold
from keynet.patterns.locations import error_at
from keynet.patterns.syntax import Apply, Edge, Expression, Rule, Variable, Word, is_hidden

#: An argument that asks for a new vertex.
NEW_VERTEX = "[new_vertex]"


def _text_assignment(condition: Expression) -> tuple[str, Word] | None:
    """The variable and the text of `?x = "Why?"`, which in a vertex would be a wildcard."""
    match condition:
        case Apply("=", (Variable(name), Word(quoted=True) as word)):
            return name, word
    return None


def check_buildable(template: Rule) -> None:
    """Raise `InputError` unless the template describes exactly one graph, given its arguments."""
    body, parameters = template.body, [variable.name for variable in template.head]
    needed = [name for edge in body.edges for name in (edge.variable, edge.index_variable) if name]
    needed += [vertex.type.name for vertex in body.vertices if isinstance(vertex.type, Variable)]
    local_variables = {vertex.variable for vertex in body.vertices}.difference(parameters)
    words = [vertex.word.text for vertex in body.vertices if vertex.word and not vertex.word.quoted]
    assignments = map(_text_assignment, body.filters)
    reason = None
    if len(set(parameters)) < len(parameters) or any(map(is_hidden, parameters)):
        reason = "its parameters are not different variables"
    elif not body.is_plain() or not all(
        each and each[0] in local_variables for each in assignments
    ):
        reason = "it has a comparison, a `not`, or more than vertices and directed edges"
    elif any(mark in word for word in words for mark in ("..", "*", "?")):
        reason = "it has a range or a wildcard"
    elif any(edge.repeated or not (edge.relation or edge.variable) for edge in body.edges):
        reason = "an edge has no one relation"
    elif any(edge.indexed == "any" and not edge.index_variable for edge in body.edges):
        reason = "an edge has no one index"
    elif missing := [name for name in needed if name not in parameters]:
        reason = f"?{missing[0]} is not a parameter"
    if reason:
        hint = (
            "Without the word `template`, it is query-only. "
            "In the papers' formats, put `query-only` before its name."
        )
        message = f"{template.name} cannot build, since {reason}"
        raise error_at(template.source, template.span, message, hint)


@dataclass(eq=False)
class TemplateVertex:
    """A vertex of the template, with all that its mentions say of it."""

    variable: str
    is_parameter: bool
    type: Word | Variable | None = None
    constant: Word | None = None
    incoming: list[Edge] = field(default_factory=list)
    outgoing: list[Edge] = field(default_factory=list)
    #: Whether it is a source or the root, and so cannot be a value.
    is_instance: bool = False

    @property
    def is_leaf(self) -> bool:
        return bool(self.incoming) and not self.outgoing


class BuiltGraph(NamedTuple):
    #: The root's variable.
    root: str
    #: Each vertex in the JSON form, by its variable. Only a new vertex that is no instance has an
    #: `id` yet.
    vertices: dict[str, JsonObject]
    #: The template's edges whose ends were both built.
    edges: list[Edge]


class Blueprint:
    """A template, analysed once so that it can build a graph for each row of arguments.

    `is_type` tells whether a word alone in a vertex names a type.
    """

    def __init__(self, template: Rule, is_type: Callable[[str], bool]) -> None:
        self.name, self.edges = template.name, template.body.edges
        self.parameters = [variable.name for variable in template.head]
        self.vertices: dict[str, TemplateVertex] = {}
        for variable, vertex_type, word, _ in template.body.vertices:
            if word and not (vertex_type or word.quoted) and is_type(word.text):
                vertex_type, word = word, None
            self._add_mention(variable, vertex_type, word)
        for variable, word in filter(None, map(_text_assignment, template.body.filters)):
            self._add_mention(variable, None, word)
        for edge in self.edges:
            self.vertices[edge.source].outgoing.append(edge)
            self.vertices[edge.source].is_instance = True
            self.vertices[edge.target].incoming.append(edge)
        self.root = min(self.vertices.values(), key=self._root_rank)
        self.root.is_instance = True
        self._descendants = {name: self._reachable(name, forwards=True) for name in self.vertices}
        #: For each vertex, the parameters whose arguments make its id if it is new.
        self._id_parameters = {name: self._parameters_on_paths(name) for name in self.vertices}
        self._id_parameters[self.root.variable] = self.parameters

    def _add_mention(
        self, variable: str, vertex_type: Word | Variable | None, word: Word | None
    ) -> None:
        vertex = self.vertices.setdefault(
            variable, TemplateVertex(variable, variable in self.parameters)
        )
        if word and (vertex.is_parameter or vertex.constant):
            raise self._unbuildable(f"?{variable} is held to {word.text}")
        if vertex_type and vertex.type and fold(vertex_type[0]) != fold(vertex.type[0]):
            raise self._unbuildable(f"?{variable} has two types")
        vertex.type, vertex.constant = vertex_type or vertex.type, word or vertex.constant

    def _unbuildable(self, reason: str) -> InputError:
        return InputError(f"{self.name} cannot build, since {reason}", "Define it again without.")

    def _root_rank(self, vertex: TemplateVertex) -> tuple[int, ...]:
        """A sort key that is least for the root: the first source that no variable leads to."""
        has_parent = any(not self.vertices[edge.source].constant for edge in vertex.incoming)
        position = [*self.parameters, vertex.variable].index(vertex.variable)
        return not vertex.outgoing, bool(vertex.constant), has_parent, position

    def _reachable(self, start: str, *, forwards: bool) -> set[str]:
        """`start`, and the variables that paths lead to from it, along or against the edges."""
        found, pending = {start}, [start]
        while pending:
            vertex = self.vertices[pending.pop()]
            if forwards:
                neighbours = {edge.target for edge in vertex.outgoing}
            else:
                neighbours = {edge.source for edge in vertex.incoming}
            pending += neighbours - found
            found |= neighbours
        return found

    def _parameters_on_paths(self, variable: str) -> list[str]:
        """The parameters among a vertex's ancestors and descendants, their types and edges."""
        lineage = self._descendants[variable] | self._reachable(variable, forwards=False)
        edges = [edge for edge in self.edges if {edge.source, edge.target} <= lineage]
        types = [self.vertices[name].type for name in lineage]
        used = {*lineage, *(e.variable for e in edges), *(e.index_variable for e in edges)}
        used.update(each.name for each in types if isinstance(each, Variable))
        return [parameter for parameter in self.parameters if parameter in used]

    def build(
        self,
        arguments: Mapping[str, str],
        make_vertex: Callable[[TemplateVertex, str | None], JsonObject],
    ) -> BuiltGraph:
        """The graph for one row, whose `arguments` are its cells that are not blank.

        `make_vertex` gives the JSON form of a vertex with an argument or a constant. For a new
        vertex it is given None, and gives only the `type`, if there is one.
        """
        built: dict[str, JsonObject] = {}
        new_vertices = []
        for variable, vertex in self.vertices.items():
            text = vertex.constant.text if vertex.constant else arguments.get(variable)
            if text and text != NEW_VERTEX:
                built[variable] = make_vertex(vertex, text)
            elif text or vertex is self.root or self._is_needed(vertex, arguments):
                new_vertices.append(vertex)
        # Ids are made from parsed values, so that 1.0 and 1 give the same one.
        parsed = dict(arguments) | {n: v["value"] for n, v in built.items() if "value" in v}
        root_id = built.get(self.root.variable, {}).get("instance")
        for vertex in sorted(new_vertices, key=lambda each: each is not self.root):
            identifying = [
                (name, _canonical(parsed[name]))
                for name in self._id_parameters[vertex.variable]
                if name in parsed and parsed[name] != NEW_VERTEX
            ]
            seed = repr((fold(self.name), vertex.variable, root_id, identifying))
            built[vertex.variable] = self._new_vertex(vertex, make_vertex(vertex, None), seed)
            root_id = root_id or built[vertex.variable]["instance"]
        edges = [edge for edge in self.edges if {edge.source, edge.target} <= built.keys()]
        connected = {self.root.variable, *(end for e in edges for end in (e.source, e.target))}
        kept = {
            variable: built[variable]
            for variable, vertex in self.vertices.items()
            if variable in built and (variable in connected or not vertex.is_leaf)
        }
        return BuiltGraph(self.root.variable, kept, edges)

    def _is_needed(self, vertex: TemplateVertex, arguments: Mapping[str, str]) -> bool:
        """Whether to make a vertex that has no argument.

        A value is never made. Another vertex is, unless it leads to parameters that are all blank.
        """
        if vertex.is_parameter and not vertex.is_instance:
            return False
        below = self._descendants[vertex.variable].intersection(self.parameters) - {vertex.variable}
        return not below or not below.isdisjoint(arguments)

    def _new_vertex(self, vertex: TemplateVertex, typed: JsonObject, seed: str) -> JsonObject:
        """The JSON form of a new vertex: `typed`, with an id that ends in the digest of `seed`."""
        stem = typed.get("type") or (self.name if is_hidden(vertex.variable) else vertex.variable)
        name = f"{stem.replace(' ', '_')}:{xxh3_64_hexdigest(seed.encode(errors='replace'))}"
        key = "instance" if vertex.is_instance or vertex.is_parameter else "id"
        return {"type": FALLBACK_TYPE} | typed | {key: name}


def _canonical(value: str | float) -> str | float:
    return str(value) if isinstance(value, str) else canonical(value)
