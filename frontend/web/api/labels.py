"""Reading and writing labels."""

from __future__ import annotations

import json
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict

from starlette.responses import JSONResponse, Response
from xxhash import xxh3_128_hexdigest

from keynet.errors import InputError
from keynet.files.json_values import JsonObject, json_items, load_json
from keynet.frontend.web.api.label_forms import json_with_vertices, with_vertices
from keynet.frontend.web.api.request import NO_LABEL, ApiRequest, or_not_found
from keynet.frontend.web.api.write_lock import WriteLock
from keynet.frontend.web.errors import HttpError
from keynet.graph.entry import LabelEntry
from keynet.graph.form import text_field
from keynet.limits import MAX_ID_CHARS, MAX_LABEL_BYTES
from keynet.ontology.names import fold
from keynet.suggestions import did_you_mean, nearest, quoted

_JSON = "application/json"
_WRITES = WriteLock()


def get_label(request: ApiRequest) -> Response:
    engine, label_id = request.engine, request.fields["id"]
    if request.fields["named"] and (named := next(engine.highlight(label_id))):
        return Response(json.dumps(with_vertices(named.label)), media_type=_JSON)
    with or_not_found(NO_LABEL):
        body = engine.get_json(label_id)
    return Response(json_with_vertices(body), headers={"ETag": _tag(body)}, media_type=_JSON)


def _tag(body: str) -> str:
    return f'"{xxh3_128_hexdigest(body.encode())}"'


@contextmanager
def _on_conditions(request: ApiRequest) -> Iterator[None]:
    """Around a write to one label. With `If-Match` or `If-None-Match` it is made alone."""
    wanted = request.headers.get("if-match")
    must_be_new = request.headers.get("if-none-match", "").strip() == "*"
    is_conditional = wanted is not None or must_be_new
    with _WRITES.exclusive() if is_conditional else _WRITES.shared():
        if is_conditional:
            _check_conditions(request, wanted, must_be_new)
        yield


def _check_conditions(request: ApiRequest, wanted: str | None, must_be_new: bool) -> None:
    label_id = request.fields["id"]
    tag = None
    with suppress(InputError):
        tag = _tag(request.engine.get_json(label_id))
    if tag and must_be_new:
        raise HttpError(412, f"a label has the id {quoted(label_id)}", "Choose another id.")
    if wanted is not None and not (tag and {tag, "*"} & set(map(str.strip, wanted.split(",")))):
        fate = "changed" if tag else "deleted"
        message = f"the label {quoted(label_id)} has been {fate} since it was read"
        raise HttpError(412, message, "Read it again." if tag else None)


def list_labels(request: ApiRequest) -> Response:
    page = request.engine.export_json(request.fields["after"], request.fields["limit"])
    following = page.after if request.engine.export_json(page.after, 1).labels else "null"
    labels = ",".join(map(json_with_vertices, page.labels))
    return Response(f'{{"labels":[{labels}],"next":{following}}}', media_type=_JSON)


def _add_options(request: ApiRequest) -> JsonObject:
    return request.some("extend", "strict", "tag") | {"under": request.fields["under"] or ()}


def put_label(request: ApiRequest) -> Response:
    label, label_id = load_json(request.body, ""), request.fields["id"]
    if not isinstance(label, dict):
        raise InputError(f"a label is a JSON object, and this is {quoted(label)}")
    if label.get("id") is None:
        label = {"id": label_id} | label | {"id": label_id}
    elif text_field(label, "id", MAX_ID_CHARS) != label_id:
        raise InputError("the label's `id` is not the one in the address", "Leave it out.")
    with _on_conditions(request):
        added = request.engine.add([LabelEntry(label)], **_add_options(request))
    return JSONResponse(asdict(added), 201 if added.added else 200)


def add_labels(request: ApiRequest) -> JsonObject:
    """Each is a `LabelEntry`, since the library would take bare text for the name of a file."""
    entries = (LabelEntry(label, None, line) for line, label in json_items(request.body, ""))
    # Parsing takes many times a body's size, so large ones go one at a time.
    with _WRITES.exclusive() if len(request.body) > MAX_LABEL_BYTES else _WRITES.shared():
        return asdict(request.engine.add(entries, **_add_options(request)))


def delete_label(request: ApiRequest) -> JsonObject:
    with or_not_found(NO_LABEL):  # `remove` would take a named graph too
        request.engine.get_json(request.fields["id"])
    with _on_conditions(request), or_not_found(NO_LABEL):
        return {"removed": request.engine.remove(request.fields["id"])}


def build(request: ApiRequest) -> JsonObject:
    name = request.fields["name"]
    known = {fold(each["name"]): each["name"] for each in request.engine.definitions()}
    if fold(name) not in known:
        near = did_you_mean(known[each] for each in nearest(fold(name), known))
        raise HttpError(404, f"there is no template {quoted(name)}", near)
    with _WRITES.exclusive():  # it may read what it then changes
        return asdict(
            request.engine.build(name, request.fields["rows"], extend=request.fields["extend"])
        )
