"""Measure everything, one thing at a time. `--report` only prints the last run's figures again."""

from __future__ import annotations

import json
import sys

import keynet
from bench import datasets
from bench.harness import WORK, fresh, read_records, write_records
from bench.speed import load, pisa, report, stages, tantivy_peer
from bench.speed.terms import Terms
from bench.speed.timing import time_by_turns
from bench.workloads.corpus import Corpus, write_corpus
from bench.workloads.diseases import disease_labels, orphanet_patients
from bench.workloads.shapes import Shapes, best_available
from keynet.files.json_values import JsonObject

QUERIES = 1_000
RESULTS = WORK / "speed.json"
figures: JsonObject = {}


def keep(name: str, value: object) -> None:
    figures[name] = value
    print(name, json.dumps(value), file=sys.stderr, flush=True)
    RESULTS.write_text(json.dumps(figures, indent=1), encoding="utf-8")


def side_by_side(name: str, corpus: Corpus) -> None:
    directory, queries = fresh(name), list(read_records(corpus.queries))
    keep(f"{name} add", stages.add(directory, corpus.ontology, corpus.labels))
    keep(f"{name} build", stages.rebuild(directory))
    terms = Terms(directory, queries)
    with keynet.open(directory) as engine:
        answers = [[result.id for result in engine.search(query)] for query in queries]
        peers = pisa.prepare(terms, fresh(f"{name}-pisa"), answers)
        tasks = {kind: task for kind, (task, _) in peers.items()}
        timed = time_by_turns({"keynet": (engine.search, queries), **tasks})
    keep(f"{name} keynet", timed["keynet"])
    keep(f"{name} pisa", {kind: timed[kind] | facts for kind, (_, facts) in peers.items()})
    keep(f"{name} command", stages.command_rate(directory, corpus.queries))
    keep(f"{name} tantivy", tantivy_peer.measure(terms, fresh(f"{name}-tantivy")))
    fresh(f"{name}-pisa")
    fresh(f"{name}-tantivy")


def grown(shapes: Shapes, count: int) -> Corpus:
    return write_corpus(fresh(f"grown-{count}"), shapes, labels=count, queries=QUERIES)


def diseases(*, published: bool) -> Corpus:
    """The diseases, with published patients or else synthetic ones as their queries."""
    labels, queries = disease_labels(), datasets.PATIENTS.path
    if not published:
        queries = write_records(WORK / "patients.jsonl", orphanet_patients(labels))
    ontology = datasets.hpo_folder() / "hp.obo"
    return Corpus(ontology, write_records(WORK / "diseases.jsonl", labels), queries)


def measure() -> None:
    shapes = best_available()
    published = datasets.available(datasets.PATIENTS, otherwise="Synthetic patients stand in.")
    clinical = diseases(published=published)
    patients_title = "published patients" if published else "synthetic patients, from Orphanet"
    keep("sources", {"shapes": shapes.title, "patients": patients_title})
    side_by_side("diseases", clinical)
    small, medium, large = (grown(shapes, count) for count in (5_000, 100_000, 1_000_000))
    side_by_side("100k", medium)
    keep("100k space", stages.space(WORK / "100k", medium.labels))
    side_by_side("1M", large)

    million, labels, queries = WORK / "1M", large.labels, list(read_records(large.queries))
    keep("5k add", stages.add(fresh("5k"), small.ontology, small.labels))
    keep("5k start", stages.starts(WORK / "5k", shapes.sample_query))
    keep("1M start", stages.starts(million, shapes.sample_query))
    heavy = stages.heavy_queries(queries, labels)
    keep("1M heavy", stages.heavy_embedded(million, heavy))
    keep("1M cluster", stages.cluster(million, queries, heavy))
    keep("echo", {"alone": load.echo(3, 1), "full": load.echo(3, stages.IN_FLIGHT)})
    keep(
        "1M traffic", {nodes: stages.traffic(million, queries[:400], nodes) for nodes in (2, 8, 64)}
    )
    patients = list(read_records(clinical.queries))[::5]
    keep(
        "diseases traffic",
        {nodes: stages.traffic(WORK / "diseases", patients, nodes) for nodes in (2, 8)},
    )
    keep("1M churn", stages.churn(million, labels, queries))


if __name__ == "__main__":
    if "--report" not in sys.argv:
        measure()
    report.write(json.loads(RESULTS.read_text(encoding="utf-8")))
