"""Python functions on a SQLite connection, and SQLite's errors in the user's terms."""

from __future__ import annotations

import math
import sqlite3
from collections.abc import Callable, Iterable
from functools import partial

from xxhash import xxh3_64_intdigest

from keynet.errors import InputError
from keynet.graph.values import TEXT, to_value
from keynet.limits import MAX_LABEL_BYTES
from keynet.patterns import dates, functions, kinds, paths, terms
from keynet.patterns.kinds import DATE, Comparer, moment_of
from keynet.patterns.sql.expressions import sql_function_name
from keynet.patterns.terms import PlainTerm, Term
from keynet.suggestions import quoted

#: What a built-in function raises for an unfit argument, as in `sqrt("Rock")`.
_UNFIT = (TypeError, ValueError, AttributeError, ArithmeticError, LookupError, InputError)
#: The functions of a path, from its steps.
_OF_PATH: dict[str, Callable[[list[Term]], PlainTerm]] = {
    "length": lambda steps: len(steps) // 2,
    "nodes": lambda steps: ", ".join(str(terms.shown(each)) for each in steps[::2]),
    "relationships": lambda steps: ", ".join(str(terms.shown(each)) for each in steps[1::2]),
}
#: Parts of the messages with which SQLite refuses a statement that is beyond one of its limits.
_TOO_COMPLEX = ("too many", "too large", "too deep", "stack overflow", "at most 64", "too big")


