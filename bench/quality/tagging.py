"""Finding the HPO's phenotypes in abstracts and clinical notes."""

from __future__ import annotations

import keynet
from bench import datasets
from bench.harness import fresh, print_table, read_records
from bench.quality.measures import TagScores, tag_scores
from bench.workloads.clinical_text import PHENOTYPES
from keynet.files.json_values import JsonObject

#: Each set, with FastHPOCR's F1. That is quoted, since its index takes over 15 minutes to build.
_SETS = {"abstracts": (datasets.ABSTRACTS, 0.68), "notes": (datasets.NOTES, 0.57)}


def scores(engine: keynet.Engine, texts: list[JsonObject], *, with_denied: bool) -> TagScores:
    tagged = engine.tag([each["text"] for each in texts], under=PHENOTYPES)
    found = [{tag.id for tag in tags if with_denied or not tag.absent} for tags in tagged]
    return tag_scores(found, [set(each["concepts"]) for each in texts])


def main() -> None:
    if not datasets.available(datasets.ABSTRACTS, datasets.NOTES, otherwise="Tagging is left out."):
        return
    rows = []
    with keynet.init(fresh("hpo"), datasets.hpo_folder() / "hp.obo") as engine:
        for name, (file, quoted_f1) in _SETS.items():
            texts = list(read_records(file.path))
            asserted = scores(engine, texts, with_denied=False)
            figures = *asserted, scores(engine, texts, with_denied=True).f1
            rows.append([f"{len(texts)} {name}", *(f"{each:.3f}" for each in figures), quoted_f1])
    print_table(
        f"Tagging with the HPO's terms under {PHENOTYPES}",
        ["Texts", "Precision", "Recall", "F1", "F1 with denied terms", "FastHPOCR's F1, quoted"],
        rows,
    )
