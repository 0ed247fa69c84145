"""The options of exact questions, with their defaults. Both ends of a connection check them."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

from keynet.errors import InputError
from keynet.limits import EXACT_TIME_S, MAX_EXACT_TIME_S
from keynet.suggestions import quoted


def _is_number(given: Any) -> bool:
    return type(given) is not bool and isinstance(given, int | float)


def _is_binding(given: Any) -> bool:
    return isinstance(given, dict) and all(
        isinstance(name, str) and isinstance(value, str | int | float)
        for name, value in given.items()
    )


#: A default, what else is allowed, and how to say that.
Option = tuple[Any, Callable[[Any], bool], str]
_FLAG: Option = False, lambda given: isinstance(given, bool), "true or false"
_TEXT: Option = None, lambda given: isinstance(given, str) and bool(given.strip()), "some text"
_TIMEOUT: Option = (
    EXACT_TIME_S,
    lambda given: _is_number(given) and 0 < given <= MAX_EXACT_TIME_S,
    f"a number of seconds, above 0 and at most {MAX_EXACT_TIME_S:g}",
)
_PATTERN: dict[str, Option] = {
    "graph": _TEXT,
    "each": _FLAG,
    "bind": ({}, _is_binding, "variables' names, each with text or a number"),
    "timeout": _TIMEOUT,
}
_OPTIONS: dict[str, dict[str, Option]] = {
    "match": _PATTERN
    | {
        "limit": (None, lambda n: type(n) is int and 0 <= n < 2**62, "a whole number, 0 or more"),
        "names": _FLAG,
    },
    "modify": _PATTERN
    | dict.fromkeys(("add", "remove", "replace"), _TEXT)
    | dict.fromkeys(("repeat", "extend", "strict", "dry_run"), _FLAG),
    "route": {
        "where": _TEXT,
        "max_slope": (None, lambda given: _is_number(given) and given >= 0, "a number, 0 or more"),
        "algorithm": _TEXT,
        "approximate": _FLAG,
        "timeout": _TIMEOUT,
    },
}


def checked(operation: str, given: Mapping[str, Any], *texts: Any) -> dict[str, Any]:
    """Every option of the operation. None stands for the default."""
    options = {}
    for name, (default, allows, wanted) in _OPTIONS[operation].items():
        value = given.get(name)
        if value is not None and not allows(value):
            raise InputError(f"{name} cannot be {quoted(value)}", f"Give {wanted}.")
        options[name] = default if value is None else value
    for text in texts:
        if not isinstance(text, str):
            raise InputError(f"{quoted(text)} is not text")
    for one, other in (("graph", "each"), ("extend", "strict")):
        if options.get(one) and options.get(other):
            raise InputError(f"{one} and {other} contradict each other", "Choose one.")
    if operation == "modify" and not any(map(options.get, ("add", "remove", "replace"))):
        raise InputError("the update does nothing", "Say what to add, remove or replace.")
    return options
