"""Several packets in one datagram: queries on their way to a node, and replies on their way back.

Sealing, sending and receiving a datagram cost about a fifth of a search. When queries are waiting
anyway, they lose nothing by travelling together.
"""

from __future__ import annotations

import msgspec

from keynet.wire.packets import BUNDLE, Address, Send

_HEAD = BUNDLE.to_bytes(4)
#: A front-end sends this to tell a client that it takes bundles.
EMPTY_BUNDLE = _HEAD + msgspec.msgpack.encode([])
#: The most that msgpack adds to a list, and to each of its items.
_OVERHEAD = 3
_decode = msgspec.msgpack.Decoder(list[bytes]).decode


class Bundler:
    """Holds the packets for one address until `flush`, or until they fill `most_bytes`."""

    def __init__(self, send: Send, to: Address, most_bytes: int) -> None:
        self._send, self.to, self._room = send, to, most_bytes - len(_HEAD) - _OVERHEAD
        self.held: list[bytes] = []
        self._size = 0

    def add(self, packet: bytes) -> None:
        size = len(packet) + _OVERHEAD
        if self._size + size > self._room:
            self.flush()
        self.held.append(packet)
        self._size += size

    def flush(self) -> None:
        if held := self.held:
            self.held, self._size = [], 0
            self._send(_HEAD + msgspec.msgpack.encode(held) if len(held) > 1 else held[0], self.to)


def unbundle(data: bytes) -> list[bytes]:
    """A bundle's packets; none if it is malformed."""
    try:
        return _decode(data[len(_HEAD) :])
    except msgspec.DecodeError:
        return []
