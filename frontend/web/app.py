"""The routes, and the way of one request: its key, its turn, its checks, and its operation."""

from __future__ import annotations

import asyncio
import logging
from collections.abc import Awaitable, Callable
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from urllib.parse import parse_qsl, unquote

import msgspec
from starlette.convertors import PathConvertor, register_url_convertor
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect
from starlette.responses import Response
from starlette.routing import Mount, Route, Router
from starlette.staticfiles import StaticFiles
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from keynet.client.remote import stale_reads
from keynet.errors import AccessError, InputError, KeynetError
from keynet.files.json_values import JsonObject, load_json
from keynet.frontend.web.api import exact, labels, look_up, search
from keynet.frontend.web.api.request import ApiRequest
from keynet.frontend.web.api.tables import MatchStream
from keynet.frontend.web.bodies import BodyReader
from keynet.frontend.web.description import description, followed, parameters_check, value_check
from keynet.frontend.web.engines import EnginesByRole
from keynet.frontend.web.errors import HttpError, error_response
from keynet.frontend.web.guard import HEADERS_BY_NAME, OriginGuard
from keynet.frontend.web.limits import MAX_BULK_BYTES, MAX_INLINE_CHARS, WORKER_POOLS
from keynet.frontend.web.worker_pools import WorkerPool
from keynet.limits import MAX_LABEL_BYTES
from keynet.suggestions import quoted
from keynet.wire import failures
from keynet.wire.keys import SEARCH, WRITE

Handler = Callable[[ApiRequest], Response | MatchStream | JsonObject]
#: Those that run in threads, by their `operationId` in openapi.yaml. One that ends in `_by_get` has
#: the same handler.
HANDLERS: dict[str, Handler] = {
    handler.__name__: handler
    for handler in (
        search.parse, search.tag,
        exact.match, exact.edges, exact.route, exact.graphs, exact.definitions,
        labels.get_label, labels.list_labels, labels.put_label, labels.add_labels,
        labels.delete_label, labels.build,
        look_up.ontology, look_up.concepts, look_up.complete,
        look_up.status, look_up.metrics, look_up.openapi,
    )
}  # fmt: skip
#: The fields whose text an error may point into.
_TEXTS = "text", "q", "query", "pattern", "where"
_STATIC = Path(__file__).with_name("static")


class _Anything(PathConvertor):
    regex = "(?s:.+)"


class _ApiRoute:
    """One method of one path, with the checks that openapi.yaml declares for it."""

    def __init__(self, operation: JsonObject) -> None:
        self.name: str = operation["operationId"].removesuffix("_by_get")
        self.needs_key: bool = operation.get("security") != []
        self.lane: str = operation.get("x-lane", "quick")
        self.check_parameters = parameters_check(operation)
        self.body_types: JsonObject = operation.get("requestBody", {}).get("content", {})
        self.max_body_bytes = MAX_BULK_BYTES if operation.get("x-bulk") else MAX_LABEL_BYTES
        schema = followed(self.body_types["application/json"]["schema"]) if self.body_types else {}
        # Any other body is labels, for the engine to check.
        self._check_body = value_check(schema) if "additionalProperties" in schema else None

    def add_body(self, fields: JsonObject, text: str) -> None:
        if self._check_body:
            given = self._check_body(load_json(text, ""), "")
            fields.update({k: v for k, v in given.items() if v is not None or k not in fields})


class _Json:
    def __init__(self, value: JsonObject) -> None:
        self._value, self._body = value, msgspec.json.encode(value)

    def mark(self, notices: list[str]) -> None:
        """Where the answer has fields for that, say that it may be stale."""
        value = dict(self._value)
        if "complete" in value:
            value["complete"] = False
        if "notices" in value:
            value["notices"] = [*dict.fromkeys([*value["notices"], *notices])]
        self._body = msgspec.json.encode(value)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        length = b"content-length", b"%d" % len(self._body)
        headers = [length, (b"content-type", b"application/json")]
        await send({"type": "http.response.start", "status": 200, "headers": headers})
        await send({"type": "http.response.body", "body": self._body})


def _send_marked(send: Send, notice: str, message: Message) -> Awaitable[None]:
    if message["type"] == "http.response.start":
        message["headers"] = [*message["headers"], (b"keynet-stale", notice.encode())]
    return send(message)


