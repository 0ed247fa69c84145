"""The release's client and server each work with today's, as they do with one another."""

import json

import pytest
from processes import run, serve

from .compatibility import differences
from .installations import TODAY


@pytest.fixture(scope="module")
def keys(release, tmp_path_factory):
    """A folder with a key of each role, made by the release."""
    folder = tmp_path_factory.mktemp("keys")
    run("key", folder / "cluster.key", command=release.command)
    for role in ("write", "search"):
        derivation = "--from", folder / "cluster.key", "--role", role
        run("key", folder / f"{role}.key", *derivation, command=release.command)
    return folder


def converse(client, server, folder, keys):
    flags = ["--key-file", keys / "cluster.key"] if keys else []
    for key in keys.iterdir() if keys else ():
        (folder / key.name).symlink_to(key)
    with serve(folder / "data", 1, *flags, command=server.command) as started:
        return json.loads(client.run("scenario.py", "served", folder, started.address))


@pytest.fixture(scope="module")
def expected(release, written, keys, tmp_path_factory):
    return converse(release, release, written.copy(tmp_path_factory.mktemp("both") / "copy"), keys)


def test_the_scenario_uses_every_method(pinned, expected):
    for owner, client in ("Engine", "blocking"), ("AsyncEngine", "asyncio"):
        methods = {
            path.split()[-1]
            for path, facts in pinned["python"].items()
            if path.startswith(f"{owner} >") and facts.get("callable")
        }
        assert {step.split(maxsplit=1)[1] for step in expected[client]} >= methods - {"()"}


@pytest.mark.parametrize(
    "has_key", [pytest.param(False, marks=pytest.mark.slow), True], ids=["no key", "key"]
)
@pytest.mark.parametrize("released", ["client", "server"])
def test_answers_are_the_same(release, written, keys, expected, released, has_key, tmp_path):
    client, server = (release, TODAY) if released == "client" else (TODAY, release)
    answers = converse(client, server, written.copy(tmp_path / "copy"), keys if has_key else None)
    wanted = {name: each for name, each in expected.items() if has_key or name != "keys"}
    assert list(differences(wanted, answers)) == []
