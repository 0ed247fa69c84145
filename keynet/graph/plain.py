"""The commonest kind of label, as typed structs, which decode several times faster than a dict.

A *plain* label has text for every id, and no weight, value or other key on a vertex or an edge.
Nothing here reports an error: whatever is not plain is left to `form.py`.
"""

from __future__ import annotations

from typing import Annotated

import msgspec
from msgspec import Meta, Struct

from keynet import limits

_Name = Annotated[str, Meta(min_length=1, max_length=limits.MAX_NAME_CHARS)]
_Title = Annotated[str, Meta(max_length=limits.MAX_TITLE_CHARS)]


class PlainVertex(Struct, forbid_unknown_fields=True, gc=False):
    id: _Name
    type: _Name | None = None
    instance: _Name = ""
    name: _Name = ""


class PlainEdge(Struct, forbid_unknown_fields=True, gc=False):
    source: str
    target: str
    type: str


class PlainLabel(Struct, gc=False):
    """Its other keys are passed over."""

    id: Annotated[str, Meta(min_length=1, max_length=limits.MAX_ID_CHARS)]
    vertices: Annotated[list[PlainVertex], Meta(min_length=1, max_length=limits.MAX_LABEL_VERTICES)]
    edges: Annotated[list[PlainEdge], Meta(max_length=limits.MAX_LABEL_EDGES)] = []
    title: _Title | None = None
    url: _Title | None = None


class _BareLabel(PlainLabel, forbid_unknown_fields=True):
    """With no other key, no part of its text goes unchecked."""


_decode = msgspec.json.Decoder(_BareLabel).decode


def plain_of_text(text: str) -> PlainLabel | None:
    """If this is not None, `load_json` accepts the text too."""
    try:
        return _decode(text)
    except (msgspec.DecodeError, ValueError):
        return None


def plain_of_form(label: object) -> PlainLabel | None:
    try:
        return msgspec.convert(label, PlainLabel)
    except (msgspec.DecodeError, ValueError):
        return None
