"""Ranked search, and the reading of a search box's text."""

from __future__ import annotations

import json
import re
from dataclasses import asdict
from typing import Any

from keynet.errors import InputError
from keynet.frontend.web.api.call import NO_LABEL, Call, or_not_found
from keynet.frontend.web.engines import Engine
from keynet.frontend.web.limits import MAX_SHOWN_BYTES
from keynet.graph import notation
from keynet.graph.form import locate

#: It starts with a vertex or has an edge. A name such as (S)-ibuprofen does neither.
_NOTATION = re.compile(r"\A\s*\((?![^\s()]*\)-?\w)|\)\s*<?-\[(?=[^\]]*\]->?\s*\()")
_IDS_PER_CALL = 200


def parse(call: Call) -> dict[str, Any]:
    way, given = call.one_of("text", "graph")
    if way == "text" and not _NOTATION.search(given):
        return {**call.engine._call("words", given), "words": True}
    parsed = notation.parse(given) if way == "text" else None
    try:
        return {**call.engine._call("resolve", parsed.graph if parsed else given), "words": False}
    except InputError as error:
        raise (parsed.point if parsed else locate)(error) from None


def search(call: Call) -> dict[str, Any]:
    engine, notices = call.engine, []
    options = call.some("top", "exact", "explain", "broaden", "slope")
    way, query = call.one_of("q", "query", "words", "like")
    if way == "words" or (way == "q" and not _NOTATION.search(query)):
        read = engine._call("words", query)
        query, notices = read["graph"], read["notices"]
    if way == "like":
        with or_not_found(NO_LABEL):
            label = engine.get(query)
        answer, query = engine.similar(query, **options), label
    else:
        answer = engine.search(query, **options)
    results = [
        {"id": each.id, "weight": each.weight, "title": each.title, "url": each.url}
        | {"explanation": [asdict(reason) for reason in each.explanation]}
        for each in answer.results
    ]
    notices += answer.notices
    if call.fields["labels"] and results:
        graph = notation.parse(query).graph if isinstance(query, str) else query
        notices += _add_labels(engine, results, graph, options["broaden"])
    return {"complete": answer.complete, "notices": [*dict.fromkeys(notices)], "results": results}


def _add_labels(
    engine: Engine, results: list[dict[str, Any]], query: dict[str, Any], broaden: float
) -> list[str]:
    """Returns notices. A label that has been removed since the search stays without."""
    graph = {key: query.get(key) for key in ("vertices", "edges")}
    done = size = 0
    while done < len(results):
        if size > MAX_SHOWN_BYTES:
            return [f"the labels are large, so only the first {done:,} results have theirs"]
        ids = [each["id"] for each in results[done : done + _IDS_PER_CALL]]
        for shown in engine._call("shown", ids, graph, broaden):
            if shown:
                results[done] |= {"label": json.loads(shown[0]), "matched": shown[1]}
                size += len(shown[0])
            done += 1
    return []
