"""A query's text terms, cut into probes: its words, and its pairs of adjacent words."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import pairwise

from keynet.fragments.given import (
    IS_DENIED,
    IS_EXTRA,
    IS_NECESSARY,
    IS_REQUIRED,
    GivenProbe,
    packed_terms,
)
from keynet.fragments.kernel import concept_term, word_pair_term, word_term
from keynet.fragments.vocabulary import Vocabulary
from keynet.graph.form import TextTerm
from keynet.graph.notation import quote
from keynet.text.analysis import IS_FUNCTION_WORD, IS_IDEOGRAPH, IS_LETTER, IS_WORD, Token

#: What a word weighs, against a probe of the graph that is as rare.
_WORD_BOOST = 5.0
#: The same where labels are graphs over a hierarchy: for a word that no concept was read from, and
#: for one that is also a concept, which then says better what it meant.
_BOOST_AMONG_GRAPHS, _OPTIONAL_BOOST_AMONG_GRAPHS = 1.0, 0.05
#: Against a word: two that stand side by side; a character of a script without spaces; and a word
#: in the name of a type or a relation.
_PAIR_BOOST, _IDEOGRAPH_BOOST, _SCHEMA_BOOST = 0.25, 0.5, 0.3


def words_of(tokens: list[Token]) -> list[Token]:
    return [each for each in tokens if each.flags & IS_WORD]


def meaningful(words: list[Token]) -> list[Token]:
    """Without the function words, unless there are no others."""
    return [each for each in words if not each.flags & IS_FUNCTION_WORD] or words


def searched_words(term: TextTerm, vocabulary: Vocabulary) -> list[Token]:
    words = words_of(vocabulary.analyzer.tokenize(term.text).tokens)
    return words if term.phrase else meaningful(words)


def _phrases(term: TextTerm, vocabulary: Vocabulary) -> list[list[Token]]:
    words = searched_words(term, vocabulary)
    return [words] if term.phrase and words else [[each] for each in words]


def phrase_terms(stems: list[int]) -> list[int]:
    """The terms that every label with the phrase has."""
    return [word_pair_term(*pair) for pair in pairwise(stems)] or list(map(word_term, stems))


def word_probes(
    terms: Sequence[TextTerm], vocabulary: Vocabulary, text_share: float
) -> list[GivenProbe]:
    """For the terms that are not denied. `text_share` is as in `Query`."""
    graph_share = (1 - text_share) * vocabulary.ontology.nested
    boosts: dict[bytes, GivenProbe] = {}
    repeats: Counter[tuple[bytes, bool]] = Counter()
    for term in (each for each in terms if not each.absent):
        least = _OPTIONAL_BOOST_AMONG_GRAPHS if term.optional else _BOOST_AMONG_GRAPHS
        scale = term.weight * _WORD_BOOST * (least / _WORD_BOOST) ** graph_share
        for probe, count in _cut(term, vocabulary):
            repeats[probe.terms, term.optional] += count
            boost = scale * probe.boost * math.sqrt(repeats[probe.terms, term.optional])
            flags = probe.flags
            if known := boosts.get(probe.terms):
                boost, flags = max(boost, known.boost), flags | known.flags
            boosts[probe.terms] = GivenProbe(probe.terms, boost, flags, probe.text)
    return list(boosts.values())


def _cut(term: TextTerm, vocabulary: Vocabulary) -> Iterator[tuple[GivenProbe, int]]:
    """Each probe, and how often the term has it."""
    tokens = vocabulary.analyzer.tokenize(term.text).tokens
    words = words_of(tokens)
    kept = words if term.phrase else meaningful(words)
    needed = 0 if term.optional else IS_REQUIRED if term.phrase else IS_NECESSARY
    for word, count in Counter(kept).items():
        boost = _IDEOGRAPH_BOOST if word.flags & IS_IDEOGRAPH else 1.0
        shown = f"{{{word.word}}}"
        yield GivenProbe(packed_terms(word_term(word.stem)), boost, needed, shown), count
        if codes := vocabulary.schema_names.having(word.stem):
            named = packed_terms(*map(concept_term, codes))
            yield GivenProbe(named, _SCHEMA_BOOST, IS_EXTRA, shown), count
    for (first, second), count in Counter(pairwise(words if term.phrase else tokens)).items():
        both, either = first.flags & second.flags, first.flags | second.flags
        is_word = both & IS_IDEOGRAPH or (second.flags & IS_LETTER and first.flags == IS_WORD)
        if both & IS_WORD and (is_word or len(kept) == len(words) or not either & IS_FUNCTION_WORD):
            pair = GivenProbe(
                packed_terms(word_pair_term(first.stem, second.stem)),
                1.0 if both & IS_IDEOGRAPH or term.phrase else _PAIR_BOOST,
                IS_EXTRA | needed & IS_REQUIRED,
                quote(first.word + " " * (not both & IS_IDEOGRAPH) + second.word),
            )
            yield pair, count


def denied_words(term: TextTerm, vocabulary: Vocabulary) -> Iterator[GivenProbe]:
    """Each word counts as a denial, and so do a phrase's pairs together."""
    for phrase in _phrases(term, vocabulary):
        terms = phrase_terms([each.stem for each in phrase])
        shown = quote(term.text) if term.phrase else f"{{{phrase[0].word}}}"
        for each in terms:
            yield GivenProbe(
                packed_terms(each), term.weight / len(terms), IS_DENIED, f"not {shown}"
            )


def meets(term: TextTerm, vocabulary: Vocabulary, fields: list[bytes]) -> bool:
    """Whether a label has all of a term's words; or, if it is denied, none of them.

    `fields` has the stems of each of the label's fields.
    """
    packed = (
        packed_terms(*(each.stem for each in phrase)) for phrase in _phrases(term, vocabulary)
    )
    return all(any(phrase in field for field in fields) != term.absent for phrase in packed)
