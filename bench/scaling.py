"""What ten times the input costs the readers, and what a large lexicon costs a start.

The files are synthetic.
"""

from __future__ import annotations

import json
from collections.abc import Iterator
from random import Random
from statistics import median

from bench.harness import KEYNET, WORK, fresh, print_table
from bench.processes import run_command


def obo(size: int) -> Iterator[str]:
    yield "ontology: tree\n"
    for n in range(size):
        parent = f"is_a: T:{(n - 1) // 8}\n" if n else ""
        yield f'\n[Term]\nid: T:{n}\nname: term {n}\nsynonym: "word {n}" EXACT []\n{parent}'


def skos(size: int) -> Iterator[str]:
    yield "@prefix s: <http://www.w3.org/2004/02/skos/core#> . @prefix t: <http://example.org/> .\n"
    for n in range(size):
        parent = f"; s:broader t:c{(n - 1) // 8}" if n else ""
        yield f't:c{n} a s:Concept; s:prefLabel "term {n}"@en{parent} .\n'


def _edges(size: int) -> Iterator[tuple[int, str, str, str]]:
    rng = Random(0)
    for n in range(size):
        yield (
            n // 5,
            f"w{rng.randrange(5_000)}",
            f"r{rng.randrange(20)}",
            f"w{rng.randrange(5_000)}",
        )


def table(size: int) -> Iterator[str]:
    yield "id,source,relation,target\n"
    yield from (",".join(map(str, edge)) + "\n" for edge in _edges(size))


def node_link(size: int) -> Iterator[str]:
    for n, (_, source, relation, target) in enumerate(_edges(size)):
        nodes = [{"id": word, "type": "Word"} for word in {source, target}]
        links = [{"source": source, "key": relation, "target": target}]
        yield f"---\n{json.dumps({'graph': {'id': f'g{n}'}, 'nodes': nodes, 'links': links})}\n"


INPUTS = [
    ("OBO terms", obo, "obo", 100_000),
    ("SKOS concepts", skos, "ttl", 20_000),
    ("CSV edges", table, "csv", 40_000),
    ("YAML graphs", node_link, "yaml", 4_000),
]


def measure() -> Iterator[list[str]]:
    WORK.mkdir(parents=True, exist_ok=True)
    for name, lines, suffix, least in INPUTS:
        for size in (least, 10 * least):
            path, directory = WORK / f"scaling.{suffix}", fresh("scaling")
            with path.open("w", encoding="utf-8") as file:
                file.writelines(lines(size))
            if lines in (obo, skos):
                cost = run_command(KEYNET, "init", directory, "--ontology", path)
            else:
                run_command(KEYNET, "init", directory)
                cost = run_command(KEYNET, "add", directory, path, "--extend")
            query = "(term 77)" if lines in (obo, skos) else "(w77)"
            start = median(
                run_command(KEYNET, "search", directory, query).seconds for _ in range(5)
            )
            yield [
                f"{size:,} {name}",
                f"{cost.seconds:.1f}",
                f"{cost.peak_bytes / 1e6:,.0f}",
                f"{start:.2f}",
            ]


if __name__ == "__main__":
    print_table(
        "Reading files", ["Input", "Seconds", "Peak MB", "Then a cold `search`, s"], measure()
    )
