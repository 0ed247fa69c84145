"""A connection to one of the NATS servers, which is made anew whenever it is lost.

The reconnection of nats-py is not used. It waits for ever to send its last bytes to a host that
has gone silent, and it gives up after most `-ERR` replies. Each connection here has a client of its
own, which is aborted and dropped at its end.
"""

from __future__ import annotations

import asyncio
import itertools
import logging
import time
from collections.abc import Awaitable, Callable
from contextlib import suppress
from typing import NamedTuple
from urllib.parse import unquote, urlsplit

from nats.aio.client import Client
from nats.aio.msg import Msg

from keynet.errors import InputError
from keynet.node.serving.tls import TlsFiles

_TIMEOUT_S = 1
_WATCH_S = 0.1
#: A server that leaves this many pings unanswered, one a second, is taken for dead.
_MOST_PINGS = 2
#: Of the servers that others name.
_MOST_DISCOVERED = 16
_SCHEMES = ("nats", "tls", "ws", "wss")


class Server(NamedTuple):
    #: It has no credentials, so it may be shown.
    url: str
    #: A token, if there is no password.
    user: str | None
    password: str | None


def parse_servers(urls: list[str]) -> list[Server]:
    """Credentials are percent-decoded. Where that changes them, they are also tried as written."""
    decoded, literal = [], []
    for number, url in enumerate(urls, 1):
        try:
            parts = urlsplit(url if "://" in url else f"nats://{url}")
            if parts.scheme not in _SCHEMES or not parts.hostname or parts.port == 0:
                raise ValueError
        except ValueError:
            raise InputError(
                f"server {number} of --join is not a NATS address",
                "Write nats://user:password@host:4222. Percent-encode any of , / ? # [ ] % there.",
            ) from None
        bare = parts._replace(netloc=parts.netloc.rpartition("@")[2]).geturl()
        user, password = parts.username, parts.password
        decoded.append(Server(bare, user and unquote(user), password and unquote(password)))
        literal.append(Server(bare, user, password))
    return list(dict.fromkeys(decoded + literal))


class NatsConnection:
    """`run` keeps it connected. All of it is used on one event loop."""

    def __init__(self, urls: list[str], tls: TlsFiles) -> None:
        self._servers = parse_servers(urls)
        self._most_servers = len(self._servers) + _MOST_DISCOVERED
        wants_tls = any(tls) or any(each.url.startswith("tls:") for each in self._servers)
        self._tls = tls.client_context() if wants_tls else None
        self._subscriptions: dict[str, Callable[[Msg], Awaitable[None]]] = {}
        self._client: Client | None = None
        self.connected_at = 0.0
        #: By server, why the latest attempt or connection ended.
        self._errors: dict[str, str] = {}
        logging.getLogger("nats").setLevel(logging.CRITICAL)

    def client(self) -> Client:
        """Raises ConnectionError while there is no connection."""
        if self._client and self._client.is_connected:
            return self._client
        reasons = "; ".join(f"{url}: {why}" for url, why in self._errors.items())
        raise ConnectionError(reasons or "not connected yet")

    async def subscribe(self, subject: str, on_message: Callable[[bytes], None]) -> None:
        """For this connection and every later one."""

        async def deliver(message: Msg) -> None:
            on_message(message.data)

        self._subscriptions[subject] = deliver
        with suppress(ConnectionError):
            await self.client().subscribe(subject, cb=deliver)

    def try_another_server(self) -> None:
        if len({each.url for each in self._servers}) > 1:
            self._client = None

    async def run(self, on_connect: Callable[[], None]) -> None:
        """Use the servers in turn, each for as long as it answers."""
        for turn in itertools.count():
            server, client = self._servers[turn % len(self._servers)], Client()
            try:
                await self._connect(client, server)
                self._client, self.connected_at = client, time.monotonic()
                self._errors.clear()
                for subject, deliver in list(self._subscriptions.items()):
                    await client.subscribe(subject, cb=deliver)
                on_connect()
                while self._client and client.is_connected:
                    self._discover(client, server)
                    await asyncio.sleep(_WATCH_S)
                raise client.last_error or ConnectionError("the connection was closed")
            except Exception as error:
                self._errors[server.url] = str(error).removeprefix("nats: ") or "no answer"
            finally:
                self._client = None
                await _abort(client)
            # Both `wait_for` and nats-py can swallow a cancellation, and this would then never end.
            if (task := asyncio.current_task()) and task.cancelling():
                raise asyncio.CancelledError
            await asyncio.sleep(_WATCH_S)

    async def _connect(self, client: Client, server: Server) -> None:
        """One attempt. The library would make more, so it is stopped at its first error."""
        has_ended, errors = asyncio.Event(), list[Exception]()

        async def on_error(error: Exception) -> None:
            if not has_ended.is_set():
                errors.append(error)
                has_ended.set()

        has_password = server.password is not None
        attempt = asyncio.ensure_future(
            client.connect(
                server.url,
                user=server.user if has_password else None,
                password=server.password,
                token=None if has_password else server.user,
                tls=self._tls,
                error_cb=on_error,
                allow_reconnect=False,
                connect_timeout=_TIMEOUT_S,
                flush_timeout=_TIMEOUT_S,
                ping_interval=1,
                max_outstanding_pings=_MOST_PINGS,
            )
        )
        attempt.add_done_callback(lambda _: has_ended.set())
        try:
            async with asyncio.timeout(5 * _TIMEOUT_S):
                await has_ended.wait()
            if not attempt.done():
                raise errors[0]
            attempt.result()
        finally:
            attempt.cancel()

    def _discover(self, client: Client, server: Server) -> None:
        for uri in client.discovered_servers:
            found = server._replace(url=uri.geturl())
            if found not in self._servers and len(self._servers) < self._most_servers:
                self._servers.append(found)


async def _abort(client: Client) -> None:
    """Close a client without sending what it still holds. nats-py has no public way to."""
    for name in ("_io_writer", "_bare_io_writer"):
        if writer := getattr(client._transport, name, None):
            with suppress(Exception):
                writer.transport.abort()
    with suppress(Exception):
        async with asyncio.timeout(_TIMEOUT_S):
            await client.close()
