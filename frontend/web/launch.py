"""What the supervisor knows of the web process. It loads no web framework."""

from __future__ import annotations

import asyncio
import json
import ssl
from contextlib import closing, suppress
from typing import NamedTuple

from keynet.node.serving.tls import TlsFiles
from keynet.wire.keys import WRITE, Key
from keynet.wire.packets import Address, address_text

_RETRY_S = 0.1


class Page(NamedTuple):
    address: Address
    is_https: bool

    def url(self) -> str:
        return f"{'https' if self.is_https else 'http'}://{address_text(self.address)}"


def config(frontend: Address, key: Key | None, https: TlsFiles) -> str:
    """The web process's line of input. No request needs more than the write key."""
    return json.dumps([address_text(frontend), key and key.lowered(WRITE).text(), https])


def read_config(line: str) -> tuple[str, Key | None, TlsFiles]:
    frontend, key, https = json.loads(line)
    return frontend, key and Key.parse(key), TlsFiles(*https)


async def answered(page: Page) -> None:
    """Returns once HTTP is answered there."""
    context = None
    if page.is_https:  # nothing secret is sent, and the certificate is for another name
        context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
        context.check_hostname, context.verify_mode = False, ssl.CERT_NONE
    while True:
        with suppress(OSError):
            reader, writer = await asyncio.open_connection(*page.address, ssl=context)
            with closing(writer):
                writer.write(b"HEAD / HTTP/1.1\r\nHost: localhost\r\n\r\n")
                if await reader.readline():
                    return
        await asyncio.sleep(_RETRY_S)
