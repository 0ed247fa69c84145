"""Ranked search, the reading of a search box's text, and tagging."""

from __future__ import annotations

import json
from collections.abc import AsyncGenerator
from contextlib import aclosing
from dataclasses import asdict
from typing import Any

from keynet import AsyncEngine, Highlight
from keynet.client.questions import like
from keynet.client.results import counts_as_json
from keynet.files.json_values import JsonObject
from keynet.frontend.web.api.label_forms import with_vertices
from keynet.frontend.web.api.request import NO_LABEL, ApiRequest, one_of, or_not_found
from keynet.frontend.web.limits import MAX_SHOWN_BYTES
from keynet.graph.notation import is_notation
from keynet.operations.options import SEARCH_OPTIONS, narrows


def parse(request: ApiRequest) -> JsonObject:
    way, given = request.one_of("text", "graph")
    is_words = way == "text" and not is_notation(given)
    read = request.engine.read_words(given) if is_words else request.engine.resolve(given)
    return asdict(read) | {"words": is_words}


def tag(request: ApiRequest) -> JsonObject:
    found = request.engine.tag(request.fields["texts"], under=request.fields["under"] or ())
    return {"results": [{"concepts": list(map(asdict, tags))} for tags in found]}


async def search(engine: AsyncEngine, fields: JsonObject) -> JsonObject:
    """Unlike the other handlers it runs on an event loop, since a thread costs more than it."""
    options = {name: fields[name] for name in SEARCH_OPTIONS.options}
    ways = "q", "query", "words", "like"
    is_listing = all(fields.get(each) is None for each in ways) and narrows(
        SEARCH_OPTIONS.check(options)
    )
    query: Any
    way, query = ("query", None) if is_listing else one_of(fields, *ways)
    if way == "words" or (way == "q" and not is_notation(query)):
        query = {"words": query}
    if way == "like":
        with or_not_found(NO_LABEL):
            label = await engine.get(query)
        answer, query = await engine.similar(query, **options), like(label)
    else:
        answer = await engine.search(query, **options)
    results: list[JsonObject] = [
        {
            "id": each.id,
            "weight": each.weight,
            "title": each.title,
            "url": each.url,
            "explanation": tuple(each.explanation),
        }
        for each in answer.results
    ]
    for shown, each in zip(results, answer, strict=True) if options["explain"] else ():
        if each.snippet:
            shown["snippet"] = asdict(each.snippet)
    notices = list(answer.notices)
    if fields["labels"] and results:
        ids = [each.id for each in answer]
        async with aclosing(engine.highlight(ids, query, broaden=options["broaden"])) as highlights:
            notices += await _add_labels(results, highlights)
    found = {"complete": answer.complete, "notices": [*dict.fromkeys(notices)], "results": results}
    return found | counts_as_json(answer)


async def _add_labels(
    results: list[JsonObject], highlights: AsyncGenerator[Highlight | None, None]
) -> list[str]:
    """Returns notices. A label that has been removed since the search stays without."""
    size = 0
    for done, result in enumerate(results):
        if size > MAX_SHOWN_BYTES:
            return [f"the labels are large, so only the first {done:,} results have theirs"]
        if found := await anext(highlights):
            result["label"] = with_vertices(found.label)
            result["matched"] = {"vertices": found.vertices, "edges": found.edges}
            if found.snippet:
                result["snippet"] = asdict(found.snippet)
            size += len(json.dumps(found.label))
    return []
