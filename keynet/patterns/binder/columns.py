"""Edges as the columns of tables: steps of dotted paths that need not exist, and notes on keys.

The step in `return ?c.Company` is NULL where it is missing. And as a column's name in SQL says
which table is meant, a vertex with no stated type must be a row of a table that has the column, if
the ontology says which tables do.
"""

from __future__ import annotations

from collections.abc import Collection, Iterator

from keynet.ontology.concept import RELATION, TYPE
from keynet.patterns.binder.atoms import AtomBuilder
from keynet.patterns.binder.edges import EdgeBinder
from keynet.patterns.binder.names import NameResolver
from keynet.patterns.catalog import Catalog
from keynet.patterns.kinds import ROW, VALUE
from keynet.patterns.logic import EDGE, GRAPH, Clause
from keynet.patterns.syntax import LET, Apply, Body, Constant, Edge, Expression, Variable, is_hidden
from keynet.patterns.terms import QueryParameter, Term, TermSet, of_instance, shown


class ColumnBinder:
    """Adds a body's optional steps to its clause, and notes what SQL would read another way."""

    def __init__(
        self,
        catalog: Catalog,
        edges: EdgeBinder,
        atoms: AtomBuilder,
        names: NameResolver,
        body: Body,
        clause: Clause,
    ) -> None:
        self._catalog, self._schema = catalog, catalog.ontology.schema
        self._edges, self._atoms, self._names = edges, atoms, names
        self._body, self._clause, self._steps = body, clause, list(body.optional_steps)
        #: The variables that the body does not narrow to a type or an instance.
        self._untyped: set[str] = set()

    def bind_roots(self, outer: Collection[str]) -> None:
        """Let a variable that only such steps mention be any vertex that has one of them."""
        body, clause = self._body, self._clause
        if not self._steps:
            return
        later = {*body.optional_variables, *body.subqueries, *(s.target for s in self._steps)}
        bound = clause.bound_before_grouping({*outer, *later})
        described = {vertex.variable for vertex in body.vertices if vertex.type or vertex.word}
        roots = dict.fromkeys(s.source for s in self._steps if not is_hidden(s.source))
        self._untyped = roots.keys() - described - later - set(outer)
        for root in (each for each in roots if each not in bound):
            steps = [step for step in self._steps if step.source == root]
            is_tested = not {step.target for step in steps}.isdisjoint(_null_tested(body.filters))
            if len(steps) == 1 and not is_tested:
                self._steps.remove(steps[0])
                self._edges.add_edge(steps[0], clause, body)
                clause.match_key += [root, steps[0].target]
                continue
            self._atoms.add_vertex(clause, root)
            if not is_tested:
                clause.filters.append(Apply("or", tuple(_exists(step.target) for step in steps)))

    def add_steps(self) -> None:
        clause = self._clause
        for step in self._steps:
            if self._edges.is_own_key(step):
                self._edges.add_own_key(step, clause, LET)
                continue
            optional = Clause(match_key=[step.target, *filter(None, [step.index_variable])])
            self._edges.add_edge(step, optional, Body())
            clause.optionals.append(optional)
            if step.source in self._untyped and (domain := self._domain(step)):
                source, types = Variable(step.source), Constant(TermSet(tuple(domain)))
                graph = [Variable(GRAPH)] * self._catalog.per_graph
                could_have = Apply("is null", (source,)), Apply("has type", (source, types, *graph))
                clause.filters.append(Apply("or", (_exists(step.target), *could_have)))

    def _declared(self, edge: Edge) -> set[int]:
        """The domain of the edge's relation."""
        found = self._schema.candidates(RELATION, edge.relation.text) if edge.relation else []
        return set(found[0].domain if len(found) == 1 else ())

    def _domain(self, edge: Edge) -> set[Term | QueryParameter]:
        """The tables in use that have the edge's relation as a column, if that is what it is."""
        below = (self._atoms.subconcepts(TYPE, each) for each in self._declared(edge))
        types = {number for each in below for number in each.terms}
        return types if self._catalog.kinds_under(TYPE, types) == ROW else set()

    def note_strays(self, types: dict[str, TermSet]) -> None:
        """Note a column that a row's table lacks, and an edge that also matches primary keys."""
        body, catalog, notices = self._body, self._catalog, self._names.notices
        for edge in (*body.edges, *body.optional_steps):
            stated = types.get(edge.source)
            if not (edge.relation and stated and stated.terms) or edge.undirected or edge.repeated:
                continue
            is_row = catalog.kinds_under(TYPE, stated.terms) == ROW
            is_stray = is_row and self._declared(edge).isdisjoint(stated.terms)
            if is_stray and (domain := self._domain(edge)) and domain.isdisjoint(stated.terms):
                name = "a vertex" if is_hidden(edge.source) else f"?{edge.source}"
                notices.append(f"{name} is of a type that has no {edge.relation.text}")
        self._note_keys_as_vertices()
        if len(body.edges) == 1 and not (types or body.optional_steps or body.edges[0].variable):
            (edge,), allowed = body.edges, dict(self._clause.restrictions)
            atom = next((each for each in self._clause.atoms if each.table == EDGE), None)
            is_free = (
                allowed.keys().isdisjoint((edge.source, edge.target)) and len(body.vertices) > 1
            )
            if atom and edge.relation and is_free and self._domain(edge):
                kinds = catalog.kinds_under(RELATION, allowed[atom.columns["r"]].terms)
                if kinds & ROW and kinds & VALUE:
                    notices.append(
                        f"{edge.relation.text} leads both to rows and to values, such as a table's "
                        "own keys. To get one table's, give a vertex its type"
                    )

    def _note_keys_as_vertices(self) -> None:
        """Note `-[ArtistId]-> (51)`, which matches the number and not the row with that key."""
        catalog, vertices = self._catalog, self._body.vertices
        words = {v.variable: v.word.text for v in vertices if v.word and ":" not in v.word.text}
        for edge in self._body.edges:
            if not (edge.relation and edge.target in words and self._declared(edge)):
                continue
            relation, word = (
                self._schema.candidates(RELATION, edge.relation.text)[0],
                words[edge.target],
            )
            if catalog.kinds_under(RELATION, [relation.number]) & ROW:
                rows = {
                    of_instance(f"{self._schema.get(TYPE, t).id}:{word}") for t in relation.range
                }
                for row in rows.intersection(catalog.equal_terms(word)):
                    self._names.notices.append(
                        f"({word}) is a value. For the row, write ({shown(row)})"
                    )


def _exists(variable: str) -> Apply:
    return Apply("not", (Apply("is null", (Variable(variable),)),))


def _null_tested(expressions: Collection[Expression]) -> Iterator[str]:
    """The variables that `is null` or `coalesce` is applied to."""
    for each in expressions:
        if isinstance(each, Apply):
            if each.name.lower() in ("is null", "coalesce"):
                yield from (own.name for own in each.arguments if isinstance(own, Variable))
            yield from _null_tested(each.arguments)
