"""Formulas and limits in SQL. Users' text and numbers travel as parameters."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

from keynet.errors import InputError
from keynet.graph.values import NUMBER, TEXT, Condition, Span
from keynet.patterns.binder.formulas import ARITHMETIC, CALL
from keynet.patterns.logic import AGGREGATE, Among, Argument
from keynet.patterns.syntax import Apply, Constant, Expression, Variable
from keynet.patterns.terms import Term

#: A range or wildcard that has no more stored values than this is written as a list of them.
_LISTED_VALUES = 200
_MOST_CHARS = 1_000_000
#: The SQL of each bound variable; and in a group, of each aggregate by its `id`.
Scope = Mapping[Any, str]


def function_name(name: str) -> str:
    """What a registered function is called in SQL."""
    return f"f_{name.encode().hex()}"


class Expressions:
    """SQLite orders numbers, then text, then bytes, so `x < ''` says that x is a number."""

    def __init__(self, values: Callable[[Condition, int], list[Term]] | None = None) -> None:
        self._values = values
        self.parameters: dict[str, Any] = {}
        #: The registered functions that the SQL calls.
        self.functions: set[str] = set()

    def literal(self, term: Term | Argument) -> str:
        if isinstance(term, Argument):
            self.parameters[term.name] = term.term
            return f":{term.name}"
        if isinstance(term, bytes):
            return f"x'{term.hex()}'"
        if isinstance(term, int):
            return f"({term})"
        self.parameters[name := f"p{len(self.parameters)}"] = term
        return f":{name}"

    def listed(self, among: Among) -> Among:
        """The same among stored terms, with conditions turned into terms where those are few."""
        terms, conditions = list(among.terms), []
        for condition in among.conditions:
            if isinstance(condition, Span) and condition.kind == NUMBER:
                found = [condition.low] if condition.low == condition.high else None
            else:
                found = self._values(condition, _LISTED_VALUES + 1) if self._values else None
            if found is None or len(found) > _LISTED_VALUES:
                conditions.append(condition)
            else:
                terms += found
        return Among(tuple(dict.fromkeys(terms)), tuple(conditions))

    def among(self, sql: str, among: Among, stored: bool = False) -> str:
        """With `stored`, the table of stored values can answer for texts and dates."""
        ways = [self._meets(sql, each, stored) for each in among.conditions]
        if among.terms or not ways:
            listed = ", ".join(map(self.literal, among.terms))
            ways.append(f"{sql} = {listed}" if len(among.terms) == 1 else f"{sql} IN ({listed})")
        return f"({' OR '.join(ways)})"

    def _meets(self, sql: str, condition: Condition, stored: bool) -> str:
        if isinstance(condition, Span) and condition.kind == NUMBER:
            return self._between(sql, condition)
        if stored:
            return f"{sql} IN ({self.stored_values(condition)})"
        if isinstance(condition, Span):
            return self._between(f"value_key({sql}, {condition.kind})", condition)
        return f"value_key({sql}, {TEXT}) GLOB {self.literal(condition.pattern)}"

    def stored_values(self, condition: Condition) -> str:
        if isinstance(condition, Span):
            test = f"kind = {condition.kind} AND {self._between('key', condition)}"
        else:
            test = f"kind = {TEXT} AND key GLOB {self.literal(condition.pattern)}"
        return f"SELECT value FROM value WHERE {test}"

    def _between(self, sql: str, span: Span) -> str:
        first, last = ("''", "x''") if span.kind == TEXT else ("-9e999", "9e999")
        low = first if span.low is None else self.literal(span.low)
        return f"{sql} BETWEEN {low} AND {last if span.high is None else self.literal(span.high)}"

    def write(self, expression: Expression, scope: Scope) -> str:
        if isinstance(expression, Variable):
            return scope[expression.name]
        if isinstance(expression, Constant):
            return self.literal(expression.value.terms[0])
        assert isinstance(expression, Apply)
        if expression.name.startswith(AGGREGATE):
            return scope[id(expression)]
        sql = self._apply(expression, scope)
        if len(sql) > _MOST_CHARS:
            raise InputError("a formula is too large", "Compute its parts with rules.")
        return sql

    def _apply(self, expression: Apply, scope: Scope) -> str:
        name, arguments, _ = expression
        match name, arguments:
            case "in" | "=" | "!=", (operand, Constant(among)):
                return "NOT " * (name == "!=") + self.among(self.write(operand, scope), among)
        parts = [self.write(each, scope) for each in arguments]
        if name.startswith(CALL):
            return f"{self.function(name.removeprefix(CALL))}({', '.join(parts)})"
        if name in ARITHMETIC:
            left, right = map(self.number, arguments, parts)
            if name == "%":
                return f"remainder({left}, {right})"
            return f"({left} {'* 1.0 /' if name == '/' else name} {right})"
        if name == "not":
            return f"(NOT {parts[0]})"
        if name in ("and", "or", "=", "!="):
            return f"({f' {name.upper()} '.join(parts)})"
        left, right = parts
        alike = f"({left} < '') = ({right} < '') AND ({left} < x'') = ({right} < x'')"
        return f"({left} {name} {right} AND {alike})"

    def function(self, name: str) -> str:
        self.functions.add(name)
        return function_name(name)

    @staticmethod
    def number(expression: Expression, sql: str) -> str:
        """NULL for anything else, which SQLite would take for 0."""
        if isinstance(expression, Apply) and expression.name in ARITHMETIC:
            return sql
        return f"iif({sql} < '', {sql}, NULL)"
