from array import array
from random import Random

import pytest
import worlds

from keynet.node.store.repository import Repository


@pytest.fixture
def terms_of(engine, directory):
    repository = Repository(directory)

    def terms(label):
        engine.add(label, extend=True)
        repository.refresh()
        stored = repository.indexed(repository.serials([label["id"]])[label["id"]])
        hashes, levels = repository.vocabulary.terms(stored)
        return dict(zip(array("Q", hashes), levels, strict=True))

    yield terms
    repository.close()


def hub(rng, leaves):
    vertices = [
        {"id": f"v{n}", "type": rng.choice(worlds.TYPES), "instance": f"X:{n}"}
        for n in range(leaves)
    ]
    edges = [
        {"source": "v0", "type": rng.choice(worlds.RELATIONS), "target": vertex["id"]}
        for vertex in vertices[1:]
    ]
    return {"id": "hub", "vertices": vertices, "edges": edges}


def test_terms_depend_on_neither_vertex_ids_nor_order_nor_repeated_edges(terms_of):
    rng = Random(0)
    for label in [hub(rng, 200), *(worlds.label(rng, "L") for _ in range(150))]:
        vertices = [vertex | {"id": vertex["id"][::-1]} for vertex in label["vertices"]]
        edges = [
            e | {"source": e["source"][::-1], "target": e["target"][::-1]} for e in label["edges"]
        ]
        edges += edges[:1]
        rng.shuffle(vertices)
        rng.shuffle(edges)
        assert terms_of({"id": label["id"], "vertices": vertices, "edges": edges}) == terms_of(
            label
        )


def test_a_hub_has_linearly_many_terms(terms_of):
    assert len(terms_of(hub(Random(0), 2_000))) < 11 * len(terms_of(hub(Random(0), 200)))
