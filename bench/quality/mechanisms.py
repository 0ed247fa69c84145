"""Finding the graphs that contain a query, beside BM25."""

from __future__ import annotations

from statistics import mean

from bench.harness import engine_of, print_table
from bench.quality.measures import precision
from bench.quality.rankers import Ranker, bm25, by_score, instances, keynet_ranker
from bench.workloads.queries import judged_queries
from bench.workloads.shapes import best_available
from keynet.files.json_values import JsonObject

SEEDS = range(1, 21)


def vertex_tokens(graph: JsonObject) -> list[str]:
    return [each["type"] for each in graph["vertices"]] + instances(graph)


def with_relations(graph: JsonObject) -> list[str]:
    return vertex_tokens(graph) + [each["type"] for each in graph["edges"]]


def with_whole_edges(graph: JsonObject) -> list[str]:
    """Each end of an edge is given by its type, and also by its instance."""
    names = {v["id"]: [v[k] for k in ("type", "instance") if k in v] for v in graph["vertices"]}
    return with_relations(graph) + [
        f"{source}|{edge['type']}|{target}"
        for edge in graph["edges"]
        for source in names[edge["source"]]
        for target in names[edge["target"]]
    ]


def main() -> None:
    shapes = best_available()
    labels, sets = shapes.labels, [judged_queries(shapes, 500, seed) for seed in SEEDS]

    def precisions(rank: Ranker) -> list[str]:
        figures = [mean(precision(rank(q), q["relevant"]) for q in queries) for queries in sets]
        return [f"{mean(figures):.4f}", f"{min(figures):.3f}"]

    with engine_of("mechanisms", shapes.ontology, labels) as engine:
        rankers = {
            "BM25 on types and instances": by_score(bm25(labels, vertex_tokens), labels),
            "BM25 on relations too": by_score(bm25(labels, with_relations), labels),
            "BM25 on whole edges too": by_score(bm25(labels, with_whole_edges), labels),
            "Keynet": keynet_ranker(engine),
        }
        print_table(
            f"{len(sets)} sets of 500 judged queries, among {len(labels):,} labels: {shapes.title}",
            ["Ranking", "Precision", "Worst set"],
            ([name, *precisions(rank)] for name, rank in rankers.items()),
        )
        queries = [query for each in sets for query in each]
        right = sum(
            {each.id for each in engine.search(query, exact=True, top=5_000)}
            == set(query["relevant"])
            for query in queries
        )
        print(f"\n--exact gives precisely the relevant labels for {right:,} of {len(queries):,}.")
