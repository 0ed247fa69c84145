"""Python functions on a SQLite connection, and SQLite's errors in the user's terms."""

from __future__ import annotations

import math
import sqlite3
from collections.abc import Callable, Iterable

from keynet.errors import InputError
from keynet.graph.values import to_value
from keynet.limits import MAX_LABEL_BYTES
from keynet.patterns import functions, terms
from keynet.patterns.sql.expressions import sql_function_name
from keynet.patterns.terms import PlainTerm, Term
from keynet.suggestions import quoted

#: Parts of the messages with which SQLite refuses a statement that is beyond one of its limits.
_TOO_COMPLEX = ("too many", "too large", "too deep", "stack overflow", "at most 64", "too big")


class SqlFunctions:
    """The functions of one connection. `name_of` computes the patterns' `name(?x)`."""

    def __init__(
        self, db: sqlite3.Connection, name_of: Callable[[Term], PlainTerm] = terms.shown
    ) -> None:
        self._db, self._name_of = db, name_of
        self._installed: set[str] = set()
        #: Why a function last failed. SQLite's own error does not say.
        self._failure: InputError | None = None
        db.create_function("value_key", 2, _value_key, deterministic=True)
        db.create_function("remainder", 2, _remainder, deterministic=True)

    def install(self, names: Iterable[str]) -> None:
        """Make these functions callable in SQL, each by its `sql_function_name`."""
        for name in set(names) - self._installed:
            function, sql_name = functions.find(name), sql_function_name(name)
            if function is None:
                self._db.create_function(sql_name, 1, self._name)
            elif function.is_aggregate:
                self._db.create_aggregate(sql_name, 1, self._aggregate_class(name))
            else:
                self._db.create_function(sql_name, -1, self._scalar(name))
            self._installed.add(name)

    def _name(self, term: Term | None) -> PlainTerm | None:
        return None if term is None else self._name_of(term)

    def _scalar(self, name: str) -> Callable[..., PlainTerm | None]:
        """The function as SQLite calls it. Any NULL argument makes the result NULL."""
        return lambda *row: None if None in row else self._call(name, *map(terms.shown, row))

    def _aggregate_class(self, name: str) -> type:
        """A class that collects a group's terms, but for NULL, and calls the function on them."""
        call = self._call

        class Accumulator(list[PlainTerm]):
            def step(self, term: Term | None) -> None:
                if term is not None:
                    self.append(terms.shown(term))

            def finalize(self) -> PlainTerm | None:
                return call(name, list(self))

        return Accumulator

    def _call(self, name: str, *arguments: PlainTerm | list[PlainTerm]) -> PlainTerm | None:
        """The function's result as a term, or None if it has no finite value."""
        function = functions.find(name)
        assert function
        try:
            result = function.compute(*arguments)
            if result is None or isinstance(result, bool):
                return result
            if isinstance(result, float) and not math.isfinite(result):
                return None
            if isinstance(result, str) and len(result) > MAX_LABEL_BYTES:
                raise InputError(f"its text is over {MAX_LABEL_BYTES:,} characters long")
            to_value(result)  # raises for what cannot be stored
            return terms.of_value(result)
        except Exception as error:
            reason = error.message if isinstance(error, InputError) else repr(error)
            message = f"the function {name} failed on {quoted(arguments)}: {reason}"
            self._failure = InputError(message)
            raise

    def translate_error(self, error: sqlite3.Error) -> Exception:
        """An `InputError` if the pattern or a function caused the error; else the error itself."""
        failure, self._failure = self._failure, None
        if failure:
            return failure
        if "integer overflow" in str(error):
            return InputError("a sum is too large for a whole number", "Multiply its terms by 1.0.")
        if any(words in str(error) for words in _TOO_COMPLEX):
            return InputError(f"the pattern is too complex ({error})", "Make parts of it rules.")
        return error


def _value_key(term: Term | None, kind: int) -> PlainTerm | None:
    """The key by which a text or a date is compared, or None if the term is not of that kind."""
    if not isinstance(term, str):
        return None
    actual_kind, key = to_value(term)
    return key if actual_kind == kind else None


def _remainder(dividend: float | None, divisor: float | None) -> float | None:
    """`%` with the dividend's sign, as in SQL. SQLite's own would truncate both to integers."""
    if dividend is None or not divisor:
        return None
    return abs(dividend) % abs(divisor) * (-1 if dividend < 0 else 1)
