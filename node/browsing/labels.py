"""Stored labels, made ready to be drawn."""

from __future__ import annotations

import json
import time
from collections.abc import Sequence

from keynet.files.json_values import JsonObject
from keynet.fragments.explanation import snippet_of
from keynet.fragments.query import Query
from keynet.graph.packed import VALUE_FLAG, unpack
from keynet.node.browsing.matched import matched
from keynet.node.store.repository import Repository
from keynet.ontology.concept import INSTANCE, TYPE
from keynet.ontology.intersections import type_text
from keynet.ontology.store import Ontology
from keynet.operations.records import (
    HighlightedLabel,
)

_PAGE_BYTES, _PAGE_S = 2**20, 0.02


def highlighted(
    repository: Repository, ids: Sequence[str], query: Query | None, broaden: float
) -> list[HighlightedLabel | None]:
    """As many of these labels as fit in a page. None stands for one that does not exist."""
    page: list[HighlightedLabel | None] = []
    size, stop_at = 0, time.monotonic() + _PAGE_S
    for label_id in ids:
        serial = repository.serials([label_id]).get(label_id)
        body, stored = repository.body(label_id), serial and repository.indexed(serial)
        if body and stored:
            text = json.dumps(_named(json.loads(body), stored[1], repository.ontology))
            part = matched(query, broaden, stored) if query else None
            if query and part and (snippet := snippet_of(query, stored)):
                part["snippet"] = snippet
            page.append(HighlightedLabel(text.encode(), part))
            size += len(text)
        else:
            page.append(None)
        if size >= _PAGE_BYTES or time.monotonic() > stop_at:
            break
    return page


def _named(label: JsonObject, packed: bytes, ontology: Ontology) -> JsonObject:
    numbered, _ = unpack(packed)
    for vertex, (type_number, instance, _) in zip(
        label.get("vertices") or (), numbered, strict=True
    ):
        if not vertex.get("type"):
            vertex["type"] = ontology.get(TYPE, type_number).id
        vertex["type"] = type_text(vertex["type"])
        is_unnamed = 0 < instance < VALUE_FLAG and not vertex.get("name")
        if is_unnamed and (name := ontology.get(INSTANCE, instance).name):
            vertex["name"] = name
    return label
