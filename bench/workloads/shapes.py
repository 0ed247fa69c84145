"""The graphs that workloads start from: DrugMechDB's, or made-up ones of about the same kind."""

from __future__ import annotations

import json
from itertools import accumulate
from pathlib import Path
from random import Random
from typing import NamedTuple

from bench import datasets
from bench.harness import read_records
from keynet.files.json_values import JsonObject

_TYPES, _RELATIONS, _INSTANCES_PER_TYPE = 14, 67, 2_000
#: How many made-up types or relations share a parent.
_SIBLINGS = 4
#: The chance that an edge leaves the chain and starts at any earlier vertex.
_BRANCHING = 0.15
#: The chance of one edge more, which closes a second path.
_SHORTCUT = 0.9


class Shapes(NamedTuple):
    """Labels in which every vertex has a type and an instance, with their native ontology."""

    #: What a report calls them.
    title: str
    ontology: JsonObject
    labels: list[JsonObject]
    #: A query of two edges, in the notation.
    sample_query: str


def best_available() -> Shapes:
    """DrugMechDB's shapes if the data folder has them, and else made-up ones."""
    files = datasets.MECHANISMS, datasets.MECHANISM_ONTOLOGY
    otherwise = "Made-up shapes stand in for DrugMechDB's."
    return drugmechdb() if datasets.available(*files, otherwise=otherwise) else made_up()


def drugmechdb(folder: Path | None = None) -> Shapes:
    """The mechanisms in this folder, which is by default the data folder's `drugmechdb`."""
    folder = folder or datasets.MECHANISMS.path.parent
    return Shapes(
        "DrugMechDB's drug mechanisms",
        json.loads((folder / "ontology.json").read_bytes()),
        list(read_records(folder / "labels.jsonl")),
        "(Drug) -[decreases activity of]-> (Protein: UniProt:P00533) -[participates in]-> ()",
    )


def made_up(count: int = 5_000, seed: int = 1) -> Shapes:
    """Chains of about 7 vertices with a few branches. Types, relations and instances follow Zipf's
    law, and the likely relations of an edge depend on its source's type."""
    rng = Random(seed)
    types, relations, instances = (
        _Zipf(_TYPES, 1.0),
        _Zipf(_RELATIONS, 1.8),
        _Zipf(_INSTANCES_PER_TYPE, 1.2),
    )

    def label(number: int) -> JsonObject:
        size = min(20, max(2, round(rng.lognormvariate(1.86, 0.33))))
        kinds = [types.draw(rng) for _ in range(size)]
        ends = [
            (rng.randrange(target) if rng.random() < _BRANCHING else target - 1, target)
            for target in range(1, size)
        ]
        if rng.random() < _SHORTCUT:
            source, target = sorted(rng.sample(range(size), 2))
            ends += [(source, target)] * ((source, target) not in ends)
        vertices = [
            {"id": f"v{at}", "type": f"Type{kind}", "instance": f"T{kind}:{instances.draw(rng)}"}
            for at, kind in enumerate(kinds)
        ]
        edges = [
            {
                "source": f"v{source}",
                "type": f"relation{(relations.draw(rng) + kinds[source]) % _RELATIONS}",
                "target": f"v{target}",
            }
            for source, target in ends
        ]
        return {"id": f"made-up-{number}", "vertices": vertices, "edges": edges}

    ontology = {
        "name": "made-up",
        "types": _hierarchy("Type", _TYPES),
        "relations": _hierarchy("relation", _RELATIONS),
    }
    query = "(Type1) -[relation1]-> (Type0: T0:0) -[relation0]-> ()"
    return Shapes("made-up shapes", ontology, list(map(label, range(count))), query)


class _Zipf:
    """Draws a rank below `size`, from 0, with a chance that falls as a power of it."""

    def __init__(self, size: int, exponent: float) -> None:
        self._ranks = range(size)
        self._sums = list(accumulate((rank + 1) ** -exponent for rank in self._ranks))

    def draw(self, rng: Random) -> int:
        return rng.choices(self._ranks, cum_weights=self._sums)[0]


def _hierarchy(stem: str, count: int) -> list[JsonObject]:
    """The concepts `stem0` and so on, in groups under one root."""
    root, groups = f"{stem}Root", [f"{stem}Group{n}" for n in range(-(-count // _SIBLINGS))]
    return [
        {"name": root},
        *({"name": group, "parents": [root]} for group in groups),
        *({"name": f"{stem}{n}", "parents": [groups[n % len(groups)]]} for n in range(count)),
    ]
