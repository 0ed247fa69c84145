"""openapi.yaml, and requests checked against it. So the description cannot drift from the API."""

from __future__ import annotations

import math
import operator
from collections.abc import Iterable
from functools import cache
from importlib.resources import files
from typing import Any

import yaml

from keynet.errors import InputError
from keynet.files.json_values import JsonObject, load_json
from keynet.operations.option_sets import Option
from keynet.operations.options import SEARCH_OPTIONS
from keynet.suggestions import did_you_mean, nearest, quoted

_TYPES: dict[str, tuple[tuple[type, ...], str]] = {
    "string": ((str,), "text"),
    "integer": ((int,), "a whole number"),
    "number": ((int, float), "a number"),
    "boolean": ((bool,), "true or false"),
    "array": ((list,), "a list"),
    "object": ((dict,), "an object"),
}
_BOUNDS = {
    "minimum": (operator.ge, "at least"),
    "exclusiveMinimum": (operator.gt, "more than"),
    "maximum": (operator.le, "at most"),
}
_LARGEST = 2**63 - 1


@cache
def description() -> JsonObject:
    text = files(__package__).joinpath("openapi.yaml").read_text(encoding="utf-8")
    whole: JsonObject = yaml.load(text, getattr(yaml, "CSafeLoader", yaml.SafeLoader))
    search = whole["paths"]["/api/search"]
    fields = search["post"]["requestBody"]["content"]["application/json"]["schema"]["properties"]
    for name, option in SEARCH_OPTIONS.options.items():
        fields[name] = _schema_of(option)
        search["get"]["parameters"].append({"name": name, "in": "query", "schema": fields[name]})
    return whole


def _schema_of(option: Option) -> JsonObject:
    kind = next(name for name, (kinds, _) in _TYPES.items() if kinds[-1] is option.kind)
    stated = {"minimum": option.minimum, "maximum": option.maximum, "default": option.default}
    present = {keyword: value for keyword, value in stated.items() if value is not None}
    return {"type": kind, **present, "description": option.help}


def followed(part: JsonObject) -> JsonObject:
    if "$ref" not in part:
        return part
    *_, group, name = part["$ref"].split("/")
    return followed(description()["components"][group][name])


def parameters(operation: JsonObject, given: Iterable[tuple[str, str]]) -> JsonObject:
    """Those of the path and of the query. An empty one is absent, as from a form's empty field."""
    listed = [followed(each) for each in operation.get("parameters", ())]
    schemas = {
        each["name"]: followed((each.get("content", {}).get("application/json") or each)["schema"])
        for each in listed
        if each["in"] != "header"
    }
    values: JsonObject = {}
    for name, text in given:
        if name in values:
            raise InputError(f"{name} is given twice", "Give it once.")
        values[name] = text or None
        if text and schemas.get(name, {}).get("type", "string") != "string":
            try:
                values[name] = load_json(text, name)
            except InputError:
                values[name] = text
    required = [each["name"] for each in listed if each.get("required")]
    whole = {"properties": schemas, "required": required, "additionalProperties": False}
    return _fields(values, whole, "")


def checked(value: Any, schema: JsonObject, name: str) -> Any:
    """The value, with its defaults. This knows just the keywords that requests' schemas use."""
    schema = followed(schema)
    kinds = [schema["type"]] if isinstance(schema["type"], str) else schema["type"]
    if "integer" in kinds and type(value) is float and value.is_integer():
        value = int(value)

    def refuse(hint: str) -> InputError:
        return InputError(f"{name or 'the body'} cannot be {quoted(value)}", f"Give {hint}.")

    if not any(type(value) in _TYPES[kind][0] for kind in kinds):
        raise refuse(" or ".join(_TYPES[kind][1] for kind in kinds))
    if value not in schema.get("enum", [value]):
        raise refuse(" or ".join(schema["enum"]))
    if type(value) in (int, float):
        for keyword, (holds, words) in _BOUNDS.items():
            if keyword in schema and not holds(value, schema[keyword]):
                raise refuse(f"{words} {schema[keyword]:,}")
        if type(value) is int and abs(value) > _LARGEST:
            raise refuse("a smaller number")
    elif type(value) is str and len(value) > schema.get("maxLength", math.inf):
        raise refuse(f"at most {schema['maxLength']:,} characters")
    elif type(value) is list:
        return [checked(each, schema["items"], f"{name}[{at}]") for at, each in enumerate(value)]
    elif type(value) is dict and "additionalProperties" in schema:
        return _fields(value, schema, name and f"{name}.")
    return value


def _fields(given: JsonObject, schema: JsonObject, stem: str) -> JsonObject:
    """Every property is there, as None if it has no default. A null is absent."""
    known, others = schema.get("properties", {}), schema["additionalProperties"]
    fields = {name: followed(each).get("default") for name, each in known.items()}
    for name, value in given.items():
        if not (own := known.get(name, others)):
            listed = f"The fields are {', '.join(known)}." if known else "Leave it out."
            raise InputError(
                f"there is no field {quoted(name)}", did_you_mean(nearest(name, known)) or listed
            )
        if value is not None:
            fields[name] = checked(value, own, stem + name[:80])
    for name in schema.get("required", ()):
        if fields[name] is None:
            raise InputError(f"{stem}{name} is missing", "/api/openapi.json lists the fields.")
    return fields
