"""Requests' bodies, bounded in size and in time."""

from __future__ import annotations

import asyncio
from collections.abc import Collection, Mapping

from starlette.requests import ClientDisconnect
from starlette.types import Receive

from keynet.errors import InputError
from keynet.frontend.web.errors import HttpError
from keynet.frontend.web.limits import LEAST_BYTES_PER_S, MAX_HELD_BYTES, REQUEST_TIME_S
from keynet.wire.failures import busy


class BodyReader:
    def __init__(self) -> None:
        self._held = 0

    async def read(
        self, headers: Mapping[str, str], receive: Receive, types: Collection[str], most: int
    ) -> tuple[str, int]:
        """The text, and its size in bytes, which counts as held until it is given to `release`.

        A page of another site cannot send any of these types without the engine's consent.
        """
        if headers.get("content-type", "").partition(";")[0].strip().lower() not in types:
            raise HttpError(415, "the body is not marked as JSON", f"Send {' or '.join(types)}.")
        if headers.get("content-encoding", "identity").lower() != "identity":
            raise HttpError(415, "the body is compressed", "Send it as it is.")
        if int(headers.get("content-length", 0)) > most:
            raise _too_large(most)
        data = bytearray()
        try:
            await self._fill(data, receive, most)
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

    async def _fill(self, data: bytearray, receive: Receive, most: int) -> None:
        due = asyncio.get_running_loop().time() + REQUEST_TIME_S
        async with asyncio.timeout_at(due) as timeout:
            while (message := await receive())["type"] == "http.request":
                data += message["body"]
                self._held += len(message["body"])
                if len(data) > most:
                    raise _too_large(most)
                if self._held > MAX_HELD_BYTES:
                    raise busy()
                if not message["more_body"]:
                    return
                timeout.reschedule(due + len(data) / LEAST_BYTES_PER_S)
        raise ClientDisconnect


def _too_large(most: int) -> HttpError:
    message = f"the body is larger than the limit of {most:,} bytes"
    return HttpError(413, message, "Send less at a time.")
