"""Structural queries: small connected parts of labels, and the labels that contain each."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from random import Random

from bench.workloads.shapes import Shapes
from keynet.files.json_values import JsonObject

#: The share of queries that name two instances. The others name one.
_TWO_INSTANCES = 1 / 3


def excerpt(label: JsonObject, rng: Random) -> JsonObject:
    """A query of 2 to 4 connected edges of the label, or fewer if it has no more.

    Every vertex keeps its type, and one or two keep their instance.
    """
    unused, edges, reached = list(label["edges"]), [], set[str]()
    for _ in range(rng.randint(2, 4)):
        frontier = [
            e for e in unused if not edges or e["source"] in reached or e["target"] in reached
        ]
        if not frontier:
            break
        edges.append(edge := rng.choice(frontier))
        unused.remove(edge)
        reached.update((edge["source"], edge["target"]))
    originals = [vertex for vertex in label["vertices"] if vertex["id"] in reached]
    vertices = [{"id": vertex["id"], "type": vertex["type"]} for vertex in originals]
    named = 2 if rng.random() < _TWO_INSTANCES and len(vertices) > 1 else 1
    for at in rng.sample(range(len(vertices)), named):
        vertices[at]["instance"] = originals[at]["instance"]
    return {"vertices": vertices, "edges": edges}


def judged_queries(shapes: Shapes, count: int, seed: int) -> list[JsonObject]:
    """Excerpts of random labels. `relevant` lists the ids of all labels that contain the query."""
    rng, judge = Random(seed), ContainmentJudge(shapes)
    queries = (excerpt(rng.choice(shapes.labels), rng) for _ in range(count))
    return [
        {"id": f"q{number}", **query, "relevant": judge.relevant(query)}
        for number, query in enumerate(queries)
    ]


class ContainmentJudge:
    """Finds the labels that contain a query, by backtracking. It uses none of Keynet's code.

    A label contains a query if the query's vertices map to distinct vertices of the label, with
    their instances and edges, where a narrower type or relation may stand for a broader one.
    """

    def __init__(self, shapes: Shapes) -> None:
        self._types = _ancestors(shapes.ontology["types"])
        self._relations = _ancestors(shapes.ontology["relations"])
        self._labels_with: dict[str, list[JsonObject]] = defaultdict(list)
        for label in shapes.labels:
            for instance in {vertex["instance"] for vertex in label["vertices"]}:
                self._labels_with[instance].append(label)

    def relevant(self, query: JsonObject) -> list[str]:
        """The labels' ids. The query must name an instance, and have an edge at every vertex."""
        lists = (self._labels_with[v["instance"]] for v in query["vertices"] if "instance" in v)
        return [label["id"] for label in min(lists, key=len) if self._contains(label, query)]

    def _contains(self, label: JsonObject, query: JsonObject) -> bool:
        fitting = {
            wanted["id"]: {own["id"] for own in label["vertices"] if self._fits(own, wanted)}
            for wanted in query["vertices"]
        }

        def mappings(edges: list[JsonObject], pairs: set[tuple[str, str]]) -> Iterator[bool]:
            """Yields once for each way to place these edges, given (query, label) vertex pairs."""
            if not edges:
                yield True
                return
            wanted, *rest = edges
            for own in label["edges"]:
                ends = {(wanted[end], own[end]) for end in ("source", "target")}
                if (
                    wanted["type"] in self._relations[own["type"]]
                    and all(image in fitting[vertex] for vertex, image in ends)
                    and _is_one_to_one(pairs | ends)
                ):
                    yield from mappings(rest, pairs | ends)

        return all(fitting.values()) and any(mappings(query["edges"], set()))

    def _fits(self, own: JsonObject, wanted: JsonObject) -> bool:
        is_named_otherwise = "instance" in wanted and wanted["instance"] != own["instance"]
        return not is_named_otherwise and wanted["type"] in self._types[own["type"]]


def _is_one_to_one(pairs: set[tuple[str, str]]) -> bool:
    return all(len(set(side)) == len(pairs) for side in zip(*pairs, strict=True))


def _ancestors(concepts: list[JsonObject]) -> dict[str, set[str]]:
    """For each concept's name: that name, and those of all concepts above it."""
    parents = {concept["name"]: concept.get("parents", ()) for concept in concepts}

    def upward(name: str) -> Iterator[str]:
        yield name
        for parent in parents[name]:
            yield from upward(parent)

    return {name: set(upward(name)) for name in parents}
