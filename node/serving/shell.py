"""The thin shell that gives protocol logic a socket and a clock."""

from __future__ import annotations

import asyncio
import contextlib
import resource
import socket
import time
from collections.abc import Callable
from pathlib import Path
from typing import Generic, TypeVar

from keynet.wire.packets import Address, Endpoint, Send

#: Bursts overflow the default receive buffer. The system caps this at `net.core.rmem_max`.
_BUFFER_BYTES = 4 * 2**20
_LARGEST_DATAGRAM = 65_536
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


def resident_bytes() -> int:
    """This process's memory, the index's pages included. Without /proc, its peak."""
    try:
        return int(Path("/proc/self/statm").read_bytes().split()[1]) * resource.getpagesize()
    except OSError:
        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


class Shell(Generic[Logic]):
    """Runs the endpoint that `make` returns on the running event loop, until it is closed."""

    def __init__(self, sock: socket.socket, make: Callable[[Send], Logic]) -> None:
        self._socket = sock
        self._loop = asyncio.get_running_loop()
        self._timer: asyncio.Handle | None = None
        self._due = float("inf")
        sock.setblocking(False)
        self.endpoint = make(self._send)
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

    def _send(self, data: bytes, address: Address) -> None:
        with contextlib.suppress(OSError):  # as good as lost, and sent again like any other
            self._socket.sendto(data, address)

    def _read(self) -> None:
        try:
            for _ in range(_BATCH):
                try:
                    data, sender = self._socket.recvfrom(_LARGEST_DATAGRAM)
                except OSError:
                    break
                self.endpoint.receive(data, sender[:2], time.monotonic())
        finally:
            self.schedule()

    def _wake(self) -> None:
        self._due = float("inf")
        try:
            self.endpoint.wake(time.monotonic())
        finally:
            self.schedule()
