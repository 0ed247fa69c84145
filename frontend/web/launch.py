"""What the supervisor knows of the web process. It loads no web framework."""

from __future__ import annotations

import asyncio
import json
from collections.abc import Callable
from contextlib import closing, suppress
from pkgutil import resolve_name
from typing import Any

from keynet.wire.keys import WRITE, Key
from keynet.wire.packets import Address, address_text

_RETRY_S = 0.1


def told(frontend: Address, key: Key | None, connect: Callable[..., Any]) -> str:
    """No request needs more than the write key."""
    name = f"{connect.__module__}:{connect.__qualname__}"
    return json.dumps([address_text(frontend), key and key.lowered(WRITE).text(), name])


def read_told(text: str) -> tuple[str, Key | None, Any]:
    frontend, key, name = json.loads(text)
    return frontend, key and Key.parse(key), resolve_name(name)


async def answered(address: Address) -> None:
    """Returns once HTTP is answered there."""
    while True:
        with suppress(OSError):
            reader, writer = await asyncio.open_connection(*address)
            with closing(writer):
                writer.write(b"HEAD / HTTP/1.1\r\nHost: localhost\r\n\r\n")
                if await reader.readline():
                    return
        await asyncio.sleep(_RETRY_S)
