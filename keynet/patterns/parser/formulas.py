"""From the parse tree of a formula or a condition to an `Expression`.

Most of SQL's forms are rewritten here as a few operators: `between`, `in` and `is distinct from`
become comparisons, and `cast`, `extract` and intervals become calls.
"""

from __future__ import annotations

import re
from typing import TYPE_CHECKING, Literal, Protocol

from keynet.errors import InputError
from keynet.graph.notation import span_of, unquoted
from keynet.graph.values import canonical, dates_in
from keynet.limits import MAX_NESTING
from keynet.ontology.names import fold
from keynet.patterns import functions
from keynet.patterns.locations import error_at
from keynet.patterns.parser.parse_tree import children, extent, optional_token, subtrees, tokens
from keynet.patterns.syntax import Apply, Constant, Expression, Variable, Word, check_size

if TYPE_CHECKING:
    from lark import ParseTree, Token

_KEYWORDS = ("and", "or", "not", "like", "distinct")
#: An operator's name in the syntax tree, by its other spelling or by its rule in the grammar.
_OPERATORS = {"==": "=", "<>": "!=", "either": "or", "both": "and"}
#: The functions that may have a value though an argument is NULL.
_NULL_TOLERANT = ("coalesce", "ifnull", "nvl", "nullif", "iif", "if")
_CLOCK_WORDS = {"current_date": "today", "current_timestamp": "now"}
#: The function that each type of a `cast` stands for.
_CASTS = {
    **dict.fromkeys(("int", "integer", "bigint", "smallint"), "integer"),
    **dict.fromkeys(("real", "float", "double", "numeric", "decimal", "number"), "real"),
    **dict.fromkeys(("text", "varchar", "char", "string"), "text"),
    **{"date": "date", "timestamp": "timestamp", "datetime": "timestamp"},
}
_INTERVAL = re.compile(r"(-?[\d.]+)\W*(\w+)")


class FormulaScope(Protocol):
    """The body to which a formula's dotted paths and subqueries are added."""

    text: str

    def path(self, token: Token, *, is_required: bool) -> Variable:
        """The variable at the end of a dotted path. Unless it `is_required`, that may be NULL."""

    def subquery(
        self, query: ParseTree, kind: Literal["exists", "count", "rows", "value"], depth: int
    ) -> Variable:
        """The variable that stands for a subquery."""


def word_of(token: Token) -> Word:
    is_quoted = token.type == "QUOTED"
    return Word(unquoted(token) if is_quoted else token.strip(), is_quoted, span_of(token))


def check_depth(depth: int) -> None:
    if depth > MAX_NESTING:
        raise InputError("the pattern is nested too deeply", "Name its parts, or make them rules.")


def formula(
    node: ParseTree | Token, scope: FormulaScope, depth: int = 0, *, is_strict: bool = False
) -> Expression:
    """The node as an expression.

    It `is_strict` if a match is dropped when it is NULL. Then so are those of its dotted paths
    that would make it NULL, which lets them be joined in any order.
    """
    check_depth(depth)
    while not isinstance(node, str) and (
        node.data == "group" or (node.data == "test" and len(children(node)) == 1)
    ):
        node = children(node)[node.data == "group"]
    if isinstance(node, str):
        return _leaf(node, scope, is_strict)
    rule, parts = node.data, children(node)

    def operand(part: ParseTree | Token, *, passes_null: bool = True) -> Expression:
        if rule == "operation" and parts[1] in ("*", "/") and _is_fraction(part):
            return Constant(float(canonical(float(str(part)))))  # 2.0, which is no whole number
        return formula(part, scope, depth + 1, is_strict=is_strict and passes_null)

    if rule in ("test", "operation"):
        left, operator, right = parts
        assert isinstance(operator, str)
        name, span = _OPERATORS.get(operator, str(operator)), span_of(operator)
        if name in "+-" and isinstance(right, str) and right.type == "INTERVAL":
            amount, unit = _INTERVAL.findall(right)[0]
            added = Constant(canonical(float(amount)) * (-1 if name == "-" else 1))
            return Apply("date_add", (operand(left), added, Word(unit, True, span_of(right))), span)
        return Apply(name, (operand(left), operand(right)), span)
    if rule == "negative":
        if isinstance(number := operand(parts[1]), Constant) and isinstance(
            number.value, int | float
        ):
            return Constant(-number.value)
        return Apply("-", (Constant(0), number), extent(node))
    if rule == "negated":
        return Apply("not", (operand(parts[1]),))
    if rule in ("either", "both"):
        return Apply(_OPERATORS[rule], tuple(operand(part, passes_null=False) for part in parts))
    if rule == "subquery":
        return scope.subquery(subtrees(node)[0], "value", depth)
    if rule == "quantified":
        is_count = tokens(node, "QUANTIFIER")[0].lower() == "count"
        found = scope.subquery(subtrees(node)[0], "count" if is_count else "exists", depth)
        return found if is_count else Apply("=", (found, Constant(1)), found.span)
    if rule == "call":
        return _bounded(_call(node, scope, depth, is_strict))
    if rule == "case":
        return _bounded(_case(node, scope, depth))
    test = _bounded(_test(node, scope, depth, is_strict))
    return Apply("not", (test,), test.span) if optional_token(node, "NOT") else test


