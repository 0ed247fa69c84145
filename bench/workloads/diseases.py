"""Diseases as labels, and synthetic patients as queries, from the HPO's annotations."""

from __future__ import annotations

import csv
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from fractions import Fraction
from random import Random
from typing import NamedTuple

from bench.datasets import hpo_folder
from keynet.files.json_values import JsonObject

#: The share of patients for each of the HPO's frequency terms: the middle of the term's range.
_OBLIGATE_TO_OCCASIONAL = {
    "HP:0040280": 1.0,
    "HP:0040281": 0.9,
    "HP:0040282": 0.55,
    "HP:0040283": 0.17,
}
_SHARES = _OBLIGATE_TO_OCCASIONAL | {"HP:0040284": 0.025, "HP:0040285": 0.0}
_UNSTATED_SHARE = 0.5


class PhenotypeAnnotation(NamedTuple):
    """A row of phenotype.hpoa which says that a disease shows a phenotype."""

    disease: str
    title: str
    term: str
    #: A frequency term, a ratio such as 3/7, a percentage, or nothing.
    frequency: str

    def share(self) -> float:
        """The share of the disease's patients who show it."""
        if not self.frequency:
            return _UNSTATED_SHARE
        if self.frequency.endswith("%"):
            return float(self.frequency[:-1]) / 100
        if self.frequency.startswith("HP:"):
            return _SHARES[self.frequency]
        return 0.0 if self.frequency.startswith("0/") else float(Fraction(self.frequency))


def _annotations(database: str) -> Iterator[PhenotypeAnnotation]:
    with (hpo_folder() / "phenotype.hpoa").open(encoding="utf-8", newline="") as file:
        lines = (line for line in file if not line.startswith("#"))
        for row in csv.DictReader(lines, delimiter="\t", quoting=csv.QUOTE_NONE):
            is_stated = row["aspect"] == "P" and row["qualifier"] != "NOT"
            if is_stated and row["database_id"].startswith(database):
                yield PhenotypeAnnotation(
                    row["database_id"], row["disease_name"], row["hpo_id"], row["frequency"]
                )


def _disease_graph(phenotypes: Iterable[JsonObject]) -> JsonObject:
    """A disease's vertex, with an edge to each of these vertices."""
    vertices = list(phenotypes)
    return {
        "vertices": [{"id": "d", "type": "Disease"}, *vertices],
        "edges": [{"source": "d", "type": "has phenotype", "target": v["id"]} for v in vertices],
    }


def disease_labels() -> list[JsonObject]:
    """A label for each OMIM disease. A phenotype's weight is the highest share stated for it."""
    by_disease = defaultdict(list)
    for annotation in _annotations("OMIM"):
        if annotation.share():
            by_disease[annotation.disease].append(annotation)
    labels = []
    for disease, rows in by_disease.items():
        weights = defaultdict[str, float](float)
        for each in rows:
            weights[each.term] = max(weights[each.term], round(each.share(), 4))
        phenotypes = ({"id": t, "instance": t, "weight": weight} for t, weight in weights.items())
        labels.append({"id": disease, "title": rows[-1].title, **_disease_graph(phenotypes)})
    return labels


def orphanet_patients(labels: list[JsonObject]) -> list[JsonObject]:
    """Synthetic patients: 3 to 10 phenotypes drawn from Orphanet's annotations of each disease
    whose name has the same words as a label's title. That label is the `relevant` one."""

    def words(title: str) -> frozenset[str]:
        return frozenset(re.findall(r"\w+", title.lower()))

    by_title = {words(label["title"]): label["id"] for label in labels}
    rng, drawn = Random(1), defaultdict(list)
    for each in _annotations("ORPHA"):
        disease = by_title.get(words(each.title))
        if disease and rng.random() < _OBLIGATE_TO_OCCASIONAL.get(each.frequency, 0):
            drawn[disease].append(each.term)
    patients = []
    for disease, terms in drawn.items():
        chosen = dict.fromkeys(rng.sample(terms, min(len(terms), rng.randint(3, 10))))
        graph = _disease_graph({"id": term, "instance": term} for term in chosen)
        patients.append({"relevant": [disease], **graph})
    return patients
