"""Comparisons on their own, as on a route's edges. They mean what they do in a pattern."""

from __future__ import annotations

import sqlite3
import threading
from collections.abc import Collection, Mapping, Sequence

from keynet.errors import InputError
from keynet.graph.notation import underline
from keynet.graph.values import dates_in
from keynet.ontology.names import fold
from keynet.patterns import terms
from keynet.patterns.binder.conversions import Converter
from keynet.patterns.binder.expressions import ExpressionBinder
from keynet.patterns.logic import aggregates_in
from keynet.patterns.parser.statements import parse_pattern
from keynet.patterns.sql.expressions import ExpressionWriter
from keynet.patterns.sql.functions import SqlFunctions
from keynet.patterns.syntax import Apply, Body, Constant, Expression, Variable, Word, variables_in
from keynet.patterns.terms import TermSet
from keynet.suggestions import did_you_mean, nearest

_EXAMPLE = 'Write comparisons, such as slope <= 0.3, kind != "ferry".'


class CompiledCondition:
    """Comparisons such as `slope <= 0.3`, compiled to SQL. Threads may share it.

    `names` are what the text may compare, written as `?name` or bare. `used` lists those it does.
    """

    def __init__(self, text: str, names: Collection[str]) -> None:
        self._text, self._names = text, {fold(name): name for name in names}
        pattern = parse_pattern(text)
        if not pattern.is_body_only():
            raise InputError("a condition has no `return`, `order by` or `limit`", _EXAMPLE)
        tests = list(map(ExpressionBinder(text, self._read).bind_condition, _tests(pattern.body)))
        scope: dict[str, str] = {}
        self.used: list[str] = []
        for test in tests:
            if any(aggregates_in(test)):
                raise InputError("a condition has no aggregate", _EXAMPLE)
            for variable in list(variables_in(test)) or [Variable(text)]:
                if (name := self._name(variable)) not in self.used:
                    self.used.append(name)
                scope[variable.name] = f":c{self.used.index(name)}"
        expressions, convert = ExpressionWriter(), Converter(text, []).convert
        tests = [convert(test).expression for test in tests]
        self._sql = f"SELECT {' AND '.join(expressions.write(each, scope) for each in tests)}"
        self._parameters = expressions.parameters
        self._db = sqlite3.connect(":memory:", check_same_thread=False)
        self._functions, self._lock = SqlFunctions(self._db), threading.Lock()
        self._functions.install(expressions.functions)

    def _read(self, word: Word) -> Expression:
        if not word.quoted and fold(word.text) in self._names:
            return Variable(word.text, word.span)
        dates = dates_in(word.text) if "-" in word.text else None
        return Constant(TermSet((word.text,), (dates,) if dates else ()))

    def _name(self, variable: Variable) -> str:
        if name := self._names.get(fold(variable.name)):
            return name
        known = list(self._names.values())
        near = [each for word in variable.name.split() for each in nearest(word, known, 1)]
        hint = did_you_mean(near) or f"It may compare {', '.join(known) or 'nothing'}."
        error = InputError("the condition compares something unknown", hint)
        raise underline(
            error, self._text, *(variable.span if any(variable.span) else (0, len(self._text)))
        )

    def holds(self, facts: Mapping[str, object]) -> bool:
        """Whether it is true of these values, by name."""
        return self._holds([_term(facts.get(name)) for name in self.used])

    def holds_for_rows(self, columns: Mapping[str, Sequence[object]]) -> list[bool]:
        """Whether it is true of each row. Equal rows are evaluated once."""
        known: dict[tuple[terms.Term | None, ...], bool] = {}
        found = []
        for row in zip(*(map(_term, columns[name]) for name in self.used), strict=True):
            if (verdict := known.get(row)) is None:
                verdict = known[row] = self._holds(row)
            found.append(verdict)
        return found

    def _holds(self, row: Sequence[terms.Term | None]) -> bool:
        given = self._parameters | {f"c{at}": cell for at, cell in enumerate(row)}
        with self._lock:
            try:
                return bool(self._db.execute(self._sql, given).fetchone()[0])
            except sqlite3.Error as error:
                raise self._functions.translate_error(error) from None


def _term(cell: object) -> terms.Term | None:
    """A JSON value as patterns compare it, or None if they cannot."""
    if type(cell) is float:
        return cell
    return terms.of_value(cell) if isinstance(cell, str | int) else None


def _tests(body: Body) -> list[Expression]:
    if body.vertices or body.edges or body.optional_steps or body.optionals or body.subqueries:
        raise InputError("a condition has no vertex, edge or path", _EXAMPLE)
    return body.filters + [Apply("not", (Apply("and", tuple(_tests(b))),)) for b in body.negations]
