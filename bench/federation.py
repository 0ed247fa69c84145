"""Federation: the precision of asking N of M engines, beside one engine that holds everything."""

from __future__ import annotations

import subprocess
import time
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from statistics import mean

import keynet
from bench import datasets
from bench.harness import KEYNET, engine_of, fresh, print_table
from bench.workloads.queries import judged_queries
from bench.workloads.shapes import drugmechdb
from keynet.files.json_values import JsonObject

ENGINES = 8


def by_disease(labels: list[JsonObject]) -> list[list[JsonObject]]:
    """A disease's labels stay together. Commonest first, each disease joins the part that has most
    of its instances already, among the parts that are not full."""
    groups = defaultdict(list)
    for label in labels:
        diseases = (v.get("instance") for v in label["vertices"] if v["type"] == "Disease")
        groups[next(diseases, None)].append(label)
    parts: list[list[JsonObject]] = [[] for _ in range(ENGINES)]
    held: list[Counter[str]] = [Counter() for _ in parts]
    for group in sorted(groups.values(), key=len, reverse=True):
        own = {v["instance"] for label in group for v in label["vertices"] if "instance" in v}
        at = max(
            (at for at, part in enumerate(parts) if len(part) < len(labels) / ENGINES),
            key=lambda at: (not parts[at], len(own & held[at].keys())),
        )
        parts[at] += group
        held[at].update(own)
    return parts


@contextmanager
def served(directory: Path) -> Iterator[str]:
    command = [KEYNET, "serve", directory, "--nodes", "1", "--port", "0"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            assert process.stdout
            yield next(word for word in process.stdout.readline().split() if "://" in word)
        finally:
            process.terminate()


def main() -> None:
    files = datasets.MECHANISMS, datasets.MECHANISM_ONTOLOGY
    if not datasets.available(*files, otherwise="Federation is not measured."):
        return
    shapes = drugmechdb()
    labels, queries = shapes.labels, judged_queries(shapes, 500, seed=1)

    def precision(query: JsonObject, answer: keynet.Answer) -> float:
        assert answer.complete
        top = min(10, len(query["relevant"]))
        return len({each.id for each in answer[:top]} & set(query["relevant"])) / top

    def row(name: str, search: Callable[..., Iterator[keynet.Answer]], **options: int) -> list[str]:
        figures = (
            mean(map(precision, queries, search(queries, exact=exact, **options)))
            for exact in (False, True)
        )
        return [name, *(f"{figure:.3f}" for figure in figures)]

    with ExitStack() as stack:
        whole = engine_of("federation-whole", shapes.ontology, labels)
        rows = [row("One engine with everything", stack.enter_context(whole).search_many)]
        higher = stack.enter_context(keynet.init(fresh("federation-higher")))
        for at, part in enumerate(by_disease(labels)):
            directory = fresh(f"federation-{at}")
            with keynet.init(directory, shapes.ontology) as lower:
                lower.add(part, extend=True)
            address = stack.enter_context(served(directory))
            start = time.monotonic()
            higher.federate(address, id=str(at))
            print(f"{len(part)} labels federated in {time.monotonic() - start:.1f} s", flush=True)
        rows += [
            row(f"{count} of {ENGINES} engines", higher.search_many, engines=count)
            for count in (1, 2, 4, ENGINES)
        ]
    print_table(
        f"{len(queries)} judged queries, among {len(labels):,} drug mechanisms",
        ["Asked", "Precision", "With `--exact`"],
        rows,
    )


if __name__ == "__main__":
    main()
