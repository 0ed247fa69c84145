"""Diseases as labels, and synthetic patients as queries, from the HPO's annotations."""

from __future__ import annotations

import csv
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from random import Random

import keynet
from bench.datasets import hpo_folder
from keynet.files.json_values import JsonObject

#: The chance that a synthetic patient has a phenotype. A very rare one is never drawn.
_CHANCES = {"HP:0040280": 1.0, "HP:0040281": 0.9, "HP:0040282": 0.55, "HP:0040283": 0.17}


def _orphanet_rows() -> Iterator[dict[str, str]]:
    """The rows in which Orphanet gives a disease a phenotype. Each is one draw."""
    with (hpo_folder() / "phenotype.hpoa").open(encoding="utf-8", newline="") as file:
        lines = (line for line in file if line.startswith(("database_id", "ORPHA:")))
        for row in csv.DictReader(lines, delimiter="\t", quoting=csv.QUOTE_NONE):
            if row["aspect"] == "P" and row["qualifier"] != "NOT":
                yield row


def _disease_graph(phenotypes: Iterable[JsonObject]) -> JsonObject:
    """A disease's vertex, with an edge to each of these vertices."""
    vertices = list(phenotypes)
    return {
        "vertices": [{"id": "d", "type": "Disease"}, *vertices],
        "edges": [{"source": "d", "type": "has phenotype", "target": v["id"]} for v in vertices],
    }


def disease_labels() -> list[JsonObject]:
    """Keynet's labels for OMIM's diseases, cut down to what the other rankers use too: the
    phenotypes, with their frequencies as weights."""
    labels = []
    for label in keynet.read_labels(hpo_folder() / "phenotype.hpoa"):
        terms = [each["target"] for each in label["edges"] if each["type"] == "has phenotype"]
        if terms and label["id"].startswith("OMIM:"):
            vertices = {each["id"]: each for each in label["vertices"]}
            graph = _disease_graph(vertices[term] for term in terms)
            labels.append({"id": label["id"], "title": label["title"], **graph})
    return labels


def orphanet_patients(labels: list[JsonObject]) -> list[JsonObject]:
    """Synthetic patients: 3 to 10 phenotypes drawn from Orphanet's annotations of each disease
    whose name has the same words as a label's title. That label is the `relevant` one."""

    def words(title: str) -> frozenset[str]:
        return frozenset(re.findall(r"\w+", title.lower()))

    by_title = {words(label["title"]): label["id"] for label in labels}
    rng, drawn = Random(1), defaultdict(list)
    for row in _orphanet_rows():
        disease = by_title.get(words(row["disease_name"]))
        if disease and rng.random() < _CHANCES.get(row["frequency"], 0):
            drawn[disease].append(row["hpo_id"])
    patients = []
    for disease, terms in drawn.items():
        chosen = dict.fromkeys(rng.sample(terms, min(len(terms), rng.randint(3, 10))))
        graph = _disease_graph({"id": term, "instance": term} for term in chosen)
        patients.append({"relevant": [disease], **graph})
    return patients
