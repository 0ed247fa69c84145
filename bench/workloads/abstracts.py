"""Synthetic abstracts, whose words follow Zipf's law, and questions about them.

The commonest words are those of the HPO's definitions, in their order of frequency. Made-up words
continue the tail. As in real text, an abstract has a topic, and repeats some of its words.
"""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice, product
from random import Random

import numpy as np

from bench.workloads.clinical_text import hpo_definitions
from keynet.files.json_values import JsonObject
from keynet.text.analysis import IS_WORD, analyzer_for
from keynet.text.negation import is_negation

_VOCABULARY = 500_000
#: Beyond this rank, frequency falls with the square of the rank, as it does in large corpora.
_CORE_WORDS = 10_000
_TOPICS, _TOPIC_WORDS, _GENERAL_WORDS = 2_000, 200, 200
#: The shares of an abstract's words that are its topic's, and that repeat another of its words.
_TOPICAL_SHARE, _REPEATED_SHARE = 0.15, 0.15
_MIN_WORDS, _MAX_WORDS, _TITLE_WORDS, _SENTENCE_WORDS = 60, 260, 10, 20


def _vocabulary() -> np.ndarray:
    """The commonest first."""
    counts = Counter(re.findall(r"[a-z]{2,}|\ba\b", " ".join(hpo_definitions()).lower()))
    syllables = list(map("".join, product("bdfgklmnprtvz", "aeiou")))
    made_up = ("".join(each)[::-1] for each in product(syllables, repeat=4))
    real = [word for word, _ in counts.most_common()]
    return np.array([*real, *islice(made_up, _VOCABULARY - len(real))], dtype=object)


def _cumulative(weights: np.ndarray) -> np.ndarray:
    sums = np.cumsum(weights)
    return sums / sums[-1]


def abstracts(count: int, seed: int = 1) -> Iterator[JsonObject]:
    """Labels with a title and a text."""
    rng, vocabulary = np.random.default_rng(seed), _vocabulary()
    ranks = np.arange(1, _VOCABULARY + 1)
    weights = 1 / ranks / np.maximum(1, ranks / _CORE_WORDS)
    general, topical = _cumulative(weights), _cumulative(weights[:_TOPIC_WORDS])
    specific = _cumulative(weights[_GENERAL_WORDS:])
    topics = _GENERAL_WORDS + specific.searchsorted(rng.random((_TOPICS, _TOPIC_WORDS)))
    for number in range(count):
        length = rng.integers(_MIN_WORDS, _MAX_WORDS + 1)
        draws, kinds = rng.random((2, length))
        own = topics[rng.integers(_TOPICS), topical.searchsorted(draws)]
        chosen = np.where(kinds < _TOPICAL_SHARE, own, general.searchsorted(draws))
        chosen = np.where(kinds > 1 - _REPEATED_SHARE, rng.permutation(chosen), chosen)
        words = vocabulary[chosen].tolist()
        starts = range(_TITLE_WORDS, length, _SENTENCE_WORDS)
        sentences = (" ".join(words[at : at + _SENTENCE_WORDS]).capitalize() for at in starts)
        title = " ".join(words[:_TITLE_WORDS]).capitalize()
        yield {"id": f"abstract-{number}", "title": title, "text": ". ".join(sentences) + "."}


def questions(labels: list[JsonObject], seed: int = 1) -> Iterator[JsonObject]:
    """Endless distinct questions: 2 to 10 words, from random places of a random abstract.

    At least two are no function words, and none denies, which a keyword engine cannot do.
    """
    rng, analyzer, seen = Random(seed), analyzer_for("en"), set()
    while True:
        words = rng.choice(labels)["text"].replace(".", "").lower().split()
        chosen = rng.sample(words, rng.randint(2, 10))
        tokens = list(map(analyzer.token, chosen))
        stems = frozenset(each.stem for each in tokens if each.flags == IS_WORD)
        denies = any(is_negation(each, analyzer.grammar) for each in tokens)
        if len(stems) > 1 and not denies and stems not in seen:
            seen.add(stems)
            yield {"words": " ".join(chosen)}
