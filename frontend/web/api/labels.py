"""Reading and writing labels. The API's writes are made one at a time."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import asdict
from typing import Any

from starlette.responses import JSONResponse, Response
from xxhash import xxh3_128_hexdigest

from keynet.errors import InputError
from keynet.files.json_values import json_items, load_json
from keynet.frontend.web.api.call import NO_LABEL, Call, or_not_found
from keynet.frontend.web.refusals import Refusal
from keynet.graph.entry import LabelEntry
from keynet.graph.form import text_field
from keynet.limits import MAX_ID_CHARS
from keynet.ontology.names import fold
from keynet.suggestions import did_you_mean, nearest, quoted

_JSON = "application/json"


def get_label(call: Call) -> Response:
    engine, label_id = call.engine, call.fields["id"]
    if call.fields["named"] and (shown := engine._call("shown", [label_id], None, 1)[0]):
        return Response(shown[0], media_type=_JSON)
    with or_not_found(NO_LABEL):
        body = engine._call("get", label_id)
    return Response(body, headers={"ETag": _tag(body)}, media_type=_JSON)


def _tag(body: bytes) -> str:
    return f'"{xxh3_128_hexdigest(body)}"'


def _check_conditions(call: Call) -> None:
    """`If-Match` and `If-None-Match`, against the label as it is now."""
    label_id, wanted = call.fields["id"], call.headers.get("if-match")
    must_be_new = call.headers.get("if-none-match", "").strip() == "*"
    if wanted is None and not must_be_new:
        return
    tag = None
    with suppress(InputError):
        tag = _tag(call.engine._call("get", label_id))
    if tag and must_be_new:
        raise Refusal(412, f"a label has the id {quoted(label_id)}", "Choose another id.")
    if wanted is not None and not (tag and {tag, "*"} & set(map(str.strip, wanted.split(",")))):
        fate = "changed" if tag else "deleted"
        message = f"the label {quoted(label_id)} has been {fate} since it was read"
        raise Refusal(412, message, "Read it again." if tag else None)


def list_labels(call: Call) -> Response:
    after, bodies = call.engine._call("export", call.fields["after"], call.fields["limit"])
    following = b"%d" % after if call.engine._call("export", after, 1)[1] else b"null"
    return Response(b'{"labels":[%s],"next":%s}' % (b",".join(bodies), following), media_type=_JSON)


def put_label(call: Call) -> Response:
    label, label_id = load_json(call.body, ""), call.fields["id"]
    if not isinstance(label, dict):
        raise InputError(f"a label is a JSON object, and this is {quoted(label)}")
    if label.get("id") is None:
        label = {"id": label_id} | label | {"id": label_id}
    elif text_field(label, "id", MAX_ID_CHARS) != label_id:
        raise InputError("the label's `id` is not the one in the address", "Leave it out.")
    _check_conditions(call)
    added = call.engine.add([LabelEntry(label)], **call.some("extend", "strict"))
    return JSONResponse(asdict(added), 201 if added.added else 200)


def add_labels(call: Call) -> dict[str, Any]:
    """Each is an `Entry`, since the library would take bare text for the name of a file."""
    entries = (LabelEntry(label, None, line) for line, label in json_items(call.body, ""))
    return asdict(call.engine.add(entries, **call.some("extend", "strict")))


def delete_label(call: Call) -> dict[str, Any]:
    with or_not_found(NO_LABEL):  # `remove` would take a named graph too
        call.engine._call("get", call.fields["id"])
    _check_conditions(call)
    return {"removed": call.engine.remove(call.fields["id"])}


def build(call: Call) -> dict[str, Any]:
    name = call.fields["name"]
    known = {fold(each["name"]): each["name"] for each in call.engine.definitions()}
    if fold(name) not in known:
        near = did_you_mean(known[each] for each in nearest(fold(name), known))
        raise Refusal(404, f"there is no template {quoted(name)}", near)
    return asdict(call.engine.build(name, call.fields["rows"], extend=call.fields["extend"]))
