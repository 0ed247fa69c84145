"""What an operation is given."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any, NamedTuple

from keynet import Engine
from keynet.errors import InputError
from keynet.files.json_values import JsonObject
from keynet.frontend.web.errors import HttpError

#: In the place of the command line's advice.
NO_LABEL = "It may have been deleted."


class ApiRequest(NamedTuple):
    engine: Engine
    may_write: bool
    #: The parameters and the body's fields, checked, and with their defaults.
    fields: JsonObject
    body: str
    headers: Mapping[str, str]

    def some(self, *names: str) -> JsonObject:
        return {name: self.fields[name] for name in names}

    def one_of(self, *names: str) -> tuple[str, Any]:
        return one_of(self.fields, *names)


def one_of(fields: JsonObject, *names: str) -> tuple[str, Any]:
    """The name and the value of the one among these fields that was given."""
    given = [(name, fields[name]) for name in names if fields.get(name) is not None]
    if len(given) != 1:
        listed = ", ".join(name for name in names if name in fields)
        raise InputError(f"the request needs just one of {listed}", "Give one.")
    return given[0]


@contextmanager
def or_not_found(hint: str | None = None) -> Iterator[None]:
    """Around a look-up, whose one bad input is a name that nothing has."""
    try:
        yield
    except InputError as error:
        raise HttpError(404, error.message, hint or error.mend) from None
