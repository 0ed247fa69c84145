"""Applying an update's actions to its matches, each in the graphs where it belongs.

A per-graph update changes only the graph of the match. In the union of all graphs, an edge is
removed from every graph that has it. It is added to the label whose id is its source, or else to
every graph that has its source.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from itertools import count
from typing import NamedTuple

from xxhash import xxh3_64_hexdigest

from keynet.errors import InputError
from keynet.files.json_values import JsonObject
from keynet.graph.entry import FALLBACK_TYPE
from keynet.graph.indexed import is_index
from keynet.graph.values import KIND_TYPES, to_value
from keynet.node.exact.session import Session
from keynet.node.exact.updates.edits import GraphEdit, OutEdge
from keynet.node.registration.labels import Registration
from keynet.ontology.concept import INSTANCE, RELATION, TYPE
from keynet.ontology.evolution import find_by_id
from keynet.patterns import terms
from keynet.patterns.binder.actions import Action, ActionEdge, ActionVertex
from keynet.patterns.logic import LABEL_VARIABLE, NO_INDEX
from keynet.patterns.terms import Term
from keynet.suggestions import quoted

#: One match: each variable's term.
MatchRow = dict[str, Term]


class _EdgeSlot(NamedTuple):
    """The edges that `replace` makes into one."""

    source: Term
    relation: int | None
    edge_index: int | None
    #: The label, in an update of each label.
    label: Term | None


class _Replacement(NamedTuple):
    target: Term
    edge: ActionEdge
    match: MatchRow


class UpdateExecutor:
    """Applies actions to working copies of the graphs, which it collects in `edits`.

    `graph` is the name of the only graph, if there is one. `salt` goes into the ids of new
    vertices, so that different updates make different ones. `removing`, `replacing` and `adding`
    are generators that yield after each match, so that the caller can enforce a deadline.
    """

    def __init__(
        self,
        session: Session,
        registration: Registration,
        graph: str | None,
        per_graph: bool,
        salt: str,
    ) -> None:
        self._repository, self._index = session.repository, session.index
        self._registration, self._schema = registration, registration.schema
        self._graph, self._per_graph, self._salt = graph, per_graph, salt
        #: By the name of the label or graph.
        self.edits: dict[str, GraphEdit] = {}
        self._graph_names = {-each.number: each.name for each in self._repository.graphs.all()}
        self._new_label_numbers = count(self._repository.clock + 1)
        #: The type of each vertex that this update has created.
        self._created: dict[Term, int] = {}

    def check_not_needed(self, missing: list[str], actions: Iterable[Action]) -> None:
        """Raise `InputError` if the actions need a variable that is `missing` from the matches."""
        used = {LABEL_VARIABLE} if self._per_graph and not self._graph else set()
        for action in actions:
            used.update(vertex.variable for vertex in action.isolated_vertices)
            for source, target, relation, index in action.edges:
                used.update((source.variable, target.variable, str(relation), str(index)))
        if needed := [name for name in missing if name in used]:
            raise InputError(f"the update needs ?{needed[0]}", "Have the pattern return it.")

    def flush(self) -> bool:
        """End a round: write every edit to the edge index. True if any graph has changed."""
        changed = [edit.flush(self._index) for edit in self.edits.values() if edit.is_dirty]
        return any(changed)

    def removing(self, action: Action, matches: list[MatchRow]) -> Iterator[None]:
        """Remove the action's vertices and edges. In the union, a label goes with its instance."""
        for match in matches:
            for vertex in action.isolated_vertices:
                term = self._term(vertex, match)
                for edit in self._graphs_with(term, match):
                    if not self._per_graph and edit.is_label and edit.name == terms.shown(term):
                        edit.clear()
                    else:
                        edit.remove_vertex(term)
            for edge in action.edges:
                self._remove_edges(edge, match)
            yield

    def _remove_edges(self, edge: ActionEdge, match: MatchRow) -> None:
        source = self._term(edge.source, match)
        target = None if edge.target.is_free else self._term(edge.target, match)
        relation, index = self._relation(edge, match), self._edge_index(edge, match)

        def should_remove(stored: OutEdge) -> bool:
            return (
                (relation is None or self._schema.is_a(RELATION, stored.relation, relation))
                and target in (None, stored.target)
                and index in (None, stored.edge_index)
            )

        for edit in self._graphs_with(source, match):
            edit.remove_edges(source, should_remove)

    def replacing(self, action: Action, matches: list[MatchRow]) -> Iterator[None]:
        """Make each of the action's edges the only one with its source, relation and index.

        If the matches give it several targets, the least is taken.
        """
        if action.isolated_vertices:
            raise InputError("what is replaced is an edge's target", "Write (?x) -[age]-> (?new).")
        chosen: dict[_EdgeSlot, _Replacement] = {}
        for match in matches:
            label = match.get(LABEL_VARIABLE) if self._per_graph else None
            for edge in action.edges:
                source, target = self._term(edge.source, match), self._term(edge.target, match)
                relation, index = self._relation(edge, match), self._edge_index(edge, match)
                slot = _EdgeSlot(source, relation, index, label)
                if slot not in chosen or _sort_key(target) < _sort_key(chosen[slot].target):
                    chosen[slot] = _Replacement(target, edge, match)
            yield
        for slot, replacement in chosen.items():
            self._replace_edges(slot, replacement)
            yield

    def _replace_edges(self, slot: _EdgeSlot, replacement: _Replacement) -> None:
        """A new value that is given no type takes that of the value which it replaces."""
        target, edge, match = replacement
        new = _out_edge(slot.relation, target, slot.edge_index)
        for edit in self._graphs_with(slot.source, match):
            old = [
                stored
                for stored in edit.out_edges(slot.source)
                if stored.relation == slot.relation and slot.edge_index in (None, stored.edge_index)
            ]
            if old and not (edge.target.type or isinstance(target, bytes)):
                name = None if isinstance(old[0].target, bytes) else edit.type_of(old[0].target)
                edge = edge._replace(target=edge.target._replace(type=self._implicit_type(name)))
            edit.remove_edges(slot.source, (set(old) - {new}).__contains__)
        self._add_edge(edge, match)

    def adding(self, action: Action, matches: list[MatchRow]) -> Iterator[None]:
        """Add the action's vertices and edges, unless they are there already."""
        for match in matches:
            for vertex in action.isolated_vertices:
                if vertex.is_bound:
                    raise InputError(f"?{vertex.variable} is there already", "Add an edge to it.")
                for edit in self._graphs_to_extend(term := self._term(vertex, match), match):
                    self._add_vertex(edit, term, vertex.type)
            for edge in action.edges:
                self._add_edge(edge, match)
            yield

    def _add_edge(self, edge: ActionEdge, match: MatchRow) -> None:
        source, target = self._term(edge.source, match), self._term(edge.target, match)
        new = _out_edge(self._relation(edge, match), target, self._edge_index(edge, match))
        target_type = edge.target.type
        if not (target_type or isinstance(target, bytes)):
            target_type = self._default_value_type(new.relation, target)
        for edit in self._graphs_to_extend(source, match):
            if not edit.has_edge(source, new):
                source_id = self._add_vertex(edit, source, edge.source.type)
                target_id = self._add_vertex(edit, target, target_type)
                edit.add_edge(source, new, source_id, target_id)

    def _default_value_type(self, relation: int, value: Term) -> int:
        """The relation's range if that is a single type, and else Number, Date or Text."""
        types = self._schema.get(RELATION, relation).range
        return types[0] if len(types) == 1 else self._implicit_type(KIND_TYPES[to_value(value)[0]])

    def _implicit_type(self, name: str | None) -> int:
        """The number of a type that the user did not write, or 0. It is registered if it is new."""
        return self._registration.number(TYPE, name, always=True) if name else 0

    def _add_vertex(self, edit: GraphEdit, term: Term, type_number: int) -> str:
        """The id in the graph of a vertex with this term, which is added if need be."""
        fields: JsonObject
        if not isinstance(term, bytes):
            fields = {"value": term}
        elif edit.has_vertex(term):
            fields = {}
        elif (kind := terms.kind_of(term)) == "instance":
            fields = {"instance": terms.shown(term)}
            type_number = type_number or self._default_instance_type(term)
        elif term in self._created:
            fields = {"id": terms.shown(term)}
        else:
            raise InputError(
                f"the {kind} {quoted(terms.shown(term))} cannot be put in {quoted(edit.name)}",
                "An edge leads to an instance, a value, or a vertex of its own graph.",
            )
        if type_number:
            fields = {"type": self._schema.get(TYPE, type_number).id} | fields
        return edit.add_vertex(term, fields)

    def _default_instance_type(self, instance: bytes) -> int:
        ontology = self._repository.ontology
        concept = find_by_id(ontology, INSTANCE, terms.shown(instance))
        return (
            self._created.get(instance)
            or (concept and ontology.usual_type(concept))
            or self._implicit_type(FALLBACK_TYPE)
        )

    def _term(self, vertex: ActionVertex, match: MatchRow) -> Term:
        """The term that an action's vertex has for one match.

        A new vertex's id is a digest of the match, so running the update again adds nothing.
        """
        if vertex.is_bound:
            return match[vertex.variable]
        if vertex.constant is not None:
            return vertex.constant
        if not vertex.type:
            return b""  # `()` in a removal, which no stored vertex equals
        seed = repr((self._salt, vertex.variable, sorted(match.items())))
        stem = self._schema.get(TYPE, vertex.type).id.replace(" ", "_")
        name = f"{stem}:{xxh3_64_hexdigest(seed.encode())}"
        term = terms.of_vertex(name, None) if self._per_graph else terms.of_instance(name)
        self._created[term] = vertex.type
        return term

    def _relation(self, edge: ActionEdge, match: MatchRow) -> int | None:
        if not isinstance(edge.relation, str):
            return edge.relation
        return self._registration.number(RELATION, str(terms.shown(match[edge.relation])))

    def _edge_index(self, edge: ActionEdge, match: MatchRow) -> int | None:
        if not isinstance(edge.edge_index, str):
            return edge.edge_index
        if not is_index(index := match[edge.edge_index]):
            raise InputError(f"the index {quoted(terms.shown(index))} is not a whole number from 0")
        return index

    def _edit(self, name: str) -> GraphEdit:
        """The working copy of the label or graph with this name. An unknown one is a new label."""
        if name not in self.edits:
            repository = self._repository
            stored = repository.graphs.find(name)
            number = -stored.number if stored else repository.serials([name]).get(name)
            if number is None:
                self._index.set_label_id(number := next(self._new_label_numbers), name)
            self.edits[name] = GraphEdit(
                repository, name, number, stored, per_graph=self._per_graph
            )
        return self.edits[name]

    def _graphs_with(self, vertex: Term, match: MatchRow) -> list[GraphEdit]:
        """The graphs in the update's scope that may have the vertex."""
        if not isinstance(vertex, bytes):
            hint = "Values are leaves: change the edge that leads to it."
            raise InputError(f"the value {quoted(vertex)} cannot be changed, or have edges", hint)
        if self._per_graph:
            return [self._edit(self._graph or str(match[LABEL_VARIABLE]))]
        if terms.kind_of(vertex) == "vertex":
            return [self._edit(terms.graph_of(vertex))]
        query = "SELECT DISTINCT g, id FROM apart_typed LEFT JOIN label USING (g) WHERE node = ?"
        found = self._index.db.execute(query, (vertex,)).fetchall()
        return [self._edit(label or self._graph_names[number]) for number, label in found]

    def _graphs_to_extend(self, vertex: Term, match: MatchRow) -> list[GraphEdit]:
        """The graphs to which the vertex, or an edge from it, is added."""
        kind = terms.kind_of(vertex)
        if kind in ("type", "relation"):
            message = f"{quoted(terms.shown(vertex))} is part of the ontology"
            raise InputError(message, "Update the ontology.")
        if self._per_graph or kind != "instance":
            return self._graphs_with(vertex, match)
        name = str(terms.shown(vertex))
        if vertex in self._created or (
            self._repository.body(name) and self._edit(name).has_vertex(vertex)
        ):
            return [self._edit(name)]
        return self._graphs_with(vertex, match) or [self._edit(name)]


def _out_edge(relation: int | None, target: Term, index: int | None) -> OutEdge:
    return OutEdge(relation or 0, target, NO_INDEX if index is None else index)


def _sort_key(term: Term) -> tuple[int, Term]:
    """Orders terms as SQLite does: numbers, then text, then the rest."""
    return 2 if isinstance(term, bytes) else 1 if isinstance(term, str) else 0, term
