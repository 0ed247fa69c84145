"""What a call says: an operation's name, and its arguments."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import msgpack

from keynet.errors import InputError
from keynet.wire.packets import MalformedPacket, unpack

#: What a client may call. Any node answers a read; the registrar makes the writes, one
#: at a time, and does the long reads; and the matcher answers exact questions, in pages.
BROWSING = frozenset({"complete", "near", "titles", "resolve", "words", "shown"})
READS = BROWSING.union(
    {"schema", "header", "instances", "look_up", "knows", "get", "export", "status"}
)
WRITES = frozenset({"upload", "remove", "modify", "undefine", "update_ontology", "backup", "check"})
EXACT = frozenset({"match", "edges", "route", "graphs", "graph", "definitions", "page", "forget"})


class Fence(NamedTuple):
    """A write's id, and the earlier writes that its client gave up waiting for.

    Those may be stuck on a machine that is cut off. Once this one is made they never can be, so a
    client's writes do not land out of order.
    """

    id: str
    abandoned: Sequence[str]


def request(operation: str, *arguments: object, fence: Fence | None = None) -> bytes:
    try:
        return msgpack.packb((operation, arguments, *(fence or ())))
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"the request cannot be sent: {error}") from None


def read_request(message: bytes) -> tuple[str, list[Any], Fence | None]:
    match unpack(message, "the call"):
        case [str(operation), list(arguments)]:
            return operation, arguments, None
        case [str(operation), list(arguments), str(write), list(abandoned)]:
            return (
                operation,
                arguments,
                Fence(write, [each for each in abandoned if isinstance(each, str)]),
            )
    raise MalformedPacket("a call is an operation's name and a list of arguments")
