"""Measure everything, one thing at a time. `--report` only prints the last run's figures again."""

from __future__ import annotations

import json
import sys
from pathlib import Path
from typing import Any

import keynet
from bench import workloads
from bench.speed import load, pisa, report, stages, tantivy_peer
from bench.speed.terms import Terms
from bench.speed.timing import time_by_turns
from bench.workloads import DRUGMECHDB, HPO, WORK, fresh, made, records

QUERIES = 1_000
RESULTS = WORK / "speed.json"
figures: dict[str, Any] = {}


def keep(name: str, value: Any) -> None:
    figures[name] = value
    print(name, json.dumps(value), file=sys.stderr, flush=True)
    RESULTS.write_text(json.dumps(figures, indent=1), encoding="utf-8")


def side_by_side(name: str, ontology: Path, labels: Path, queries_file: Path) -> None:
    directory, queries = fresh(name), list(records(queries_file))
    keep(f"{name} add", stages.add(directory, ontology, labels))
    keep(f"{name} build", stages.rebuild(directory))
    terms = Terms(directory, queries)
    with keynet.open(directory) as engine:
        answers = [[result.id for result in engine.search(query)] for query in queries]
        peers = pisa.prepare(terms, fresh(f"{name}-pisa"), answers)
        tasks = {kind: task for kind, (task, _) in peers.items()}
        timed = time_by_turns({"keynet": (engine.search, queries), **tasks})
    keep(f"{name} keynet", timed["keynet"])
    keep(f"{name} pisa", {kind: timed[kind] | facts for kind, (_, facts) in peers.items()})
    keep(f"{name} command", stages.command_rate(directory, queries_file))
    keep(f"{name} tantivy", tantivy_peer.measure(terms, fresh(f"{name}-tantivy")))
    fresh(f"{name}-pisa")
    fresh(f"{name}-tantivy")


def grown(count: int) -> tuple[Path, Path]:
    labels = made(f"grown-{count}", "grow", count)
    return labels, made(f"queries-{count}", "queries", QUERIES, "--labels", labels)


def measure() -> None:
    ontology = DRUGMECHDB / "ontology.json"
    side_by_side("diseases", HPO / "hp.obo", workloads.diseases(), workloads.PATIENTS)
    side_by_side("100k", ontology, *grown(100_000))
    keep("100k space", stages.space(WORK / "100k", grown(100_000)[0]))
    labels, queries_file = grown(1_000_000)
    side_by_side("1M", ontology, labels, queries_file)

    million, queries = WORK / "1M", list(records(queries_file))
    keep("5k add", stages.add(fresh("5k"), ontology, grown(5_000)[0]))
    keep("5k start", stages.starts(WORK / "5k"))
    keep("1M start", stages.starts(million))
    heavy = stages.heavy_queries(queries, labels)
    keep("1M heavy", stages.heavy_embedded(million, heavy))
    keep("1M cluster", stages.cluster(million, queries, heavy))
    keep("echo", {"alone": load.echo(3, 1), "full": load.echo(3, stages.IN_FLIGHT)})
    keep(
        "1M traffic", {nodes: stages.traffic(million, queries[:400], nodes) for nodes in (2, 8, 64)}
    )
    patients = list(records(workloads.PATIENTS))[::5]
    keep(
        "diseases traffic",
        {nodes: stages.traffic(WORK / "diseases", patients, nodes) for nodes in (2, 8)},
    )
    keep("1M churn", stages.churn(million, labels, queries))


if __name__ == "__main__":
    if "--report" not in sys.argv:
        measure()
    report.write(json.loads(RESULTS.read_text(encoding="utf-8")))
