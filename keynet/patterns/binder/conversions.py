"""Making the conversions in an expression explicit, from the kinds that its variables may have.

What comes out is plain to SQLite: `<`, `+` and `=` are left only where they are right as they
stand, and the rest become INTERNAL functions. A comparison with a constant becomes `in` a set of
terms where it can, so that an index can be used. What can never hold gets a notice.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from datetime import UTC, datetime
from functools import reduce
from operator import or_
from typing import NamedTuple

from keynet.graph import values
from keynet.graph.values import ValueRange, dates_in
from keynet.patterns import functions, kinds
from keynet.patterns.binder.atoms import constant
from keynet.patterns.catalog import Catalog
from keynet.patterns.kinds import (
    ANY,
    BOOLEAN,
    DATE,
    ENTITY,
    FRACTION,
    ID,
    INTEGER,
    NUMBER,
    NUMERAL,
    ROW,
    STRING,
    TEXT,
    TIME,
    VALUE,
    Comparer,
)
from keynet.patterns.locations import error_at
from keynet.patterns.logic import AGGREGATE, ARITHMETIC, EQUALS, INTERNAL, SCALAR
from keynet.patterns.syntax import Apply, Constant, Expression, Variable, check_size
from keynet.patterns.terms import QueryParameter, Term, TermSet, like_condition
from keynet.suggestions import quoted

#: Each inequality, and the one that means the same with the operands swapped.
_INEQUALITIES = {"<": ">", "<=": ">=", ">": "<", ">=": "<="}
_DAY_S, _LAST_DAY_S = 86_400, datetime(9999, 12, 31, tzinfo=UTC).timestamp()
_DIVISION = "/ keeps the fraction, so 7 / 2 is 3.5. Write div(7, 2) for 3, or 7 / 2.0"
_LOGARITHM = "log(x) is ln(x), and log(x, base) has its base last. There are ln and log10 too"
#: The kinds that the INTERNAL functions which the binder calls may give.
_INTERNAL_KINDS = {"path": ID, "edge": ID, "edge_id": INTEGER}


class VariableFacts(NamedTuple):
    kinds: int = ANY
    may_be_null: bool = False
    #: Whether its terms are in the edge index, and not computed.
    is_stored: bool = False
    #: Whether it is a named vertex that no edge leads to, and so is no foreign key.
    is_subject: bool = False
    #: If it is a foreign key, the types that the ontology says it leads to.
    tables: frozenset[int] = frozenset()
    #: If it is one of several columns of a foreign key, or is not to a row's key: its own value.
    column_value: Expression | None = None


class Converted(NamedTuple):
    expression: Expression
    kinds: int


_UNKNOWN = VariableFacts()


def _internal(name: str, *arguments: Expression) -> Apply:
    return Apply(INTERNAL + name, arguments)


def _union(sets: Iterable[int]) -> int:
    return reduce(or_, sets, 0)


def _terms_of(allowed: TermSet) -> list[Term]:
    return [each.term if isinstance(each, QueryParameter) else each for each in allowed.terms]


class Converter:
    """Converts the bound expressions of one statement, and adds to its `notices`."""

    def __init__(self, text: str, notices: list[str], catalog: Catalog | None = None) -> None:
        self._text, self._notices, self._catalog = text, notices, catalog
        self._comparer = catalog.comparer if catalog else Comparer()
        #: What is known of the variables of the clause in hand.
        self.facts: Mapping[str, VariableFacts] = {}
        #: Whether the outcome depends on an argument's value, and not only on its kind.
        self.has_read_arguments = False
        self._converted_parts = 0

    def note(self, notice: str) -> None:
        if notice not in self._notices:
            self._notices.append(notice)

    def _facts(self, expression: Expression) -> VariableFacts:
        is_variable = isinstance(expression, Variable)
        return self.facts.get(str(expression[0]), _UNKNOWN) if is_variable else _UNKNOWN

    def _shown(self, expression: Expression) -> str:
        if isinstance(expression, Constant):
            assert isinstance(expression.value, TermSet)
            return "the argument" if self._is_argument(expression.value) else "the constant"
        written = self._text[slice(*expression.span)]
        return written if isinstance(expression, Variable) and written else "a formula"

    def _is_argument(self, allowed: TermSet) -> bool:
        return any(isinstance(each, QueryParameter) for each in allowed.terms)

    def convert(self, expression: Expression) -> Converted:
        self._converted_parts += 1
        check_size(self._converted_parts)
        if isinstance(expression, Variable):
            return Converted(expression, self._facts(expression).kinds)
        if isinstance(expression, Constant):
            assert isinstance(expression.value, TermSet)
            first = _terms_of(expression.value)[:1]
            return Converted(expression, _union(map(self._comparer.kind_of, first)))
        assert isinstance(expression, Apply)
        name, arguments = expression.name, expression.arguments
        if name.startswith(AGGREGATE):
            return self._aggregate(expression)
        if name.startswith(SCALAR) or name == "||":
            return self._call(expression)
        if name in ARITHMETIC:
            return self._arithmetic(name, *arguments)
        if name in ("case when", "coalesce"):
            return self._choice(expression)
        if name == "null":
            return Converted(expression, 0)
        if name == f"{INTERNAL}own_key":
            key = arguments[1][0]
            assert self._catalog and isinstance(key, TermSet)
            return Converted(expression, self._catalog.edge_keys[str(key.terms[0])])
        if name.removeprefix(INTERNAL) in _INTERNAL_KINDS:
            return Converted(expression, _INTERNAL_KINDS[name.removeprefix(INTERNAL)])
        return Converted(self._condition(expression), INTEGER)

    def _choice(self, choice: Apply) -> Converted:
        """`case` or `coalesce`. Beside plain values a foreign key is its key, and beside numbers
        a boolean is 1 or 0."""
        name, arguments, _ = choice
        parts, last = list(map(self.convert, arguments)), len(arguments) - 1
        results = range(last + 1) if name == "coalesce" else [*range(1, last, 2), last]
        if any(parts[at].kinds and not parts[at].kinds & ENTITY for at in results):
            for at in (at for at in results if self._facts(arguments[at]).tables):
                parts[at] = self.as_key(arguments[at])
        if any(parts[at].kinds & NUMBER for at in results):
            for at in (at for at in results if parts[at].kinds == BOOLEAN):
                parts[at] = self._as_number(arguments[at])
        converted = Apply(name, tuple(part.expression for part in parts))
        return Converted(converted, _union(parts[at].kinds for at in results))

    def _condition(self, condition: Apply) -> Expression:
        name, arguments = condition.name, condition.arguments
        if name in ("=", "!="):
            equality = self._equality(*arguments)
            return equality if name == "=" else Apply("not", (equality,))
        if name in _INEQUALITIES:
            left, right = arguments
            if isinstance(left, Constant):
                left, right, name = right, left, _INEQUALITIES[name]
            return self._inequality(name, left, right)
        if name == "one of":
            return self._one_of(*arguments)
        if name == "among":
            return self._among(*arguments)
        if name == "like":
            return self._like(*arguments)
        if name in ("holds", "exists"):
            return self._truth(name, *arguments)
        return Apply(name, tuple(self.convert(each).expression for each in arguments))

    def _truth(self, name: str, path: Expression) -> Expression:
        """A variable as a condition. Unless it is a boolean, it can only be asked to exist."""
        found = self.convert(path).kinds
        if found == BOOLEAN:
            return self._equality(path, constant("true"))
        if name == "holds":
            assert isinstance(path, Variable)
            hint = "Compare it, as in ?year > 1990, or write `is null` or `is not null`."
            raise error_at(self._text, path.span, "this is neither a vertex nor a comparison", hint)
        if found & BOOLEAN or found == INTEGER:
            self.note(f"{self._shown(path)} alone only has to exist. For its truth, write = true")
        return Apply("not", (Apply("is null", (path,)),))

    def as_key(self, expression: Expression) -> Converted:
        """The expression, with a row's key in the place of the row."""
        converted, found = self.convert(expression)
        if not found & ROW:
            return Converted(converted, found)
        key: Expression = _internal("key_of", converted)
        if own := self._facts(expression).column_value:
            key = Apply("coalesce", (own, key))
        return Converted(key, found & ~ROW | VALUE)

    def _as_number(self, expression: Expression) -> Converted:
        found = self.convert(expression)
        if not found.kinds & ~NUMBER:
            return found
        if self._facts(expression).column_value:
            found = self.as_key(expression)
        is_whole = not found.kinds & ~(INTEGER | BOOLEAN | ROW)
        return Converted(_internal("as_number", found.expression), INTEGER if is_whole else NUMBER)

    def as_sort_key(self, expression: Expression) -> Expression:
        facts = self._facts(expression)
        is_column = facts.tables and (facts.kinds & VALUE or facts.column_value)
        converted, found = self.as_key(expression) if is_column else self.convert(expression)
        return _internal("sort_key", converted) if found & (DATE | ROW) else converted

    def _arithmetic(self, operator: str, left: Expression, right: Expression) -> Converted:
        one, other = self.convert(left), self.convert(right)
        if operator in "+-" and (one.kinds | other.kinds) & DATE:
            call = _internal("add" if operator == "+" else "subtract", one[0], other[0])
            dates = [each.kinds for each in (one, other) if each.kinds & DATE]
            is_sure = not any(each & ~DATE for each in dates)
            gives = NUMBER | DATE if not is_sure else DATE if len(dates) == 1 else NUMBER
            return Converted(call, gives)
        one, other = (
            self._as_number(given) if found.kinds & ~NUMBER else found
            for given, found in ((left, one), (right, other))
        )
        gives = one.kinds | other.kinds
        if operator == "/" and gives == INTEGER:
            self.note(_DIVISION)
        converted = Apply(operator, (one.expression, other.expression))
        return Converted(converted, NUMBER if operator == "/" or gives & FRACTION else gives)

    def _call(self, call: Apply) -> Converted:
        name = "concat" if call.name == "||" else call.name.removeprefix(SCALAR)
        function = functions.find(name)
        if name == "key" and not function:
            return self.as_key(call.arguments[0])
        if name == "log":
            self.note(_LOGARITHM)

        def argument(each: Expression) -> Converted:
            if function and function.takes_numbers:
                return self._as_number(each)
            is_key = function and function.is_built_in and self._facts(each).tables
            return self.as_key(each) if is_key else self.convert(each)

        parts = list(map(argument, call.arguments))
        given = tuple(part.expression for part in parts)
        if name in ("least", "greatest"):
            return Converted(_internal(name, *given), _union(part.kinds for part in parts))
        if call.name == f"{SCALAR}concat":  # as in SQL, and unlike ||, it passes over NULL
            given = tuple(Apply("coalesce", (each, constant(""))) for each in given)
        return Converted(Apply(SCALAR + name, given), function.gives if function else VALUE)

    def _aggregate(self, call: Apply) -> Converted:
        name, _, distinct = call.name.removeprefix(AGGREGATE).partition(" ")
        (argument,), function = call.arguments, functions.find(name)
        facts = self._facts(argument)
        if name in ("sum", "avg") or (function and function.takes_numbers):
            converted, found = self._as_number(argument)
        elif name == "count" and not distinct and facts.is_stored and not facts.may_be_null:
            converted, found = constant(1), INTEGER
        elif facts.column_value and facts.tables:
            converted, found = self.as_key(argument)
        else:
            converted, found = self.convert(argument)
        if name == "count" and distinct and found & DATE:
            converted = _internal("moment_of", converted)
        if name in ("min", "max") and found & (DATE | ROW):
            call = call._replace(name=f"{AGGREGATE}{INTERNAL}{name}")
        gives = {"count": INTEGER, "avg": FRACTION}.get(name, function.gives if function else found)
        return Converted(call._replace(arguments=(converted,)), gives)

    def _comparable(self, left: Expression, right: Expression) -> tuple[Converted, Converted, bool]:
        """The sides of an equality, and whether they may be equal without being the same term."""
        one, other = self.convert(left), self.convert(right)
        mine, theirs = self._facts(left), self._facts(right)
        if (mine.is_subject and other.kinds & ENTITY) or (theirs.is_subject and one.kinds & ENTITY):
            return one, other, False
        are_other_tables = mine.tables and theirs.tables and mine.tables.isdisjoint(theirs.tables)
        is_row = any(f.kinds & ROW and not f.tables and f.is_stored for f in (mine, theirs))
        if mine.column_value and not is_row:
            one = self.as_key(left)
        if (theirs.column_value and not is_row) or are_other_tables:
            other = self.as_key(right)
        self._check_alike(left, one.kinds, right, other.kinds)
        return one, other, kinds.may_convert(one.kinds, other.kinds)

    def _check_alike(self, left: Expression, one: int, right: Expression, other: int) -> None:
        if kinds.are_unlike(one, other):
            self.note(
                f"{self._shown(left)} is {kinds.in_words(one)} and {self._shown(right)} is "
                f"{kinds.in_words(other)}, so they are never equal"
            )

    def _equality(self, left: Expression, right: Expression) -> Expression:
        if isinstance(left, Constant):
            left, right = right, left
        if isinstance(right, Constant):
            return self._equals_constant(left, right)
        one, other, may_convert = self._comparable(left, right)
        return Apply(EQUALS if may_convert else "=", (one.expression, other.expression))

    def _equals_constant(self, left: Expression, right: Constant) -> Expression:
        (operand, found), facts, allowed = self.convert(left), self._facts(left), right.value
        assert isinstance(allowed, TermSet)
        terms = _terms_of(allowed)
        plain = [term for term in terms if not isinstance(term, bytes)]
        plain_kinds = _union(map(self._comparer.kind_of, plain))
        conditions = [
            each
            for each in allowed.conditions
            if found & DATE or not (isinstance(each, ValueRange) and each.kind == values.DATE)
        ]
        if found & DATE and plain:
            self.has_read_arguments |= self._is_argument(allowed) and not plain_kinds & DATE
            is_number = isinstance(plain[0], int) and found & NUMBER
            if not is_number and (period := _period(plain[0])):
                conditions.append(period)
                plain_kinds |= DATE
                self._check_whole_day("=", facts, plain[0])
        self._check_alike(left, found, right, plain_kinds | ENTITY * (len(plain) < len(terms)))
        allowed = TermSet(allowed.terms, tuple(dict.fromkeys(conditions)))
        if not kinds.may_convert(found & ~DATE, plain_kinds):
            return Apply("in", (operand, Constant(allowed)))
        self.has_read_arguments |= self._is_argument(allowed)
        if not (self._catalog and facts.is_stored) or facts.column_value:
            key = self.as_key(left).expression
            tests = [Apply(EQUALS, (key, constant(term))) for term in plain]
            return Apply("or", (Apply("in", (operand, Constant(allowed))), *tests))
        equal = (each for term in plain for each in self._catalog.equal_terms(term))
        added = [each for each in equal if self._comparer.kind_of(each) & found]
        unlike = [
            t for t in added if self._comparer.kind_of(t) & (NUMBER | NUMERAL) and t not in plain
        ]
        if unlike and found & NUMBER and found & NUMERAL:
            added = [each for each in added if each not in unlike]
            self.note(
                f"{self._shown(left)} holds both numbers and texts of digits, so "
                f"{quoted(plain[0])} does not match {quoted(unlike[0])} there"
            )
        if plain_kinds == TEXT and len(plain) == len(terms) and not (added or found & TEXT):
            self.note(
                f"{self._shown(left)} leads to rows, and none has the key {quoted(plain[0])}. "
                "Compare one of their columns, or name(…)"
            )
        allowed = allowed._replace(terms=tuple(dict.fromkeys([*allowed.terms, *added])))
        return Apply("in", (operand, Constant(allowed)))

    def _check_whole_day(self, operator: str, facts: VariableFacts, term: Term) -> None:
        is_day = isinstance(term, str) and len(term) == len("2024-01-31")
        if is_day and facts.is_stored and facts.kinds & TIME and operator in ("=", "<=", ">"):
            self.note(
                "a date with no time stands for that whole day, not for its midnight as in SQL. "
                "For midnight, add T00:00"
            )

    def _one_of(self, operand: Expression, *listed: Expression) -> Expression:
        tests = [self._equality(operand, each) for each in listed]
        sets = [t.arguments[1][0] for t in tests if isinstance(t, Apply) and t.name == "in"]
        if len(sets) < len(tests) or isinstance(operand, Constant):
            return Apply("or", (*tests, constant(0)))
        terms = (term for each in sets if isinstance(each, TermSet) for term in each.terms)
        conditions = (c for each in sets if isinstance(each, TermSet) for c in each.conditions)
        merged = TermSet(tuple(terms), tuple(conditions))
        return Apply("in", (self.convert(operand).expression, Constant(merged)))

    def _among(self, operand: Expression, rows: Expression) -> Expression:
        one, other, may_convert = self._comparable(operand, rows)
        may_convert |= other.expression is not rows
        return Apply(f"among{' by key' * may_convert}", (one.expression, rows))

    def _like(self, operand: Expression, pattern: Expression) -> Expression:
        converted, found = self.as_key(operand)
        if found == ID:
            self.note(f"{self._shown(operand)} is an id, and `like` is for text. Try name(…)")
        match pattern:
            case Constant(TermSet([str() as text])):
                if "%" in text and "*" in text:
                    self.note("in a `like` that has a *, the % is no wildcard")
                if not found & (NUMBER | DATE):
                    matching = TermSet(conditions=(like_condition(text),))
                    return Apply("in", (converted, Constant(matching)))
        return _internal("is_like", converted, self.convert(pattern).expression)

    def _inequality(self, operator: str, left: Expression, right: Expression) -> Expression:
        one, other = self.convert(left), self.convert(right)
        if self._facts(left).column_value and self._facts(left).tables:
            one = self.as_key(left)
        if self._facts(right).column_value and self._facts(right).tables:
            other = self.as_key(right)
        both = one.kinds | other.kinds
        if isinstance(right, Constant) and isinstance(allowed := right.value, TermSet):
            first, bound = _terms_of(allowed)[0], None
            if isinstance(first, int | float) and abs(first) < 2**52 and not both & ~NUMBER:
                is_literal = not self._is_argument(allowed)
                bound = ValueRange(values.NUMBER, first, first) if is_literal else None
            elif one.kinds & DATE:
                self.has_read_arguments |= self._is_argument(allowed) and not other.kinds & DATE
                bound = _period(first)
                if bound and other.kinds & DATE:
                    self._check_whole_day(operator, self._facts(left), first)
            if bound and not (bound.kind == values.DATE and one.kinds & ~DATE):
                within = TermSet(conditions=(_half_line(operator, bound),))
                return Apply("in", (one.expression, Constant(within)))
            if bound and other.kinds & DATE and bound.high > bound.low and operator in ("<=", ">"):
                next_day = datetime.fromtimestamp(min(bound.low + _DAY_S, _LAST_DAY_S), UTC)
                other = Converted(constant(next_day.date().isoformat()), DATE)
                operator = "<" if operator == "<=" else ">="
        if any(not both & ~group for group in (NUMBER, STRING, ID)):
            return Apply(operator, (one.expression, other.expression))
        return _internal(operator, one.expression, other.expression)


def _period(term: Term) -> ValueRange | None:
    """The moments of a time, a day, a month or a year."""
    found = None if isinstance(term, bytes) or "\0" in str(term) else dates_in(str(term))
    return found if isinstance(found, ValueRange) else None


def _half_line(operator: str, bound: ValueRange) -> ValueRange:
    """The values `x` for which `x operator bound` holds."""
    low, high = {
        "<": (None, math.nextafter(bound.low, -math.inf)),
        "<=": (None, bound.high),
        ">": (math.nextafter(bound.high, math.inf), None),
        ">=": (bound.low, None),
    }[operator]
    return ValueRange(bound.kind, low, high)
