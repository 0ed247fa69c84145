"""Bound expressions and restrictions as SQL. Users' text never appears in the SQL as written.

SQLite orders numbers before text, and text before bytes. So `x < ''` says that x is a number, and
`x < x''` that it is a value.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence

from keynet.errors import InputError
from keynet.graph.values import NUMBER, TEXT, Condition, ValueRange
from keynet.patterns.logic import AGGREGATE, EQUALS, INTERNAL, SCALAR, TEST
from keynet.patterns.syntax import Apply, Constant, Expression, Variable
from keynet.patterns.terms import QueryParameter, Term, TermSet

#: A range or wildcard that matches no more stored values than this is written as a list of them.
_MAX_LISTED_VALUES = 200
_MAX_SQL_CHARS = 1_000_000
#: An operand that is no longer than this may be written more than once, to save a call to Python.
_SHORT_CHARS = 40
_ARE_NUMBERS = "{0} < '' AND {1} < ''"
#: For INTERNAL functions: when SQLite's own operation gives the same, and that operation.
_SHORTCUTS = {
    "as_number": ("{0} < ''", "{0}"),
    "sort_key": ("{0} < ''", "{0}"),
    "key_of": ("{0} < x''", "{0}"),
    "equality_key": ("{0} < ''", "{0}"),
    "moment_of": ("typeof({0}) != 'text'", "{0}"),
    "equal": ("typeof({0}) = typeof({1}) AND typeof({0}) != 'text'", "{0} = {1}"),
    "add": (_ARE_NUMBERS, "{0} + {1}"),
    "subtract": (_ARE_NUMBERS, "{0} - {1}"),
    **{each: (_ARE_NUMBERS, f"{{0}} {each} {{1}}") for each in ("<", "<=", ">", ">=")},
}
#: The SQL of the operators that take a fixed number of operands.
_OPERATORS = {
    **{each: f"({{0}} {each} {{1}})" for each in ("=", "<", "<=", ">", ">=", "+", "-", "*")},
    TEST: "({0} = {1})",
    "/": "({0} * 1.0 / {1})",
    "%": "remainder({0}, {1})",
    "not": "(NOT {0})",
    "null": "(NULL)",
    "is null": "({0} IS NULL)",
    "is true": "({0} IS TRUE)",
    "among": "({0} IN {1})",
    "among by key": "(equality_key({0}) IN (SELECT equality_key(k0) FROM {1}))",
    f"{INTERNAL}own_key": """json_extract({0}, '$."' || {1} || '"')""",
}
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
    if not allowed.conditions:
        return allowed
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

    def __init__(self, space: str = "") -> None:
        #: How the names of the stored tables begin.
        self.space = space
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
            listed = ", ".join(
                [f"{t}" if type(t) is int else self._literal(t) for t in allowed.terms]
            )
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

    def internal(self, name: str, operands: Sequence[str]) -> str:
        """The call of an INTERNAL function."""
        listed = ", ".join(operands)
        call = f'"{name}"({listed})' if name.isidentifier() else f"(compare({listed}) {name} 0)"
        if name not in _SHORTCUTS or max(map(len, operands)) > _SHORT_CHARS:
            return call
        condition, native = (each.format(*operands) for each in _SHORTCUTS[name])
        return f"iif({condition}, {native}, {call})"

    def among_equals(self, column: str, value: str) -> str:
        """A condition, fit for an index, that holds wherever the column EQUALS the value."""
        key = self.internal("equality_key", [value])
        others = f"SELECT term FROM synonym WHERE key = {key}"
        return f"{column} IN ({others} UNION ALL SELECT {key} UNION ALL SELECT {value})"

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
            test = self._between(f"value_key({operand}, {condition.kind})", condition)
        else:
            test = f"value_key({operand}, {TEXT}) GLOB {self._literal(condition.pattern)}"
        return f"coalesce({test}, {operand} != {operand})"  # false for another kind, but for NULL

    def _between(self, operand: str, span: ValueRange) -> str:
        least, greatest = ("''", "x''") if span.kind == TEXT else ("-9e999", "9e999")
        low = least if span.low is None else self._literal(span.low)
        high = greatest if span.high is None else self._literal(span.high)
        return f"{operand} BETWEEN {low} AND {high}"

    def _operation(self, operation: Apply, symbols: Mapping[str, str]) -> str:
        name, arguments = operation.name, operation.arguments
        match name, arguments:
            case "in" | "=", (operand, Constant(TermSet() as allowed)):
                return self.membership(self.write(operand, symbols), allowed)
            case "has type", (node, Constant(TermSet() as allowed), *graph):
                tests = [f"node = {self.write(node, symbols)}", self.membership("+type", allowed)]
                tests += (f"g = {self.write(each, symbols)}" for each in graph)
                return f"EXISTS (SELECT 1 FROM {self.space}_typed WHERE {' AND '.join(tests)})"
        operands = [self.write(argument, symbols) for argument in arguments]
        if name in _OPERATORS:
            return _OPERATORS[name].format(*operands)
        if name.startswith(SCALAR):
            return f"{self.function(name.removeprefix(SCALAR))}({', '.join(operands)})"
        if name.startswith(INTERNAL) or name == EQUALS:
            return self.internal(
                "equal" if name == EQUALS else name.removeprefix(INTERNAL), operands
            )
        if name == "coalesce":
            return f"coalesce({', '.join(operands)}, NULL)"
        if name == "case when":
            branches = map("WHEN {} THEN {}".format, operands[:-1:2], operands[1::2])
            return f"(CASE {' '.join(branches)} ELSE {operands[-1]} END)"
        if name == "target":
            tests = list(map("{} = {}".format, ("s", "+r", "+g"), operands))
            return f"(SELECT t FROM {self.space}_edge WHERE {' AND '.join(tests)})"
        assert name in ("and", "or")
        return f"({f' {name.upper()} '.join(operands)})"