class _Api:
    def __init__(self, engines: EnginesByRole) -> None:
        self._engines, self._bodies = engines, BodyReader()
        self._pools = {name: WorkerPool(*bounds) for name, bounds in WORKER_POOLS.items()}

    async def answer(
        self, methods: dict[str, _ApiRoute], scope: Scope, receive: Receive, send: Send
    ) -> None:
        fields: JsonObject = {}
        response: ASGIApp
        with ExitStack() as stack, stale_reads.collecting() as stale:
            try:
                if route := methods.get("GET" if scope["method"] == "HEAD" else scope["method"]):
                    response = await self._respond(route, scope, receive, fields, stack)
                else:
                    response = _not_allowed(", ".join(methods))
            except ClientDisconnect:
                return
            except KeynetError as error:
                texts = (fields[name] for name in _TEXTS if isinstance(fields.get(name), str))
                response = error_response(error, next(texts, None))
            except Exception as error:
                logging.getLogger("keynet").exception("a request failed")
                response = error_response(failures.internal(error))
            if stale and isinstance(response, _Json):
                response.mark(stale)
            await response(scope, receive, partial(_send_marked, send, stale[0]) if stale else send)

    async def _respond(
        self,
        route: _ApiRoute,
        scope: Scope,
        receive: Receive,
        fields: JsonObject,
        stack: ExitStack,
    ) -> ASGIApp:
        engines, headers = self._engines, scope[HEADERS_BY_NAME]
        role = engines.role(headers.get("authorization")) if route.needs_key else SEARCH
        if route.lane == "write" and role != WRITE:
            raise AccessError("this key may only search", "Use a write key.")
        pool = stack.enter_context(self._pools[route.lane])
        fields |= route.check_parameters(_pairs(scope))
        text = ""
        if route.body_types:
            text, size = await self._bodies.read(
                scope, receive, route.body_types, route.max_body_bytes
            )
            stack.callback(self._bodies.release, size)
        if route.name == "search" and len(text) + len(scope["query_string"]) <= MAX_INLINE_CHARS:
            route.add_body(fields, text)
            return _Json(await search.search(await engines.on_loop(role), fields))

        def work() -> ASGIApp | MatchStream:
            route.add_body(fields, text)
            if route.name == "search":
                return _Json(asyncio.run(self._search_apart(role, fields)))
            request = ApiRequest(engines.of(role), role == WRITE, fields, text, headers)
            outcome = HANDLERS[route.name](request)
            return outcome if isinstance(outcome, Response | MatchStream) else _Json(outcome)

        outcome = await pool.run(work)
        if isinstance(outcome, MatchStream):
            stack.callback(outcome.close)
            return partial(outcome.send, pool)
        return outcome

    async def _search_apart(self, role: int, fields: JsonObject) -> JsonObject:
        async with self._engines.apart(role) as engine:
            return await search.search(engine, fields)


def _pairs(scope: Scope) -> list[tuple[str, str]]:
    try:
        if b"%" in scope["raw_path"]:
            unquote(scope["raw_path"], errors="strict")
        query = scope["query_string"].decode()
        in_query = parse_qsl(query, True, errors="strict") if query else []
        return [*scope.get("path_params", {}).items(), *in_query]
    except UnicodeDecodeError:
        raise InputError("the address is not UTF-8", "Escape its characters as UTF-8.") from None


def _not_allowed(allowed: str) -> Response:
    response = error_response(
        HttpError(405, "this address does not take that method", f"Use {allowed}.")
    )
    response.headers["Allow"] = allowed
    return response


class _AnyMethod:
    """Starlette gives every method to an endpoint that is not a function."""

    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        try:
            await self._app(scope, receive, send)
        except HTTPException as error:
            is_method = error.status_code == 405
            await (_not_allowed("GET") if is_method else _not_found)(scope, receive, send)


async def _not_found(scope: Scope, receive: Receive, send: Send) -> None:
    message = f"there is nothing at {quoted(scope['path'])}"
    await error_response(HttpError(404, message, "/api/openapi.json lists what there is."))(
        scope, receive, send
    )


def application(engines: EnginesByRole) -> ASGIApp:
    register_url_convertor("anything", _Anything())
    api, static = _Api(engines), StaticFiles(directory=_STATIC)

    async def page(scope: Scope, receive: Receive, send: Send) -> None:
        await static({**scope, "path": "/index.html"}, receive, send)

    paths = {
        path: partial(api.answer, {name.upper(): _ApiRoute(each) for name, each in methods.items()})
        for path, methods in description()["paths"].items()
    }
    fixed = {path: app for path, app in paths.items() if "{" not in path}
    routes = [
        Route(path.replace("}", ":anything}"), _AnyMethod(app))
        for path, app in paths.items()
        if path not in fixed
    ]
    files = [
        Route("/", _AnyMethod(page)),
        Mount("/static/drawing", _AnyMethod(StaticFiles(packages=[("keynet.graph", "drawing")]))),
        Mount("/static", _AnyMethod(static)),
    ]
    router = Router([*routes, *files], redirect_slashes=False, default=_not_found)

    def route(scope: Scope, receive: Receive, send: Send) -> Awaitable[None]:
        return fixed.get(scope["path"], router)(scope, receive, send)

    return OriginGuard(route, engines.key is not None)
