"""The engine's questions that take more than one call, or have arguments of their own to check."""

from __future__ import annotations

import json
from collections.abc import AsyncGenerator, Iterable, Mapping, Sequence

from keynet import operations as ops
from keynet.client.backend import Backend
from keynet.client.inputs import QueryInput, as_query
from keynet.client.matches import Matches
from keynet.client.results import Answer, Highlight
from keynet.errors import InputError
from keynet.files.json_values import JsonObject
from keynet.graph.form import (
    LEFT_OUT,
    TEXT_TERMS,
    WORDS,
    is_from_release_without_words,
    query_keys,
    text_of,
)
from keynet.graph.keynet import Keynet
from keynet.limits import MAX_COMPLETIONS, MAX_QUESTION_CHARS, MAX_TOP
from keynet.operations.option_sets import check_text
from keynet.operations.options import (
    EDGE_OPTIONS,
    MATCH_OPTIONS,
    EdgeOptions,
    SearchOptions,
    narrows,
)
from keynet.operations.records import ResolvedQuery
from keynet.suggestions import quoted

#: What a search that only lists labels sends as its query.
NO_QUERY: JsonObject = {TEXT_TERMS: []}
_IDS_PER_CALL = 200
_COMPLETION_KINDS = ("type", "relation", "instance", "label")


def query_or_all(query: QueryInput | None, options: SearchOptions) -> QueryInput:
    """Without a query, a search lists the labels that its filters keep."""
    if query is not None:
        return query
    if not narrows(options):
        raise InputError("the search has no query", "Give one, or a `filter`.")
    return NO_QUERY


def like(label: JsonObject) -> JsonObject:
    """A label as a query. Its title counts too if it has a text, or no graph."""
    query = {key: label.get(key) or [] for key in ("vertices", "edges")}
    if (text := text_of(label)) or not query["vertices"]:
        words = f"{label.get('title') or ''}\n{text}"[:MAX_QUESTION_CHARS].strip()
        query[TEXT_TERMS] = [{"text": words, "optional": bool(query["vertices"])}]
    return query


async def read_words(backend: Backend, text: str) -> ResolvedQuery:
    try:
        return await backend.call(ops.resolve({WORDS: text}))
    except InputError as error:
        if not is_from_release_without_words(error):
            raise
    return await backend.call(ops.read_words(text))


async def similar(backend: Backend, label: Keynet, label_id: str, options: SearchOptions) -> Answer:
    if narrows(options) or options["offset"]:
        return await backend.search(like(label) | {LEFT_OUT: str(label_id)}, options)
    top = options["top"]
    answer = await backend.search(like(label), options | {"top": min(top + 1, MAX_TOP)})
    others = [result for result in answer if result.id != str(label_id)]
    return Answer(others[:top], answer.complete, answer.notices)


async def highlights(
    backend: Backend, ids: Sequence[str], query: QueryInput | None, broaden: float
) -> AsyncGenerator[Highlight | None, None]:
    graph, point = (None, None) if query is None else as_query(query)
    if not (query is None or isinstance(graph, dict)):
        raise InputError(f"{quoted(query)} is not a query", "Give the notation or a JSON form.")
    bare = query_keys(graph) if graph is not None else None
    done = 0
    while done < len(ids):
        try:
            page = await backend.call(
                ops.highlight(ids[done : done + _IDS_PER_CALL], bare, broaden)
            )
        except InputError as error:
            raise point(error) if point else error from None
        done += len(page)
        for each in page:
            if each is None:
                yield None
            else:
                part = each.matched or {"vertices": [], "edges": []}
                yield Highlight(
                    Keynet(json.loads(each.text)),
                    part["vertices"],
                    part["edges"],
                    part.get("snippet"),
                )


async def titles(backend: Backend, ids: Sequence[str]) -> list[str | None]:
    found: list[str | None] = []
    for start in range(0, len(ids), _IDS_PER_CALL):
        found += await backend.call(ops.titles(ids[start : start + _IDS_PER_CALL]))
    return found


async def edges(
    backend: Backend,
    source: str | None,
    relation: str | None,
    target: str | float | None,
    options: EdgeOptions,
) -> Matches:
    ends = {"source": source, "target": target}
    bind = {name: end for name, end in ends.items() if end is not None}
    checked = MATCH_OPTIONS.check({**EDGE_OPTIONS.check(options), "bind": bind})
    check_text(relation or "")
    return Matches(await backend.open_cursor(ops.edges(relation or None, checked)), of_edges=True)


def with_plain_bindings(options: Mapping[str, object]) -> Mapping[str, object]:
    """`bind` may be any mapping, or a list of pairs, but only a dictionary can be sent."""
    bind = options.get("bind")
    if isinstance(bind, Iterable) and not isinstance(bind, dict | str):
        return {**options, "bind": dict(bind)}
    return options


def check_completion(prefix: str, kind: str | None, type_name: str | None, limit: int) -> None:
    check_text(prefix, "" if type_name is None else type_name)
    if kind is not None and kind not in _COMPLETION_KINDS:
        raise InputError(
            f"kind cannot be {quoted(kind)}", f"Give {' or '.join(_COMPLETION_KINDS)}."
        )
    if type(limit) is not int or not 1 <= limit <= MAX_COMPLETIONS:
        raise InputError(f"limit cannot be {quoted(limit)}", f"Give 1 to {MAX_COMPLETIONS}.")


def check_page(after: int, limit: int | None) -> None:
    if type(after) is not int or not 0 <= after < 2**63:
        raise InputError(f"after cannot be {quoted(after)}", "Give 0, or a page's `after`.")
    if limit is not None and (type(limit) is not int or not 1 <= limit < 2**63):
        raise InputError(f"limit cannot be {quoted(limit)}", "Give a whole number, 1 or more.")
