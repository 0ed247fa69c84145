"""Errors on the wire: as the paper's error packet, and as the reply to a call."""

from __future__ import annotations

import struct
from collections.abc import Callable

import msgpack

from keynet.errors import (
    AccessError,
    BusyError,
    InputError,
    KeynetError,
    StorageError,
    UnavailableError,
    VersionError,
)
from keynet.limits import MAX_PACKET_BYTES
from keynet.wire.messages import plain
from keynet.wire.packets import ERROR, MalformedPacket, unpack


class IncompleteError(UnavailableError):
    """The answer would be partial or stale, and the client sees no mark or wants none."""


KEY_ERROR_CODE = 9
_CLASSES: dict[int, type[KeynetError]] = {
    1: MalformedPacket,
    2: VersionError,
    3: InputError,
    4: BusyError,
    5: UnavailableError,
    6: IncompleteError,
    7: StorageError,
    8: KeynetError,
    KEY_ERROR_CODE: AccessError,
}
_CODES = {kind: code for code, kind in _CLASSES.items()}
#: How the reply to a call begins if it is an `IncompleteError`.
INCOMPLETE_REPLY = msgpack.packb((_CODES[IncompleteError], None))[:2]
_FIELDS = {"message": str, "mend": str, "source": str, "line": int, "further": list}
_DEEPEST_FURTHER = 4
#: The type, source id, engine id and code.
ERROR_HEAD = struct.Struct("!4I")


def _code(error: KeynetError) -> int:
    return next(_CODES[kind] for kind in type(error).__mro__ if kind in _CODES)


def _fields(error: KeynetError) -> dict[str, object]:
    fields: dict[str, object] = {
        key: getattr(error, key, None) for key in ("message", "mend", "source", "line", "part")
    }
    fields["further"] = [_fields(each) for each in error.further]
    return {key: value for key, value in fields.items() if value}


def _error(code: int, fields: object, depth: int = 0) -> KeynetError:
    """The fields are another process's word, so any of the wrong type is left out."""
    given = fields if isinstance(fields, dict) else {}
    known = {key: given[key] for key, kind in _FIELDS.items() if isinstance(given.get(key), kind)}
    error = _CLASSES.get(code, KeynetError)(
        known.get("message", f"the engine sent error {code}"),
        known.get("mend"),
        source=known.get("source"),
        line=known.get("line"),
    )
    if depth < _DEEPEST_FURTHER:
        error.further = [_error(code, each, depth + 1) for each in known.get("further", ())]
    match given.get("part"):
        case [str(group), int(index), str(key)] if isinstance(error, InputError):
            error.part = group, index, key
    return error


def _packed(value: object) -> bytes:
    """An error may repeat a text that is not valid Unicode."""
    return msgpack.packb(value, unicode_errors="backslashreplace")


def busy() -> BusyError:
    return BusyError("the engine is busy", "Try again in a moment.")


def internal(error: Exception) -> KeynetError:
    return KeynetError(
        f"the engine failed on this request ({type(error).__name__})", "This is a bug. See its log."
    )


def error_packet(source_id: int, engine_id: int, error: KeynetError) -> bytes:
    fields = _fields(error)
    fields.pop("further", None)
    while len(trailer := _packed(fields)) > MAX_PACKET_BYTES - ERROR_HEAD.size:
        longest = max(fields, key=lambda key: len(_packed(fields[key])))
        if isinstance(text := fields.pop(longest), str):
            fields[longest] = text[: len(text) * 3 // 4] + "…"
    return ERROR_HEAD.pack(ERROR, source_id, engine_id, _code(error)) + trailer


def read_error_packet(data: bytes) -> tuple[int, KeynetError]:
    """The source id and the error."""
    _, source_id, _, code = ERROR_HEAD.unpack_from(data)
    fields = unpack(data[ERROR_HEAD.size :], "its trailer") if data[ERROR_HEAD.size :] else {}
    return source_id, _error(code, fields)


def success(value: object) -> bytes:
    return msgpack.packb((0, value), default=plain)


def failure(error: KeynetError) -> bytes:
    return _packed((_code(error), _fields(error)))


def marked(reply: bytes, notice: str) -> bytes:
    """A `success` or a `failure`, with the notice that it may be stale."""
    return b"\x93" + reply[1:] + _packed(notice)


def outcome(reply: bytes | KeynetError, on_mark: Callable[[str], None] | None = None) -> object:
    """The value in a call's reply. Raises the error in it, or the one that came instead."""
    if isinstance(reply, KeynetError):
        raise reply
    match unpack(reply, "the reply"):
        case [0, value]:
            return value
        case [int(code), fields]:
            raise _error(code, fields)
        case [int(code), value, str(notice)] if on_mark:
            on_mark(notice)
            if code:
                raise _error(code, value)
            return value
    raise MalformedPacket("a reply is a code, and a value or an error")
