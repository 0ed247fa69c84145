"""The thin shell that gives protocol logic a socket and a clock."""

from __future__ import annotations

import asyncio
import gc
import resource
import socket
import time
from collections.abc import Callable
from pathlib import Path
from typing import Generic, TypeVar

from keynet.limits import MAX_UDP_BYTES
from keynet.node.serving import wildcard
from keynet.wire.packets import Address, Endpoint, Send

#: Bursts overflow the default receive buffer. The system caps this at `net.core.rmem_max`.
_BUFFER_BYTES = 4 * 2**20
#: Datagrams taken at a time, before timers and paused work get a turn.
_BATCH = 64
Logic = TypeVar("Logic", bound=Endpoint)


def bind(address: Address) -> socket.socket:
    sock = socket.socket(
        socket.AF_INET6 if ":" in address[0] else socket.AF_INET, socket.SOCK_DGRAM
    )
    try:
        sock.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, _BUFFER_BYTES)
        sock.bind(address)
    except OSError:
        sock.close()
        raise
    return sock


def sender_on(sock: socket.socket) -> Send:
    def send(data: bytes, address: Address) -> None:
        try:
            sock.sendto(data, address)
        except OSError:  # as good as lost, and sent again like any other
            return

    return send


def drain(sock: socket.socket, endpoint: Endpoint, most: int = _BATCH) -> None:
    """Give an endpoint the datagrams that are waiting at a socket that does not block."""
    for _ in range(most):
        try:
            data, sender = sock.recvfrom(MAX_UDP_BYTES)
        except OSError:
            return
        endpoint.receive(data, sender[:2], time.monotonic())


def settle_collector() -> None:
    """Call this once a server has started, so that no collection walks what it has loaded."""
    gc.freeze()
    gc.set_threshold(20_000)


def resident_bytes() -> int:
    """This process's memory, the index's pages included. Without /proc, its peak."""
    try:
        return int(Path("/proc/self/statm").read_bytes().split()[1]) * resource.getpagesize()
    except OSError:
        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


class Shell(Generic[Logic]):
    """Runs the endpoint that `make` returns on the running event loop, until it is closed.

    A server gives the `host` by which its peers know it, in case its socket has every address.
    """

    def __init__(
        self, sock: socket.socket, make: Callable[[Send], Logic], host: str | None = None
    ) -> None:
        self._socket = sock
        self._wildcard = (
            wildcard.WildcardSocket(sock, host) if host and wildcard.is_needed(sock) else None
        )
        self._loop = asyncio.get_running_loop()
        self._timer: asyncio.Handle | None = None
        self._due = float("inf")
        sock.setblocking(False)
        self.endpoint = make(self._wildcard.send if self._wildcard else sender_on(sock))
        self._loop.add_reader(sock, self._read)
        self._wake()

    def close(self) -> None:
        if self._timer:
            self._timer.cancel()
        if self._socket.fileno() >= 0:
            self._loop.remove_reader(self._socket)
            self._socket.close()

    def schedule(self) -> None:
        """Call this after giving the endpoint work from outside."""
        delay = self.endpoint.delay()
        due = time.monotonic() + delay
        if due < self._due:
            if self._timer:
                self._timer.cancel()
            self._due = due
            loop = self._loop
            self._timer = (
                loop.call_later(delay, self._wake) if delay else loop.call_soon(self._wake)
            )

    def _read(self) -> None:
        try:
            if self._wildcard:
                self._wildcard.drain(self.endpoint, _BATCH)
            else:
                drain(self._socket, self.endpoint)
        finally:
            self.schedule()

    def _wake(self) -> None:
        self._due = float("inf")
        if self._wildcard:
            self._wildcard.expire(time.monotonic())
        try:
            self.endpoint.wake(time.monotonic())
        finally:
            self.schedule()
