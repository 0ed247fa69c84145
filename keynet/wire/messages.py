"""The message of a call: an operation's name, its arguments, and then a write's fence or a
read's `IfStale`."""

from __future__ import annotations

from collections.abc import Sequence
from enum import StrEnum
from typing import NamedTuple

import msgpack
import msgspec

from keynet.errors import InputError
from keynet.wire.packets import MalformedPacket, unpack


class Fence(NamedTuple):
    """A write's id, and the earlier writes that its client gave up waiting for.

    Those may be stuck on a machine that is cut off. Once this one is made they never can be, so a
    client's writes do not land out of order.
    """

    id: str
    abandoned: Sequence[str]


class IfStale(StrEnum):
    """What a reader wants of a machine that may lack writes.

    Without one the machine waits, and then refuses. It is sent as a fence's id would be, which is
    a shape that every release takes.
    """

    #: Refuse at once, since there is another machine to ask.
    REFUSE = "refuse"
    #: Wait, and then answer with a mark, unless writes are known to be missing.
    MARK = "mark"


class CallMessage(NamedTuple):
    operation: str
    arguments: list[object]
    fence: Fence | None = None
    if_stale: IfStale | None = None


def plain(record: object) -> object:
    """A Struct or a dataclass as the lists and maps that msgpack writes."""
    return msgspec.to_builtins(record, builtin_types=(bytes,))


def request(operation: str, *arguments: object, fence: Fence | None = None) -> bytes:
    try:
        return msgpack.packb((operation, arguments, *(fence or ())), default=plain)
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"the request cannot be sent: {error}") from None


def with_if_stale(message: bytes, if_stale: IfStale) -> bytes:
    """A `request` that has no fence, with that added."""
    return b"\x94" + message[1:] + msgpack.packb(if_stale.value) + msgpack.packb(())


def read_request(message: bytes) -> CallMessage:
    match unpack(message, "the call"):
        case [str(operation), list(arguments)]:
            return CallMessage(operation, arguments)
        case [str(operation), list(arguments), IfStale.REFUSE | IfStale.MARK as if_stale, []]:
            return CallMessage(operation, arguments, if_stale=IfStale(if_stale))
        case [str(operation), list(arguments), str(write), list(abandoned)]:
            fence = Fence(write, [each for each in abandoned if isinstance(each, str)])
            return CallMessage(operation, arguments, fence)
    raise MalformedPacket("a call is an operation's name and a list of arguments")
