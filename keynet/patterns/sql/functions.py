"""Registered functions on a SQLite connection, and what a failed statement means to its user."""

from __future__ import annotations

import math
import sqlite3
from collections.abc import Callable, Iterable
from typing import Any

from keynet.errors import InputError
from keynet.graph.values import to_value
from keynet.limits import MAX_LABEL_BYTES
from keynet.patterns import functions, terms
from keynet.patterns.sql.expressions import function_name
from keynet.suggestions import quoted

_TOO_COMPLEX = ("too many", "too large", "too deep", "stack overflow", "at most 64", "too big")


class Functions:
    """SQLite forgets why a function failed, so the reason is kept here."""

    def __init__(self, db: sqlite3.Connection, name_of: Callable[[Any], Any] = terms.shown) -> None:
        self._db, self._name_of = db, name_of
        self._installed: set[str] = set()
        self._fault: InputError | None = None
        db.create_function("value_key", 2, _value_key, deterministic=True)
        db.create_function("remainder", 2, _remainder, deterministic=True)

    def install(self, names: Iterable[str]) -> None:
        for name in set(names) - self._installed:
            function, sql_name = functions.find(name), function_name(name)
            if function is None:
                self._db.create_function(sql_name, 1, self._name_of)
            elif function.is_aggregate:
                self._db.create_aggregate(sql_name, 1, self._aggregate(name))
            else:
                self._db.create_function(sql_name, -1, self._scalar(name))
            self._installed.add(name)

    def _scalar(self, name: str) -> Callable[..., Any]:
        return lambda *given: None if None in given else self._call(name, *map(terms.shown, given))

    def _aggregate(self, name: str) -> Any:
        call = self._call

        class Aggregate(list[Any]):
            def step(self, term: Any) -> None:
                if term is not None:
                    self.append(terms.shown(term))

            def finalize(self) -> Any:
                return call(name, list(self))

        return Aggregate

    def _call(self, name: str, *arguments: Any) -> Any:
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
            to_value(result)
            return terms.of_value(result)
        except Exception as error:
            reason = error.message if isinstance(error, InputError) else repr(error)
            self._fault = InputError(f"the function {name} failed on {quoted(arguments)}: {reason}")
            raise

    def explained(self, error: sqlite3.Error) -> Exception:
        """The error as the user's, if it is."""
        fault, self._fault = self._fault, None
        if fault:
            return fault
        if "integer overflow" in str(error):
            return InputError("a sum is too large for a whole number", "Multiply its terms by 1.0.")
        if any(words in str(error) for words in _TOO_COMPLEX):
            return InputError(f"the pattern is too complex ({error})", "Make parts of it rules.")
        return error


def _value_key(term: Any, kind: int) -> Any:
    """What a text or a date is compared as, if it is of that kind."""
    if isinstance(term, str) and (value := to_value(term))[0] == kind:
        return value[1]
    return None


def _remainder(number: Any, divisor: Any) -> Any:
    """It has the number's sign, as in SQL."""
    if number is None or not divisor:
        return None
    return abs(number) % abs(divisor) * (-1 if number < 0 else 1)
