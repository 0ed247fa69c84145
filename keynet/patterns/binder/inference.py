"""Inferring what each variable of a clause may be, and converting its filters by that."""

from __future__ import annotations

from collections.abc import Mapping

from keynet.ontology.concept import RELATION, TYPE
from keynet.patterns.binder.atoms import constant
from keynet.patterns.binder.conversions import Converter, VariableFacts
from keynet.patterns.catalog import KEYED, REPEATED, Catalog
from keynet.patterns.kinds import ANY, DATE, ENTITY, INTEGER, ROW
from keynet.patterns.logic import (
    AGGREGATE,
    EDGE,
    GRAPH,
    SUBQUERY,
    TEST,
    TYPED,
    Assignment,
    Atom,
    Clause,
    OntologyPredicate,
    TransitiveClosure,
    aggregates_in,
    as_assignment,
    counts_matches,
)
from keynet.patterns.syntax import (
    HIDDEN,
    LET,
    Apply,
    Constant,
    Expression,
    Hops,
    Variable,
    is_hidden,
    variables_in,
)
from keynet.patterns.terms import TermSet

Facts = dict[str, VariableFacts]
_PARALLEL = (
    "several edges between the same two vertices count once. To count each, name the edge, as in "
    "-[?e road]->, and use count(?e) or ?e.key"
)
_ROW_FOR_COLUMN = (
    "a foreign key gives the row that it leads to. key(…) gives the column's own value"
)
_PAIRS = (
    "a repeated edge counts once for each two ends. To count paths, write ?p = (?a) -[…]-> (?b)"
)
_RETURNS = (
    "a repeated edge with no direction may come back the way it went. To rule that out, name the "
    "path: ?p = (?a) -[…]- (?b)"
)


