"""A synthetic corpus of any size, grown from a few thousand shapes, with queries for it.

A grown label has the types and edges of a random shape. Each vertex keeps its instance with a
chance of one half. Otherwise it gets a *variant*, such as `GO:0006954.3`, of the instance of a
random vertex of the same type. So common instances stay common, and the variants' numbers, which
follow a power law, give the long tail of rare instances that a large collection has.

    python -m bench.workloads.corpus FOLDER LABELS QUERIES
"""

from __future__ import annotations

import argparse
import json
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from random import Random
from typing import NamedTuple

import numpy as np

from bench.harness import write_records
from bench.workloads.queries import excerpt
from bench.workloads.shapes import Shapes, best_available
from keynet.files.json_values import JsonObject

_VARIANT_SHARE = 0.5
_VARIANTS = 200
_PARETO_INDEX = 0.6
#: After this many draws in a row that repeat earlier queries, the corpus counts as exhausted.
_MOST_REPEATS = 1_000


class Corpus(NamedTuple):
    """The files of a corpus: a native ontology, and labels and queries as JSON Lines."""

    ontology: Path
    labels: Path
    queries: Path


def write_corpus(
    folder: Path, shapes: Shapes, *, labels: int, queries: int, seed: int = 1
) -> Corpus:
    """Write so many labels, and so many distinct queries, each an excerpt of one of the labels.

    The labels do not depend on `queries`, and fewer queries are the first of more.
    Raises ValueError if the labels have too few distinct excerpts.
    """
    corpus = Corpus(folder / "ontology.json", folder / "labels.jsonl", folder / "queries.jsonl")
    grown = _GrownLabels(shapes, labels, seed)
    write_records(corpus.queries, _distinct_queries(grown, queries, Random(seed)))
    corpus.ontology.write_text(json.dumps(shapes.ontology), encoding="utf-8")
    grown.write(corpus.labels)
    return corpus


def write_labels(path: Path, shapes: Shapes, *, labels: int, seed: int, first: int) -> None:
    """Write more labels for a corpus, with ids from `first` on. Give them a seed of their own."""
    _GrownLabels(shapes, labels, seed, first).write(path)


class _GrownLabels:
    """All random choices are made at once, as arrays. A label's text is made on demand."""

    def __init__(self, shapes: Shapes, count: int, seed: int, first: int = 0) -> None:
        rng, self.count, self._first = np.random.default_rng(seed), count, first
        self._templates = list(map(_template, shapes.labels))
        # The shapes' vertices are numbered end to end, and so are the grown labels'.
        vertices = [vertex for label in shapes.labels for vertex in label["vertices"]]
        sizes = np.array([len(label["vertices"]) for label in shapes.labels])
        chosen = rng.integers(len(sizes), size=count)
        starts = np.concatenate([[0], np.cumsum(sizes[chosen])])
        shifts = (np.cumsum(sizes) - sizes)[chosen] - starts[:-1]
        #: For each grown vertex, the shapes' vertex whose instance it has.
        self._donors = np.arange(starts[-1]) + np.repeat(shifts, sizes[chosen])
        #: For each grown vertex, its variant's number; or `_VARIANTS` for the instance itself.
        self._variants = np.full(starts[-1], _VARIANTS)

        of_type = defaultdict(list)
        for number, vertex in enumerate(vertices):
            of_type[vertex["type"]].append(number)
        is_varied = rng.random(starts[-1]) < _VARIANT_SHARE
        for numbers in of_type.values():
            varied = np.flatnonzero(is_varied & np.isin(self._donors, numbers, kind="table"))
            self._donors[varied] = rng.choice(numbers, len(varied))
            self._variants[varied] = (1 + rng.pareto(_PARETO_INDEX, len(varied))) % _VARIANTS

        self._shapes, self._starts = chosen.tolist(), starts.tolist()
        self._stems = np.array([json.dumps(each["instance"])[:-1] for each in vertices], object)
        self._endings = np.array([f'.{n}"' for n in range(_VARIANTS)] + ['"'], object)

    def line(self, number: int) -> str:
        """A label as a line of JSON."""
        own = slice(self._starts[number], self._starts[number + 1])
        instances = self._stems[self._donors[own]] + self._endings[self._variants[own]]
        return self._templates[self._shapes[number]] % (self._first + number, *instances.tolist())

    def write(self, path: Path) -> None:
        with path.open("w", encoding="utf-8") as file:
            file.writelines(map(self.line, range(self.count)))


def _template(shape: JsonObject) -> str:
    """A grown label's line, with `%d` for its number and `%s` for each instance."""

    def text(value: object) -> str:
        return json.dumps(value).replace("%", "%%")

    vertices = ", ".join(
        f'{{"id": {text(each["id"])}, "type": {text(each["type"])}, "instance": %s}}'
        for each in shape["vertices"]
    )
    return f'{{"id": "grown-%d", "vertices": [{vertices}], "edges": {text(shape["edges"])}}}\n'


def _distinct_queries(grown: _GrownLabels, count: int, rng: Random) -> Iterator[JsonObject]:
    seen = set[tuple[str, ...]]()
    for number in range(count):
        for _ in range(_MOST_REPEATS):
            query = excerpt(json.loads(grown.line(rng.randrange(grown.count))), rng)
            if (key := _fingerprint(query)) not in seen:
                break
        else:
            raise ValueError(f"{grown.count:,} labels gave only {number:,} distinct queries")
        seen.add(key)
        yield {"id": f"q{number}", **query}


def _fingerprint(query: JsonObject) -> tuple[str, ...]:
    """The same for queries that differ only in their vertices' ids and their edges' order."""
    names = {v["id"]: f"{v['type']}: {v.get('instance', '')}" for v in query["vertices"]}
    edges = (f"{names[e['source']]}|{e['type']}|{names[e['target']]}" for e in query["edges"])
    return tuple(sorted(edges))


def main() -> None:
    parser = argparse.ArgumentParser(description="Write a synthetic corpus and queries for it.")
    parser.add_argument("folder", type=Path)
    parser.add_argument("labels", type=int)
    parser.add_argument("queries", type=int)
    parser.add_argument("--seed", type=int, default=1)
    given = parser.parse_args()
    if given.labels < 1 or given.queries < 0 or given.seed < 0:
        parser.error("give at least one label, and no negative number")
    shapes = best_available()
    try:
        write_corpus(
            given.folder, shapes, labels=given.labels, queries=given.queries, seed=given.seed
        )
    except ValueError as error:
        parser.error(str(error))
    print(f"Wrote {given.folder}, grown from {shapes.title}.")


if __name__ == "__main__":
    main()
