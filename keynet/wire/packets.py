"""The paper's packets, field for field. docs/protocol.md describes them."""

from __future__ import annotations

import struct
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple, Protocol

import msgpack

from keynet import limits
from keynet.errors import InputError, VersionError
from keynet.files.json_values import JsonObject
from keynet.graph.packed import Triple
from keynet.ontology.schema import Version

QUERY, LABEL, RESPONSE, ACK, ERROR, CALL, REPLY, WANT, RELAY, HELLO, TICKET, BUNDLE = range(1, 13)
_TYPES = {kind.to_bytes(4): kind for kind in range(QUERY, BUNDLE + 1)}

Address = tuple[str, int]
Send = Callable[[bytes, Address], object]

#: The type, source address, source port, source id and engine id of a query or label.
REQUEST_HEAD = struct.Struct("!5I")
#: The type, source id and engine id of an acknowledgement.
ACK_HEAD = struct.Struct("!3I")
#: The type, and the front-end's number for a client. Then, from the front-end, its clock in
#: milliseconds; from a node, the engine id of a query that it has ended, or 0. A packet follows.
RELAY_HEAD = struct.Struct("!3I")
_WORD = struct.Struct("!I")
_KEYNET_HEAD = struct.Struct("!6I")
#: A packet's own fields and its keynet's, up to the count of vertices.
_REQUEST_START, _RESPONSE_START = struct.Struct("!11I"), struct.Struct("!12I")
_CHUNK_OVERHEAD = 3
_DEEPEST_TRAILER = 100


class Endpoint(Protocol):
    """Protocol logic. It is given datagrams and the time, and sends through a `Send`."""

    def receive(self, data: bytes, sender: Address, now: float) -> None: ...

    def wake(self, now: float) -> None: ...

    def delay(self) -> float:
        """How soon it wants waking, in seconds."""


class MalformedPacket(InputError):
    """The datagram is not one of the packets."""


class Piece(NamedTuple):
    """One datagram of a query, label or response."""

    #: The fields before the keynet, from the type on.
    head: tuple[int, ...]
    version: Version
    pieces: int
    sequence: int
    vertices: bytes
    edges: bytes
    #: A map; or bytes, which with the other pieces' make up a map; or None.
    trailer: Any


def packet_type(data: bytes) -> int:
    """0 if it is of no known type."""
    return _TYPES.get(data[:4], 0)


def request_id(data: bytes) -> int | None:
    """The id under which to refuse a datagram, if it is one that asks for something."""
    kind = packet_type(data)
    if kind in (QUERY, LABEL):
        return int.from_bytes(data[12:16]) if len(data) >= REQUEST_HEAD.size else None
    return int.from_bytes(data[4:8]) if kind in (CALL, HELLO) else None


def address_text(address: Address) -> str:
    host, port = address
    return f"[{host}]:{port}" if ":" in host else f"{host}:{port}"


def _malformed(why: str) -> MalformedPacket:
    return MalformedPacket(f"the packet is malformed: {why}", "docs/protocol.md has the format.")


def unpack(data: bytes, what: str) -> Any:
    try:
        return msgpack.unpackb(data)
    except (ValueError, msgpack.UnpackException):
        raise _malformed(f"{what} is not msgpack with text keys") from None


def decode(data: bytes) -> Piece:
    if len(data) > limits.MAX_ACCEPTED_DATAGRAM_BYTES:
        raise _malformed(f"it is over {limits.MAX_ACCEPTED_DATAGRAM_BYTES:,} bytes; send pieces")
    start = _RESPONSE_START if packet_type(data) == RESPONSE else _REQUEST_START
    try:
        words = start.unpack_from(data)
        pieces, sequence, count = words[-3:]
        middle = start.size + 12 * count
        end = middle + 4 + 12 * _WORD.unpack_from(data, middle)[0]
    except struct.error:
        raise _malformed("it is cut short") from None
    if end > len(data):
        raise _malformed("it is cut short")
    if not sequence < pieces <= limits.MAX_PIECES:
        raise _malformed(
            f"it is piece {sequence} of {pieces}, and the limit is {limits.MAX_PIECES}"
        )
    trailer = unpack(data[end:], "its trailer") if end < len(data) else None
    if not (type(trailer) is dict or trailer is None or type(trailer) is bytes):
        raise _malformed("its trailer is not a map")
    # These skip the constructors, which are written in Python.
    version = tuple.__new__(Version, words[-6:-3])
    vertices, edges = data[start.size : middle], data[middle + 4 : end]
    return tuple.__new__(Piece, (words[:-6], version, pieces, sequence, vertices, edges, trailer))


