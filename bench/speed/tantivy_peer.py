"""tantivy on Keynet's terms: its build, and its block-max WAND with Keynet's weights as boosts."""

from __future__ import annotations

import math
import time
from array import array
from pathlib import Path

import tantivy

from bench.speed.terms import Terms
from bench.speed.timing import Figures, time_each

_HEAP_BYTES = 2_000_000_000


def measure(terms: Terms, folder: Path) -> Figures:
    builder = tantivy.SchemaBuilder()
    builder.add_text_field("terms", tokenizer_name="whitespace", index_option="freq")
    schema = builder.build()
    folder.mkdir(parents=True)
    index = tantivy.Index(schema, str(folder))
    writer = index.writer(_HEAP_BYTES, num_threads=1)
    # This thread makes the terms. Only the processor time of tantivy's own threads is counted.
    others_before = time.process_time() - time.thread_time()
    for hashes, _ in terms.labels():
        writer.add_document(tantivy.Document(terms=hashes.hex(" ", 8)))
    writer.commit()
    build_s = time.process_time() - time.thread_time() - others_before
    writer.wait_merging_threads()
    index.reload()
    searcher = index.searcher()

    def clause(term: int, share: float) -> list[tuple[tantivy.Occur, tantivy.Query]]:
        text = array("Q", [term]).tobytes().hex()
        if not (count := searcher.doc_freq("terms", text)):
            return []
        # The boost cancels BM25's own rarity, which leaves Keynet's weight.
        rarity = math.log(1 + (searcher.num_docs - count + 0.5) / (count + 0.5))
        query = tantivy.Query.term_query(schema, "terms", text, "freq")
        return [(tantivy.Occur.Should, tantivy.Query.boost_query(query, share / rarity))]

    queries = [
        tantivy.Query.boolean_query(
            [
                each
                for probe, share in query.items()
                for term in probe
                for each in clause(term, share)
            ]
        )
        for query in terms.queries
    ]
    figures = time_each(lambda query: searcher.search(query, 10, count=False), queries[:300])
    return {**figures, "build_s": build_s}