def _bounded(expression: Apply) -> Apply:
    """The expression, unless it is too large once the operands that it repeats are written out."""
    sizes: dict[int, int] = {}

    def size(each: Expression) -> int:
        if not isinstance(each, Apply):
            return 1
        if id(each) not in sizes:
            parts = list(map(size, each.arguments))
            repeats = len(parts) if fold(each.name) in ("oneof", "nullif") else 0
            sizes[id(each)] = 1 + sum(parts) + repeats * sum(parts[:1])
        return sizes[id(each)]

    check_size(size(expression))
    return expression


def _is_fraction(node: ParseTree | Token) -> bool:
    return isinstance(node, str) and node.type == "NUMBER" and "." in node


def _leaf(token: Token, scope: FormulaScope, is_strict: bool) -> Expression:
    span = span_of(token)
    if token.type == "PATH":
        return scope.path(token, is_required=is_strict)
    if token.type == "NUMBER":
        return Constant(canonical(int(token) if token.isdigit() else float(token)))
    if token.type == "INTERVAL":
        hint = "Write ?date + interval 1 month. A date less a date is a number of days."
        raise error_at(scope.text, span, "an interval is only added to a date, or taken off", hint)
    if token.type == "DATE" and not dates_in(token):
        raise error_at(scope.text, span, f"there is no date {token}", "Write it as 2024-01-31.")
    if token.type == "NAME" and token.lower() in _CLOCK_WORDS:
        return Apply(_CLOCK_WORDS[token.lower()], (), span)
    return word_of(token)


def _test(node: ParseTree, scope: FormulaScope, depth: int, is_strict: bool) -> Apply:
    """`like`, `between`, `in` or `is`, without its `not`."""
    first, *rest = (p for p in children(node) if not (isinstance(p, str) and p.type == "NOT"))
    span, last = extent(node), rest[-1]
    has_list = not isinstance(last, str) and last.data == "listed"
    is_strict = is_strict and (node.data in ("likeness", "between") or has_list)
    left = formula(first, scope, depth + 1, is_strict=is_strict)

    def operand(part: ParseTree | Token) -> Expression:
        return formula(part, scope, depth + 1)

    def compared(operator: str, part: ParseTree | Token) -> Apply:
        return Apply(operator, (left, operand(part)), span)

    if node.data == "between":
        return Apply("and", (compared(">=", rest[0]), compared("<=", last)), span)
    if node.data == "likeness":
        operator = fold(str(rest[0])).replace("ilike", "like")
        if operator == "contains":
            return Apply(">", (compared("instr", last), Constant(0)), span)
        return compared(operator, last)
    if node.data == "membership":
        assert not isinstance(last, str)
        if not has_list:
            return Apply("among", (left, scope.subquery(subtrees(last)[0], "rows", depth)), span)
        brackets = tokens(last, "OPEN", "CLOSE", "END_LIST")
        listed = [part for part in children(last) if not any(part is b for b in brackets)]
        return Apply("one of", (left, *map(operand, listed)), span)
    if optional_token(node, "DISTINCT"):
        differs = compared("!=", last)
        nulls = tuple(Apply("is null", (side,)) for side in differs.arguments)
        return Apply("is true", (Apply("coalesce", (differs, Apply("!=", nulls))),), span)
    if (truth := str(last).lower()) in ("true", "false"):
        return Apply("is true", (Apply("=", (left, Constant(int(truth == "true"))), span),), span)
    if truth != "null":
        raise error_at(scope.text, span, "`is` takes null, true or false", "Write = for a value.")
    return Apply("is null", (left,), span)


def _case(node: ParseTree, scope: FormulaScope, depth: int) -> Apply:
    """`case(condition, result, …, otherwise)`"""
    _, subject, *branches, _, otherwise, _ = node.children
    parts = [formula(part, scope, depth + 1) for part in branches]
    if subject is not None:
        compared = formula(subject, scope, depth + 1)
        parts[::2] = (Apply("=", (compared, each), extent(node)) for each in parts[::2])
    last = Word("null") if otherwise is None else formula(otherwise, scope, depth + 1)
    return Apply("case when", (*parts, last), extent(node))


def _call(node: ParseTree, scope: FormulaScope, depth: int, is_strict: bool) -> Apply:
    (name,), given = tokens(node, "NAME"), subtrees(node)
    span = span_of(name)
    if name in _KEYWORDS:
        raise error_at(scope.text, span, f"{name} is no function")
    if optional_token(node, "AS") and fold(name) == "cast":
        target = re.split(r"\W", scope.text[slice(*extent(given[1]))])[0].lower()
        if target not in _CASTS:
            hint = "Cast to integer, real, text, date or timestamp."
            raise error_at(scope.text, extent(given[1]), f"there is no cast to {target}", hint)
        value = formula(given[0], scope, depth + 1, is_strict=is_strict)
        if _CASTS[target] == "real":
            return Apply("*", (Apply("number", (value,), span), Constant(1.0)), span)
        return Apply(_CASTS[target], (value,), span)
    is_extract = bool(optional_token(node, "FROM")) and fold(name) == "extract"
    if optional_token(node, "AS", "FROM") and not is_extract:
        raise error_at(scope.text, span, f"commas separate the arguments of {name}")
    is_strict = is_strict and not (fold(name) in _NULL_TOLERANT or functions.is_aggregate(name))
    arguments = tuple(formula(part, scope, depth + 1, is_strict=is_strict) for part in given)
    if optional_token(node, "DISTINCT"):
        arguments = (Apply("distinct", arguments),)
    return Apply("date_part" if is_extract else str(name), arguments, span)