def _check_nesting(level: list[Any]) -> None:
    """msgpack allows keys of bytes, and nests deeper than Python can print or store as JSON."""
    for _ in range(_DEEPEST_TRAILER):
        inner: list[Any] = []
        for each in level:
            if type(each) is list:
                inner += each
            elif type(each) is dict:
                if bytes in map(type, each):
                    raise _malformed("its trailer has a key that is not text")
                inner += each.values()
        if not (level := inner):
            return
    raise _malformed(f"its trailer is nested more than {_DEEPEST_TRAILER} deep")


def join(pieces: Sequence[Piece]) -> tuple[list[Triple], list[Triple], JsonObject | None]:
    """The vertices, edges and trailer of a keynet, from all of its pieces in order."""
    maps = [piece.trailer for piece in pieces if isinstance(piece.trailer, dict)]
    if chunks := b"".join(piece.trailer for piece in pieces if isinstance(piece.trailer, bytes)):
        maps.append(unpack(chunks, "its trailer"))
        if not isinstance(maps[-1], dict):
            raise _malformed("its trailer is not a map")
    _check_nesting(maps)
    return (
        list(struct.iter_unpack("!3I", b"".join(piece.vertices for piece in pieces))),
        list(struct.iter_unpack("!3I", b"".join(piece.edges for piece in pieces))),
        {key: value for each in maps for key, value in each.items()} if maps else None,
    )


def encode(
    head: Sequence[int],
    version: Version,
    vertices: Sequence[Triple],
    edges: Sequence[Triple],
    trailer: Mapping[str, object] | None,
) -> list[bytes]:
    """The datagrams of a query, label or response."""
    room = limits.MAX_PACKET_BYTES - 4 * len(head) - _KEYNET_HEAD.size - 4
    tail = msgpack.packb(trailer) if trailer is not None else b""
    if 12 * (len(vertices) + len(edges)) + len(tail) <= room:
        return [_datagram([*head, *version, 1, 0], vertices, edges, tail)]
    parts: list[tuple[Sequence[Triple], Sequence[Triple], bytes]] = []
    whole = tail if len(tail) <= room else b""
    chunked = b"" if whole else tail
    while vertices or edges or chunked or not parts:
        free = (room - len(whole)) // 12
        some, vertices = vertices[:free], vertices[free:]
        more, edges = edges[: free - len(some)], edges[free - len(some) :]
        left = room - 12 * (len(some) + len(more)) - _CHUNK_OVERHEAD
        if chunked and left > 0:
            whole, chunked = msgpack.packb(chunked[:left]), chunked[left:]
        parts.append((some, more, whole))
        whole = b""
    if len(parts) > limits.MAX_PIECES:
        raise InputError(f"the keynet needs more than the limit of {limits.MAX_PIECES:,} pieces")
    return [
        _datagram([*head, *version, len(parts), sequence], *part)
        for sequence, part in enumerate(parts)
    ]


def _datagram(
    words: list[int], vertices: Sequence[Triple], edges: Sequence[Triple], tail: bytes
) -> bytes:
    """`words` are the fields before the count of vertices."""
    for triples in vertices, edges:
        words.append(len(triples))
        for triple in triples:
            words += triple
    return struct.pack(f"!{len(words)}I", *words) + tail


def check_version(given: Version, current: Version) -> None:
    """Any earlier minor version will do, since minor versions only add."""
    if given != current and (given[:2] != current[:2] or given.minor > current.minor):
        raise VersionError(
            f"the keynet is for version {given.major}.{given.minor} of ontology {given.id}, "
            f"and the engine has version {current.major}.{current.minor} of ontology {current.id}",
            "Fetch the ontology again: `keynet ontology TARGET --json`.",
        )
