"""The ontology, and the engine's own state."""

from __future__ import annotations

from typing import Any

from prometheus_client import CollectorRegistry, generate_latest
from starlette.responses import Response

from keynet.frontend.metrics import StatusCollector
from keynet.frontend.web.api.call import Call, or_not_found
from keynet.frontend.web.description import description


def ontology(call: Call) -> dict[str, Any]:
    return call.engine.ontology(instances=False)


def concepts(call: Call) -> dict[str, Any]:
    with or_not_found():
        return {"concepts": call.engine.look_up(call.fields["name"])}


def complete(call: Call) -> Any:
    if call.fields["near"]:
        return call.engine._call("near", *call.some("prefix", "type", "limit").values())
    return call.engine._call("complete", *call.some("prefix", "kind", "type", "limit").values())


def status(call: Call) -> dict[str, Any]:
    return call.engine.status() | {"may_write": call.may_write}


def metrics(call: Call) -> Response:
    registry = CollectorRegistry()
    registry.register(StatusCollector(call.engine.status))
    return Response(generate_latest(registry), media_type="text/plain; version=0.0.4")


def openapi(call: Call) -> dict[str, Any]:
    return description()
