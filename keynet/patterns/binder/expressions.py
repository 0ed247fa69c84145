"""Binding expressions: functions are looked up and checked, and constants become sets of terms.

A bound expression has no `Word`. `conversions.py` then fits it to the kinds of its variables.
"""

from __future__ import annotations

import inspect
from collections.abc import Callable, Collection, Sequence
from contextlib import suppress
from dataclasses import replace

from keynet.errors import InputError
from keynet.ontology.names import fold
from keynet.patterns import dates, functions
from keynet.patterns.binder.atoms import constant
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
from keynet.patterns.syntax import HIDDEN, LET, Apply, Constant, Expression, Variable, Word
from keynet.patterns.terms import TermSet
from keynet.suggestions import did_you_mean, nearest, quoted

_COMPARISONS = ("=", "!=", "<", "<=", ">", ">=")
#: The operators whose operands are bound as they are.
_OPERATORS = (*ARITHMETIC, LET, "||", "one of", "among", "is null", "is true")
_NULL = Apply("null", ())
#: Hints for the functions of SQL and Cypher that have no namesake.
_ELSEWHERE = {
    **dict.fromkeys(("groupconcat", "stringagg", "arrayagg", "collect"), "Write list(?x)."),
    **dict.fromkeys(("rank", "denserank", "rownumber"), "A rank is 1 + count { … the higher … }."),
    **dict.fromkeys(("tochar", "dateformat"), 'Write strftime("%Y-%m", ?date).'),
    **dict.fromkeys(("age", "duration"), 'Subtract the dates, or use date_diff("year", ?a, ?b).'),
    **dict.fromkeys(("dayofweek", "weekday"), "dow(?date) is 0 on Sunday, and isodow is 7."),
    **{"labels": "(?x ?type) gives a vertex's type.", "isnull": "Write coalesce, or `is null`."},
}
_CONNECTIVES = ("and", "or", "not")


