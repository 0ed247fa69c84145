"""Carrying out an update's actions for its matches, each in the graphs where it belongs.

Where all graphs are taken together, an edge is removed from every graph that has it. It is added
to the label whose id is its source, or else to every graph that has its source.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from itertools import count
from typing import Any

from xxhash import xxh3_64_hexdigest

from keynet.errors import InputError
from keynet.graph.entry import (
    FALLBACK_TYPE,
)
from keynet.graph.indexed import is_index
from keynet.graph.values import KIND_TYPES, to_value
from keynet.node.exact.session import Session
from keynet.node.exact.updates.edits import Edit, Outgoing
from keynet.node.registration.labels import Registration
from keynet.ontology.concept import INSTANCE, RELATION, TYPE
from keynet.ontology.evolution import declared
from keynet.patterns import terms
from keynet.patterns.binder.joins import LABEL_VARIABLE
from keynet.patterns.logic import NO_INDEX
from keynet.patterns.terms import Term
from keynet.patterns.updates import Action, End, Link
from keynet.suggestions import quoted

Match = dict[str, Term]


class Actor:
    """Its generators pause after each match. `salt` tells this update's new vertices apart."""

    def __init__(
        self,
        session: Session,
        registration: Registration,
        graph: str | None,
        apart: bool,
        salt: str,
    ) -> None:
        self._repository, self._index, self._registration = (
            session.repository,
            session.index,
            registration,
        )
        self._schema, self._graph, self._apart, self._salt = registration.schema, graph, apart, salt
        self.edits: dict[str, Edit] = {}
        self._named = {-each.number: each for each in self._repository.graphs.all()}
        self._new_numbers = count(self._repository.clock + 1)
        #: The types of the vertices that this update has made.
        self._made: dict[Term, int] = {}

    def check_unused(self, missing: list[str], actions: Iterable[Action]) -> None:
        used = {LABEL_VARIABLE} if self._apart and not self._graph else set()
        for links, lone in actions:
            used.update(end.name for end in lone)
            used.update(str(part) for s, t, *rest in links for part in (s.name, t.name, *rest))
        if needed := [name for name in missing if name in used]:
            raise InputError(f"the update needs ?{needed[0]}", "Have the pattern return it.")

    def settle(self) -> bool:
        spaces = (True,) if self._apart else (True, False)
        return any([e.settle(self._index, spaces) for e in self.edits.values() if e.is_dirty])  # noqa: C419

    def removing(self, action: Action, matches: list[Match]) -> Iterator[None]:
        for match in matches:
            for end in action.lone:
                vertex = self._term(end, match)
                for edit in self._holders(vertex, match):
                    is_its_own = (
                        not self._apart and edit.is_label and edit.name == terms.shown(vertex)
                    )
                    edit.remove_vertex(vertex, whole=is_its_own)
            for link in action.links:
                is_any = not link.target.is_bound and link.target.constant is None
                source, target = self._term(link.source, match), self._term(link.target, match)
                relation, index = self._relation(link, match), self._edge_index(link, match)
                for edit in self._holders(source, match):
                    self._remove(edit, source, relation, index, None if is_any else target)
            yield

    def _remove(
        self, edit: Edit, source: Term, relation: int | None, index: int | None, target: Term | None
    ) -> None:
        def fits(edge: Outgoing) -> bool:
            is_related = relation is None or self._schema.is_a(RELATION, edge[0], relation)
            return is_related and target in (None, edge[1]) and index in (None, edge[2])

        edit.remove_edges(source, fits)

    def replacing(self, action: Action, matches: list[Match]) -> Iterator[None]:
        """Of several targets for one source and relation, the least is taken."""
        if action.lone:
            raise InputError("what is replaced is an edge's target", "Write (?x) -[age]-> (?new).")
        chosen: dict[tuple[Any, ...], tuple[Any, Link, Match]] = {}
        for match in matches:
            for link in action.links:
                source, target = self._term(link.source, match), self._term(link.target, match)
                slot = source, self._relation(link, match), self._edge_index(link, match)
                key = (*slot, match.get(LABEL_VARIABLE) if self._apart else None)
                rank = isinstance(target, bytes), isinstance(target, str), target
                if key not in chosen or rank < chosen[key][0]:
                    chosen[key] = rank, link, match
            yield
        for (source, relation, index, _), ((*_, target), link, match) in chosen.items():
            edge = relation, target, NO_INDEX if index is None else index
            for edit in self._holders(source, match):
                former = [
                    e for e in edit.outgoing(source) if e[0] == relation and index in (None, e[2])
                ]
                if former and not (link.target.type or isinstance(target, bytes)):
                    kind = (
                        edit.value_type(former[0][1])
                        if not isinstance(former[0][1], bytes)
                        else None
                    )
                    link = link._replace(target=link.target._replace(type=self._type(kind)))
                edit.remove_edges(source, {each for each in former if each != edge}.__contains__)
            self._add(link, match)
            yield

    def adding(self, action: Action, matches: list[Match]) -> Iterator[None]:
        for match in matches:
            for end in action.lone:
                if end.is_bound:
                    raise InputError(f"?{end.name} is there already", "Add an edge to it.")
                for edit in self._homes(vertex := self._term(end, match), match):
                    self._vertex(edit, vertex, end.type)
            for link in action.links:
                self._add(link, match)
            yield

    def _add(self, link: Link, match: Match) -> None:
        source, target = self._term(link.source, match), self._term(link.target, match)
        relation, index = self._relation(link, match) or 0, self._edge_index(link, match)
        edge = relation, target, NO_INDEX if index is None else index
        kind = link.target.type
        if not (kind or isinstance(target, bytes)):
            allowed = self._schema.get(RELATION, relation).range
            kind = allowed[0] if len(allowed) == 1 else self._type(KIND_TYPES[to_value(target)[0]])
        for edit in self._homes(source, match):
            if not edit.has_edge(source, edge):
                ends = (
                    self._vertex(edit, source, link.source.type),
                    self._vertex(edit, target, kind),
                )
                edit.add_edge(source, edge, ends)

    def _type(self, name: str | None) -> int:
        """The types that the engine itself supplies are admitted without being asked for."""
        return self._registration.number(TYPE, name, always=True) if name else 0

    def _vertex(self, edit: Edit, term: Term, kind: int) -> str:
        fields: dict[str, Any] = {}
        what, text = terms.kind_of(term), terms.shown(term)
        if what == "value":
            fields = {"value": term}
        elif edit.has(term):
            pass
        elif what == "instance":
            known = declared(self._repository.ontology, INSTANCE, text)
            kind = (
                kind
                or self._made.get(term)
                or (known and self._repository.ontology.usual_type(known))
                or self._type(FALLBACK_TYPE)
            )
            fields = {"instance": text}
        elif term in self._made:
            fields = {"id": text}
        else:
            hint = "An edge leads to an instance, a value, or a vertex of its own graph."
            raise InputError(
                f"the {what} {quoted(text)} cannot be put in {quoted(edit.name)}", hint
            )
        return edit.add_vertex(
            term, {"type": self._schema.get(TYPE, kind).id} | fields if kind else fields
        )

    def _term(self, end: End, match: Match) -> Term:
        """A new vertex is named after its match, so the same update makes it only once."""
        if end.is_bound or end.constant is not None or not end.type:
            return (
                match[end.name] if end.is_bound else b"" if end.constant is None else end.constant
            )
        digest = xxh3_64_hexdigest(repr((self._salt, end.name, sorted(match.items()))).encode())
        name = f"{self._schema.get(TYPE, end.type).id.replace(' ', '_')}:{digest}"
        term = terms.of_vertex(name, None) if self._apart else terms.of_instance(name)
        self._made[term] = end.type
        return term

    def _relation(self, link: Link, match: Match) -> int | None:
        if not isinstance(link.relation, str):
            return link.relation
        return self._registration.number(RELATION, str(terms.shown(match[link.relation])))

    def _edge_index(self, link: Link, match: Match) -> int | None:
        if not isinstance(link.indexed, str):
            return link.indexed
        if not is_index(index := match[link.indexed]):
            raise InputError(f"the index {quoted(terms.shown(index))} is not a whole number from 0")
        return index

    def _edit(self, name: str) -> Edit:
        if name not in self.edits:
            stored = self._repository.graphs.find(name)
            number = -stored.number if stored else self._repository.serials([name]).get(name)
            if number is None:
                self._index.name_label(number := next(self._new_numbers), name)
            self.edits[name] = Edit(self._repository, name, number, stored, self._apart)
        return self.edits[name]

    def _holders(self, vertex: Term, match: Match) -> list[Edit]:
        """The graphs that may have the vertex."""
        if not isinstance(vertex, bytes):
            hint = "Values are leaves: change the edge that leads to it."
            raise InputError(f"the value {quoted(vertex)} cannot be changed, or have edges", hint)
        if self._apart:
            return [self._edit(self._graph or str(match[LABEL_VARIABLE]))]
        if terms.kind_of(vertex) == "vertex":
            return [self._edit(terms.graph_of(vertex))]
        query = "SELECT DISTINCT g, id FROM apart_typed LEFT JOIN label USING (g) WHERE node = ?"
        found = self._index.db.execute(query, (vertex,)).fetchall()
        return [self._edit(name or self._named[number].name) for number, name in found]

    def _homes(self, vertex: Term, match: Match) -> list[Edit]:
        """The graphs to which an edge from the vertex is added."""
        name = terms.shown(vertex)
        if not self._apart and terms.kind_of(vertex) == "instance":
            if vertex in self._made or (
                self._repository.body(name) and self._edit(name).has(vertex)
            ):
                return [self._edit(name)]
            return self._holders(vertex, match) or [self._edit(name)]
        if terms.kind_of(vertex) in ("type", "relation"):
            raise InputError(f"{quoted(name)} is part of the ontology", "Update the ontology.")
        return self._holders(vertex, match)
