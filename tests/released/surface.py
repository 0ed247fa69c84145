"""Describes the surface of the installed Keynet, by looking at the running code.

A description maps a path, such as "Engine > search > top", to a dictionary of facts. What the
facts promise is in compatibility.py. As a script, this prints the descriptions of all four parts,
given the URL of a running web server.
"""

import inspect
import json
import struct
import sys
from tempfile import TemporaryDirectory
from typing import Literal, get_args, get_origin
from urllib.request import ProxyHandler, build_opener

import keynet

SEPARATOR = " > "
#: Names with an underscore that callers use all the same.
PROTOCOLS = {
    *("__enter__", "__exit__", "__aenter__", "__aexit__", "__await__"),
    *("__iter__", "__next__", "__aiter__", "__len__", "__getitem__", "__contains__"),
    *("__reversed__", "__str__", "_repr_html_"),
}
#: Only the library makes these, so their constructors are private.
MADE_BY_THE_LIBRARY = ("Engine", "Matches")
BUILT_IN_BASES = ("tuple", "dict", "Sequence", "Exception", "UserWarning")
SCHEMA_FACTS = {
    "default": "default",
    "enum": "choices",
    "minimum": "minimum",
    "exclusiveMinimum": "above",
    "maximum": "maximum",
    "maxLength": "longest",
}


def join(*parts):
    return SEPARATOR.join(parts)


def plain(value):
    """A value as JSON would give it back."""
    return json.loads(json.dumps(value, default=repr))


def python():
    """The public names, with their members, fields and parameters."""
    found, samples = {}, _samples()
    for name in keynet.__all__:
        value = getattr(keynet, name)
        if not inspect.isclass(value):
            found |= _function(name, value)
            continue
        bases = [each.__name__ for each in value.__mro__[1:]]
        found[name] = {"bases": sorted({*bases} & {*keynet.__all__, *BUILT_IN_BASES})}
        if fields := getattr(value, "__match_args__", None):
            found[name]["fields"] = list(fields)
        if name not in MADE_BY_THE_LIBRARY and not issubclass(value, dict | Warning):
            found |= _parameters(join(name, "()"), inspect.signature(value).parameters.values())
        sample = value("message") if issubclass(value, keynet.KeynetError) else samples.get(name)
        for member in sorted({*dir(value), *getattr(sample, "__dict__", ())}):
            if _is_public(value, member):
                found |= _member(value, member)
    return found


def _samples():
    """Instances, for the attributes that a class does not show."""
    with TemporaryDirectory() as folder, keynet.init(folder) as engine:
        engine.add({"id": "a", "vertices": [{"id": "a", "type": "Thing"}]}, extend=True)
        with engine.match("(?a)") as matches:
            return {"Matches": matches}


def _defining_module(owner, name):
    return next((each for each in owner.__mro__ if name in vars(each)), owner).__module__


def _is_public(owner, name):
    is_built_in = _defining_module(owner, name) == "builtins"
    return not is_built_in and (name in PROTOCOLS or not name.startswith("_"))


def _member(owner, name):
    path, value = join(owner.__name__, name), getattr(owner, name, None)
    is_ours = _defining_module(owner, name).startswith("keynet")
    if name in PROTOCOLS or not (is_ours and callable(value)):
        return {path: {}}
    parameters = list(inspect.signature(value).parameters.values())
    is_open = any(each.kind in (each.VAR_POSITIONAL, each.VAR_KEYWORD) for each in parameters)
    if owner is keynet.AsyncEngine and is_open:  # it hands its arguments on
        parameters = list(inspect.signature(getattr(keynet.Engine, name)).parameters.values())
    is_bound = inspect.ismethod(value)
    return _function(path, value, parameters if is_bound else parameters[1:])


def _function(path, function, parameters=None):
    if parameters is None:
        parameters = inspect.signature(function).parameters.values()
    found = _parameters(path, parameters)
    if inspect.iscoroutinefunction(function):
        found[path]["coroutine"] = True
    return found


def _parameters(path, parameters):
    found = {path: {"callable": True}}
    for position, each in enumerate(parameters):
        if each.kind == each.VAR_KEYWORD:
            found[path]["any_keyword"] = True
        elif each.kind != each.VAR_POSITIONAL:
            is_required = each.default is each.empty
            facts = {"required": True} if is_required else {"default": plain(each.default)}
            if each.kind != each.KEYWORD_ONLY:
                facts["position"] = position
            if each.kind != each.POSITIONAL_ONLY:
                facts["keyword"] = True
            found[join(path, each.name)] = facts
    return found


def commands():
    """The commands, with their arguments, flags and environment variables."""
    from typer.main import get_command

    from keynet.client.cli.app import app

    root = get_command(app)
    context = root.context_class(root, **root.context_settings)
    found = _command("keynet", root, context)
    for name in root.list_commands(context):
        found |= _command(f"keynet {name}", root.get_command(context, name), context)
    return found


