"""The ontology, and the engine's own state."""

from __future__ import annotations

from dataclasses import asdict

from prometheus_client import CollectorRegistry, generate_latest
from starlette.responses import Response

from keynet.files.json_values import JsonObject
from keynet.frontend.metrics import StatusCollector
from keynet.frontend.web.api.request import ApiRequest, or_not_found
from keynet.frontend.web.description import description


def ontology(request: ApiRequest) -> JsonObject:
    return request.engine.ontology(instances=False)


def concepts(request: ApiRequest) -> JsonObject:
    with or_not_found():
        return {"concepts": request.engine.look_up(request.fields["name"])}


def complete(request: ApiRequest) -> JsonObject:
    return asdict(request.engine.complete(**request.fields))


def status(request: ApiRequest) -> JsonObject:
    return request.engine.status() | {"may_write": request.may_write}


def metrics(request: ApiRequest) -> Response:
    registry = CollectorRegistry()
    registry.register(StatusCollector(request.engine.status))
    return Response(generate_latest(registry), media_type="text/plain; version=0.0.4")


def openapi(request: ApiRequest) -> JsonObject:
    return description()
