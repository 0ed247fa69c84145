"""What a call says: an operation's name, and its arguments."""

from __future__ import annotations

from typing import Any

import msgpack

from keynet.errors import InputError
from keynet.wire.packets import MalformedPacket, unpack

#: What a client may call. Any node answers a read; the registrar makes the writes, one
#: at a time, and does the long reads.
READS = frozenset({"schema", "header", "instances", "look_up", "knows", "get", "export", "status"})
WRITES = frozenset({"upload", "remove", "update_ontology", "backup", "check"})


def request(operation: str, *arguments: object) -> bytes:
    try:
        return msgpack.packb((operation, arguments))
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"the request cannot be sent: {error}") from None


def read_request(message: bytes) -> tuple[str, list[Any]]:
    match unpack(message, "the call"):
        case [str(operation), list(arguments)]:
            return operation, arguments
    raise MalformedPacket("a call is an operation's name and a list of arguments")
