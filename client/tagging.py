"""Finding an engine's instances in texts, and adding them to labels as found vertices."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import AsyncGenerator, Iterable, Iterator, Sequence
from dataclasses import replace
from typing import TypeVar

from keynet import operations as ops
from keynet.client.backend import Backend
from keynet.files.json_values import JsonObject
from keynet.graph.entry import Entry, LabelEntry
from keynet.graph.form import text_of
from keynet.graph.marks import FOUND_WEIGHT, absent_vertices, is_found
from keynet.limits import MAX_FOUND_VERTICES, MAX_TAGGED_CHARS
from keynet.ontology.names import fold
from keynet.operations.calls import Call, Caller
from keynet.operations.option_sets import check_text
from keynet.operations.records import Tag

Item = TypeVar("Item")
_TEXTS_PER_CALL = 500
_LAST_BREAK = re.compile(r".*[\n.。]\s*|.*\s", re.DOTALL)
_SURROGATE = re.compile("[\ud800-\udfff]")


async def tags(
    backend: Backend, texts: Iterable[str], under: list[str]
) -> AsyncGenerator[list[Tag], None]:
    for batch in _batches((None, text) for text in texts):
        pieces = _Pieces([text for _, text in batch], under)
        for found in pieces.joined([await backend.call(call) for call in pieces.calls]):
            yield found


def tagged(entries: Iterable[Entry], under: list[str], call: Caller) -> Iterator[Entry]:
    """Each label gets the instances that its title and text mention, in place of earlier finds."""
    for batch in _batches((entry, _words_of(entry)) for entry in entries):
        pieces = _Pieces([text for _, text in batch], under)
        for (entry, text), found in zip(batch, pieces.joined(map(call, pieces.calls)), strict=True):
            if text and isinstance(entry, LabelEntry) and isinstance(entry.label, dict):
                label = _with_found(entry.label, text, found)
                lines = None if _has_found(entry.label) else entry.lines
                if lines:
                    added = len(label["vertices"]) - len(lines[0])
                    lines = lines[0] + [entry.line or 0] * added, lines[1]
                entry = LabelEntry(
                    label, entry.source, entry.line, None, entry.fallback_type, lines
                )
            yield entry


def _words_of(entry: Entry) -> str:
    """Nothing for a malformed label, which the engine is left to refuse."""
    label = entry.label if isinstance(entry, LabelEntry) else None
    if not isinstance(label, dict):
        return ""
    for key in ("vertices", "edges"):
        parts = label.get(key) or []
        if not (isinstance(parts, list | tuple) and all(isinstance(each, dict) for each in parts)):
            return ""
    title = label.get("title")
    return f"{title}.\n{text_of(label)}" if isinstance(title, str) else text_of(label)


def _has_found(label: JsonObject) -> bool:
    return any(map(is_found, label.get("vertices") or ()))


def _with_found(label: JsonObject, text: str, found: list[Tag]) -> JsonObject:
    """What the label states, or says is absent, is not found again."""
    given = label.get("vertices") or []
    ends = {str(edge.get(end)) for edge in label.get("edges") or () for end in ("source", "target")}
    kept = [
        each
        for each in given
        if not is_found(each) or each.get("absent") or str(each.get("id")) in ends
    ]
    known = {fold(str(each.get("instance"))) for each in (*kept, *absent_vertices(label))}
    new = [
        tag for tag in found if not tag.absent and known.isdisjoint(map(fold, (tag.id, tag.name)))
    ]
    first = {tag.id: tag for tag in reversed(new)}
    ids = {str(each.get("id")) for each in kept}
    for instance, _ in Counter(tag.id for tag in new).most_common(MAX_FOUND_VERTICES):
        tag, key = first[instance], instance
        while key in ids:
            key += " (found)"
        written = " ".join(text[tag.start : tag.end].split())
        kept.append({"id": key, "instance": instance, "weight": FOUND_WEIGHT, "found": written})
    return label | {"vertices": kept}


def _batches(items: Iterable[tuple[Item, str]]) -> Iterator[list[tuple[Item, str]]]:
    batch: list[tuple[Item, str]] = []
    size = 0
    for item in items:
        check_text(item[1])
        if batch and (size + len(item[1]) > MAX_TAGGED_CHARS or len(batch) == _TEXTS_PER_CALL):
            yield batch
            batch, size = [], 0
        batch.append(item)
        size += len(item[1])
    if batch:
        yield batch


class _Pieces:
    """The calls for a batch of texts. One that is too long for a call is cut between sentences."""

    def __init__(self, texts: Sequence[str], under: list[str]) -> None:
        texts = [each if each.isascii() else _SURROGATE.sub("\ufffd", each) for each in texts]
        self._starts = [0]
        self.calls: list[Call[list[list[Tag]]]] = []
        while len(rest := texts[0]) > MAX_TAGGED_CHARS:
            piece = _LAST_BREAK.match(rest, 0, MAX_TAGGED_CHARS)
            end = piece.end() if piece else MAX_TAGGED_CHARS
            self.calls.append(ops.tag([rest[:end]], under))
            self._starts.append(self._starts[-1] + end)
            texts = [rest[end:]]
        self.calls.append(ops.tag(texts, under))

    def joined(self, replies: Iterable[list[list[Tag]]]) -> list[list[Tag]]:
        """The tags of each text."""
        if len(self.calls) == 1:
            return next(iter(replies))
        return [
            [
                replace(tag, start=tag.start + start, end=tag.end + start)
                for start, (found,) in zip(self._starts, replies, strict=True)
                for tag in found
            ]
        ]