def _command(path, command, context):
    found, arguments = {path: {}}, 0
    for each in command.get_params(context):
        variables = [each.envvar] if isinstance(each.envvar, str) else each.envvar
        facts = {
            "required": each.required or None,
            "default": plain(each.default),
            "many": each.multiple or each.nargs == -1 or None,
            **_values(each.type_descriptor.annotation),
            "minimum": each.min,
            "maximum": each.max,
            "variables": variables,
            # The file of settings names them as the function's parameters are named.
            "setting": each.name if variables else None,
        }
        facts = {name: fact for name, fact in facts.items() if fact is not None}
        if each.param_type_name == "argument":
            arguments += 1
            found[join(path, f"argument {arguments}")] = facts
        else:
            found |= {join(path, flag): facts for flag in sorted(each.opts + each.secondary_opts)}
    return found


def _values(annotation):
    """What may be typed after a flag, or as an argument."""
    if get_origin(annotation) is list:
        (annotation,) = get_args(annotation)
    kinds = {bool: "nothing", int: "a whole number", float: "a number"}
    choices = list(get_args(annotation)) if get_origin(annotation) is Literal else None
    return {"takes": kinds.get(annotation, "text"), "choices": choices}


def http(url):
    """The routes of the server at this URL, with the fields of their requests and responses."""
    with build_opener(ProxyHandler({})).open(f"{url}/api/openapi.json", timeout=60) as response:
        return _OpenApi(json.load(response)).describe()


class _OpenApi:
    def __init__(self, document):
        self._document = document

    def describe(self):
        found, errors = {}, None
        for route, methods in self._document["paths"].items():
            for method, operation in methods.items():
                path = f"{method.upper()} {route}"
                found[path] = {"operation": operation["operationId"]}
                found.update(self._request(path, operation))
                for status, response in operation["responses"].items():
                    found[join(path, status)] = {}
                    # The body that errors share is listed once.
                    if int(status) >= 400 and errors in (None, self._follow(response)):
                        errors = self._follow(response)
                    else:
                        found.update(self._response(join(path, status), response))
        return found | dict(self._response("any error", errors or {}))

    def _follow(self, part):
        if "$ref" not in part:
            return part
        *_, group, name = part["$ref"].split("/")
        others = {key: value for key, value in part.items() if key != "$ref"}
        return self._follow(self._document["components"][group][name]) | others

    def _request(self, path, operation):
        for each in map(self._follow, operation.get("parameters", ())):
            schema = each.get("schema") or each["content"]["application/json"]["schema"]
            name = join(path, f"{each['in']} {each['name']}")
            yield from self._fields(name, schema, each.get("required"), is_request=True)
        for media, body in (
            self._follow(operation.get("requestBody", {})).get("content", {}).items()
        ):
            yield from self._fields(join(path, media), body["schema"], False, is_request=True)

    def _response(self, path, response):
        response = self._follow(response)
        for header in response.get("headers", ()):
            yield join(path, f"header {header}"), {}
        for media, body in response.get("content", {}).items():
            yield from self._fields(join(path, media), body["schema"], False, is_request=False)

    def _fields(self, path, schema, is_required, *, is_request, enclosing=()):
        schema, facts = self._follow(schema), {}
        if kinds := schema.get("type"):
            facts["accepts" if is_request else "gives"] = [kinds] if type(kinds) is str else kinds
        if is_required:
            facts["required" if is_request else "always"] = True
        if is_request:
            facts |= {fact: schema[key] for key, fact in SCHEMA_FACTS.items() if key in schema}
        yield path, facts
        if schema in enclosing:
            return
        inner = {"[]": schema.get("items"), "*": schema.get("additionalProperties")}
        for name, each in (inner | schema.get("properties", {})).items():
            if isinstance(each, dict):
                yield from self._fields(
                    join(path, name),
                    each,
                    name in schema.get("required", ()),
                    is_request=is_request,
                    enclosing=(*enclosing, schema),
                )


def wire():
    """The packets' type numbers, the error codes and the calls' names.

    No public name shows these, so this alone reads private modules, and must follow their moves.
    """
    from keynet.wire import failures, packets

    kinds = "QUERY LABEL RESPONSE ACK ERROR CALL REPLY WANT RELAY HELLO TICKET"
    found = {f"packet {name}": {"number": getattr(packets, name)} for name in kinds.split()}
    for code in range(1, 256):
        _, error = failures.read_error_packet(struct.pack("!4I", packets.ERROR, 0, 0, code))
        if struct.unpack_from("!4I", failures.error_packet(0, 0, error))[3] == code:
            classes = (each.__name__ for each in type(error).__mro__)
            found[f"error {code}"] = {"raises": next(c for c in classes if c in keynet.__all__)}
    return found | {f"call {name}": {} for name in sorted(_call_names())}


def _call_names():
    try:
        from keynet.operations.calls import OPERATIONS
        from keynet.wire.keys import CLUSTER
    except ModuleNotFoundError:  # in the release
        from keynet.wire import calls

        return calls.READS | calls.WRITES | calls.EXACT
    return {each.name for each in OPERATIONS if each.role != CLUSTER}


if __name__ == "__main__":
    parts = {"python": python(), "commands": commands(), "http": http(sys.argv[1]), "wire": wire()}
    print(json.dumps(parts))
