"""The stored rules as clauses, and the order in which they can be evaluated."""

from __future__ import annotations

from collections.abc import Collection, Iterable
from dataclasses import replace
from itertools import count

from keynet.errors import InputError
from keynet.limits import MAX_JOINS, MAX_RULE_DEPTH
from keynet.ontology.concept import KINDS, RELATION
from keynet.ontology.names import fold
from keynet.patterns.binder.clauses import Resolver
from keynet.patterns.binder.joins import Joiner
from keynet.patterns.binder.words import Catalog, Words
from keynet.patterns.logic import GRAPH, Atom, Clause, Predicate, computable, simplified
from keynet.patterns.syntax import HIDDEN, Apply, Body, Rule, Variable, parameters_of, variables_in


class Rules:
    """A relation or a type holds what is stored, and what its rules and those below it derive.

    Unknown words are errors only in the `fresh` rules: what a stored rule names may come and go.
    """

    def __init__(
        self, rules: Iterable[Rule], catalog: Catalog, fresh: Collection[Rule] = ()
    ) -> None:
        self._catalog, self._schema, self._fresh = catalog, catalog.ontology.schema, fresh
        self._rules: dict[Predicate, list[Rule]] = {}
        for rule in rules:
            self._rules.setdefault(self.of(rule), []).append(rule)
        self._clauses: dict[Predicate, list[Clause]] = {}
        self._groups: dict[Predicate, list[Predicate]] = {}
        self._copies = count()

    def of(self, rule: Rule) -> Predicate:
        return self._predicate("query" if rule.kind == "template" else rule.kind, rule.name)

    def _predicate(self, kind: str, name: str) -> Predicate:
        number = self._schema.find(KINDS[kind], name) if kind in KINDS else None
        return Predicate(kind, number or fold(name))

    def _contributing(self, predicate: Predicate) -> list[Rule]:
        kind, key = predicate
        if not isinstance(key, int):
            return self._rules.get(predicate, [])
        return [
            rule
            for (own, number), rules in self._rules.items()
            if own == kind and isinstance(number, int)
            if self._schema.is_a(KINDS[kind], number, key)
            for rule in rules
        ]

    def named(self, kind: str, name: str) -> Predicate | None:
        predicate = self._predicate(kind, name)
        return predicate if self._rules and self._contributing(predicate) else None

    def parameters(self, query: Predicate) -> list[str]:
        return parameters_of(self._rules[query])

    def names(self, kind: str) -> list[str]:
        return [rules[0].name for (own, _), rules in self._rules.items() if own == kind]

    def caption(self, predicate: Predicate) -> str:
        kind, key = predicate
        if kind == "repeated":
            return f"{self.caption(key)}+"
        if isinstance(key, int):
            return self._schema.get(KINDS[kind], key).id
        return self._rules[predicate][0].name if predicate in self._rules else key or ""

    def clauses(self, predicate: Predicate) -> list[Clause]:
        """Those of a repeated edge keep its source through the recursion; see `turned`."""
        if predicate not in self._clauses:
            self._clauses[predicate] = self._resolve(predicate)
        return self._clauses[predicate]

    def turned(self, repeated: Predicate) -> list[Clause]:
        """The clauses of a repeated edge that keep its target through the recursion."""
        return self._chained([repeated.key], [repeated.key, repeated])

    def _resolve(self, predicate: Predicate) -> list[Clause]:
        kind, key = predicate
        if kind == "schema":
            return []
        if kind == "repeated":
            return self._chained([key], [predicate, key])
        clauses = [self._rule(rule) for rule in self._contributing(predicate)]
        if kind in KINDS and not isinstance(key, str):
            joiner, stored = (
                Joiner(self._catalog),
                Clause(head=["s", "t"][: 1 + (kind == "relation")]),
            )
            among = joiner.below(KINDS[kind], key)
            if KINDS[kind] == RELATION:
                joiner.stored(stored, "s", "t", among)
            else:
                joiner.typed(stored, "s", among)
            if among.terms or not clauses:
                clauses.append(joiner.scoped(stored))
        return clauses

    def _chained(self, *chains: list[Predicate]) -> list[Clause]:
        clauses = []
        for chain in chains:
            joiner, clause = Joiner(self._catalog), Clause(head=["0", str(len(chain))])
            for at, predicate in enumerate(chain):
                joiner.derived(clause, predicate, str(at), str(at + 1))
            clauses.append(joiner.scoped(clause))
        return clauses

    def _rule(self, rule: Rule) -> Clause:
        is_fresh = any(rule is each for each in self._fresh)
        resolver = Resolver(rule.source, self._catalog, self, Words(self._catalog, not is_fresh))
        try:
            resolver.check_bound(rule.head, _mentioned(rule.body), " in the head")
            clause = resolver.clause(rule.body)
            resolver.check_bound(
                rule.head, computable(clause.tests, clause.joined()), " in the head"
            )
        except InputError as error:
            if not is_fresh:
                error.message, error.line = f"in the rule {rule.name}: {error.message}", None
            raise
        return replace(clause, head=[each.name for each in rule.head])

    def group(self, predicate: Predicate) -> list[Predicate]:
        """Those that depend on this predicate as it does on them; none if it is not recursive."""
        if predicate not in self._groups:
            group = [each for each in self._reach(predicate) if predicate in self._reach(each)]
            for member in group:
                for clause in self.clauses(member):
                    if any(whole and used in group for used, whole in clause.predicates()):
                        raise InputError(
                            f"{self.caption(member)} needs itself through `not` or an aggregate",
                            "Give the recursion a rule of its own, or use modify --repeat.",
                        )
            self._groups[predicate] = group
        return self._groups[predicate]

    def _reach(self, start: Predicate) -> list[Predicate]:
        depths: dict[Predicate, int] = {}
        queue = [(start, 0)]
        for predicate, depth in queue:
            if depth > MAX_RULE_DEPTH:
                raise InputError(f"rules are stacked more than {MAX_RULE_DEPTH} deep")
            for clause in self.clauses(predicate):
                for used, _ in clause.predicates():
                    if used not in depths:
                        depths[used] = depth + 1
                        queue.append((used, depth + 1))
        return list(depths)

    def unfolded(self, clause: Clause) -> Clause:
        """With simple rules' bodies in the place of their heads, so that none is derived whole."""
        whole = Clause([], [*clause.limits], [*clause.tests], [], clause.counted, clause.head)
        atoms, absent = [*clause.atoms], [*clause.absent]
        while atoms:
            atom = atoms.pop(0)
            body = self._body(atom)
            if not body or len(whole.atoms) + len(atoms) + len(body.atoms) > MAX_JOINS:
                whole.atoms.append(atom)
                continue
            atoms += body.atoms
            absent += body.absent
            whole.limits += body.limits
            whole.tests += body.tests
            for at, variable in enumerate(body.head):
                whole.tests.append(
                    Apply("=", (Variable(atom.columns[f"c{at}"]), Variable(variable)))
                )
        whole.absent = [self.unfolded(each) for each in absent]
        return whole

    def _body(self, atom: Atom) -> Clause | None:
        if not isinstance(atom.table, Predicate) or self.group(atom.table):
            return None
        clauses = self.clauses(atom.table)
        if len(clauses) != 1 or clauses[0].aggregates() or self.computes(clauses[0]):
            return None
        suffix = f"{HIDDEN}{next(self._copies)}"
        return clauses[0].renamed(lambda name: name if name == GRAPH else name + suffix)

    @staticmethod
    def computes(clause: Clause) -> bool:
        """Whether its head has a value that is in no table."""
        plain = simplified(clause)
        return not plain.joined().issuperset(plain.head)


def _mentioned(body: Body) -> set[str]:
    found = {vertex.variable for vertex in body.vertices if vertex.binds}
    found.update(each.type.name for each in body.vertices if isinstance(each.type, Variable))
    for edge in body.edges:
        found.update(filter(None, (edge.source, edge.target, edge.variable, edge.index_variable)))
    return found | {each.name for test in body.tests for each in variables_in(test)}
