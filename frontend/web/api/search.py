"""Ranked search, and the reading of a search box's text."""

from __future__ import annotations

import json
import re
from collections.abc import Iterator
from dataclasses import asdict

from keynet import Highlight
from keynet.files.json_values import JsonObject
from keynet.frontend.web.api.request import NO_LABEL, ApiRequest, or_not_found
from keynet.frontend.web.limits import MAX_SHOWN_BYTES
from keynet.operations.options import SEARCH_OPTIONS

#: It starts with a vertex or has an edge. A name such as (S)-ibuprofen does neither.
_NOTATION = re.compile(r"\A\s*\((?![^\s()]*\)-?\w)|\)\s*<?-\[(?=[^\]]*\]->?\s*\()")


def parse(request: ApiRequest) -> JsonObject:
    way, given = request.one_of("text", "graph")
    is_words = way == "text" and not _NOTATION.search(given)
    read = request.engine.read_words(given) if is_words else request.engine.resolve(given)
    return asdict(read) | {"words": is_words}


def search(request: ApiRequest) -> JsonObject:
    engine, notices = request.engine, list[str]()
    options = SEARCH_OPTIONS.pick(request.fields)
    way, query = request.one_of("q", "query", "words", "like")
    if way == "words" or (way == "q" and not _NOTATION.search(query)):
        read = engine.read_words(query)
        query, notices = read.graph, list(read.notices)
    if way == "like":
        with or_not_found(NO_LABEL):
            label = engine.get(query)
        answer, query = engine.similar(query, **options), label
    else:
        answer = engine.search(query, **options)
    results: list[JsonObject] = [
        {"id": each.id, "weight": each.weight, "title": each.title, "url": each.url}
        | {"explanation": [asdict(reason) for reason in each.explanation]}
        for each in answer.results
    ]
    notices += answer.notices
    if request.fields["labels"] and results:
        ids = [each.id for each in answer]
        notices += _add_labels(results, engine.highlight(ids, query, broaden=options["broaden"]))
    return {"complete": answer.complete, "notices": [*dict.fromkeys(notices)], "results": results}


def _add_labels(results: list[JsonObject], highlights: Iterator[Highlight | None]) -> list[str]:
    """Returns notices. A label that has been removed since the search stays without."""
    size = 0
    for done, result in enumerate(results):
        if size > MAX_SHOWN_BYTES:
            return [f"the labels are large, so only the first {done:,} results have theirs"]
        if found := next(highlights):
            result["label"] = found.label
            result["matched"] = {"vertices": found.vertices, "edges": found.edges}
            size += len(json.dumps(found.label))
    return []
