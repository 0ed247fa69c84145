"""A machine's sockets, and which addresses it may use."""

from __future__ import annotations

import errno
import ipaddress
import os
import socket
from contextlib import ExitStack

from keynet.errors import InputError, UnavailableError
from keynet.node.serving.shell import bind
from keynet.wire.packets import Address, address_text


def resolve(host: str, family: int = socket.AF_UNSPEC) -> str:
    """A host's address; IPv4 where it has both."""
    try:
        found = socket.getaddrinfo(host.strip("[]"), None, family, socket.SOCK_DGRAM)
    except (OSError, UnicodeError):
        kind = {int(socket.AF_INET): "IPv4 ", int(socket.AF_INET6): "IPv6 "}.get(family, "")
        raise InputError(f"cannot find an {kind}address for {host}") from None
    return str(min(found, key=lambda each: each[0] != socket.AF_INET)[4][0])


def inner_host(host: str, advertise: str | None, is_joined: bool) -> str:
    """Where the nodes listen, and where they and other machines reach the front-end."""
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    if not ipaddress.ip_address(host).is_unspecified:
        if advertise and resolve(advertise, family) != host:
            raise InputError("--advertise differs from --host", "Use it with --host 0.0.0.0 or ::.")
        return host
    if not is_joined:
        return "::1" if family == socket.AF_INET6 else "127.0.0.1"
    inner = resolve(advertise or socket.gethostname(), family)
    if not advertise and ipaddress.ip_address(inner).is_loopback:
        raise InputError("cannot tell this machine's address", "Give it with --advertise.")
    return inner


def listen(stack: ExitStack, address: Address) -> socket.socket:
    try:
        return stack.enter_context(bind(address))
    except (OSError, OverflowError) as error:
        raise cannot_listen(address, error) from None


def listen_for_http(stack: ExitStack, address: Address) -> socket.socket:
    is_six = ":" in address[0]
    family = socket.AF_INET6 if is_six else socket.AF_INET
    try:
        sock = socket.create_server(address, family=family, dualstack_ipv6=address[0] == "::")
    except OSError as error:
        raise cannot_listen(
            address, OSError(error.errno, os.strerror(error.errno or 0)), "--http"
        ) from None
    return stack.enter_context(sock)


def cannot_listen(address: Address, error: Exception, flag: str = "--port") -> UnavailableError:
    taken = getattr(error, "errno", None) == errno.EADDRINUSE
    return UnavailableError(
        f"cannot listen on {address_text(address)}: {getattr(error, 'strerror', error)}",
        f"Give another {flag}, or 0 for any free one." if taken else None,
    )
