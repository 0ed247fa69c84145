"""Bound expressions and restrictions as SQL. Users' text never appears in the SQL as written.

SQLite orders numbers before text, and text before bytes. So `x < ''` says that x is a number, and
`x < x''` that it is a value.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping

from keynet.errors import InputError
from keynet.graph.values import NUMBER, TEXT, Condition, ValueRange
from keynet.patterns.logic import AGGREGATE, ARITHMETIC, SCALAR
from keynet.patterns.syntax import Apply, Constant, Expression, Variable
from keynet.patterns.terms import QueryParameter, Term, TermSet

#: A range or wildcard that matches no more stored values than this is written as a list of them.
_MAX_LISTED_VALUES = 200
_MAX_SQL_CHARS = 1_000_000
#: The values of a statement's `:name` placeholders.
SqlParameters = dict[str, Term]


def sql_function_name(name: str) -> str:
    """What a registered function is called in SQL."""
    return f"f_{name.encode().hex()}"


def aggregate_key(call: Apply) -> str:
    """The key of this very call in a symbol table. No variable has such a name."""
    return f"{AGGREGATE}{id(call)}"


def with_values_listed(
    allowed: TermSet, stored_values: Callable[[Condition, int], list[Term]]
) -> TermSet:
    """A set with the same stored terms, where a condition that few values meet is a list of them.

    `stored_values` is that of a `Catalog`.
    """
    terms, conditions = list(allowed.terms), []
    for condition in allowed.conditions:
        if isinstance(condition, ValueRange) and condition.kind == NUMBER:
            values = [condition.low] if condition.low == condition.high else None
        else:
            values = stored_values(condition, _MAX_LISTED_VALUES + 1)
        if values is None or len(values) > _MAX_LISTED_VALUES:
            conditions.append(condition)
        else:
            terms += values
    return TermSet(tuple(dict.fromkeys(terms)), tuple(conditions))


class ExpressionWriter:
    """Writes the expressions of one statement, and collects what is needed to run it."""

    def __init__(self) -> None:
        self.parameters: SqlParameters = {}
        #: The registered functions that the SQL calls.
        self.functions: set[str] = set()

    def write(self, expression: Expression, symbols: Mapping[str, str]) -> str:
        """The SQL of a bound expression.

        `symbols` has the SQL of each variable by its name, and of each aggregate by its
        `aggregate_key`.
        """
        match expression:
            case Variable(name):
                return symbols[name]
            case Constant(TermSet(terms)):
                return self._literal(terms[0])
        assert isinstance(expression, Apply)
        if expression.name.startswith(AGGREGATE):
            return symbols[aggregate_key(expression)]
        sql = self._operation(expression, symbols)
        if len(sql) > _MAX_SQL_CHARS:
            raise InputError("a formula is too large", "Compute its parts with rules.")
        return sql

    def membership(self, operand: str, allowed: TermSet, *, is_stored: bool = False) -> str:
        """The SQL condition that `operand` is in the set.

        If the operand `is_stored`, texts and dates are looked up in the table of stored values.
        """
        options = [self._condition(operand, each, is_stored) for each in allowed.conditions]
        if allowed.terms or not options:
            listed = ", ".join(map(self._literal, allowed.terms))
            is_single = len(allowed.terms) == 1
            options.append(f"{operand} = {listed}" if is_single else f"{operand} IN ({listed})")
        return f"({' OR '.join(options)})"

    def select_stored_values(self, condition: Condition) -> str:
        """A SELECT of the stored texts or dates that meet the condition."""
        if isinstance(condition, ValueRange):
            where = f"kind = {condition.kind} AND {self._between('key', condition)}"
        else:
            where = f"kind = {TEXT} AND key GLOB {self._literal(condition.pattern)}"
        return f"SELECT value FROM value WHERE {where}"

    def function(self, name: str) -> str:
        """Note that the statement calls a registered function, and return its name in SQL."""
        self.functions.add(name)
        return sql_function_name(name)

    def _literal(self, term: Term | QueryParameter) -> str:
        """A literal for bytes or an integer, and a placeholder for anything else."""
        if isinstance(term, QueryParameter):
            self.parameters[term.name] = term.term
            return f":{term.name}"
        if isinstance(term, bytes):
            return f"x'{term.hex()}'"
        if isinstance(term, int):
            return f"({term})"
        self.parameters[name := f"p{len(self.parameters)}"] = term
        return f":{name}"

    def _condition(self, operand: str, condition: Condition, is_stored: bool) -> str:
        if isinstance(condition, ValueRange) and condition.kind == NUMBER:
            return self._between(operand, condition)
        if is_stored:
            return f"{operand} IN ({self.select_stored_values(condition)})"
        if isinstance(condition, ValueRange):
            return self._between(f"value_key({operand}, {condition.kind})", condition)
        return f"value_key({operand}, {TEXT}) GLOB {self._literal(condition.pattern)}"

    def _between(self, operand: str, span: ValueRange) -> str:
        least, greatest = ("''", "x''") if span.kind == TEXT else ("-9e999", "9e999")
        low = least if span.low is None else self._literal(span.low)
        high = greatest if span.high is None else self._literal(span.high)
        return f"{operand} BETWEEN {low} AND {high}"

    def _operation(self, operation: Apply, symbols: Mapping[str, str]) -> str:
        name, arguments = operation.name, operation.arguments
        match name, arguments:
            case "in" | "=" | "!=", (operand, Constant(TermSet() as allowed)):
                sql = self.membership(self.write(operand, symbols), allowed)
                return f"NOT {sql}" if name == "!=" else sql
        operands = [self.write(argument, symbols) for argument in arguments]
        if name.startswith(SCALAR):
            return f"{self.function(name.removeprefix(SCALAR))}({', '.join(operands)})"
        if name in ARITHMETIC:
            left, right = map(number_or_null, arguments, operands)
            if name == "%":
                return f"remainder({left}, {right})"
            return f"({left} {'* 1.0 /' if name == '/' else name} {right})"
        if name == "not":
            return f"(NOT {operands[0]})"
        if name in ("and", "or", "=", "!="):
            return f"({f' {name.upper()} '.join(operands)})"
        left, right = operands
        same_kind = f"({left} < '') = ({right} < '') AND ({left} < x'') = ({right} < x'')"
        return f"({left} {name} {right} AND {same_kind})"


def number_or_null(expression: Expression, sql: str) -> str:
    """The expression's `sql`, made NULL unless it is a number. SQLite would take text for 0."""
    if isinstance(expression, Apply) and expression.name in ARITHMETIC:
        return sql
    return f"iif({sql} < '', {sql}, NULL)"
