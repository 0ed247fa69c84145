"""Patterns that read most of a large graph, beside DuckDB on one thread, in processor seconds."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterable
from statistics import geometric_mean
from typing import NamedTuple

import duckdb
import pyarrow as pa

import keynet
from bench import datasets
from bench.harness import WORK, fresh, print_table, read_records
from bench.workloads.corpus import write_labels
from bench.workloads.shapes import drugmechdb
from keynet.files.json_values import JsonObject

LABELS = 100_000
PASSES = 2


class Question(NamedTuple):
    name: str
    pattern: str
    #: On `edge(s, r, t)`, `typed(node, type)` and `isa(name, above)`. None has a row twice.
    sql: str


def _typed(column: str, name: str) -> str:
    return f"{column} IN (SELECT node FROM typed JOIN isa ON type = name WHERE above = '{name}')"


_REGULATES = "positively regulates"
_DRUG = "MESH:D020123"
QUESTIONS = [
    Question(
        "Edges counted by relation",
        "() -[?r]-> () return ?r, count(*)",
        "SELECT r, count(*) FROM edge GROUP BY r",
    ),
    Question(
        "Top 10 by distinct sources",
        "(?a) --> (?b) return ?b, count(distinct ?a) order by 2 desc, 1 limit 10",
        "SELECT t, count(DISTINCT s) FROM edge GROUP BY t ORDER BY 2 DESC, 1 LIMIT 10",
    ),
    Question(
        "Top 10 by distinct ends of two typed hops",
        """(?a Drug) --> (Protein) --> (?c BiologicalProcess)
        return ?a, count(distinct ?c) order by 2 desc, 1 limit 10""",
        f"""SELECT x.s, count(DISTINCT y.t) FROM edge x JOIN edge y ON x.t = y.s
        WHERE {_typed("x.s", "Drug")} AND {_typed("x.t", "Protein")}
        AND {_typed("y.t", "BiologicalProcess")} GROUP BY x.s ORDER BY 2 DESC, 1 LIMIT 10""",
    ),
    Question(
        "All two-hop paths, counted",
        "() --> () --> () return count(*)",
        """WITH pair AS (SELECT DISTINCT s, t FROM edge)
        SELECT count(*) FROM pair x JOIN pair y ON x.t = y.s""",
    ),
    Question(
        "Triangles of one relation",
        f"(?a) -[{_REGULATES}]-> () -[{_REGULATES}]-> () <-[{_REGULATES}]- (?a) return count(*)",
        f"""WITH pair AS (SELECT s, t FROM edge WHERE r = '{_REGULATES}') SELECT count(*)
        FROM pair x JOIN pair y ON x.t = y.s JOIN pair z ON z.s = x.s AND z.t = y.t""",
    ),
    Question(
        "All that one drug reaches",
        f"({_DRUG}) -[+]-> (?x)",
        f"""WITH RECURSIVE reached(x) AS (SELECT t FROM edge WHERE s = '{_DRUG}'
        UNION SELECT t FROM edge JOIN reached ON s = x) SELECT x FROM reached""",
    ),
]


def spent(work: Callable[[], object]) -> float:
    start = time.process_time()
    work()
    return time.process_time() - start


def peer_tables(labels: Iterable[JsonObject], ontology: JsonObject) -> dict[str, pa.Table]:
    """What DuckDB loads: the distinct rows, already parsed and in Arrow's columns."""
    parents = {each["name"]: each.get("parents", ()) for each in ontology["types"]}

    def above(name: str) -> set[str]:
        return {name}.union(*map(above, parents[name]))

    rows = {
        "edge s r t": set(),
        "typed node type": set(),
        "isa name above": {(name, each) for name in parents for each in above(name)},
    }
    for label in labels:
        ids = {vertex["id"]: vertex["instance"] for vertex in label["vertices"]}
        rows["typed node type"].update((v["instance"], v["type"]) for v in label["vertices"])
        rows["edge s r t"].update(
            (ids[e["source"]], e["type"], ids[e["target"]]) for e in label["edges"]
        )
    return {
        header.split()[0]: pa.table(list(zip(*sorted(own), strict=True)), header.split()[1:])
        for header, own in rows.items()
    }


def measure(
    engine: keynet.Engine, peer: duckdb.DuckDBPyConnection, question: Question
) -> list[float]:
    """The least seconds of each. Keynet has no plan and no derived table, as after a write."""
    answers, runs = [], []
    for _ in range(PASSES):
        for session in engine._backend.node.exact._sessions:
            session.forget()
        ours = spent(
            lambda: answers.append([tuple(m.values()) for m in engine.match(question.pattern)])
        )
        runs.append((ours, spent(lambda: answers.append(peer.execute(question.sql).fetchall()))))
    if not answers[0] or sorted(answers[0]) != sorted(answers[1]):
        raise AssertionError(f"the answers to {question.name!r} differ")
    return list(map(min, zip(*runs, strict=True)))


def main() -> None:
    otherwise = "The large patterns are not measured."
    if not datasets.available(
        datasets.MECHANISMS, datasets.MECHANISM_ONTOLOGY, otherwise=otherwise
    ):
        return
    shapes, directory, path = drugmechdb(), fresh("large-patterns"), WORK / "large-patterns.jsonl"
    write_labels(path, shapes, labels=LABELS, seed=1, first=0)
    peer, tables = (
        duckdb.connect(config={"threads": 1}),
        peer_tables(read_records(path), shapes.ontology),
    )

    def load() -> None:
        for name, table in tables.items():
            peer.from_arrow(table).create(name)

    with keynet.init(directory, shapes.ontology) as engine:
        engine.add(path, extend=True)
        building = spent(lambda: list(engine.match("(?a) limit 1"))), spent(load)
        figures = [measure(engine, peer, question) for question in QUESTIONS]
    path.unlink()
    means = [geometric_mean(each) for each in zip(*figures, strict=True)]
    names = [
        "Building the edge index, or loading",
        *(q.name for q in QUESTIONS),
        "Geometric mean of the six",
    ]
    print_table(
        f"{LABELS:,} grown labels (synthetic), {len(tables['edge']):,} edges: processor seconds",
        ["Pattern", "Keynet", f"DuckDB {duckdb.__version__}", "Times DuckDB's"],
        [
            [name, f"{ours:.2f}", f"{theirs:.3f}", f"{ours / theirs:.1f}"]
            for name, (ours, theirs) in zip(names, [building, *figures, means], strict=True)
        ],
    )
