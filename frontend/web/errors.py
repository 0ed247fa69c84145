"""Errors as responses."""

from __future__ import annotations

import re

from starlette.responses import JSONResponse

from keynet.errors import AccessError, InputError, KeynetError, StorageError, UnavailableError
from keynet.files.json_values import JsonObject

_STATUSES = {InputError: 400, AccessError: 403, UnavailableError: 503, StorageError: 503}
_HEADERS = {401: {"WWW-Authenticate": "Bearer"}, 503: {"Retry-After": "1"}}
_CONTROLS = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]")
_UNDERLINED = re.compile(r"\n  (.*)\n  ( *)(\^+)\Z")


class HttpError(KeynetError):
    """An error that has a status of its own."""

    def __init__(self, status: int, message: str, hint: str | None = None) -> None:
        super().__init__(message, hint)
        self.status = status


def error_response(error: KeynetError, text: str | None = None) -> JSONResponse:
    """`text` is the query or pattern that the error may underline a part of."""
    statuses = (status for kind, status in _STATUSES.items() if isinstance(error, kind))
    status = error.status if isinstance(error, HttpError) else next(statuses, 500)
    fields = _fields(error) | (_position(error, text) if text else {})
    return JSONResponse({"error": fields}, status, _HEADERS.get(status))


def _fields(error: KeynetError) -> JsonObject:
    rest = {"line": error.line, "further": [_fields(each) for each in error.further]}
    return {"message": error.message, "mend": error.mend} | {k: v for k, v in rest.items() if v}


def _position(error: KeynetError, text: str) -> JsonObject:
    """An error from another process says where it is only as `notation.pointed` draws it."""
    if not (found := _UNDERLINED.search(error.message)):
        return {}
    shown, indent, carets = found.groups()
    plain = _CONTROLS.sub(" ", text).split("\n")
    line_at = sum(len(line) + 1 for line in plain[: (error.line or 1) - 1])
    if (at := " ".join(plain).find(shown, line_at)) < 0:
        return {}
    start = at + len(indent)
    return {"position": {"start": start, "end": min(start + len(carets), len(text))}}
