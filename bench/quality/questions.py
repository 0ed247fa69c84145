"""Questions in plain words, about papers and about scenes, beside BM25."""

from __future__ import annotations

import gzip
import json
from math import sqrt
from statistics import mean, stdev

from bench import datasets
from bench.harness import engine_of, print_table, read_records
from bench.quality.measures import ndcg, reciprocal_rank
from bench.quality.rankers import by_score, instances, keynet_ranker, text_bm25
from bench.workloads.scenes import caption_queries, read_scenes, scene_label
from keynet.files.json_values import JsonObject

CAPTION_SEEDS = range(1, 5)
_HEADERS = ["Questions", "BM25", "Keynet", "Difference ± standard error"]


def _compared(theirs: list[float], ours: list[float]) -> list[str]:
    """The cells under `_HEADERS`, from each question's two figures."""
    gains = [own - other for own, other in zip(ours, theirs, strict=True)]
    difference = f"{mean(gains):+.3f} ± {stdev(gains) / sqrt(len(gains)):.3f}"
    return [f"{len(gains):,}", f"{mean(theirs):.3f}", f"{mean(ours):.3f}", difference]


def papers() -> None:
    files = datasets.PAPERS, datasets.PAPER_ONTOLOGY, datasets.PAPER_QUESTIONS
    if not datasets.available(*files, otherwise="The questions about papers are left out."):
        return
    whole = list(read_records(datasets.PAPERS.path))
    plain = [each | {"vertices": [], "edges": []} for each in whole]
    questions = list(read_records(datasets.PAPER_QUESTIONS.path))
    ontology = json.loads(gzip.decompress(datasets.PAPER_ONTOLOGY.path.read_bytes()))
    headings = {c["id"]: c["name"] for c in ontology["instances"] if c["type"] == "Heading"}

    def words(label: JsonObject) -> str:
        names = (headings.get(each, "") for each in instances(label))
        return " ".join([label["title"], label.get("text", ""), *names])

    rows = []
    for title, labels, known in (("With graphs", whole, ontology), ("Text alone", plain, None)):
        with engine_of("papers", known, labels) as engine:
            theirs, ours = (
                [ndcg(rank({"words": each["words"]}), each["grades"]) for each in questions]
                for rank in (
                    by_score(text_bm25(list(map(words, labels))), labels),
                    keynet_ranker(engine),
                )
            )
        rows.append([title, *_compared(theirs, ours)])
        for start, half in enumerate(("odd", "even")):
            rows.append([f"{title}, {half} lines", *_compared(theirs[start::2], ours[start::2])])
    print_table(
        f"nDCG@10 of questions about {len(whole):,} papers on cystic fibrosis",
        ["Papers", *_HEADERS],
        rows,
    )


def _graph_words(label: JsonObject) -> str:
    return " ".join([*instances(label), *(each["type"] for each in label["edges"])])


def captions() -> None:
    if not datasets.available(datasets.SCENES, otherwise="The captions are left out."):
        return
    scenes = read_scenes(datasets.SCENES.path)
    labels = list(map(scene_label, scenes))
    with engine_of("scenes", None, labels) as engine:
        peer = by_score(text_bm25(list(map(_graph_words, labels))), labels)

        def row(seed: int) -> list[str]:
            queries = caption_queries(scenes, 1_000, seed)
            figures = (
                [reciprocal_rank(rank({"words": q["words"]}), q["relevant"]) for q in queries]
                for rank in (peer, keynet_ranker(engine))
            )
            return [str(seed), *_compared(*figures)]

        print_table(
            f"MRR@10 of captions, among {len(labels):,} scene graphs that have no text",
            ["Seed", *_HEADERS],
            map(row, CAPTION_SEEDS),
        )
