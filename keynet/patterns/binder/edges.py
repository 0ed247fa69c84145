"""Binding edges: stored, derived, repeated and undirected ones, their own keys, and named paths."""

from __future__ import annotations

from collections.abc import Iterator

from keynet.graph.values import NUMBER, ValueRange
from keynet.ontology.concept import RELATION
from keynet.ontology.names import fold
from keynet.patterns import functions
from keynet.patterns.binder.atoms import AtomBuilder, constant, trail_of
from keynet.patterns.binder.names import RuleLookup, concept_number
from keynet.patterns.catalog import Catalog
from keynet.patterns.locations import error_at, errors_at
from keynet.patterns.logic import (
    INTERNAL,
    NO_INDEX,
    Atom,
    Clause,
    OntologyPredicate,
    RulePredicate,
    Step,
    TransitiveClosure,
)
from keynet.patterns.syntax import (
    HIDDEN,
    LET,
    Apply,
    Body,
    Edge,
    Expression,
    NamedPath,
    Variable,
    Word,
)
from keynet.patterns.terms import TermSet, key_name
from keynet.suggestions import did_you_mean, nearest, quoted

INSTANCE_OF = "instanceof"
#: Relations that read the ontology itself, unless it or a rule defines one of the same name.
BUILT_IN_RELATIONS = (INSTANCE_OF, "isa", "domain", "range")
_INDEX_FILTERS = {
    "none": TermSet((NO_INDEX,)),
    "any": TermSet(conditions=(ValueRange(NUMBER, 0, None),)),
}


