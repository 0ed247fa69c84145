"""The rules as a Datalog program: each predicate's clauses, its stratum, and inlining.

A relation or a type holds its stored rows, what its own rules derive, and what the rules of the
concepts below it derive. Predicates that depend on each other form one *stratum* (a strongly
connected component of the dependency graph), and are evaluated together. Aggregates and nested
clauses, such as `not`, need a complete table, so they may only use predicates of a lower stratum.
"""

from __future__ import annotations

from collections.abc import Collection, Iterable
from dataclasses import replace
from itertools import count

from keynet.errors import InputError
from keynet.limits import MAX_JOINS, MAX_RULE_DEPTH
from keynet.ontology.concept import KINDS, RELATION
from keynet.ontology.names import fold
from keynet.patterns.binder.atoms import AtomBuilder
from keynet.patterns.binder.clauses import ClauseBinder
from keynet.patterns.binder.closures import closure_clauses
from keynet.patterns.binder.groups import check_groups
from keynet.patterns.binder.names import NameResolver
from keynet.patterns.catalog import Catalog
from keynet.patterns.locations import error_at
from keynet.patterns.logic import (
    GRAPH,
    Atom,
    Clause,
    OntologyPredicate,
    Predicate,
    RulePredicate,
    Step,
    TransitiveClosure,
)
from keynet.patterns.syntax import HIDDEN, Apply, Body, Rule, Variable, parameters_of, variables_in
from keynet.patterns.terms import TermSet


