"""A small ontology, and seeded random labels and queries over it."""

ONTOLOGY = {
    "name": "garden",
    "types": [
        {"name": "Thing"},
        {"name": "Organism", "parents": ["Thing"]},
        {"name": "Food", "parents": ["Thing"]},
        {"name": "Plant", "parents": ["Organism"]},
        {"name": "Herb", "parents": ["Plant", "Food"]},
        {"name": "Ailment"},
        {"name": "Year"},
    ],
    "relations": [
        {"name": "affects"},
        {"name": "treats", "parents": ["affects"], "domain": "Organism", "range": "Ailment"},
        {"name": "cures", "parents": ["treats"]},
        {"name": "grows near"},
    ],
    "instances": [
        {"id": "G:1", "name": "nightshade", "type": "Plant"},
        {"id": "G:2", "name": "potato", "type": "Plant", "parents": ["G:1"], "synonyms": ["spud"]},
        {"id": "G:3", "name": "tomato", "type": "Plant", "parents": ["G:1"]},
        {"id": "G:4", "name": "new potato", "type": "Plant", "parents": ["G:2", "G:5"]},
        {"id": "G:5", "name": "early crop", "type": "Food"},
        {"id": "G:6", "name": "sage", "type": "Herb"},
        {"id": "G:7", "name": "bunion", "type": "Ailment"},
        {"id": "G:8", "name": "wart", "type": "Ailment"},
    ],
}
TYPES = [entry["name"] for entry in ONTOLOGY["types"]]
RELATIONS = [entry["name"] for entry in ONTOLOGY["relations"]]
INSTANCES = [entry["id"] for entry in ONTOLOGY["instances"]]


def _graph(rng, vertex, most):
    vertices = [vertex(rng) | {"id": f"v{i}"} for i in range(rng.randint(1, most))]
    for each in vertices:
        if rng.random() < 0.15:
            each["weight"] = rng.choice([0.05, 0.3, 0.8])
    edges = [
        {
            "source": rng.choice(vertices)["id"],
            "type": rng.choice(RELATIONS),
            "target": rng.choice(vertices)["id"],
        }
        for _ in range(rng.randint(0, len(vertices) + 1))
    ]
    return {"vertices": vertices, "edges": edges}


def _label_vertex(rng):
    draw = rng.random()
    if draw < 0.15:
        return {"type": "Year", "value": rng.randint(1990, 2030)}
    if draw < 0.25:
        return {"instance": rng.choice(INSTANCES)}
    if draw < 0.65:
        return {"type": rng.choice(TYPES), "instance": rng.choice(INSTANCES)}
    return {"type": rng.choice(TYPES)}


def _query_vertex(rng):
    draw = rng.random()
    if draw < 0.1:
        return {}
    if draw < 0.2:
        low = rng.randint(1985, 2030)
        return {"type": "Year", "min": low, "max": low + rng.randint(0, 30)}
    return _label_vertex(rng)


def label(rng, label_id):
    return {"id": label_id, **_graph(rng, _label_vertex, 5)}


def query(rng):
    return _graph(rng, _query_vertex, 4)


def chain(label_id, *parts, **more):
    """A label from vertices and relations by turns. A vertex is "Type" or "Type=instance"."""
    vertices = [
        {"id": str(i)} | dict(zip(("type", "instance"), part.split("="), strict=False))
        for i, part in enumerate(parts[::2])
    ]
    edges = [
        {"source": str(i), "type": relation, "target": str(i + 1)}
        for i, relation in enumerate(parts[1::2])
    ]
    return {"id": label_id, "vertices": vertices, "edges": edges, **more}
