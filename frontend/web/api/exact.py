"""Exact questions: patterns, edges and routes."""

from __future__ import annotations

from dataclasses import asdict

from keynet.files.json_values import JsonObject
from keynet.frontend.web.api.names import NameColumns
from keynet.frontend.web.api.request import ApiRequest
from keynet.frontend.web.api.tables import MatchStream
from keynet.operations.options import EDGE_OPTIONS, MATCH_OPTIONS, ROUTE_OPTIONS


def match(request: ApiRequest) -> MatchStream:
    options = MATCH_OPTIONS.pick(request.fields) | {"names": True}
    matches = request.engine.match(request.fields["pattern"], **options)
    columns, graph = matches.variables, options["graph"]
    names = NameColumns(request.engine, columns, columns, graph, each=options["each"])
    form = request.fields["format"]
    return MatchStream(matches, form, graph, names if request.fields["names"] else None)


def edges(request: ApiRequest) -> MatchStream:
    options = EDGE_OPTIONS.pick(request.fields) | {"names": True}
    matches = request.engine.edges(**request.some("source", "relation", "target"), **options)
    names = NameColumns(request.engine, matches.variables, ("source", "target"), options["graph"])
    form = request.fields["format"]
    return MatchStream(matches, form, options["graph"], names if request.fields["names"] else None)


def route(request: ApiRequest) -> JsonObject:
    ends = request.some("graph", "source", "target").values()
    return asdict(request.engine.route(*ends, **ROUTE_OPTIONS.pick(request.fields)))


def graphs(request: ApiRequest) -> JsonObject:
    return {"graphs": request.engine.graphs()}


def definitions(request: ApiRequest) -> JsonObject:
    return {"definitions": request.engine.definitions()}
