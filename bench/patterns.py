"""Small patterns beside pyoxigraph's in-memory store, and large ones beside DuckDB.

Each answer is read to the end as Python values. `python -m bench.patterns small` runs one half.
"""

from __future__ import annotations

import sys
import time
from collections.abc import Callable, Iterator, Sequence
from statistics import geometric_mean, median
from urllib.parse import quote, unquote

from pyoxigraph import DefaultGraph, Literal, NamedNode, Quad, Store

import keynet
from bench import datasets, large_patterns
from bench.harness import ROOT, engine_of, fresh, print_table
from bench.speed.turns import time_each
from bench.workloads.shapes import drugmechdb
from keynet.files.json_values import JsonObject
from keynet.patterns.binder.queries import parsed

sys.path.insert(0, str(ROOT / "tests" / "support"))
import questions

TYPE = NamedNode("http://www.w3.org/1999/02/22-rdf-syntax-ns#type")
CONCEPT, INSTANCE = "urn:c:", "urn:i:"
PASSES = 15
COLUMNS = ["Keynet, new", "Keynet, after a write", "Keynet, again", "pyoxigraph"]


def quads(engine: keynet.Engine, apart: bool) -> Iterator[Quad]:
    """Is-a is written out in advance, so that no SPARQL query has to follow it."""
    ontology = engine.ontology(instances=False)
    parents = {e["name"]: e.get("parents", ()) for e in ontology["types"] + ontology["relations"]}

    def above(name: str) -> set[NamedNode]:
        own = NamedNode(CONCEPT + quote(name.replace(" ", "_")))
        return {own}.union(*map(above, parents[name]))

    lineages = {name: above(name) for name in parents}
    for label in engine.export():
        graph = NamedNode(INSTANCE + quote(label["id"])) if apart else DefaultGraph()
        terms: dict[str, NamedNode | Literal] = {}
        for vertex in label["vertices"]:
            if "value" in vertex:
                terms[vertex["id"]] = Literal(vertex["value"])
                continue
            terms[vertex["id"]] = node = NamedNode(INSTANCE + quote(vertex["instance"], ":,"))
            yield from (Quad(node, TYPE, kind, graph) for kind in lineages[vertex["type"]])
        for edge in label["edges"]:
            source, target = terms[edge["source"]], terms[edge["target"]]
            yield from (Quad(source, r, target, graph) for r in lineages[edge["type"]])


def plain(term: NamedNode | Literal) -> str | float:
    if isinstance(term, NamedNode):
        return unquote(term.value[len(INSTANCE) :])
    return term.value if term.datatype.value.endswith("string") else float(term.value)


def timed(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def measure(engine: keynet.Engine, store: Store, question: questions.Question) -> list[float]:
    """The rows, and the median seconds of each of `COLUMNS`, by turns.

    After a write, Keynet has no plan and nothing that rules have derived. A new pattern has no
    syntax tree either.
    """
    sparql = f"PREFIX : <{CONCEPT}> {question.sparql}"

    def ours() -> list[JsonObject]:
        return list(engine.match(question.pattern, each=question.each))

    def theirs() -> list[list[str]]:
        return [[term.value for term in row] for row in store.query(sparql)]

    rows = questions.comparable(match.values() for match in ours())
    if rows != questions.comparable(map(plain, row) for row in store.query(sparql)):
        raise AssertionError(f"the answers to {question.name!r} differ")
    runs = []
    for _ in range(PASSES):
        ours()
        parsed.cache_clear()
        seconds = []
        for _ in range(2):
            for session in engine._backend.node.exact._sessions:
                session.forget()
            seconds.append(timed(ours))
        seconds.append(timed(ours))
        theirs()
        runs.append((*seconds, timed(theirs)))
    return [len(rows), *map(median, zip(*runs, strict=True))]


def by_key(engine: keynet.Engine, store: Store, albums: Sequence[str]) -> None:
    """One question with another constant each time, as a program or a template asks it."""
    pattern = "(?t) -[AlbumId]-> (?album), (?t) -[Name]-> (?name) return ?t, ?name"
    sparql = f"PREFIX : <{CONCEPT}> SELECT ?t ?name {{ ?t :AlbumId <{INSTANCE}%s>; :Name ?name }}"
    tasks = {
        "Keynet": lambda key: list(engine.match(pattern, bind={"album": key})),
        "pyoxigraph": lambda key: [[t.value for t in row] for row in store.query(sparql % key)],
    }
    passes = [[time_each(task, albums)[0].seconds for task in tasks.values()] for _ in range(6)]
    row = [f"{1e3 * median(each) / len(albums):.2f}" for each in zip(*passes[1:], strict=True)]
    print_table(f"The tracks of each of {len(albums)} albums: ms an album", list(tasks), [row])


def compare(
    title: str,
    engine: keynet.Engine,
    asked: list[questions.Question],
    keys: Sequence[str] = (),
    rules: str = "",
) -> list[list[float]]:
    first = timed(lambda: list(engine.match("(?a) limit 1")))
    engine.define(rules)
    stores = {apart: Store() for apart in {each.each for each in asked}}
    for apart, store in stores.items():
        store.extend(quads(engine, apart))
    if keys:
        by_key(engine, stores[False], keys)
    figures = [measure(engine, stores[each.each], each) for each in asked]
    print_table(
        f"{title}: ms. The first pattern took {first:.2f} s",
        ["Question", "Rows", *COLUMNS],
        [
            [each.name, f"{rows:,}", *(f"{1e3 * s:.2f}" for s in seconds)]
            for each, (rows, *seconds) in zip(asked, figures, strict=True)
        ],
    )
    return figures


def summary(name: str, figures: list[list[float]]) -> list[str]:
    means = [geometric_mean(each) for each in zip(*figures, strict=True)][1:]
    wins = sum(each[1] < each[-1] for each in figures)
    ratios = [f"{means[-1] / mean:.2f}×" for mean in (means[0], means[2])]
    return [name, *(f"{1e3 * mean:.2f}" for mean in means), *ratios, f"{wins} of {len(figures)}"]


def chinook() -> list[list[float]]:
    with keynet.init(fresh("chinook")) as engine:
        engine.import_db(datasets.CHINOOK.path)
        albums = [each["id"] for each in engine.export() if each["id"].startswith("Album:")]
        return compare("Chinook", engine, questions.CHINOOK, albums, questions.CHINOOK_RULES)


def mechanisms() -> list[list[float]]:
    shapes = drugmechdb()
    with engine_of("mechanisms", shapes.ontology, shapes.labels) as engine:
        return compare("DrugMechDB", engine, questions.DRUGMECHDB)


def small() -> None:
    figures, otherwise = {}, "The patterns on this data are not measured."
    if datasets.available(datasets.CHINOOK, otherwise=otherwise):
        figures["Chinook"] = chinook()
    if datasets.available(datasets.MECHANISMS, datasets.MECHANISM_ONTOLOGY, otherwise=otherwise):
        figures["DrugMechDB"] = mechanisms()
    if len(figures) == 2:
        figures["Both"] = figures["Chinook"] + figures["DrugMechDB"]
    if figures:
        print_table(
            "Geometric means, ms",
            ["Data", *COLUMNS, "Speed, new", "Speed, again", "Faster new in"],
            [summary(name, each) for name, each in figures.items()],
        )


def main() -> None:
    halves = {"small": small, "large": large_patterns.main}
    for name in sys.argv[1:] or halves:
        halves[name]()


if __name__ == "__main__":
    main()
