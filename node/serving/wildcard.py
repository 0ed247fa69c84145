"""A UDP socket that is bound to every address of its host, and sends from the right one.

Left to itself, the system picks a datagram's source by the route to its target. A client that wrote
to another of the host's addresses would then hear from a stranger, and so would its firewall.
"""

from __future__ import annotations

import socket
import sys
import time

from keynet.limits import MAX_UDP_BYTES
from keynet.ttl_cache import TtlCache
from keynet.wire.packets import Address, Endpoint

#: Python names it from 3.12 on.
_IP_PKTINFO: int = getattr(socket, "IP_PKTINFO", {"linux": 8, "darwin": 26}.get(sys.platform, 0))
_ANCILLARY_BYTES = 64
_NO_INTERFACE = bytes(4)
_PEER_TIME_S, _MOST_PEERS = 600.0, 131_072
_Ancillary = list[tuple[int, int, bytes]]


def is_needed(sock: socket.socket) -> bool:
    """Whether the socket is bound to every address, on a system that says which one was used."""
    host = sock.getsockname()[0]
    if host == "::":
        return hasattr(socket, "IPV6_RECVPKTINFO")
    return host == "0.0.0.0" and bool(_IP_PKTINFO)


class WildcardSocket:
    """It answers each peer from the address that it last wrote to, and any other from `host`."""

    def __init__(self, sock: socket.socket, host: str) -> None:
        self._socket = sock
        packed = socket.inet_pton(sock.family, host.partition("%")[0])
        if sock.family == socket.AF_INET6:
            sock.setsockopt(socket.IPPROTO_IPV6, socket.IPV6_RECVPKTINFO, 1)
            self._usual = [(socket.IPPROTO_IPV6, int(socket.IPV6_PKTINFO), packed + _NO_INTERFACE)]
        else:
            sock.setsockopt(socket.IPPROTO_IP, _IP_PKTINFO, 1)
            self._usual = [(socket.IPPROTO_IP, _IP_PKTINFO, _NO_INTERFACE + packed + bytes(4))]
        #: By peer: what came with its last datagram, and what to send with those for it.
        self._peers: TtlCache[Address, tuple[_Ancillary, _Ancillary]] = TtlCache(
            _PEER_TIME_S, _MOST_PEERS
        )

    def send(self, data: bytes, address: Address) -> None:
        known = self._peers.get(address)
        try:
            self._socket.sendmsg((data,), known[1] if known else self._usual, 0, address)
        except OSError:  # as good as lost, and sent again like any other
            return

    def drain(self, endpoint: Endpoint, most: int) -> None:
        for _ in range(most):
            try:
                data, came_with, _, sender = self._socket.recvmsg(MAX_UDP_BYTES, _ANCILLARY_BYTES)
            except OSError:
                return
            known = self._peers.get(sender := sender[:2])
            if came_with and not (known and known[0] == came_with):
                self._peers.put(sender, (came_with, _for_reply(*came_with[0])))
            endpoint.receive(data, sender, time.monotonic())

    def expire(self, now: float) -> None:
        self._peers.expire(now)


def _for_reply(level: int, kind: int, info: bytes) -> _Ancillary:
    """The same local address. The route picks the interface, unless the address is link-local."""
    if level == socket.IPPROTO_IP:  # the interface, the source to use, and the datagram's target
        return [(level, kind, _NO_INTERFACE + info[8:12] + bytes(4))]
    is_link_local = info[0] == 0xFE and info[1] & 0xC0 == 0x80
    return [(level, kind, info if is_link_local else info[:16] + _NO_INTERFACE)]
