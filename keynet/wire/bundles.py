"""Several packets in one datagram, between a front-end and its own machine's nodes.

Sealing, sending and receiving a datagram cost about a fifth of a search. A node that is busy loses
nothing by getting its next queries together, and it answers them together.
"""

from __future__ import annotations

import msgspec

from keynet.limits import MAX_BUNDLE_BYTES
from keynet.wire.packets import BUNDLE, Address, Send

_HEAD = BUNDLE.to_bytes(4)
_decode = msgspec.msgpack.Decoder(list[bytes]).decode


class Bundler:
    """Holds the packets for one address until `flush`, or until they fill a datagram."""

    def __init__(self, send: Send, to: Address) -> None:
        self._send, self._to = send, to
        self.held: list[bytes] = []
        self._size = 0

    def add(self, packet: bytes) -> None:
        if self._size + len(packet) > MAX_BUNDLE_BYTES:
            self.flush()
        self.held.append(packet)
        self._size += len(packet)

    def flush(self) -> None:
        if held := self.held:
            self.held, self._size = [], 0
            self._send(_HEAD + msgspec.msgpack.encode(held) if len(held) > 1 else held[0], self._to)


def unbundle(data: bytes) -> list[bytes]:
    """A bundle's packets; none if it is malformed."""
    try:
        return _decode(data[len(_HEAD) :])
    except msgspec.DecodeError:
        return []
