"""Today's names, flags, routes and packets keep all that surface.json has pinned."""

import asyncio
import copy

import pytest
from processes import serve

import keynet

from . import scenario, surface
from .compatibility import broken_promises, differences


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    folder = tmp_path_factory.mktemp("surface")
    keynet.init(folder).close()
    with serve(folder, 1, "--http", "0") as started:
        yield started


@pytest.mark.parametrize("part", ["python", "commands", "wire"])
def test_the_surface_is_kept(pinned, part):
    assert list(broken_promises(pinned[part], getattr(surface, part)())) == []


def test_the_http_surface_is_kept(pinned, server):
    assert list(broken_promises(pinned["http"], surface.http(server.http))) == []


def test_options_are_taken_and_have_their_defaults(pinned, tmp_path):
    """Of the functions whose signatures said `**options`."""
    calls = {
        "read_labels": [scenario.EXAMPLES / "photos.csv"],
        "Engine > search_many": [[scenario.QUERY]],
        "Engine > similar": ["pooq"],
        "Engine > build": ["paper", {"work": "new", "how": "cs:dp"}],
        "Engine > add_graph": ["town", scenario.EXAMPLES / "roads.csv"],
    }
    options = {}
    for path, facts in pinned["python"].items():
        function, _, name = path.rpartition(surface.SEPARATOR)
        if facts.get("among_options") and not path.startswith("AsyncEngine"):
            options.setdefault(function, {})[name] = facts["default"]
    assert options.keys() == calls.keys()
    scenario.create(tmp_path)
    with keynet.open(tmp_path / "data") as engine:

        def answer(function, **given):
            if function == "read_labels":
                return list(keynet.read_labels(*calls[function], **given))
            call = scenario.Recording(engine)
            return asyncio.run(call(function.split()[-1], *calls[function], **given))

        answer("Engine > build")  # from here on it replaces
        for function, defaults in options.items():
            assert answer(function, **defaults) == answer(function)


def test_a_changed_signature_is_noticed(pinned, monkeypatch):
    def get(self, id, fresh):
        raise NotImplementedError

    monkeypatch.setattr(keynet.Engine, "get", get)
    monkeypatch.setattr(keynet, "__all__", [name for name in keynet.__all__ if name != "open"])
    assert set(broken_promises(pinned["python"], surface.python())) == {
        "Engine > get > label_id is gone",
        "Engine > get > id is new, and required",
        "Engine > get > fresh is new, and required",
        "open is gone",
        "open > directory is gone",
    }


BODY = "POST /api/search > application/json"
RESULT = "POST /api/search > 200 > application/json > results > []"
#: A part, a path, the facts that change there (None unsets one), and whether users would notice.
CHANGES = [
    ("python", "Engine > search > top", {"default": 20}, True),
    ("python", "Engine > search > exact", {"default": 0}, True),
    ("python", "Engine > search > top", {"default": None, "required": True}, True),
    ("python", "Engine > route > source", {"position": 2}, True),
    ("python", "Engine > route > source", {"keyword": None}, True),
    ("python", "Engine > route > source", {"required": None, "default": ""}, False),
    ("python", "Engine > search > top", {"position": 1}, False),
    ("python", "Engine > search > boost", {"default": 1, "keyword": True}, False),
    ("python", "AsyncEngine > get", {"coroutine": None}, True),
    ("python", "BusyError", {"bases": ["Exception", "KeynetError"]}, True),
    ("python", "Match", {"fields": ["weight", "fragment", "substitution"]}, True),
    ("python", "Match", {"fields": ["fragment", "weight", "substitution", "more"]}, False),
    ("commands", "keynet serve > --port", {"variables": ["KEYNET_UDP_PORT"]}, True),
    ("commands", "keynet serve > --nodes", {"maximum": 2}, True),
    ("commands", "keynet serve > --nodes", {"maximum": None}, False),
    ("commands", "keynet init > --ontology", {"many": None}, True),
    ("commands", "keynet key > --role", {"choices": ["write"]}, True),
    ("commands", "keynet get > argument 3", {"required": True}, True),
    ("http", f"{BODY} > top", {"minimum": 2}, True),
    ("http", f"{BODY} > top", {"choices": [10]}, True),
    ("http", f"{BODY} > top", {"accepts": ["string"]}, True),
    ("http", f"{BODY} > top", {"accepts": ["integer", "string"]}, False),
    ("http", f"{RESULT} > id", {"gives": ["string", "null"]}, True),
    ("http", f"{RESULT} > id", {"always": None}, True),
    ("http", f"{RESULT} > title", {"gives": ["string"]}, False),
    ("wire", "packet ACK", {"number": 12}, True),
    ("wire", "error 4", {"raises": "UnavailableError"}, True),
]


@pytest.mark.parametrize(("part", "path", "facts", "is_breaking"), CHANGES)
def test_only_breaking_changes_are_reported(pinned, part, path, facts, is_breaking):
    changed = copy.copy(pinned[part])
    merged = changed.get(path, {}) | facts
    changed[path] = {name: fact for name, fact in merged.items() if fact is not None}
    reports = list(broken_promises(pinned[part], changed))
    assert bool(reports) == is_breaking
    assert all(each.startswith(path) for each in reports)


def test_answers_may_gain_keys_and_nothing_else():
    released = {"results": [{"id": "a", "weight": 0.5}], "complete": True}
    assert list(differences(released, released | {"facets": []})) == []
    assert list(differences(released, {"results": [{"id": "b"}], "complete": 1})) == [
        "/results/0/id was 'a', and is 'b'",
        "/results/0/weight is gone",
        "/complete was True, and is 1",
    ]
