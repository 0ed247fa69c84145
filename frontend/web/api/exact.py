"""Exact questions: patterns, edges and routes."""

from __future__ import annotations

from dataclasses import asdict
from typing import Any

from keynet.frontend.web.api.call import Call
from keynet.frontend.web.api.names import Namer
from keynet.frontend.web.api.tables import Table
from keynet.patterns.logic import NO_INDEX


def match(call: Call) -> Table:
    options = call.some("graph", "each", "bind", "limit", "timeout")
    matches = call.engine._match(call.fields["pattern"], **options, names=True)
    columns = matches.variables
    namer = Namer(call.engine, columns, columns, options["graph"], options["each"])
    form = call.fields["format"]
    return Table(matches, form, options["graph"], namer if call.fields["names"] else None)


def edges(call: Call) -> Table:
    asked = call.some("source", "relation", "target", "graph", "limit", "timeout")
    matches = call.engine._edges(**asked, names=True)
    namer = Namer(call.engine, matches.variables, ("source", "target"), asked["graph"])
    return Table(
        matches,
        call.fields["format"],
        asked["graph"],
        namer if call.fields["names"] else None,
        lambda row: [*row[:2], None if row[2] == NO_INDEX else row[2], row[3]],
    )


def route(call: Call) -> dict[str, Any]:
    return asdict(call.engine.route(**call.fields))


def graphs(call: Call) -> dict[str, Any]:
    return {"graphs": call.engine.graphs()}


def definitions(call: Call) -> dict[str, Any]:
    return {"definitions": call.engine.definitions()}
