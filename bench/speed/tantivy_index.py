"""The keyword engine that word queries are timed beside, set up to be as fast as it can be."""

from __future__ import annotations

from pathlib import Path

import tantivy

from bench.harness import read_records
from bench.speed.turns import Slice, time_each, timed
from keynet.files.json_values import JsonObject
from keynet.text.analysis import analyzer_for

_ANALYZER = "english"
#: Enough for one segment, which is the fastest to search.
_HEAP_BYTES = 2_000_000_000


def _open(folder: Path) -> tantivy.Index:
    """With Snowball's stems, and the words that Keynet leaves out of a question as stop words."""
    schema = tantivy.SchemaBuilder()
    schema.add_unsigned_field("number", fast=True)
    schema.add_text_field("words", stored=True, tokenizer_name=_ANALYZER)
    index = tantivy.Index(schema.build(), str(folder))
    analyzer = tantivy.TextAnalyzerBuilder(tantivy.Tokenizer.simple())
    for step in (
        tantivy.Filter.lowercase(),
        tantivy.Filter.custom_stopword(list(analyzer_for("en").function_words)),
        tantivy.Filter.stemmer("english"),
    ):
        analyzer = analyzer.filter(step)
    index.register_tokenizer(_ANALYZER, analyzer.build())
    return index


def build(labels: Path, folder: Path) -> Slice:
    """Index a file of labels in an empty folder. Returns the time that it took."""
    ids = []
    with timed(0) as result:
        writer = _open(folder).writer(_HEAP_BYTES, num_threads=1)
        for label in read_records(labels):
            document = tantivy.Document(words=f"{label['title']}. {label['text']}")
            document.add_unsigned("number", len(ids))
            writer.add_document(document)
            ids.append(label["id"])
        writer.commit()
        writer.wait_merging_threads()
    (folder / "ids.txt").write_text("\n".join(ids), encoding="utf-8")
    return result


class Tantivy:
    """It counts no matches, so that it can skip blocks, and reads no stored document."""

    def __init__(self, folder: Path) -> None:
        self._index = _open(folder)
        self._searcher = self._index.searcher()
        self._ids = (folder / "ids.txt").read_text(encoding="utf-8").splitlines()

    def close(self) -> None:
        del self._searcher, self._index

    def search(self, queries: list[JsonObject]) -> Slice:
        result, rankings = time_each(self._ranking, queries)
        result.rankings = rankings
        return result

    def _ranking(self, query: JsonObject) -> list[tuple[str, float]]:
        parsed = self._index.parse_query(query["words"], ["words"])
        hits = self._searcher.search(parsed, 10, count=False).hits
        numbers = self._searcher.fast_field_values("number", [address for _, address in hits])
        return [(self._ids[n], score) for n, (score, _) in zip(numbers, hits, strict=True)]
