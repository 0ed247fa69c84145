"""Requests' bodies, bounded in size and in time."""

from __future__ import annotations

import asyncio
from collections.abc import AsyncIterator, Collection
from contextlib import asynccontextmanager

from starlette.requests import Request

from keynet.errors import InputError
from keynet.frontend.web.errors import HttpError
from keynet.frontend.web.limits import LEAST_BYTES_PER_S, MAX_HELD_BYTES, REQUEST_TIME_S
from keynet.wire.failures import busy


class BodyReader:
    def __init__(self) -> None:
        self._held = 0

    @asynccontextmanager
    async def read(self, request: Request, types: Collection[str], most: int) -> AsyncIterator[str]:
        """A page of another site cannot send any of these types without the engine's consent."""
        if request.headers.get("content-type", "").partition(";")[0].strip().lower() not in types:
            raise HttpError(415, "the body is not marked as JSON", f"Send {' or '.join(types)}.")
        if request.headers.get("content-encoding", "identity").lower() != "identity":
            raise HttpError(415, "the body is compressed", "Send it as it is.")
        too_large = HttpError(
            413, f"the body is larger than the limit of {most:,} bytes", "Send less at a time."
        )
        if int(request.headers.get("content-length", 0)) > most:
            raise too_large
        data, due = bytearray(), asyncio.get_running_loop().time() + REQUEST_TIME_S
        try:
            try:
                async with asyncio.timeout_at(due) as timeout:
                    async for chunk in request.stream():
                        data += chunk
                        self._held += len(chunk)
                        if len(data) > most:
                            raise too_large
                        if self._held > MAX_HELD_BYTES:
                            raise busy()
                        timeout.reschedule(due + len(data) / LEAST_BYTES_PER_S)
                text = data.decode("utf-8-sig")
            except TimeoutError:
                raise HttpError(408, "the body came too slowly", "Send it again.") from None
            except UnicodeDecodeError:
                raise InputError("the body is not UTF-8", "Send it in that encoding.") from None
            yield text
        finally:
            self._held -= len(data)