class SqlFunctions:
    """The functions of one connection. `name_of` computes the patterns' `name(?x)`."""

    def __init__(
        self,
        db: sqlite3.Connection,
        name_of: Callable[[Term], PlainTerm] = terms.shown,
        relation_named: Callable[[int], str] = str,
    ) -> None:
        self._db, self._name_of, self.comparer = db, name_of, Comparer()
        self._installed: set[tuple[str, bool]] = set()
        #: Why a function last failed. SQLite's own error does not say.
        self._failure: InputError | None = None
        #: The first notice on each subject since `take_notices`.
        self._notices: dict[str, str] = {}
        #: The sets that `gather` has made, which SQL knows by their positions.
        self._gathered: list[tuple[Term, ...]] = []
        #: One object for each term in them, which makes their unions faster.
        self._members: dict[Term, Term] = {}
        internal: dict[str, Callable[..., Term | None]] = {
            **{
                name: getattr(self.comparer, name)
                for name in ("key_of", "equality_key", "sort_key")
            },
            **{"value_key": _value_key, "remainder": _remainder, "moment_of": moment_of},
        }
        strict: dict[str, Callable[..., Term | None]] = {
            **{"equal": self.comparer.equal, "compare": self._compare, "is_like": _is_like},
            **{"as_number": self._as_number, "add": self._add, "subtract": self._subtract},
            **{"least": partial(self._extreme, -1), "greatest": partial(self._extreme, 1)},
            **{"edge": paths.edge, "joined": paths.joined, "edge_id": _edge_id},
            "path": partial(paths.path_of, relation_named),
        }
        for name, function in (internal | {n: _strict(f) for n, f in strict.items()}).items():
            db.create_function(name, -1, function, deterministic=True)
        for name, finish in (("min", min), ("max", max)):
            self._create_aggregate(f"sorted_{name}", partial(finish, key=self._rank, default=None))
        self._create_aggregate("gather", self._gather)
        self._create_aggregate("count_gathered", self._count_gathered)
        self._create_aggregate("only_row", self._only_row, keeps_null=True)

    def take_notices(self) -> list[str]:
        """What the functions could not compute or compare, since this was last called."""
        notices, self._notices = self._notices, {}
        return list(notices.values())

    def reset(self) -> None:
        """Forget all that the last statement left."""
        self._notices, self._gathered, self._members = {}, [], {}

    def install(self, names: Iterable[str]) -> None:
        """Make these functions callable in SQL, each by its `sql_function_name`."""
        for name in names:
            function, sql_name = functions.find(name), sql_function_name(name)
            is_aggregate = bool(function and function.is_aggregate)
            if (name, is_aggregate) in self._installed:
                continue
            if is_aggregate:
                self._create_aggregate(sql_name, partial(self._of_group, name))
            else:
                scalar = _strict(partial(self._of_row, name))
                is_constant = name in functions.CLOCK_FUNCTIONS  # so one statement calls it once
                self._db.create_function(sql_name, -1, scalar, deterministic=is_constant)
            self._installed.add((name, is_aggregate))

    def _create_aggregate(
        self, name: str, finish: Callable[[list[Term]], Term | None], *, keeps_null: bool = False
    ) -> None:
        """An aggregate that collects a group's terms, and gives them to `finish`."""

        class Accumulator(list[Term]):
            step = list.append

            def finalize(self) -> Term | None:
                return finish(self if keeps_null else [each for each in self if each is not None])

        self._db.create_aggregate(name, 1, Accumulator)  # type: ignore[arg-type]

    def _rank(self, term: Term) -> tuple[int, Term | None]:
        """Orders terms as `order by` does."""
        key = self.comparer.sort_key(term)
        return 2 if isinstance(key, bytes) else 1 if isinstance(key, str) else 0, key

    def _gather(self, members: list[Term]) -> int:
        self._gathered.append(tuple(map(self._members.setdefault, members, members)))
        return len(self._gathered) - 1

    def _count_gathered(self, positions: list[Term]) -> int:
        return len(set[Term]().union(*(self._gathered[int(at)] for at in set(positions))))

    def _only_row(self, rows: list[Term]) -> Term | None:
        if len(rows) > 1:
            hint = "Aggregate them, end it with `order by … limit 1`, or write ?x in { … }."
            self._failure = InputError("a subquery that stands for a value has several rows", hint)
            raise self._failure
        return rows[0]

    def _described(self, term: Term) -> str:
        return f"{kinds.in_words(self.comparer.kind_of(term))}, {quoted(terms.shown(term))},"

    def _compare(self, left: Term, right: Term) -> int | None:
        if (order := self.comparer.compare(left, right)) is None and "compare" not in self._notices:
            self._notices["compare"] = (
                f"{self._described(left)} cannot be compared with {self._described(right)} so "
                "such comparisons are neither true nor false"
            )
        return order

    def _extreme(self, direction: int, best: Term, *others: Term) -> Term | None:
        for other in others:
            if (order := self._compare(other, best)) is None:
                return None
            best = other if order * direction > 0 else best
        return best

    def _as_number(self, term: Term) -> float | None:
        if isinstance(number := self.comparer.equality_key(term), int | float):
            return number
        if "number" not in self._notices:
            hint = ". To join texts, write ||" * (self.comparer.kind_of(term) == kinds.TEXT)
            self._notices["number"] = (
                f"{self._described(term)} is no number, so it counts as NULL in arithmetic{hint}"
            )
        return None

    def _date(self, term: Term) -> str | None:
        plain = self.comparer.key_of(term)
        return plain if isinstance(plain, str) and self.comparer.kind_of(plain) & DATE else None

    def _add(self, left: Term, right: Term) -> Term | None:
        if self._date(right):
            left, right = right, left
        if (amount := self._as_number(right)) is None:
            return None
        if date := self._date(left):
            return self._guarded("+", dates.date_add, date, amount)
        return None if (number := self._as_number(left)) is None else _bounded(number + amount)

    def _subtract(self, left: Term, right: Term) -> Term | None:
        if (later := self._date(left)) and (earlier := self._date(right)):
            return dates.days_between(later, earlier)
        return None if (amount := self._as_number(right)) is None else self._add(left, -amount)

    def _of_row(self, name: str, *row: Term) -> PlainTerm | None:
        if name == functions.NAME_FUNCTION:
            return self._name_of(*row)
        if name in _OF_PATH and terms.kind_of(row[0]) == "path" and isinstance(row[0], bytes):
            return _OF_PATH[name](paths.steps_of(row[0]))
        return self._call(name, *map(terms.shown, row))

    def _of_group(self, name: str, group: list[Term]) -> PlainTerm | None:
        ordered = sorted(group, key=self._rank) if name == "list" else group
        return self._call(name, list(map(terms.shown, ordered))) if group else None

    def _guarded(
        self, name: str, compute: Callable[..., object] | None, *arguments: object
    ) -> PlainTerm | None:
        """A built-in function's result, which is NULL, with a notice, for unfit arguments."""
        try:
            if compute:
                return _as_term(compute(*arguments))
        except _UNFIT:
            pass
        if name not in self._notices:
            listed = ", ".join(map(quoted, arguments))
            self._notices[name] = f"{name} has no value for {listed}, so it gives NULL"
        return None

    def _call(self, name: str, *arguments: PlainTerm | list[PlainTerm]) -> PlainTerm | None:
        """The function's result as a term, or None if it has no finite value."""
        function = functions.find(name)
        try:
            if function and not function.is_built_in:
                result = _as_term(function.compute(*arguments))
            else:
                result = self._guarded(name, function and function.compute, *arguments)
            if isinstance(result, str) and len(result) > MAX_LABEL_BYTES:
                raise InputError(f"its text is over {MAX_LABEL_BYTES:,} characters long")
            return result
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


def _strict(function: Callable[..., Term | None]) -> Callable[..., Term | None]:
    """The function, made to give NULL if any argument is NULL."""
    return lambda *row: None if None in row else function(*row)


def _as_term(result: object) -> PlainTerm | None:
    if result is None or isinstance(result, bool):
        return result
    if isinstance(result, float) and not math.isfinite(result):
        return None
    to_value(result)  # raises for what cannot be stored
    return terms.of_value(result)


def _bounded(number: float) -> float:
    return number if abs(number) < 2**63 else float(number)


def _edge_id(trail: bytes) -> int:
    """A number that JSON keeps exactly."""
    return xxh3_64_intdigest(trail) >> 11


def _is_like(term: Term, pattern: Term) -> bool:
    if isinstance(term, bytes):
        return False
    folded = str(term).casefold() if _value_key(term, TEXT) is None else to_value(term)[1]
    return terms.like_condition(str(terms.shown(pattern))).admits((TEXT, folded))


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
