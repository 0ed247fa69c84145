"""Binding expressions: functions are looked up and checked, and constants become sets of terms.

A bound expression has no `Word`. `like`, and a comparison with a number or a date, become the
operator `in` with a set of terms on its right, for which an index can be used.
"""

from __future__ import annotations

import inspect
import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace

from keynet.errors import InputError
from keynet.graph.values import DATE, NUMBER, ValueRange, condition_of, dates_in
from keynet.ontology.names import fold
from keynet.patterns import functions
from keynet.patterns.locations import error_at, errors_at
from keynet.patterns.logic import (
    AGGREGATE,
    ARITHMETIC,
    SCALAR,
    Clause,
    aggregated_variables,
    has_aggregate,
    unaggregated_variables,
)
from keynet.patterns.syntax import HIDDEN, Apply, Constant, Expression, Variable, Word
from keynet.patterns.terms import TermSet
from keynet.suggestions import did_you_mean, nearest, quoted

#: Each comparison, and the one that means the same with the operands swapped.
_COMPARISONS = {"=": "=", "!=": "!=", "<": ">", "<=": ">=", ">": "<", ">=": "<="}
_CONNECTIVES = ("and", "or", "not")


class ExpressionBinder:
    """Binds the expressions in `text`.

    `resolve_word` gives the constant or variable that a word stands for. `templates` are the names
    that may be called but are no functions; errors and suggestions need them.
    """

    def __init__(
        self, text: str, resolve_word: Callable[[Word], Expression], templates: Sequence[str] = ()
    ) -> None:
        self._text, self._resolve_word, self._templates = text, resolve_word, templates

    def _error(self, culprit: Expression, message: str, hint: str | None = None) -> InputError:
        span = (0, len(self._text)) if isinstance(culprit, Constant) else culprit.span
        return error_at(self._text, span, message, hint)

    def bind_condition(self, condition: Expression) -> Expression:
        """Bind an expression that must be true or false. Any other raises `InputError`."""
        if not isinstance(condition, Apply) or condition.name in ARITHMETIC:
            hint = "A vertex stands in parentheses, and a comparison looks like ?year > 1990."
            raise self._error(condition, "this is neither a vertex nor a comparison", hint)
        if condition.name in _CONNECTIVES:
            return condition._replace(
                arguments=tuple(map(self.bind_condition, condition.arguments))
            )
        bound = self._bind(condition)
        if aggregated_variables(bound).intersection(unaggregated_variables(bound)):
            hint = "Give the aggregate a rule of its own, such as longest(?m) :- …, and use that."
            raise self._error(condition, "a value is compared with an aggregate of itself", hint)
        return bound

    def _bind(self, expression: Expression) -> Expression:
        if isinstance(expression, Variable):
            return expression
        if isinstance(expression, Word):
            with errors_at(self._text, expression.span):
                return self._resolve_word(expression)
        if isinstance(expression, Constant):
            value = expression.value
            return expression if isinstance(value, TermSet) else Constant(TermSet((value,)))
        if expression.name == "like":
            return self._bind_like(expression)
        if expression.name in _CONNECTIVES:
            return self.bind_condition(expression)
        if expression.name in _COMPARISONS:
            return _normalized(expression, *map(self._bind, expression.arguments))
        if expression.name in ARITHMETIC:
            return expression._replace(arguments=tuple(map(self._bind, expression.arguments)))
        return self._bind_call(expression)

    def _bind_like(self, like: Apply) -> Apply:
        operand, wildcard = like.arguments
        if not isinstance(wildcard, Word):
            raise self._error(like, "`like` needs text on its right", 'Write like "Bacl*".')
        matching = TermSet(conditions=(condition_of({"like": wildcard.text}),))
        return Apply("in", (self._bind(operand), Constant(matching)), like.span)

    def _bind_call(self, call: Apply) -> Apply:
        """The call, named `SCALAR + name`, `AGGREGATE + name` or that with " distinct"."""
        name, arguments = fold(call.name), call.arguments
        function = functions.find(name)
        if name == "count" and not arguments:
            arguments = (Constant(1),)
        if name in map(fold, self._templates):
            raise self._error(call, f"{call.name} gives no value", "Use it as a part of its own.")
        if not function and name not in (*functions.NATIVE_AGGREGATES, functions.NAME_FUNCTION):
            similar = nearest(name, [*functions.names(), *self._templates])
            hint = did_you_mean(similar) or "`keynet definitions TARGET` lists the templates."
            raise self._error(call, f"unknown function or template {quoted(call.name)}", hint)
        is_aggregate = function.is_aggregate if function else name != functions.NAME_FUNCTION
        match arguments:
            case [Apply("distinct", inner)] if is_aggregate:
                arguments, suffix = inner, " distinct"
            case _:
                suffix = ""
        bound = tuple(map(self._bind, arguments))
        if function and not is_aggregate:
            self._check_arity(call, function)
        elif len(bound) != 1:
            raise self._error(call, f"{call.name} takes one argument")
        if not is_aggregate:
            return Apply(SCALAR + name, bound, call.span)
        if has_aggregate(bound[0]):
            raise self._error(call, "an aggregate holds another", "Make the inner one a rule.")
        return Apply(AGGREGATE + name + suffix, bound, call.span)

    def _check_arity(self, call: Apply, function: functions.Function) -> None:
        with suppress(ValueError):  # a function written in C may have no signature
            signature = inspect.signature(function.compute)
            try:
                signature.bind(*call.arguments)
            except TypeError:
                usage = f"Write {call.name}({', '.join(signature.parameters)})."
                raise self._error(call, f"{call.name} has the wrong arguments", usage) from None


