"""Errors on the wire: as the paper's error packet, and as the reply to a call."""

from __future__ import annotations

import struct
from typing import Any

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
from keynet.wire.packets import ERROR, MalformedPacket, unpack


class IncompleteError(UnavailableError):
    """For a client that reads no trailers, and so could not tell a part from a whole answer."""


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
#: The type, source id, engine id and code.
ERROR_HEAD = struct.Struct("!4I")


def _code(error: KeynetError) -> int:
    return next(_CODES[kind] for kind in type(error).__mro__ if kind in _CODES)


def _fields(error: KeynetError) -> dict[str, Any]:
    fields = {
        key: getattr(error, key, None) for key in ("message", "mend", "source", "line", "part")
    }
    fields["further"] = [_fields(each) for each in error.further]
    return {key: value for key, value in fields.items() if value}


def _error(code: int, fields: dict[str, Any]) -> KeynetError:
    error = _CLASSES.get(code, KeynetError)(
        fields.get("message", f"the engine sent error {code}"),
        fields.get("mend"),
        source=fields.get("source"),
        line=fields.get("line"),
    )
    error.further = [_error(code, each) for each in fields.get("further", ())]
    if isinstance(error, InputError) and "part" in fields:
        error.part = tuple(fields["part"])
    return error


def error_packet(source_id: int, engine_id: int, error: KeynetError) -> bytes:
    fields = _fields(error)
    fields.pop("further", None)
    while len(trailer := msgpack.packb(fields)) > MAX_PACKET_BYTES - ERROR_HEAD.size:
        longest = max(("message", "mend"), key=lambda key: len(fields.get(key, "")))
        fields[longest] = fields[longest][: len(fields[longest]) * 3 // 4] + "…"
    return ERROR_HEAD.pack(ERROR, source_id, engine_id, _code(error)) + trailer


def read_error_packet(data: bytes) -> tuple[int, KeynetError]:
    """The source id and the error."""
    _, source_id, _, code = ERROR_HEAD.unpack_from(data)
    fields = unpack(data[ERROR_HEAD.size :], "its trailer") if data[ERROR_HEAD.size :] else {}
    return source_id, _error(code, fields if isinstance(fields, dict) else {})


def success(value: object) -> bytes:
    return msgpack.packb((0, value))


def failure(error: KeynetError) -> bytes:
    return msgpack.packb((_code(error), _fields(error)))


def outcome(reply: bytes | KeynetError) -> Any:
    """The value in a call's reply. Raises the error in it, or the one that came instead."""
    if isinstance(reply, KeynetError):
        raise reply
    code, value = unpack(reply, "the reply")
    if code:
        raise _error(code, value)
    return value