class Inference:
    """Rewrites the clauses of one statement in place."""

    def __init__(self, catalog: Catalog, converter: Converter) -> None:
        self._catalog, self._converter = catalog, converter
        self._schema = catalog.ontology.schema

    def convert(self, clause: Clause, outer: Mapping[str, VariableFacts]) -> Facts:
        """Convert the clause and those in it. Returns what is known of all their variables."""
        facts = dict(outer)
        self._read_atoms(clause, facts)
        pending, done = clause.filters, list[Expression]()
        for optional in clause.optionals:
            self._assign(clause, pending, done, facts, is_early=True)
            for name, found in self.convert(optional, facts).items():
                facts.setdefault(name, found._replace(may_be_null=True))
        self._assign(clause, pending, done, facts)
        for negation in clause.negations:
            self.convert(negation, facts)
        converter = self._converter
        converter.facts = facts
        clause.filters = done + [self._test(each, facts) for each in pending]
        for at, key in enumerate(clause.order):
            if (value := converter.as_sort_key(key.variable)) is not key.variable:
                variable = Variable(f"{HIDDEN}order{at}{HIDDEN}{len(outer)}")
                clause.filters.append(Apply(LET, (variable, value)))
                clause.order[at] = key._replace(variable=variable)
        shown = (*clause.head, *clause.groups)
        clause.dates = [name for name in shown if facts.get(name, VariableFacts()).kinds & DATE]
        if any(facts[name].column_value and facts[name].tables for name in shown if name in facts):
            converter.note(_ROW_FOR_COLUMN)
        self._note_merged_edges(clause)
        return facts

    def _test(self, condition: Expression, facts: Facts) -> Expression:
        """A filter that assigns nothing."""
        if isinstance(condition, Apply) and condition.name in (LET, TEST):
            condition = condition._replace(name="=")
        converted = self._converter.convert(condition).expression
        may_be_null = any(facts[each.name].may_be_null for each in variables_in(converted))
        if may_be_null and isinstance(converted, Apply) and converted.name == "=":
            return converted._replace(name=TEST)
        return converted

    def _assign(
        self,
        clause: Clause,
        pending: list[Expression],
        done: list[Expression],
        facts: Facts,
        *,
        is_early: bool = False,
    ) -> None:
        """Move the filters that give variables their values from `pending` to `done`.

        A constant is taken last, since it may as well be compared with a value from elsewhere. If
        it `is_early`, one is taken only for an optional clause.
        """
        needed = {name for each in clause.optionals for name in each.all_variables()}
        while True:
            found = (
                (each, assignment)
                for each in pending
                if (assignment := as_assignment(each, facts))
                if assignment.variable in needed
                or not (is_early and isinstance(assignment.value, Constant))
            )
            chosen = min(found, key=lambda each: isinstance(each[1].value, Constant), default=None)
            if not chosen:
                return
            pending.remove(chosen[0])
            done.append(self._assignment(clause, *chosen, facts))

    def _assignment(
        self, clause: Clause, condition: Expression, assignment: Assignment, facts: Facts
    ) -> Apply:
        """`=` if a match is dropped where the value is NULL, and `LET` if it is kept."""
        assert isinstance(condition, Apply)
        name, value = assignment
        if isinstance(value, Apply) and value.name == SUBQUERY:
            kind, inner = clause.subqueries[name]
            found = self.convert(inner, facts)
            column = VariableFacts(INTEGER) if kind == "exists" else found[inner.head[0]]
            facts[name] = column._replace(may_be_null=True, column_value=None)
            return condition
        self._converter.facts = facts
        converted, kinds = self._converter.convert(value)
        if isinstance(value, Variable):
            facts[name] = facts[value.name]
            keeps_null = facts[name].may_be_null
        else:
            keeps_null = condition.name == LET or _is_meant_to_be_null(value, facts)
            facts[name] = VariableFacts(kinds, keeps_null)
        return Apply(LET if keeps_null else "=", (Variable(name), converted))

    def _read_atoms(self, clause: Clause, facts: Facts) -> None:
        catalog, outer = self._catalog, set(facts)
        allowed = dict(reversed(clause.restrictions))
        targets = {a.columns.get("t", a.columns.get("c1")) for a in clause.atoms}

        def narrow(name: str, kinds: int, *, is_stored: bool = True) -> None:
            known = facts.get(name)
            if known and name in outer:
                return
            is_subject = not (is_hidden(name) or name in targets)
            known = known or VariableFacts(is_subject=is_subject)
            facts[name] = known._replace(
                kinds=known.kinds & kinds, is_stored=known.is_stored or is_stored
            )

        for atom in clause.atoms:
            table, columns, undirected = atom
            if table == EDGE:
                relations = allowed[columns["r"]]
                kinds = catalog.kinds_under(RELATION, relations.terms) & ANY
                if kinds and not kinds & ~DATE and columns["t"] in facts:
                    self._join_by_moment(atom, clause)
                narrow(columns["s"], catalog.source_kinds | kinds * undirected)
                narrow(columns["t"], kinds | catalog.source_kinds * undirected)
                if kinds & ROW and len(relations.terms) == 1 and not undirected:
                    facts[columns["t"]] = self._as_foreign_key(atom, relations, facts[columns["t"]])
            elif table == TYPED:
                narrow(columns["node"], catalog.kinds_under(TYPE, allowed[columns["type"]].terms))
            elif isinstance(table, OntologyPredicate):
                narrow(columns["c1"], ENTITY)
            for name in columns.values():
                if name not in facts:
                    narrow(name, ANY, is_stored=_has_stored_terms(atom))
            if "i" in columns:
                narrow(columns["i"], INTEGER)

    def _join_by_moment(self, atom: Atom, clause: Clause) -> None:
        """Edges that lead to one date may spell it in different ways."""
        shared = atom.columns["t"]
        atom.columns["t"] = own = f"{shared}{HIDDEN}{atom.columns['r']}"
        clause.filters.append(Apply("=", (Variable(own), Variable(shared))))

    def _as_foreign_key(
        self, atom: Atom, relations: TermSet, known: VariableFacts
    ) -> VariableFacts:
        """Add what the ontology says of an edge that leads to rows, as `import-db` wrote it."""
        (number,), catalog = relations.terms, self._catalog
        assert isinstance(number, int)
        relation = self._schema.get(RELATION, number)
        tables = frozenset(t for t in relation.range if catalog.kinds_under(TYPE, [t]) & ROW)
        name = f"{relation.id} value"
        for own in self._schema.candidates(RELATION, name):
            if own.id == name:
                ends: list[Expression] = [Variable(atom.columns["s"]), constant(own.number)]
                value = Apply("target", (*ends, *[Variable(GRAPH)] * catalog.per_graph))
                known = known._replace(column_value=value)
        return known._replace(tables=tables) if is_hidden(atom.columns["t"]) else known

    def _note_merged_edges(self, clause: Clause) -> None:
        """Say so if a count may be lower than that of a table of edges, or of paths, would be."""
        is_counted = any(counts_matches(c) for f in clause.filters for c in aggregates_in(f))
        allowed = dict(clause.restrictions)
        for table, columns, _ in clause.atoms:
            if isinstance(table, TransitiveClosure) and not table.paths:
                if table.step.undirected and table.hops.most not in (0, 1):
                    self._converter.note(_RETURNS)
                if is_counted and table.hops != Hops():
                    self._converter.note(_PAIRS)
            elif is_counted and table == EDGE and "e" not in columns:
                relations = allowed[columns["r"]].terms
                is_any = len(relations) == len(self._catalog.concepts_in_use(RELATION)) > 1
                is_unnamed = is_any and columns["r"] not in clause.match_key
                if is_unnamed or self._catalog.kinds_under(RELATION, relations) & (
                    REPEATED | KEYED
                ):
                    self._converter.note(_PARALLEL)


def _has_stored_terms(atom: Atom) -> bool:
    table = atom.table
    return isinstance(table, str) or (
        isinstance(table, TransitiveClosure) and isinstance(table.step.edges, TermSet)
    )


def _is_meant_to_be_null(value: Expression, facts: Facts) -> bool:
    """Whether a formula may be NULL for a reason other than that it cannot be computed."""
    if isinstance(value, Variable):
        return facts[value.name].may_be_null
    if not isinstance(value, Apply):
        return False
    if value.name.startswith(AGGREGATE) or value.name in ("case when", "null"):
        return True
    return any(_is_meant_to_be_null(each, facts) for each in value.arguments)
