"""Mending slips of the keyboard. With no dictionary, only a word that nothing has can be one.

A slip is one letter added, left out or changed, or two exchanged. It spares the first letter.
"""

from __future__ import annotations

from collections.abc import Callable, Collection
from functools import cache, partial
from string import ascii_lowercase

from keynet.text.analysis import IS_WORD, Tokens, stem_hash, unaccented
from keynet.text.lexicon import Lexicon, Usage
from keynet.text.names import MIN_MENDED_CHARS, Names
from keynet.text.negation import is_negation

#: In a query of so few words, a slip is looked for among the labels' words too, which is slow.
_FEW_WORDS = 4
#: The fewest letters in a word that is mended: in a few words, and in a sentence. A word with one
#: letter for another needs more, unless it is alone.
_MIN_CHARS, _MIN_CHARS_IN_SENTENCE, _MORE_FOR_SUBSTITUTION = MIN_MENDED_CHARS, 6, 2
_MAX_MENDED_CHARS, _MAX_TRIED = 30, 200


def mend_question(
    text: Tokens, lexicon: Lexicon, usage: Usage, verbatim: set[int]
) -> dict[int, str]:
    """The word that was meant at each token that seems to be a slip."""
    names, schema, analyzer = lexicon.names(), lexicon.schema_names, lexicon.analyzer
    words = {at: each for at, each in enumerate(text.tokens) if each.flags == IS_WORD}
    is_few = len(words) <= _FEW_WORDS
    least = _MIN_CHARS if is_few else _MIN_CHARS_IN_SENTENCE
    unknown = [
        at
        for at, each in words.items()
        if least <= len(each.word) <= _MAX_MENDED_CHARS
        and not (names.index.has_stem(each.stem) or each.stem in schema.stems or at in verbatim)
        and each.word.isalpha()
        and not is_negation(each, analyzer.grammar)
    ][:_MAX_TRIED]
    mended = {}
    for at, count in zip(unknown, usage.phrases([[words[at].stem] for at in unknown]), strict=True):
        word = unaccented(words[at].word)
        if count or (not is_few and text.written(at, at).isupper()):
            continue
        near = name_words_near(names, word) + _nearest(word, schema.words)
        tried = near or (spellings_near(word) if is_few else [])
        if len(words) > 1 and len(word) < least + _MORE_FOR_SUBSTITUTION:
            tried = [each for each in tried if not is_substitution(word, each)]
        # The index has only stems, and "theings" is no word for having that of "the".
        stems = {analyzer.stem(each): each for each in reversed(tried)}
        kept = [
            stem for stem in reversed(stems) if near or len(stem) >= max(_MIN_CHARS, len(word) // 2)
        ]
        found = usage.phrases([[stem_hash(stem)] for stem in kept])
        if kept and (near or any(found)):
            mended[at] = stems[kept[found.index(max(found))]]
    return mended


def is_substitution(word: str, other: str) -> bool:
    """Whether the slip is one letter for another, which often makes a real word."""
    return len(word) == len(other) and sorted(word) != sorted(other)


def name_words_near(names: Names, word: str) -> list[str]:
    """The words of the lexicon's names that are one slip away."""
    word = unaccented(word)
    return _nearest(word, names.words_like(word))


def _nearest(word: str, words: Collection[str]) -> list[str]:
    if not words:
        return []
    return sorted(each for each, _, _ in _slip_finder()(word, words) if each[0] == word[0])


@cache
def _slip_finder() -> Callable[[str, Collection[str]], list[tuple[str, float, int]]]:
    """rapidfuzz is slow to import, and most questions do not need it."""
    from rapidfuzz import process
    from rapidfuzz.distance import OSA

    return partial(process.extract, scorer=OSA.distance, score_cutoff=1, limit=None)


def spellings_near(word: str) -> list[str]:
    """Every spelling that is one slip away."""
    letters = sorted({*ascii_lowercase, *word}) if word[0] in ascii_lowercase else sorted({*word})
    cuts = [(word[:at], word[at:]) for at in range(1, len(word) + 1)]
    spellings = [start + rest[1:] for start, rest in cuts]
    spellings += [start + rest[1::-1] + rest[2:] for start, rest in cuts]
    spellings += [
        start + letter + rest[skip:]
        for start, rest in cuts
        for skip in (0, 1)
        for letter in letters
    ]
    return [each for each in dict.fromkeys(spellings) if each != word]