class ExpressionBinder:
    """Binds the expressions in `text`.

    `resolve_word` gives the constant or variable that a word stands for. `templates` are the names
    that may be called but are no functions, and `edges` the variables that stand for edges.
    """

    def __init__(
        self,
        text: str,
        resolve_word: Callable[[Word], Expression],
        templates: Sequence[str] = (),
        edges: Collection[str] = (),
    ) -> None:
        self._text, self._resolve_word = text, resolve_word
        self._templates, self._edges = templates, edges
        #: A call of a function that reads the clock, if there was one.
        self.clock_call: Apply | None = None

    def _error(self, culprit: Expression, message: str, hint: str | None = None) -> InputError:
        span = (0, len(self._text)) if isinstance(culprit, Constant) else culprit.span
        return error_at(self._text, span, message, hint)

    def bind_condition(self, condition: Expression) -> Expression:
        """Bind an expression that must be true or false. Any other raises `InputError`."""
        if isinstance(condition, Variable):
            return Apply("holds", (condition,))
        if not isinstance(condition, Apply) or condition.name in (*ARITHMETIC, "||"):
            hint = "A vertex stands in parentheses, and a comparison looks like ?year > 1990."
            raise self._error(condition, "this is neither a vertex nor a comparison", hint)
        if condition.name in _CONNECTIVES:
            return condition._replace(
                arguments=tuple(map(self.bind_condition, condition.arguments))
            )
        bound = self._bind(condition)
        if (inside := aggregated_variables(bound)) and inside & {*unaggregated_variables(bound)}:
            hint = "Write a subquery: ?s.length > { (?o Song) return avg(?o.length) }."
            raise self._error(condition, "a value is compared with an aggregate of itself", hint)
        return bound

    def _bind(self, expression: Expression) -> Expression:
        if isinstance(expression, Variable):
            return expression
        if isinstance(expression, Word):
            if _is_null(expression):
                return _NULL
            with errors_at(self._text, expression.span):
                return self._resolve_word(expression)
        if isinstance(expression, Constant):
            value = expression.value
            return expression if isinstance(value, TermSet) else constant(value)
        name, arguments, span = expression
        if name in _CONNECTIVES:
            return self.bind_condition(expression)
        if name in _COMPARISONS:
            return Apply(name, tuple(map(self._bind_compared, arguments)), span)
        if name in _OPERATORS:
            return Apply(name, tuple(map(self._bind, arguments)), span)
        if name == "case when":
            parts = list(arguments)
            parts[:-1:2] = map(self.bind_condition, arguments[:-1:2])
            parts[1::2], parts[-1] = map(self._bind, arguments[1::2]), self._bind(arguments[-1])
            return Apply(name, tuple(parts), span)
        if name == "like":
            operand, pattern = arguments
            text = constant(pattern.text) if isinstance(pattern, Word) else self._bind(pattern)
            return Apply(name, (self._bind(operand), text), span)
        return self._bind_call(expression)

    def _bind_compared(self, operand: Expression) -> Expression:
        """Nothing equals NULL, so here the word can only be stored text."""
        if not (isinstance(operand, Word) and _is_null(operand)):
            return self._bind(operand)
        try:
            return self._resolve_word(operand)
        except InputError:
            hint = "Write `is null` or `is not null`."
            raise self._error(operand, "nothing is equal or unequal to null", hint) from None

    def _bind_call(self, call: Apply) -> Expression:
        """The call, named `SCALAR + name`, `AGGREGATE + name` or that with " distinct"."""
        name, arguments = fold(call.name), call.arguments
        if not (function := functions.find(name)) and name in functions.ALIASES:
            function = functions.find(name := functions.ALIASES[name])
        if not function and name in functions.REWRITTEN:
            return self._bind_rewritten(name, call)
        if not function and name not in functions.NATIVE_AGGREGATES:
            raise self._unknown(name, call)
        if name == "count" and not arguments:
            arguments = (Constant(1),)
        is_aggregate = function.is_aggregate if function else True
        match arguments:
            case [Apply("distinct", inner)] if is_aggregate:
                arguments, suffix = inner, " distinct"
            case _:
                suffix = ""
        if function and not is_aggregate:
            self._check_arity(call, function)
            if function.is_built_in:
                return self._bind_built_in(name, call)
            return Apply(SCALAR + name, tuple(map(self._bind, arguments)), call.span)
        if len(arguments) != 1:
            hint = "Of several values, take least(…) or greatest(…)." * (name in ("min", "max"))
            raise self._error(call, f"{call.name} takes one argument", hint or None)
        if has_aggregate(bound := self._bind(arguments[0])):
            hint = "Make the inner one a subquery, as in avg(count { … }), or a rule."
            raise self._error(call, "an aggregate holds another", hint)
        return Apply(AGGREGATE + name + suffix, (bound,), call.span)

    def _unknown(self, name: str, call: Apply) -> InputError:
        if name in map(fold, self._templates):
            return self._error(call, f"{call.name} gives no value", "Use it as a part of its own.")
        similar = nearest(name, [*functions.names(), *self._templates])
        hint = did_you_mean(similar) or "`keynet definitions TARGET` lists the templates."
        message = f"unknown function or template {quoted(call.name)}"
        return self._error(call, message, _ELSEWHERE.get(name, hint))

    def _bind_built_in(self, name: str, call: Apply) -> Apply:
        arguments = list(call.arguments)
        if name == "dateadd" and len(arguments) == 3 and _unit(arguments[0]) in dates.UNITS:
            arguments.reverse()  # as SQL Server has them
        position = {"datepart": 0, "datetrunc": 0}.get(name)
        if len(arguments) == 3:
            position = {"datediff": 0, "dateadd": 2}.get(name)
        if position is not None:
            known = dates.PARTS if name == "datepart" else dates.UNITS
            if (unit := _unit(arguments[position])) not in known:
                hint = f"Use one of: {', '.join(known)}."
                raise self._error(arguments[position], "this is no unit of time", hint)
            arguments[position] = constant(unit)
        if name in functions.CLOCK_FUNCTIONS:
            self.clock_call = call
        return Apply(SCALAR + name, tuple(map(self._bind, arguments)), call.span)

    def _bind_rewritten(self, name: str, call: Apply) -> Expression:
        arguments, (least, most) = call.arguments, functions.REWRITTEN[name]
        if not least <= len(arguments) <= most:
            count = "one argument" if most == 1 else f"{least} or more" if most > 3 else most
            raise self._error(call, f"{call.name} takes {count}{' arguments' * (most > 1)}")
        first = arguments[0]
        edge = first.name if isinstance(first, Variable) and first.name in self._edges else None
        if name == "iif":
            return self._bind(Apply("case when", arguments, call.span))
        if name == "nullif":
            branches = Apply("=", arguments, call.span), Word("null"), first
            return self._bind(Apply("case when", branches, call.span))
        if name == "id":
            return Variable(f"{edge}{HIDDEN}id", call.span) if edge else self._bind(first)
        if name == "type":
            if not edge:
                raise self._error(call, "type is for an edge's variable", _ELSEWHERE["labels"])
            return first
        operator = {"coalesce": name, "mod": "%"}.get(name, SCALAR + name)
        return Apply(operator, tuple(map(self._bind, arguments)), call.span)

    def _check_arity(self, call: Apply, function: functions.Function) -> None:
        with suppress(ValueError):  # a function written in C may have no signature
            signature = inspect.signature(function.compute)
            try:
                signature.bind(*call.arguments)
            except TypeError:
                usage = f"Write {call.name}({', '.join(signature.parameters)})."
                raise self._error(call, f"{call.name} has the wrong arguments", usage) from None


def _is_null(word: Word) -> bool:
    return not word.quoted and word.text.lower() == "null"


def _unit(argument: Expression) -> str:
    return dates.unit_named(argument.text) if isinstance(argument, Word) else ""


def substituted(clause: Clause, variable: str, value: TermSet) -> Clause:
    """The clause and those in it, with a constant in the place of a variable."""

    def rewritten(expression: Expression) -> Expression:
        if isinstance(expression, Variable) and expression.name == variable:
            return Constant(value)
        if not isinstance(expression, Apply):
            return expression
        return expression._replace(arguments=tuple(map(rewritten, expression.arguments)))

    local = f"{variable}{HIDDEN}given"
    if variable in clause.atom_variables():  # a nested clause's atoms: these hold only variables
        clause = clause.renamed(lambda name: local if name == variable else name)
        return replace(clause, restrictions=[*clause.restrictions, (local, value)])
    if variable in (*clause.head, *clause.groups, *(key.variable.name for key in clause.order)):
        clause = clause.renamed(lambda name: local if name == variable else name)
        given = Apply("=", (Variable(local), Constant(value)))
        return replace(clause, filters=[*clause.filters, given])
    clause = clause.with_nested(lambda inner: substituted(inner, variable, value))
    return replace(clause, filters=list(map(rewritten, clause.filters)))
