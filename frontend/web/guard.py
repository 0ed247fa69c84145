"""What keeps other web sites from using a visitor's browser against the engine."""

from __future__ import annotations

import ipaddress
import re
from collections.abc import Awaitable, Mapping
from functools import lru_cache

from starlette.types import ASGIApp, Message, Receive, Scope, Send

from keynet.frontend.web.errors import HttpError, error_response
from keynet.suggestions import quoted

#: The key under which the guard leaves in a scope the first value of each header.
HEADERS_BY_NAME = "keynet.headers"
_POLICY = (
    b"default-src 'self'; base-uri 'none'; object-src 'none'; form-action 'self'; "
    b"frame-ancestors 'none'"
)
_HEADERS = [
    (b"content-security-policy", _POLICY),
    (b"x-content-type-options", b"nosniff"),
    (b"x-frame-options", b"DENY"),
    (b"referrer-policy", b"no-referrer"),
    (b"cross-origin-resource-policy", b"same-origin"),
]
_HOST = re.compile(r"(?:\[([0-9a-f:.]+)\]|([a-z0-9.-]+))(?::[0-9]{1,5})?")
_ELSEWHERE = "Use the engine's own page, or a program that is not a browser."


class OriginGuard:
    """An engine with a key takes any host name, such as a proxy's: a site that rebinds its name to
    the engine's address has no key, and a browser never sends one unasked."""

    def __init__(self, app: ASGIApp, has_key: bool) -> None:
        self._app, self._has_key = app, has_key

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        is_data = scope["path"].startswith(("/api", "/metrics"))

        def send_guarded(message: Message) -> Awaitable[None]:
            if message["type"] == "http.response.start":
                caching = b"cache-control", b"no-store" if is_data else b"no-cache"
                message["headers"] = [*message["headers"], *_HEADERS, caching]
            return send(message)

        headers = scope[HEADERS_BY_NAME] = {
            name.decode("latin-1"): value.decode("latin-1")
            for name, value in reversed(scope["headers"])
        }
        try:
            self._check(headers, is_data)
        except HttpError as error:
            await error_response(error)(scope, receive, send_guarded)
        else:
            await self._app(scope, receive, send_guarded)

    def _check(self, headers: Mapping[str, str], is_data: bool) -> None:
        host = headers.get("host", "").lower()
        if not (self._has_key or _cannot_be_rebound(host)):
            raise HttpError(
                403,
                f"an engine without a key does not answer to the name {quoted(host)}",
                "Use localhost or its address, or serve it with --key-file.",
            )
        site, origin = headers.get("sec-fetch-site"), headers.get("origin")
        # A proxy may have rewritten the host, and then only the browser can say.
        is_vouched = self._has_key and site == "same-origin"
        is_own = origin is None or is_vouched or origin in (f"http://{host}", f"https://{host}")
        if is_data and not (is_own and site in (None, "none", "same-origin")):
            raise HttpError(403, "this request comes from another web site", _ELSEWHERE)


@lru_cache(16)
def _cannot_be_rebound(host: str) -> bool:
    """Not 0.0.0.0 either: browsers reach loopback by it, and then do not say who is asking."""
    if not (found := _HOST.fullmatch(host)):
        return False
    name = found[1] or found[2]
    try:
        return not ipaddress.ip_address(name).is_unspecified
    except ValueError:
        return name.removesuffix(".").rpartition(".")[2] == "localhost"
