"""The table of operations and the declarations of options, against all that is made from them."""

import inspect
import re
from importlib.resources import files

import pytest
import typer
from simulation import SimulatedCluster
from typer.testing import CliRunner

import keynet
from keynet import operations
from keynet.client.cli.app import app
from keynet.frontend.web.app import HANDLERS
from keynet.frontend.web.description import description, followed
from keynet.node.embedded import EmbeddedNode
from keynet.node.exact.service import ExactHandlers
from keynet.node.reads import Reads
from keynet.node.serving.matcher import CursorHandlers
from keynet.node.serving.node import Node
from keynet.node.serving.registrar import Registrar
from keynet.node.writing.writer import Writer
from keynet.operations import options
from keynet.operations.calls import OPERATIONS, Process, handlers_of
from keynet.wire.keys import CLUSTER, SEARCH, WRITE, Key

SERVICES = {
    Process.NODE: (Node, Reads),
    Process.MATCHER: (CursorHandlers, ExactHandlers),
    Process.REGISTRAR: (Registrar, Writer),
}


def served_by(*services):
    return {operation for service in services for operation in handlers_of(service)}


@pytest.mark.parametrize("process", SERVICES)
def test_each_operation_has_a_handler_in_its_process(process):
    declared = [each for each in OPERATIONS if each.process is process]
    assert served_by(*SERVICES[process]) - {operations.status} == set(declared)
    assert len({each.name for each in declared}) == len(declared)


def test_the_embedded_engine_serves_all_but_the_transfers():
    transfers = {operations.upload, operations.backup, *handlers_of(CursorHandlers)}
    public = {each for each in OPERATIONS if each.role != CLUSTER} - {operations.member_report}
    assert served_by(EmbeddedNode, Reads, ExactHandlers, Writer) == public - transfers
    at_the_front_end = [each for each in OPERATIONS if each.process is Process.FRONTEND]
    assert at_the_front_end == [operations.status, operations.member_report]


def test_the_front_end_enforces_each_role(directory):
    key = Key.generate()
    with SimulatedCluster(directory, 1, key=key, client_key=key.lowered(SEARCH)) as cluster:
        for each in OPERATIONS:
            if each.process is Process.FRONTEND or each is operations.node_status:
                continue
            refusal = {
                SEARCH: "does not take [67] arguments",
                WRITE: "may only search",
                CLUSTER: "no operation",
            }
            with pytest.raises(keynet.KeynetError, match=refusal[each.role]):
                cluster.call(each.name, *"abcdefg")


def test_arguments_of_the_wrong_type_are_refused(directory):
    with SimulatedCluster(directory, 1) as cluster:
        for call in (("get", 5), ("remove", "L1"), ("upload", "a", 0, b"", [1]), ("graph", "a", 1)):
            with pytest.raises(keynet.InputError, match="malformed"):
                cluster.call(*call)


def defaults(declared):
    return {name: option.default for name, option in declared.options.items()}


def keyword_defaults(method):
    return {name: each.default for name, each in inspect.signature(method).parameters.items()}


def flags(command):
    return {each.name: each for each in typer.main.get_command(app).commands[command].params}


def http_fields(path):
    """The schemas of a route's fields: in its body, and in its query."""
    post, get = (description()["paths"][path].get(method) for method in ("post", "get"))
    yield {each["name"]: each.get("schema", {}) for each in map(followed, get["parameters"])}
    if post:
        yield post["requestBody"]["content"]["application/json"]["schema"]["properties"]


@pytest.mark.parametrize(
    ("name", "declared"),
    [
        ("search", options.SEARCH_OPTIONS),
        ("match", options.MATCH_OPTIONS),
        ("edges", options.EDGE_OPTIONS),
        ("modify", options.MODIFY_OPTIONS),
        ("route", options.ROUTE_OPTIONS),
    ],
)
def test_the_library_the_command_and_http_agree_on_the_options(name, declared):
    expected = defaults(declared)
    for engine in (keynet.Engine, keynet.AsyncEngine):
        assert keyword_defaults(getattr(engine, name)).items() >= expected.items()
    expected.pop("names", None)  # the command and HTTP decide that by their format
    as_flags = {key: each for key, each in expected.items() if key != "wait"}  # it always waits
    assert {key: flags(name)[key].default for key in as_flags} == as_flags
    for fields in http_fields(f"/api/{name}") if name != "modify" else ():
        assert {key: fields[key].get("default") for key in expected} == expected


def test_search_options_have_the_same_bounds_everywhere(directory):
    for name, option in options.SEARCH_OPTIONS.options.items():
        bounds = option.minimum, option.maximum
        for bound, step in zip(bounds, (-1, 1), strict=True):
            if bound is not None:
                command = ["search", str(directory), "(Plant)", f"--{name.replace('_', '-')}"]
                assert CliRunner().invoke(app, [*command, str(bound)]).exit_code == 0
                assert CliRunner().invoke(app, [*command, str(bound + step)]).exit_code == 2
        for fields in http_fields("/api/search"):
            assert (fields[name].get("minimum"), fields[name].get("maximum")) == bounds


def test_the_page_agrees_with_the_search_options():
    declared = options.SEARCH_OPTIONS.options
    scripts = files("keynet.frontend.web") / "static/views/search"
    names = "options.js", "paging.js", "narrowing/counts.js"
    text = "".join((scripts / name).read_text() for name in names)
    stated = {name: float(value) for name, value in re.findall(r"const (\w+) = ([\d_.]+);", text)}
    assert stated["DEFAULT_BROADEN"] == declared["broaden"].default
    for name in ("top", "offset", "facet_size"):
        assert stated[f"MAX_{name.upper()}"] == declared[name].maximum
    assert declared["exact"].default is False  # the switch starts off


def test_every_route_has_its_handler():
    routes = (each for methods in description()["paths"].values() for each in methods.values())
    assert {each["operationId"].removesuffix("_by_get") for each in routes} == {*HANDLERS, "search"}


def test_an_unknown_option_is_a_type_error(engine):
    with pytest.raises(TypeError, match="'topp'"):
        engine.search("(Plant)", topp=3)
    with pytest.raises(TypeError, match="'each'"):
        engine.edges(each=True)
