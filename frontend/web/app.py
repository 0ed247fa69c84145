"""The routes, and the way of one request: its key, its turn, its checks, and its operation."""

from __future__ import annotations

import logging
from collections.abc import Callable
from contextlib import AsyncExitStack
from functools import partial
from pathlib import Path
from urllib.parse import parse_qsl, unquote

from starlette.convertors import PathConvertor, register_url_convertor
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect, Request
from starlette.responses import JSONResponse, Response
from starlette.routing import Mount, Route, Router
from starlette.staticfiles import StaticFiles
from starlette.types import ASGIApp, Receive, Scope, Send

from keynet.errors import AccessError, InputError, KeynetError
from keynet.files.json_values import JsonObject, load_json
from keynet.frontend.web.api import exact, labels, look_up, search
from keynet.frontend.web.api.request import ApiRequest
from keynet.frontend.web.api.tables import MatchStream
from keynet.frontend.web.bodies import BodyReader
from keynet.frontend.web.description import checked, description, followed, parameters
from keynet.frontend.web.engines import EnginesByRole
from keynet.frontend.web.errors import HttpError, error_response
from keynet.frontend.web.guard import OriginGuard
from keynet.frontend.web.limits import MAX_BULK_BYTES, WORKER_POOLS
from keynet.frontend.web.worker_pools import WorkerPool
from keynet.limits import MAX_LABEL_BYTES
from keynet.suggestions import quoted
from keynet.wire.keys import SEARCH, WRITE

Handler = Callable[[ApiRequest], Response | MatchStream | JsonObject]
#: By their `operationId` in openapi.yaml. One that ends in `_by_get` has the same handler.
HANDLERS: dict[str, Handler] = {
    handler.__name__: handler
    for handler in (
        search.search, search.parse,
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


class _Api:
    def __init__(self, engines: EnginesByRole) -> None:
        self._engines, self._bodies = engines, BodyReader()
        self._pools = {name: WorkerPool(*bounds) for name, bounds in WORKER_POOLS.items()}

    async def answer(self, methods: JsonObject, scope: Scope, receive: Receive, send: Send) -> None:
        request = Request(scope, receive)
        fields: JsonObject = {}
        async with AsyncExitStack() as stack:
            try:
                response = await self._respond(methods, request, fields, stack)
            except ClientDisconnect:
                return
            except KeynetError as error:
                texts = (fields[name] for name in _TEXTS if isinstance(fields.get(name), str))
                response = error_response(error, next(texts, None))
            except Exception as error:
                logging.getLogger("keynet").exception("a request failed")
                message = f"the engine failed on this request ({type(error).__name__})"
                response = error_response(KeynetError(message, "See its log."))
            await response(scope, receive, send)

    async def _respond(
        self, methods: JsonObject, request: Request, fields: JsonObject, stack: AsyncExitStack
    ) -> ASGIApp:
        operation = methods.get("get" if request.method == "HEAD" else request.method.lower())
        if operation is None:
            return _not_allowed(", ".join(methods).upper())
        is_open = operation.get("security") == []
        role = SEARCH if is_open else self._engines.role(request.headers.get("authorization"))
        if (kind := operation.get("x-lane", "quick")) == "write" and role != WRITE:
            raise AccessError("this key may only search", "Use a write key.")
        pool = stack.enter_context(self._pools[kind].entered())
        fields |= parameters(operation, _pairs(request))
        text, content = "", operation.get("requestBody", {}).get("content", {})
        if content:
            most = MAX_BULK_BYTES if operation.get("x-bulk") else MAX_LABEL_BYTES
            text = await stack.enter_async_context(self._bodies.read(request, content, most))

        def work() -> Response | MatchStream:
            schema = followed(content["application/json"]["schema"]) if content else {}
            if (
                "additionalProperties" in schema
            ):  # any other body is labels, for the engine to check
                given = checked(load_json(text, ""), schema, "")
                fields.update({k: v for k, v in given.items() if v is not None or k not in fields})
            call = ApiRequest(self._engines.of(role), role == WRITE, fields, text, request.headers)
            outcome = HANDLERS[operation["operationId"].removesuffix("_by_get")](call)
            return outcome if isinstance(outcome, Response | MatchStream) else JSONResponse(outcome)

        outcome = await pool.run(work)
        if isinstance(outcome, MatchStream):
            stack.callback(outcome.close)
            return partial(outcome.send, pool)
        return outcome


def _pairs(request: Request) -> list[tuple[str, str]]:
    try:
        unquote(request.scope["raw_path"], errors="strict")
        query = request.scope["query_string"].decode()
        return [*request.path_params.items(), *parse_qsl(query, True, errors="strict")]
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

    routes = [
        Route(path.replace("}", ":anything}"), _AnyMethod(partial(api.answer, methods)))
        for path, methods in description()["paths"].items()
    ]
    files = [
        Route("/", _AnyMethod(page)),
        Mount("/static/drawing", _AnyMethod(StaticFiles(packages=[("keynet.graph", "drawing")]))),
        Mount("/static", _AnyMethod(static)),
    ]
    router = Router([*routes, *files], redirect_slashes=False, default=_not_found)
    return OriginGuard(router, engines.key is not None)
