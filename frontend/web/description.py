"""openapi.yaml, and requests checked against it. So the description cannot drift from the API."""

from __future__ import annotations

import math
import operator
from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import cache
from importlib.resources import files
from typing import Any

import yaml

from keynet.errors import InputError
from keynet.files.json_values import JsonObject, load_json
from keynet.operations.option_sets import Option
from keynet.operations.options import SEARCH_OPTIONS, listed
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
#: Given a value and its name, returns it with its defaults, or raises what is wrong with it.
Check = Callable[[Any, str], Any]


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
    if option.repeats:
        items = ["string"] if option.kind is bool else ["string", "object"]
        kinds = [*items, "array", *["boolean"] * (option.kind is bool)]
        return {"type": kinds, "items": {"type": items}, "description": option.help}
    kind = next(name for name, (kinds, _) in _TYPES.items() if kinds[-1] is option.kind)
    stated = {"minimum": option.minimum, "maximum": option.maximum, "default": option.default}
    present = {keyword: value for keyword, value in stated.items() if value is not None}
    return {"type": kind, **present, "description": option.help}


def followed(part: JsonObject) -> JsonObject:
    if "$ref" not in part:
        return part
    *_, group, name = part["$ref"].split("/")
    return followed(description()["components"][group][name])


def parameters_check(operation: JsonObject) -> Callable[[Iterable[tuple[str, str]]], JsonObject]:
    """For those of the path and the query. An empty one is absent, as from a form's empty field."""
    declared = [followed(each) for each in operation.get("parameters", ())]
    schemas = {
        each["name"]: followed((each.get("content", {}).get("application/json") or each)["schema"])
        for each in declared
        if each["in"] != "header"
    }
    in_json = {name for name, schema in schemas.items() if schema.get("type", "string") != "string"}
    repeated = {
        name
        for name, schema in schemas.items()
        if {"string", "array"} <= set(schema.get("type", ()))
    }
    required = [each["name"] for each in declared if each.get("required")]
    whole = {"properties": schemas, "required": required, "additionalProperties": False}
    check_fields = _fields_check(whole)

    def check(given: Iterable[tuple[str, str]]) -> JsonObject:
        values: JsonObject = {}
        for name, text in given:
            if name in repeated:
                values[name] = _with_item(values.get(name), text, name)
                continue
            if name in values:
                raise InputError(f"{name} is given twice", "Give it once.")
            values[name] = text or None
            if text and name in in_json:
                with suppress(InputError):
                    values[name] = load_json(text, name)
        return check_fields(values, "")

    return check


def _with_item(earlier: object, text: str, name: str) -> object:
    """A parameter that may be given several times. Each is text, or JSON that is no number."""
    item: object = text
    if text in ("true", "false") or text.startswith(('{"', '["', "[{")):
        with suppress(InputError):
            item = load_json(text, name)
    if not text or earlier is None:
        return earlier if not text else item
    return [*listed(earlier), *listed(item)]


def value_check(schema: JsonObject) -> Check:
    """This knows just the keywords that requests' schemas use."""
    schema = followed(schema)
    kinds = [schema["type"]] if isinstance(schema["type"], str) else schema["type"]
    types = {each for kind in kinds for each in _TYPES[kind][0]}
    choices, longest = schema.get("enum"), schema.get("maxLength", math.inf)
    bounds = [(*_BOUNDS[keyword], schema[keyword]) for keyword in _BOUNDS if keyword in schema]
    check_item = value_check(schema["items"]) if "items" in schema else None
    check_fields = _fields_check(schema) if "additionalProperties" in schema else None

    def check(value: Any, name: str) -> Any:
        if type(value) is float and "integer" in kinds and value.is_integer():
            value = int(value)
        if (own := type(value)) not in types:
            raise _refusal(name, value, " or ".join(_TYPES[kind][1] for kind in kinds))
        if choices and value not in choices:
            raise _refusal(name, value, " or ".join(choices))
        if own is int or own is float:
            for holds, words, bound in bounds:
                if not holds(value, bound):
                    raise _refusal(name, value, f"{words} {bound:,}")
            if own is int and abs(value) > _LARGEST:
                raise _refusal(name, value, "a smaller number")
        elif own is str and len(value) > longest:
            raise _refusal(name, value, f"at most {longest:,} characters")
        elif own is list and check_item:
            return [check_item(each, f"{name}[{at}]") for at, each in enumerate(value)]
        elif own is dict and check_fields:
            return check_fields(value, name and f"{name}.")
        return value

    return check


def _refusal(name: str, value: object, hint: str) -> InputError:
    return InputError(f"{name or 'the body'} cannot be {quoted(value)}", f"Give {hint}.")


def _fields_check(schema: JsonObject) -> Callable[[JsonObject, str], JsonObject]:
    """Every property will be there, as None if it has no default. A null is absent."""
    properties, others = schema.get("properties", {}), schema["additionalProperties"]
    known = {name: value_check(each) for name, each in properties.items()}
    check_other = value_check(others) if others else None
    defaults = {name: followed(each).get("default") for name, each in properties.items()}
    required = schema.get("required", ())

    def check(given: JsonObject, stem: str) -> JsonObject:
        fields = defaults.copy()
        for name, value in given.items():
            if not (own := known.get(name, check_other)):
                listed = f"The fields are {', '.join(known)}." if known else "Leave it out."
                hint = did_you_mean(nearest(name, known)) or listed
                raise InputError(f"there is no field {quoted(name)}", hint)
            if value is not None:
                fields[name] = own(value, stem + name[:80])
        for name in required:
            if fields[name] is None:
                raise InputError(f"{stem}{name} is missing", "/api/openapi.json lists the fields.")
        return fields

    return check