def _normalized(comparison: Apply, left: Expression, right: Expression) -> Apply:
    """The comparison of two bound operands, with any constant on the right.

    An inequality with a number or a date becomes `in` a range.
    """
    operator = comparison.name
    if isinstance(left, Constant):
        left, right, operator = right, left, _COMPARISONS[operator]
    if isinstance(right, Constant) and operator not in ("=", "!="):
        ranges = tuple(_half_line(operator, bound) for bound in _as_bounds(right))
        if ranges:
            return Apply("in", (left, Constant(TermSet(conditions=ranges))), comparison.span)
    return Apply(operator, (left, right), comparison.span)


def _as_bounds(constant: Constant) -> list[ValueRange]:
    """The numbers and dates that a constant covers: 1990 is a number, and also a year of dates."""
    match constant.value:
        case TermSet(_, [ValueRange() as dates]) if dates.kind == DATE:
            return [dates]
        case TermSet([int() | float() as number], ()) if abs(number) < 2**52:
            year = dates_in(str(number))
            return [
                ValueRange(NUMBER, number, number),
                *([year] if isinstance(year, ValueRange) else []),
            ]
    return []


def _half_line(operator: str, bound: ValueRange) -> ValueRange:
    """The values `x` for which `x operator bound` holds."""
    low, high = {
        "<": (None, math.nextafter(bound.low, -math.inf)),
        "<=": (None, bound.high),
        ">": (math.nextafter(bound.high, math.inf), None),
        ">=": (bound.low, None),
    }[operator]
    return ValueRange(bound.kind, low, high)


def substituted(clause: Clause, variable: str, value: TermSet) -> Clause:
    """The clause and its negations, with a constant in the place of a variable."""

    def rewritten(expression: Expression) -> Expression:
        if isinstance(expression, Variable) and expression.name == variable:
            return Constant(value)
        if not isinstance(expression, Apply):
            return expression
        arguments = tuple(map(rewritten, expression.arguments))
        if expression.name in _COMPARISONS:
            return _normalized(expression, *arguments)
        return expression._replace(arguments=arguments)

    if variable in clause.atom_variables():  # a negation's atoms: these hold only variables
        local = f"{variable}{HIDDEN}given"
        clause = clause.renamed(lambda name: local if name == variable else name)
        return replace(clause, restrictions=[*clause.restrictions, (local, value)])
    negations = [substituted(negation, variable, value) for negation in clause.negations]
    return replace(clause, filters=list(map(rewritten, clause.filters)), negations=negations)