class RuleSet:
    """Binds each rule when it is first needed.

    An unknown word is an error only in `new_rules`, those among `rules` that are being defined.
    What a stored rule names may since have been removed, and then it just has no match.
    """

    def __init__(
        self, rules: Iterable[Rule], catalog: Catalog, new_rules: Collection[Rule] = ()
    ) -> None:
        self._catalog, self._schema, self._new_rules = catalog, catalog.ontology.schema, new_rules
        self._rules: dict[RulePredicate, list[Rule]] = {}
        for rule in rules:
            self._rules.setdefault(self.predicate_of(rule), []).append(rule)
        self._kinds = {predicate.kind for predicate in self._rules}
        self._clauses: dict[Predicate, list[Clause]] = {}
        self._strata: dict[Predicate, list[Predicate]] = {}
        self._copy_numbers = count()
        #: What binding or evaluating each predicate has had to say.
        self.notices: dict[Predicate, list[str]] = {}

    def predicate_of(self, rule: Rule) -> RulePredicate:
        """The predicate in the rule's head."""
        return self._predicate("query" if rule.kind == "template" else rule.kind, rule.name)

    def _predicate(self, kind: str, name: str) -> RulePredicate:
        number = self._schema.find(KINDS[kind], name) if kind in KINDS else None
        return RulePredicate(kind, number or fold(name))

    def _rules_for(self, predicate: RulePredicate) -> list[Rule]:
        """The predicate's own rules, and those of the types or relations below it."""
        kind, key = predicate
        if not isinstance(key, int):
            return self._rules.get(predicate, [])
        return [
            rule
            for head, rules in self._rules.items()
            if head.kind == kind and isinstance(head.key, int)
            if self._schema.is_a(KINDS[kind], head.key, key)
            for rule in rules
        ]

    def find(self, kind: str, name: str) -> RulePredicate | None:
        if kind not in self._kinds:
            return None
        predicate = self._predicate(kind, name)
        return predicate if self._rules_for(predicate) else None

    def parameters(self, query: RulePredicate) -> list[str]:
        return parameters_of(self._rules[query])

    def names(self, kind: str) -> list[str]:
        return [rules[0].name for head, rules in self._rules.items() if head.kind == kind]

    def display_name(self, predicate: Predicate) -> str:
        """What messages call the predicate. That of a transitive closure ends in `+`."""
        if isinstance(predicate, TransitiveClosure):
            if not isinstance(edges := predicate.step.edges, TermSet):
                return f"{self.display_name(edges)}+"
            names = (self._schema.get(RELATION, n).id for n in edges.terms if isinstance(n, int))
            return f"{'|'.join(names) if len(edges.terms) < 4 else '…'}+"
        if isinstance(predicate, OntologyPredicate):
            return predicate.name
        kind, key = predicate
        if isinstance(key, int):
            return self._schema.get(KINDS[kind], key).id
        return self._rules[predicate][0].name if predicate in self._rules else key or ""

    def clauses(self, predicate: Predicate) -> list[Clause]:
        """The clauses whose union is the predicate. An `OntologyPredicate` has none."""
        if predicate not in self._clauses:
            self._clauses[predicate] = self._bind_predicate(predicate)
        return self._clauses[predicate]

    def notices_for(self, clause: Clause) -> list[str]:
        """The notices of the predicates that the clause depends on."""
        if not self.notices:
            return []
        direct = [use.predicate for use in clause.dependencies()]
        used = [*direct, *(each for predicate in direct for each in self._reachable(predicate))]
        return [notice for predicate in used for notice in self.notices.get(predicate, ())]

    def _bind_predicate(self, predicate: Predicate) -> list[Clause]:
        if isinstance(predicate, OntologyPredicate):
            return []
        if isinstance(predicate, TransitiveClosure):
            return closure_clauses(predicate, self._catalog, from_target=False)
        clauses = [self._bind_rule(rule, predicate) for rule in self._rules_for(predicate)]
        if predicate.kind in KINDS and not isinstance(predicate.key, str):
            atoms, kind = AtomBuilder(self._catalog), KINDS[predicate.kind]
            concepts = atoms.subconcepts(kind, predicate.key)
            if kind == RELATION:
                atoms.add_step(stored := Clause(head=["s", "t"]), Step(concepts), "s", "t")
            else:
                atoms.add_vertex(stored := Clause(head=["s"]), "s", concepts)
            if concepts.terms or not clauses:
                atoms.bind_graph(stored)
                clauses.append(stored)
        return clauses

    def _bind_rule(self, rule: Rule, predicate: Predicate) -> Clause:
        is_new = any(rule is each for each in self._new_rules)
        names = NameResolver(self._catalog, lenient=not is_new)
        binder = ClauseBinder(rule.source, self._catalog, self, names)
        try:
            binder.check_bound(rule.head, _positive_variables(rule.body), " in the head")
            clause = binder.bind(rule.body)
            binder.check_bound(rule.head, clause.bound_variables(), " in the head")
            clause.head = [variable.name for variable in rule.head]
            if is_new:
                check_groups(rule.source, rule.body, clause, rule.head)
            if call := binder.expressions.clock_call:
                hint = "Give the date as a parameter."
                raise error_at(rule.source, call.span, "a rule cannot read the clock", hint)
            known = len(names.notices)
            may_be_null = binder.convert(clause)
        except InputError as error:
            if not is_new:
                error.message, error.line = f"in the rule {rule.name}: {error.message}", None
            raise
        for notice in names.notices[known:]:
            self.notices.setdefault(predicate, []).append(f"in the rule {rule.name}: {notice}")
        for name in may_be_null.intersection(clause.head):  # a derived table has no NULL
            clause.filters.append(Apply("not", (Apply("is null", (Variable(name),)),)))
        return clause

    def recursive_stratum(self, predicate: Predicate) -> list[Predicate]:
        """The predicate and all that are mutually recursive with it; empty if it is not recursive.

        Recursion through `not` or an aggregate cannot be stratified, and raises `InputError`.
        """
        if predicate not in self._strata:
            reachable = self._reachable(predicate)
            stratum = [each for each in reachable if predicate in self._reachable(each)]
            for member in stratum:
                uses = (use for clause in self.clauses(member) for use in clause.dependencies())
                if any(use.needs_lower_stratum and use.predicate in stratum for use in uses):
                    raise InputError(
                        f"{self.display_name(member)} needs itself through `not`, `optional`, "
                        "a subquery or an aggregate",
                        "Give the recursion a rule of its own, or use modify --repeat.",
                    )
            self._strata[predicate] = stratum
        return self._strata[predicate]

    def _reachable(self, start: Predicate) -> list[Predicate]:
        """The predicates that `start` depends on, directly or not, nearest first."""
        found: dict[Predicate, None] = {}
        queue = [(start, 0)]
        for predicate, depth in queue:
            if depth > MAX_RULE_DEPTH:
                raise InputError(f"rules are stacked more than {MAX_RULE_DEPTH} deep")
            for clause in self.clauses(predicate):
                for used, _ in clause.dependencies():
                    if used not in found:
                        found[used] = None
                        queue.append((used, depth + 1))
        return list(found)

    def inlined(self, clause: Clause) -> Clause:
        """The clause with simple rules' bodies in place of their atoms, so they need no table."""
        if all(isinstance(atom.table, str) for atom in clause.atoms):
            return clause.with_nested(self.inlined)
        result = replace(
            clause, atoms=[], restrictions=list(clause.restrictions), filters=list(clause.filters)
        )
        pending, negations = list(clause.atoms), list(clause.negations)
        while pending:
            atom = pending.pop(0)
            body = self._inlinable_body(atom)
            if not body or len(result.atoms) + len(pending) + len(body.atoms) > MAX_JOINS:
                result.atoms.append(atom)
                continue
            pending += body.atoms
            negations += body.negations
            result.restrictions += body.restrictions
            result.filters += body.filters
            for position, parameter in enumerate(body.head):
                argument = atom.columns[f"c{position}"]
                result.filters.append(Apply("=", (Variable(argument), Variable(parameter))))
        result.negations = negations
        return result.with_nested(self.inlined)

    def _inlinable_body(self, atom: Atom) -> Clause | None:
        """A copy, with new variables, of the only clause of the atom's predicate.

        None if the predicate has several, is recursive, aggregates, has optional parts or
        subqueries, or computes part of its head.
        """
        if isinstance(atom.table, str) or atom.undirected or self.recursive_stratum(atom.table):
            return None
        clauses = self.clauses(atom.table)
        if len(clauses) != 1 or clauses[0].has_aggregates() or clauses[0].computes_head():
            return None
        if clauses[0].optionals or clauses[0].subqueries:
            return None
        suffix = f"{HIDDEN}{next(self._copy_numbers)}"
        return clauses[0].renamed(lambda name: name if name == GRAPH else name + suffix)


def _positive_variables(body: Body) -> set[str]:
    """The variables that occur in the body outside any `not`, which are all that it can bind."""
    found = {vertex.variable for vertex in body.vertices if vertex.binds}
    found.update(each.type.name for each in body.vertices if isinstance(each.type, Variable))
    found.update(body.optional_variables, (path.variable.name for path in body.paths))
    for edge in (*body.edges, *body.optional_steps):
        found.update(filter(None, (edge.source, edge.target, edge.variable, edge.index_variable)))
    return found | {variable.name for each in body.filters for variable in variables_in(each)}
