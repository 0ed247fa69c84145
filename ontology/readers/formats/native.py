"""Keynet's own format, in JSON or YAML. The user wrote it, so every fault is reported."""

from __future__ import annotations

import reprlib
from collections.abc import Mapping, Sequence
from functools import partial

from keynet.errors import InputError
from keynet.files.iris import is_web_address
from keynet.files.json_values import load_json
from keynet.limits import MAX_CARDINALITY, MAX_NAME_CHARS
from keynet.ontology.concept import CARDINALITIES, MANY, Cardinality
from keynet.ontology.names import language_code
from keynet.ontology.readers.assembly.draft import (
    KINDS,
    ConceptKind,
    Declaration,
    OntologyDraft,
    Origin,
)
from keynet.ontology.readers.formats.positions import json_entry_line, yaml_entry_line

_HEADER_KEYS = {"name", "id", "major", "minor", "denominator", "language"}
_SHAPE = 'An ontology is a mapping with "types", "relations" or "instances", each a list.'


def declare_json(draft: OntologyDraft, text: str, source: str) -> None:
    origin = Origin(source, strict=True, locate=partial(json_entry_line, text))
    declare_native(draft, load_json(text, source), origin)


def declare_yaml(draft: OntologyDraft, text: str, source: str) -> None:
    from keynet.files.yaml_values import load_yaml

    documents = load_yaml(text, source)
    if not documents:
        raise InputError("the file is empty", _SHAPE, source=source)
    for number, data in enumerate(documents):
        locate = partial(yaml_entry_line, text, number)
        declare_native(draft, data, Origin(source, strict=True, locate=locate))


def declare_native(draft: OntologyDraft, data: object, origin: Origin) -> None:
    if not isinstance(data, Mapping) or not (
        any(f"{kind}s" in data for kind in KINDS) or data.keys() <= _HEADER_KEYS
    ):
        raise InputError("this is not an ontology", _SHAPE, source=origin.source)
    try:
        origin.name = _optional(data, "name")
        if tag := _optional(data, "language"):
            draft.language = language_code(tag)
        if tag := _optional(data, "tagged_language"):
            draft.tagged_language = language_code(tag)
    except InputError as error:
        raise error.at(origin.source) from None
    draft.origins.append(origin)
    for kind in KINDS:
        items = data.get(f"{kind}s")
        if not isinstance(items, list | tuple | None):
            raise InputError(f'"{kind}s" is not a list', _SHAPE, source=origin.source)
        for index, item in enumerate(items or ()):
            try:
                entry = _entry(kind, item, origin, index)
            except InputError as error:
                message = f"{kind} {_describe(item, index)}: {error.message}"
                raise origin.error(kind, index, message, error.mend) from None
            if isinstance(item, Mapping):
                _read_description(draft, item, entry)
            draft.add(entry)


def _read_description(draft: OntologyDraft, item: Mapping[str, object], entry: Declaration) -> None:
    """A bad one is only a warning, since a file may use these keys for something of its own."""
    definition, url = item.get("definition"), item.get("url")
    if isinstance(definition, str) and not _has_surrogate(definition):
        entry.definition = definition
    elif definition is not None:
        draft.note_repair(entry.origin, "skipped definitions that are not text", entry.key)
    is_text = isinstance(url, str) and len(url) <= MAX_NAME_CHARS and not _has_surrogate(url)
    if is_text and is_web_address(str(url).strip()):
        entry.url = str(url).strip()
    elif url:
        draft.note_repair(entry.origin, "skipped urls that are not http or https", entry.key)


def _has_surrogate(text: str) -> bool:
    return not text.isascii() and any("\ud800" <= character <= "\udfff" for character in text)


def _describe(item: object, index: int) -> str:
    key = (item.get("id") or item.get("name")) if isinstance(item, Mapping) else None
    return repr(key[:60]) if isinstance(key, str) else f"number {index + 1}"


def _entry(kind: ConceptKind, item: object, origin: Origin, index: int) -> Declaration:
    key = "id" if kind == "instance" else "name"
    if isinstance(item, str) and kind != "instance":
        item = {key: item}
    if not isinstance(item, Mapping) or item.get(key) is None:
        raise InputError(f'it has no "{key}"', f'Write it as {{"{key}": "…"}}.')
    entry = Declaration(kind, _text(item[key], key), origin, index)
    entry.parents = _texts(item, "parents")
    entry.synonyms = _texts(item, "synonyms")
    entry.alt_ids = _texts(item, "alt_ids")
    entry.replaced_by = _texts(item, "replaced_by")
    if (obsolete := item.get("obsolete")) is not None:
        if not isinstance(obsolete, bool):
            raise InputError(f'"obsolete" is {reprlib.repr(obsolete)}', "Write true or false.")
        entry.obsolete = obsolete
    if kind == "relation":
        entry.domain, entry.range = _texts(item, "domain"), _texts(item, "range")
        entry.cardinalities = {
            side: _cardinality(item[side], side)
            for side in CARDINALITIES
            if item.get(side) is not None
        }
    elif kind == "instance":
        entry.name = _optional(item, "name")
        entry.type, *others = _texts(item, "type") or [""]
        entry.other_types = [*others, *_texts(item, "other_types")] or ()
        entry.consider = _texts(item, "consider")
        entry.related = _weights(item["related"]) if item.get("related") else None
    return entry


def _text(value: object, key: str) -> str:
    if type(value) is int:
        value = str(value)
    if not isinstance(value, str):
        hint = "Give one text." if isinstance(value, list | Mapping) else "Put it in quotes."
        raise InputError(f'"{key}" holds {reprlib.repr(value)}, which is not text', hint)
    text = value.strip()
    if not text.strip("_ "):
        raise InputError(f'"{key}" holds a blank text', "Fill it in, or leave it out.")
    if len(text) > MAX_NAME_CHARS:
        raise InputError(f'"{key}" is over {MAX_NAME_CHARS:,} characters', "Shorten it.")
    if _has_surrogate(text):
        raise InputError(f'"{key}" holds half of a surrogate pair', "Mend its \\u escape.")
    return text


def _optional(item: Mapping[str, object], key: str) -> str:
    value = item.get(key)
    return "" if value is None or value == "" else _text(value, key)


def _texts(item: Mapping[str, object], key: str) -> Sequence[str]:
    value = item.get(key)
    if value is None or value == "":
        return ()
    if isinstance(value, list | tuple):
        return [_text(member, key) for member in value]
    return [_text(value, key)]


def _cardinality(value: object, key: str) -> Cardinality:
    if value == MANY:
        return MANY
    if isinstance(value, str) and len(value) <= 10 and value.isdecimal():
        value = int(value)
    if type(value) is not int or not 0 < value <= MAX_CARDINALITY:
        hint = f'Write a whole number from 1 to {MAX_CARDINALITY:,}, or "{MANY}".'
        raise InputError(f'"{key}" is {reprlib.repr(value)}', hint)
    return value


def _weights(value: object) -> dict[str, float]:
    hint = 'Give each id a weight above 0 and up to 1: {"other id": 0.8}.'
    if not isinstance(value, Mapping):
        raise InputError('"related" is not a mapping', hint)
    for other, weight in value.items():
        if isinstance(weight, bool) or not isinstance(weight, int | float) or not 0 < weight <= 1:
            raise InputError(f"the weight of {other!r} is {reprlib.repr(weight)}", hint)
    return {_text(other, "related"): float(weight) for other, weight in value.items()}
