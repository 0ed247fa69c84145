from random import Random

from keynet.graph.form import draft
from keynet.node.store.repository import Repository
from keynet.wire import keynets, packets

ODD = [None, True, -1, 0, 1.0, 7, "", " ", "G:2", "x" * 2_001, [], {}]


def test_a_plain_draft_is_that_of_the_json_form(directory):
    repository, rng, plain = Repository(directory), Random(0), 0
    ontology = repository.ontology
    for kind, concepts in ontology.schema.concepts.items():
        for concept in concepts.values():
            ontology.schema.find(kind, concept.id)  # as earlier queries would have

    def seldom(usual, odd):
        return rng.choice(odd) if rng.random() < 0.05 else usual

    for _ in range(3_000):
        count = rng.randrange(4)
        vertices = [
            (seldom(at, [0, 9]), seldom(rng.randrange(6), [999]), seldom(0, [1]))
            for at in range(count)
        ]
        edges = [
            (seldom(at, [count]), seldom(0, [count]), seldom(1 + at, [0, 999]))
            for at in range(count)
        ]
        additions = [
            seldom({"id": seldom(at, ODD), "instance": seldom("spud", ODD)}, ODD)
            for at in rng.choices(range(count or 1), k=rng.randrange(3))
        ]
        additions = seldom(additions, [*ODD, [{"id": 0, "instance": "spud", "weight": 0.5}]])
        (datagram,) = packets.encode((1, 0, 0, 1, 0), ontology.version, vertices, edges, None)
        if found := keynets.to_plain_draft(packets.decode(datagram), additions, ontology.schema):
            graph = keynets.to_json(vertices, edges, additions, ontology)
            assert found == draft(graph, ontology.schema, query=True)
            plain += 1
    repository.close()
    assert plain > 1_000