class EdgeBinder:
    """Adds the edges of one statement to its clauses.

    The variable of `-[?e]->` is the edge's relation, so edges that differ in nothing else are one
    match. Once the statement uses `?e.key`, `count(?e)` or `id(?e)`, each edge is a match.
    """

    def __init__(self, text: str, catalog: Catalog, rules: RuleLookup, atoms: AtomBuilder) -> None:
        self._text, self._catalog, self._rules, self._atoms = text, catalog, rules, atoms
        self._schema = catalog.ontology.schema
        #: The variables of the edges that are bound so far, and of the named paths.
        self.variables: set[str] = set()
        self._paths: set[str] = set()

    def built_in_relation(self, edge: Edge) -> str | None:
        """Which of `BUILT_IN_RELATIONS` the edge means, if any."""
        if not edge.relation or (name := fold(edge.relation.text)) not in BUILT_IN_RELATIONS:
            return None
        is_redefined = self._schema.candidates(RELATION, name) or self._rules.find("relation", name)
        return None if is_redefined else name

    def add_edges(self, body: Body, clause: Clause, types: dict[str, TermSet]) -> None:
        """Add the body's edges and named paths. `types` are those that its vertices state."""
        self.variables.update(edge.variable for edge in body.edges if edge.variable)
        self._paths.update(path.variable.name for path in body.paths)
        on_paths = {id(edge) for path in body.paths for edge in path.edges}
        for edge in body.edges:
            if self.is_own_key(edge):
                self.add_own_key(edge, clause, "=")
            elif id(edge) not in on_paths:
                self.add_edge(edge, clause, body, types.get(edge.target))
        for path in body.paths:
            self._add_path(path, clause, body, types)

    def is_own_key(self, step: Edge) -> bool:
        """Whether it is the `.cost` of `?e.cost`. A relation has a `.domain`, though."""
        if step.source in self._paths and step.relation:
            hint = "It has length(?p), nodes(?p) and relationships(?p). `keynet route` adds costs."
            raise error_at(self._text, step.relation.span, "a path has no keys", hint)
        if not (step.relation and step.source in self.variables and HIDDEN in step.target):
            return False
        is_known = key_name(step.relation.text) in self._catalog.edge_keys
        return is_known or not self.built_in_relation(step)

    def add_own_key(self, step: Edge, clause: Clause, operator: str) -> None:
        """Give the step's target the value of the edge's key, by `=` or by `LET`."""
        assert step.relation
        name, known = key_name(step.relation.text), self._catalog.edge_keys
        if name not in known:
            hint = did_you_mean(nearest(name, known)) or f"?{step.source} alone is its relation."
            message = f"no edge has the key {quoted(step.relation.text)}"
            raise error_at(self._text, step.relation.span, message, hint)
        keys = Variable(f"{step.source}{HIDDEN}keys")
        value = Apply(f"{INTERNAL}own_key", (keys, constant(name)))
        clause.filters.append(Apply(operator, (Variable(step.target), value)))

    def add_edge(
        self, edge: Edge, clause: Clause, body: Body, target_types: TermSet | None = None
    ) -> Atom | None:
        """Add the atom of a built-in, derived, repeated or stored edge of the body."""
        is_plain = edge.variable is None and edge.indexed is None
        if self.built_in_relation(edge) == INSTANCE_OF and is_plain and not edge.repeated:
            self._atoms.add_vertex(clause, edge.source, type_variable=edge.target)
            return None
        step = self._step(edge)
        if edge.repeated:
            return self._add_closure(TransitiveClosure(step, edge.repeated), edge, clause)
        atom = self._atoms.add_step(clause, step, edge.source, edge.target)
        if isinstance(step.edges, TermSet):
            self._describe(atom, edge, clause, target_types)
            if edge.variable and (uses := set(_uses_as_edge(body, edge.variable))):
                self._tell_apart(atom, edge, clause, body, uses)
        return atom

    def _step(self, edge: Edge) -> Step:
        """What the edge's relation, or its alternatives `a|b`, may be."""
        word, edges = edge.relation, self._atoms.subconcepts
        if not word:
            return Step(edges(RELATION), edge.undirected)
        must_be_stored = edge.variable is not None or edge.indexed is not None
        with errors_at(self._text, word.span):
            built_in = self.built_in_relation(edge)
            if built_in and built_in != INSTANCE_OF and not must_be_stored:
                return Step(OntologyPredicate(built_in), edge.undirected)
            if not must_be_stored and (predicate := self._rules.find("relation", word.text)):
                return Step(predicate, edge.undirected)
            names = [word.text]
            if "|" in word.text and not (
                word.quoted or self._schema.candidates(RELATION, word.text)
            ):
                names = [name.strip().removeprefix(":") for name in word.text.split("|")]
        allowed = [edges(RELATION, self._stored_relation(Word(n, *word[1:]), names)) for n in names]
        if len(allowed) > 1:
            allowed = [TermSet(tuple(dict.fromkeys(n for each in allowed for n in each.terms)))]
        return Step(allowed[0], edge.undirected)

    def _stored_relation(self, word: Word, alternatives: list[str]) -> int:
        if len(alternatives) > 1 and self._rules.find("relation", word.text):
            hint = "Define a rule with a clause for each."
            raise error_at(self._text, word.span, "| is for relations that have no rules", hint)
        with errors_at(self._text, word.span):
            if number := self._schema.find(RELATION, word.text):
                return number
        is_step, name = self._text[word.span[0] - 1 : word.span[0]] == ".", fold(word.text)
        if is_step and name in functions.names():
            message = f"unknown relation {quoted(word.text)}"
            raise error_at(self._text, word.span, message, f"The function is {name}(…).")
        with errors_at(self._text, word.span):
            return concept_number(self._schema, self._rules, RELATION, word.text)

    def _describe(self, atom: Atom, edge: Edge, clause: Clause, types: TermSet | None) -> None:
        """Add to a stored edge's atom its target's types, its relation's variable and its index."""
        atoms, columns, index = self._atoms, atom.columns, edge.indexed
        if types:  # one value may have several types, and the edge says which it has here
            columns["kind"] = atoms.fresh_variable(clause, TermSet((0, *types.terms)))
        if edge.variable:
            atoms.add_predicate(clause, OntologyPredicate("relations"), columns["r"], edge.variable)
            clause.match_key.append(columns["r"])
        if index is not None or edge.index_variable:
            columns["i"] = edge.index_variable or atoms.fresh_variable(clause)
        if index is not None:
            allowed = TermSet((index,)) if isinstance(index, int) else _INDEX_FILTERS[index]
            clause.restrictions.append((columns["i"], allowed))

    def _tell_apart(
        self, atom: Atom, edge: Edge, clause: Clause, body: Body, uses: set[str]
    ) -> None:
        """Make each stored edge a match of its own, and bind what the `uses` of it need."""
        if sum(each.variable == edge.variable for each in body.edges) > 1:
            if uses == {"count"}:
                return
            message = f"?{edge.variable} stands for two edges"
            raise error_at(self._text, (0, len(self._text)), message, "Give each its own variable.")
        trail = trail_of(atom, clause, self._atoms)
        if "keys" in uses:
            atom.columns["keys"] = f"{edge.variable}{HIDDEN}keys"
            clause.match_key.append(atom.columns["keys"])
        if "id" in uses:
            number = Apply(f"{INTERNAL}edge_id", (trail,))
            clause.filters.append(Apply(LET, (Variable(f"{edge.variable}{HIDDEN}id"), number)))

    def _add_closure(self, closure: TransitiveClosure, edge: Edge, clause: Clause) -> Atom:
        atoms, columns = self._atoms, [edge.source, edge.target]
        if not closure.is_plain:
            long_enough = TermSet(conditions=(ValueRange(NUMBER, closure.hops.least, None),))
            columns.append(atoms.fresh_variable(clause, long_enough))
        if closure.paths:
            columns.append(atoms.fresh_variable(clause))
            clause.match_key += columns[2:]
        return atoms.add_predicate(clause, closure, *columns)

    def _add_path(
        self, path: NamedPath, clause: Clause, body: Body, types: dict[str, TermSet]
    ) -> None:
        parts: list[Expression] = [Variable(path.start)]
        for edge in path.edges:
            trail: Expression
            if edge.repeated:
                closure = TransitiveClosure(self._step(edge), edge.repeated, path.choice)
                trail = Variable(self._add_closure(closure, edge, clause).columns["c3"])
            elif atom := self.add_edge(edge, clause, body, types.get(edge.target)):
                trail = trail_of(atom, clause, self._atoms)
            else:
                raise error_at(self._text, path.variable.span, "`instance of` is on no path")
            is_derived = isinstance(self._step(edge).edges, RulePredicate | OntologyPredicate)
            name = edge.relation.text if is_derived and edge.relation else ""
            parts += [trail, constant(int(edge.backward)), constant(name)]
        clause.filters.append(Apply("=", (path.variable, Apply(f"{INTERNAL}path", tuple(parts)))))


def _uses_as_edge(body: Body, variable: str) -> Iterator[str]:
    """Each of "keys", "count" and "id" for which the body, or one in it, uses the variable."""
    for step in (*body.edges, *body.optional_steps):
        if step.source == variable and HIDDEN in step.target and step.relation:
            yield "keys"
    calls = [each for each in body.filters if isinstance(each, Apply)]
    for call in calls:
        calls += (each for each in call.arguments if isinstance(each, Apply))
        match call.arguments:
            case [Variable(name)] if name == variable and fold(call.name) in ("count", "id"):
                yield fold(call.name)
    for inner in body.nested():
        yield from _uses_as_edge(inner, variable)
