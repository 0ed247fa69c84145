"""From a pattern to its SQL, kept for as long as nothing is written."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

from keynet.graph.values import DATE, to_value
from keynet.node.exact.edges.scope import Scope
from keynet.node.exact.fixpoint import Deriver
from keynet.patterns.binder import question
from keynet.patterns.binder.rules import Rules
from keynet.patterns.binder.words import Words
from keynet.patterns.logic import Among, Argument
from keynet.patterns.sql.expressions import Expressions
from keynet.patterns.sql.functions import Functions
from keynet.patterns.sql.select import Select
from keynet.patterns.syntax import Pattern

_KEPT_PLANS = 256
#: An argument that stands for more terms than this gets a plan of its own.
_ARGUMENT_TERMS = 8


class Plan(NamedTuple):
    sql: str
    parameters: dict[str, Any]
    columns: list[str]
    limit: int | None
    notices: list[str]
    #: Notices for an answer that proves empty.
    doubts: list[str]


class Planner:
    def __init__(self, scope: Scope, rules: Rules, functions: Functions) -> None:
        self.scope, self.rules, self._functions = scope, rules, functions
        self.deriver = Deriver(scope, rules, functions)
        self._plans: dict[Any, Plan] = {}

    def plan(self, pattern: str | Pattern, bound: Mapping[str, Any]) -> Plan:
        text = pattern if isinstance(pattern, str) else repr(pattern)
        if not bound:
            return self._plans.get(text) or self._keep(text, self._make(pattern, {}))
        words, arguments, given = Words(self.scope), dict[str, Any](), dict[str, Among]()
        shape = []
        for at, (name, value) in enumerate(bound.items()):
            given[name] = among = words.given(value)
            if not (isinstance(value, str) and to_value(value)[0] == DATE):  # a date is a span
                given[name] = among = Expressions(self.scope.values).listed(among)
            if len(among.terms) <= _ARGUMENT_TERMS:
                own: dict[str, Any] = {f"a{at}_{n}": term for n, term in enumerate(among.terms)}
                given[name] = among._replace(terms=tuple(map(Argument, own, own.values())))
                arguments |= own
                among = among._replace(terms=tuple(own))
            shape.append((name, among))
        key = text, *shape
        if not (plan := self._plans.get(key)):
            uses = self.deriver.narrowed_uses
            plan = self._make(pattern, given)
            if self.deriver.narrowed_uses == uses:  # else its tables may hold this argument's rows
                self._keep(key, plan)
        notices, doubts = words.notices + plan.notices, words.doubts + plan.doubts
        return Plan(
            plan.sql, plan.parameters | arguments, plan.columns, plan.limit, notices, doubts
        )

    def _keep(self, key: Any, plan: Plan) -> Plan:
        if len(self._plans) >= _KEPT_PLANS:
            self._plans.clear()
        self._plans[key] = plan
        return plan

    def _make(self, pattern: str | Pattern, given: Mapping[str, Among]) -> Plan:
        if isinstance(pattern, str):
            pattern = question.read(pattern, self.rules)
        clause, columns, order, limit, words = question.resolve(
            pattern, given, self.scope, self.rules
        )
        select = Select(self.scope)
        sql = select.select(self.deriver.prepared(clause), order)
        self._functions.install(select.functions)
        return Plan(sql, select.parameters, columns, limit, words.notices, words.doubts)
