"""What the supervisor knows of the web process. It loads no web framework."""

from __future__ import annotations

import asyncio
import json
from contextlib import closing, suppress

from keynet.wire.keys import WRITE, Key
from keynet.wire.packets import Address, address_text

_RETRY_S = 0.1


def config(frontend: Address, key: Key | None) -> str:
    """The web process's line of input. No request needs more than the write key."""
    return json.dumps([address_text(frontend), key and key.lowered(WRITE).text()])


def read_config(line: str) -> tuple[str, Key | None]:
    frontend, key = json.loads(line)
    return frontend, key and Key.parse(key)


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
