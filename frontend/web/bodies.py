"""Requests' bodies, bounded in size and in time."""

from __future__ import annotations

import asyncio
from collections.abc import Collection

from starlette.requests import ClientDisconnect
from starlette.types import Receive, Scope

from keynet.errors import InputError
from keynet.frontend.web.errors import HttpError
from keynet.frontend.web.guard import HEADERS_BY_NAME
from keynet.frontend.web.limits import LEAST_BYTES_PER_S, MAX_HELD_BYTES, REQUEST_TIME_S
from keynet.wire.failures import busy

#: A scope has this key once the whole of its request has come.
HAS_ARRIVED = "keynet.has_arrived"


class BodyReader:
    def __init__(self) -> None:
        self._held = 0

    async def read(
        self, scope: Scope, receive: Receive, types: Collection[str], most: int
    ) -> tuple[str, int]:
        """The text, and its size in bytes, which counts as held until it is given to `release`.

        A page of another site cannot send any of these types without the engine's consent.
        """
        headers = scope[HEADERS_BY_NAME]
        if headers.get("content-type", "").partition(";")[0].strip().lower() not in types:
            raise HttpError(415, "the body is not marked as JSON", f"Send {' or '.join(types)}.")
        if headers.get("content-encoding", "identity").lower() != "identity":
            raise HttpError(415, "the body is compressed", "Send it as it is.")
        if int(headers.get("content-length", 0)) > most:
            raise _too_large(most)
        data = bytearray()
        try:
            if HAS_ARRIVED in scope:  # a timer would cost more than the reading
                await self._fill(data, receive, most, None)
            else:
                async with asyncio.timeout(REQUEST_TIME_S) as timeout:
                    await self._fill(data, receive, most, timeout)
            text = data.decode().removeprefix("\N{BYTE ORDER MARK}")
        except TimeoutError:
            raise HttpError(408, "the body came too slowly", "Send it again.") from None
        except UnicodeDecodeError:
            raise InputError("the body is not UTF-8", "Send it in that encoding.") from None
        finally:
            self._held -= len(data)
        self._held += len(data)
        return text, len(data)

    def release(self, size: int) -> None:
        self._held -= size

    async def _fill(
        self, data: bytearray, receive: Receive, most: int, timeout: asyncio.Timeout | None
    ) -> None:
        due = timeout and timeout.when()
        while (message := await receive())["type"] == "http.request":
            data += message["body"]
            self._held += len(message["body"])
            if len(data) > most:
                raise _too_large(most)
            if self._held > MAX_HELD_BYTES:
                raise busy()
            if not message["more_body"]:
                return
            if timeout and due:
                timeout.reschedule(due + len(data) / LEAST_BYTES_PER_S)
        raise ClientDisconnect


def _too_large(most: int) -> HttpError:
    message = f"the body is larger than the limit of {most:,} bytes"
    return HttpError(413, message, "Send less at a time.")
