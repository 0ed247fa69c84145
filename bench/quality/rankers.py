"""BM25 and Keynet, in the forms in which they are compared."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import bm25s
import numpy as np
import Stemmer

import keynet
from bench.quality.measures import TOP
from keynet.files.json_values import JsonObject

#: Gives a query's score for every label.
Scorer = Callable[[JsonObject], np.ndarray]
#: Gives the ids of a query's top 10.
Ranker = Callable[[JsonObject], list[str]]


def _bm25(documents: list[list[str]], tokens: Callable[[JsonObject], list[str]]) -> Scorer:
    index = bm25s.BM25()
    index.index(documents, show_progress=False)
    return lambda query: index.get_scores(tokens(query) or [""])


def bm25(labels: list[JsonObject], tokens: Callable[[JsonObject], list[str]]) -> Scorer:
    """`tokens` is applied to labels and queries alike."""
    return _bm25(list(map(tokens, labels)), tokens)


def text_bm25(texts: list[str]) -> Scorer:
    """For a query's `words`, with Snowball's stems and bm25s's English stop words."""
    tokenize = partial(
        bm25s.tokenize,
        stopwords="en",
        stemmer=Stemmer.Stemmer("en"),
        return_ids=False,
        show_progress=False,
    )
    return _bm25(tokenize(texts), lambda query: tokenize(query["words"])[0])


def by_score(score: Scorer, labels: list[JsonObject]) -> Ranker:
    """Ties go to the earlier label."""
    return lambda query: [labels[at]["id"] for at in np.argsort(-score(query), kind="stable")[:TOP]]


def keynet_ranker(engine: keynet.Engine) -> Ranker:
    return lambda query: [each.id for each in engine.search(query, top=TOP)]


def instances(graph: JsonObject) -> list[str]:
    """The ids of its instances, but for those that it denies."""
    return [v["instance"] for v in graph["vertices"] if "instance" in v and not v.get("absent")]
