"""Labels as the API returns them: always with a list of `vertices`, which clients rely on."""

from __future__ import annotations

import json

import msgspec

from keynet.files.json_values import JsonObject


class _Vertices(msgspec.Struct):
    vertices: msgspec.Raw = msgspec.Raw()


def with_vertices(label: JsonObject) -> JsonObject:
    return label if label.get("vertices") else {**label, "vertices": []}


def json_with_vertices(body: str) -> str:
    """The same for a label's JSON text, which stays as it is if it has the list."""
    try:
        has_list = bytes(msgspec.json.decode(body, type=_Vertices).vertices).startswith(b"[")
    except msgspec.DecodeError:  # `json` reads more, such as NaN
        has_list = isinstance(json.loads(body).get("vertices"), list)
    return body if has_list else json.dumps(with_vertices(json.loads(body)))
