"""Where a served engine is, and the key to it."""

from __future__ import annotations

import os
import socket
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from urllib.parse import urlsplit

from keynet.errors import InputError, UnavailableError
from keynet.limits import DEFAULT_PORT
from keynet.suggestions import quoted
from keynet.wire.keys import Key
from keynet.wire.packets import Address


def split(addresses: str | Sequence[str]) -> list[Address]:
    """One address or several: a list, or `keynet://a:1,b:2`."""
    text = addresses if isinstance(addresses, str) else ",".join(addresses)
    return list(dict.fromkeys(_split_one(each.strip()) for each in text.split(",")))


def _split_one(address: str) -> Address:
    try:
        parts = urlsplit(address if "://" in address else f"keynet://{address}")
        if parts.scheme == "keynet" and parts.hostname and parts.path in ("", "/"):
            return parts.hostname, parts.port or DEFAULT_PORT
    except ValueError:
        pass
    raise InputError(f"{quoted(address)} is not an address", "Write it as keynet://host:port.")


def resolve(named: list[Address]) -> list[Address]:
    """Every address of each known host, in one family: IPv4, if any has it. This blocks."""
    if len(named) == 1:
        found = _look_up(named[0])
    else:
        with ThreadPoolExecutor(len(named)) as pool:
            found = [at for each in pool.map(_look_up, named) for at in each]
    if not found:
        raise UnavailableError(f"cannot find the address of {named[0][0]}")
    return list(dict.fromkeys([each for each in found if ":" not in each[0]] or found))


def _look_up(address: Address) -> list[Address]:
    try:
        found = socket.getaddrinfo(*address, type=socket.SOCK_DGRAM)
    except (OSError, ValueError):
        return []
    return [(str(at[4][0]), int(at[4][1])) for at in found]


def find_key(text: str | None = None, file: Path | None = None) -> Key | None:
    """The key that is given, or else the one in KEYNET_KEY or in the file KEYNET_KEY_FILE."""
    if not (text or file):
        text, name = os.environ.get("KEYNET_KEY"), os.environ.get("KEYNET_KEY_FILE")
        file = Path(name) if name else None
    if text or not file:
        return Key.parse(text) if text else None
    try:
        return Key.parse(file.read_text(encoding="utf-8-sig", errors="replace"))
    except OSError as error:
        raise InputError(f"cannot read the key: {error.strerror}", source=str(file)) from None
    except InputError as error:
        raise error.at(str(file)) from None
