import random

import pytest
import worlds
from http_client import Api
from processes import serve

import keynet

ROADS = {
    "vertices": [{"id": each, "type": "Thing"} for each in "abcd"],
    "edges": [
        {"source": source, "type": "grows near", "target": target, "cost": cost}
        for source, target, cost in [("a", "b", 1), ("b", "c", 2), ("a", "c", 9)]
    ],
}


@pytest.fixture(scope="package")
def garden(tmp_path_factory):
    """The library's view of the directory that `api` is served from."""
    folder, rng = tmp_path_factory.mktemp("garden"), random.Random(7)
    with keynet.init(folder / "data", worlds.ONTOLOGY) as engine:
        engine.add(worlds.label(rng, f"label-{n}") for n in range(300))
        engine.add(worlds.chain("remedy-1", "Plant=G:2", "treats", "Ailment=G:7", title="=1+1"))
        engine.add_graph("roads", ROADS)
        engine.define(
            "template remedy(?plant, ?ailment) :- (?plant Plant) -[treats]-> (?ailment Ailment)."
        )
        engine.directory = folder / "data"
        yield engine


@pytest.fixture(scope="package")
def api(garden):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("XDG_CACHE_HOME", str(garden.directory.parent))
        with serve(garden.directory, 2, "--http", "0") as server, Api(server) as client:
            patch.undo()
            yield client
