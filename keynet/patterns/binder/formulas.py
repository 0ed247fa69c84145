"""Comparisons and computed values: their functions found, and their words read."""

from __future__ import annotations

import inspect
import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

from keynet.errors import InputError
from keynet.graph.notation import pointed
from keynet.graph.values import DATE, NUMBER, Span, condition_of, dates_in
from keynet.ontology.names import fold
from keynet.patterns import functions
from keynet.patterns.logic import AGGREGATE, Among, Clause, aggregates_in, outside_aggregates
from keynet.patterns.syntax import HIDDEN, Apply, Constant, Expression, Variable, Word, variables_in
from keynet.suggestions import did_you_mean, nearest, quoted

CALL = "call:"
ARITHMETIC = ("+", "-", "*", "/", "%")
#: Each, with what it is when its sides change places.
COMPARISONS = {"=": "=", "!=": "!=", "<": ">", "<=": ">=", ">": "<", ">=": "<="}
_CONNECTIVES = ("and", "or", "not")


class Formulas:
    """`read` gives a word's meaning, and `others` are more names to suggest for a function."""

    def __init__(
        self, text: str, read: Callable[[Word], Expression], others: list[str] | None = None
    ) -> None:
        self._text, self._read, self._others = text, read, others or []

    def _error(self, at: Expression, message: str, hint: str | None = None) -> InputError:
        span = (0, len(self._text)) if isinstance(at, Constant) else at.span
        return pointed(InputError(message, hint), self._text, *span)

    def test(self, test: Expression) -> Expression:
        if not isinstance(test, Apply) or test.name in ARITHMETIC:
            hint = "A vertex stands in parentheses, and a comparison looks like ?year > 1990."
            raise self._error(test, "this is neither a vertex nor a comparison", hint)
        if test.name in _CONNECTIVES:
            return test._replace(arguments=tuple(map(self.test, test.arguments)))
        resolved = self.formula(test)
        summed = {v.name for call in aggregates_in(resolved) for v in variables_in(call)}
        if summed.intersection(outside_aggregates(resolved)):
            hint = "Give the aggregate a rule of its own, such as longest(?m) :- …, and use that."
            raise self._error(test, "a value is compared with an aggregate of itself", hint)
        return resolved

    def formula(self, given: Expression) -> Expression:
        if isinstance(given, Word):
            try:
                return self._read(given)
            except InputError as error:
                raise pointed(error, self._text, *given.span) from None
        if isinstance(given, Constant):
            return Constant(Among((given.value,)))
        if not isinstance(given, Apply):
            return given
        if given.name == "like":
            text, pattern = given.arguments
            if not isinstance(pattern, Word):
                raise self._error(given, "`like` needs text on its right", 'Write like "Bacl*".')
            among = Among((), (condition_of({"like": pattern.text}),))
            return Apply("in", (self.formula(text), Constant(among)), given.span)
        if given.name in _CONNECTIVES:
            return self.test(given)
        if given.name in COMPARISONS:
            return _comparison(given, *map(self.formula, given.arguments))
        if given.name in ARITHMETIC:
            return given._replace(arguments=tuple(map(self.formula, given.arguments)))
        return self._call(given)

    def _call(self, call: Apply) -> Apply:
        name, given = fold(call.name), call.arguments
        function = functions.find(name)
        if name == "count" and not given:
            given = (Constant(1),)
        if name in map(fold, self._others):
            raise self._error(call, f"{call.name} gives no value", "Use it as a part of its own.")
        if not function and name not in (*functions.NATIVE_AGGREGATES, functions.NAME):
            near = nearest(name, [*functions.names(), *self._others])
            hint = did_you_mean(near) or "`keynet definitions TARGET` lists the templates."
            raise self._error(call, f"unknown function or template {quoted(call.name)}", hint)
        is_aggregate = function.is_aggregate if function else name != functions.NAME
        match given:
            case [Apply("distinct", inner)] if is_aggregate:
                given, is_distinct = inner, True
            case _:
                is_distinct = False
        arguments = tuple(map(self.formula, given))
        if function and not is_aggregate:
            self._check_arguments(call, function)
            return Apply(CALL + name, arguments, call.span)
        if len(arguments) != 1:
            raise self._error(call, f"{call.name} takes one argument")
        if is_aggregate and any(aggregates_in(arguments[0])):
            raise self._error(call, "an aggregate holds another", "Make the inner one a rule.")
        if not is_aggregate:
            return Apply(CALL + name, arguments, call.span)
        return Apply(AGGREGATE + name + " distinct" * is_distinct, arguments, call.span)

    def _check_arguments(self, call: Apply, function: functions.Function) -> None:
        with suppress(ValueError):  # some functions do not tell
            signature = inspect.signature(function.compute)
            try:
                signature.bind(*call.arguments)
            except TypeError:
                usage = f"Write {call.name}({', '.join(signature.parameters)})."
                raise self._error(call, f"{call.name} has the wrong arguments", usage) from None


def _comparison(given: Apply, left: Expression, right: Expression) -> Apply:
    """A constant goes to the right. A bound on a number or a date is a range, as an index needs."""
    operator = given.name
    if isinstance(left, Constant):
        left, right, operator = right, left, COMPARISONS[operator]
    if isinstance(right, Constant) and operator not in ("=", "!="):
        match right.value:
            case Among(_, [Span(kind, first, last)]) if kind == DATE:
                return _range(left, operator, given, Span(DATE, first, last))
            case Among([int() | float() as number], ()) if abs(number) < 2**52:
                year = dates_in(str(number))
                years = [year] if isinstance(year, Span) else []
                return _range(left, operator, given, Span(NUMBER, number, number), *years)
    return Apply(operator, (left, right), given.span)


def _range(operand: Expression, operator: str, given: Apply, *bounds: Span) -> Apply:
    def beyond(bound: Span) -> Span:
        low, high = {
            "<": (None, math.nextafter(bound.low, -math.inf)),
            "<=": (None, bound.high),
            ">": (math.nextafter(bound.high, math.inf), None),
            ">=": (bound.low, None),
        }[operator]
        return Span(bound.kind, low, high)

    return Apply("in", (operand, Constant(Among((), tuple(map(beyond, bounds))))), given.span)


def substituted(clause: Clause, name: str, among: Among) -> Clause:
    """With a constant in the place of a variable that the clause does not bind."""

    def within(given: Expression) -> Expression:
        if isinstance(given, Variable) and given.name == name:
            return Constant(among)
        if not isinstance(given, Apply):
            return given
        arguments = tuple(map(within, given.arguments))
        if given.name in COMPARISONS:
            return _comparison(given, *arguments)
        return given._replace(arguments=arguments)

    if name in clause.joined():  # within a `not`
        own = f"{name}{HIDDEN}given"
        clause = clause.renamed(lambda each: own if each == name else each)
        return replace(clause, limits=[*clause.limits, (own, among)])
    absent = [substituted(each, name, among) for each in clause.absent]
    return replace(clause, tests=list(map(within, clause.tests)), absent=absent)
