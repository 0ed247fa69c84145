"""From text to tokens. Labels, names and questions all pass through here, so that they agree.

A word is compared by the hash of its stem, without letter case and accents. Scripts that put no
spaces between words have a token for each character; the index's pairs of tokens do the rest.
Stored indexes depend on all this: `Analyzer.version` must change whenever a stem may.
"""

from __future__ import annotations

import re
import struct
import threading
import unicodedata
from collections.abc import Callable, Iterator
from functools import cache
from itertools import accumulate
from operator import attrgetter
from typing import NamedTuple, TypeVar

import Stemmer  # type: ignore[import-not-found]
from xxhash import xxh3_64_intdigest

from keynet.text.languages import ENGLISH_LEMMAS, STEMMED, grammar_of

_RULES_VERSION = 2
#: The flags of a token. tokens.pxd explains them.
IS_WORD, IS_FUNCTION_WORD, IS_LINK, IS_CONJUNCTION = 1, 2, 4, 8
IS_COMMA, IS_STOP, IS_IDEOGRAPH, IS_LETTER = 16, 32, 64, 128
_TOKEN, _STEM = struct.Struct("=QQ"), struct.Struct("=Q")
_MAX_CACHED, _MAX_WORD_CHARS = 200_000, 100
#: In a text of so many tokens that is all in capitals, OF and OR are no names.
_MIN_CAPITAL_TOKENS = 3

#: Thai, Lao, Myanmar, Khmer, kana, Han and Hangul.
_IDEOGRAPHS = (
    "\u0e00-\u0eff\u1000-\u109f\u1780-\u17ff\u3041-\u30fa\u30fc-\u30ff\u3400-\u9fff\uac00-\ud7af"
    "\uf900-\ufaff\uff66-\uff9f\U00020000-\U0003ffff"
)
#: What `\w` lacks of a word: combining marks, the vowel signs of Indic scripts, and soft hyphens.
_MARKS = "\u00ad\u0300-\u036f\u0591-\u05bd\u064b-\u065f\u0900-\u0963\u0966-\u0dff\u200c\u200d"
_ENDING = r"(?:['’][sS]\b|['’](?<=[nN].)[tT]\b|\+\+(?!\w)|#(?!\w))?"
_LETTER = rf"[^\W_{_IDEOGRAPHS}]"
#: By whether the text is ASCII.
_WORD = (
    rf"[{_IDEOGRAPHS}]|{_LETTER}+(?:[{_MARKS}]+{_LETTER}*)*{_ENDING}",
    rf"[A-Za-z0-9]+{_ENDING}",
)
#: A full stop is a token unless it is in a number or follows an initial. So is a line break, unless
#: the sentence seems to go on. Each branch starts with its character, which is quick to refuse.
_MARK = r"\.(?!\w)(?:(?<!\b\w.)|(?<=\d.))|\n(?![ \t]*[a-z])|[,;:!?/&()\[\]。、，；：！？（）•]"
_IS_IDEOGRAPH = re.compile(f"[{_IDEOGRAPHS}]").fullmatch
_ACCENTS = re.compile("[\u00ad\u0300-\u036f\u064b-\u065f\u200c\u200d]")
_PLAIN_LETTERS = str.maketrans({"ø": "o", "ł": "l", "đ": "d", "ı": "i", "æ": "ae", "œ": "oe"})
_MARK_FLAGS = dict.fromkeys(",，", IS_COMMA) | dict.fromkeys("/&、", IS_CONJUNCTION)
#: British and Latin spellings, and their plainer forms.
_ENGLISH_SPELLINGS = [
    (re.compile(pattern), plain)
    for pattern, plain in (
        (r"(?<!^p)[ao]e(?=[cdmnt]..|s[a-z]{3})|(?<=[nh])oe(?=a)", "e"),
        (r"(?<=...)our(?=s?$|ed$|ing$|al|ful|ite)", "or"),
        (r"(?<=...[lmnrt]i)s(?=ation|ed$|ing$|es?$)|(?<=..ly)s(?=ed?$|ing$)", "z"),
        (r"(?<=..[bt])re(?=s?$)", "er"),
    )
]
_MAY_BE_BRITISH = re.compile("[ao]e|our|[iy]s[aei]|[bt]re").search
_CLASSICAL_ENDING = re.compile(r"(?<=....)(?:ia|ium|i|(?<!o)us)$")
Cached = TypeVar("Cached")


class Token(NamedTuple):
    #: In lower case, without a possessive ending.
    word: str
    stem: int
    flags: int
    #: The last two, for the kernel.
    packed: bytes


def stem_hash(stem: str) -> int:
    return xxh3_64_intdigest(stem.encode(errors="replace")) or 1


def make_token(word: str, stem: int, flags: int) -> Token:
    return Token(word, stem, flags, _TOKEN.pack(stem, flags))


class Tokens(NamedTuple):
    """A text's words and punctuation."""

    text: str
    tokens: list[Token]
    #: Where each starts and ends in the text.
    starts: list[int]
    ends: list[int]

    def written(self, first: int, last: int) -> str:
        return self.text[self.starts[first] : self.ends[last]]

    def packed(self) -> bytes:
        return b"".join(map(attrgetter("packed"), self.tokens))


class SpellingCache(dict[str, Cached]):
    """Computes what it lacks, and is emptied when it is full."""

    def __init__(self, compute: Callable[[str], Cached]) -> None:
        self._compute = compute

    def __missing__(self, key: str) -> Cached:
        if len(self) >= _MAX_CACHED:
            self.clear()
        found = self._compute(key[:_MAX_WORD_CHARS])
        if len(key) <= _MAX_WORD_CHARS:
            self[key] = found
        return found


def unaccented(text: str) -> str:
    if text.isascii():
        return text
    bare = _ACCENTS.sub("", unicodedata.normalize("NFD", text))
    return unicodedata.normalize("NFC", bare).translate(_PLAIN_LETTERS)


@cache
def _words_pattern(is_ascii: bool) -> re.Pattern[str]:
    return re.compile(_WORD[is_ascii])


@cache
def _tokens_pattern(is_ascii: bool) -> re.Pattern[str]:
    return re.compile(f"({_WORD[is_ascii]}|{_MARK})")


@cache
def analyzer_for(language: str) -> Analyzer:
    return Analyzer(language)


class Analyzer:
    """Any thread may use it."""

    def __init__(self, language: str) -> None:
        self.language, self.grammar = language, grammar_of(language)
        self.version = f"{language} {_RULES_VERSION} {Stemmer.version()}"
        #: Words in the Latin script, amid Chinese or Japanese, are mostly English.
        self.is_english = language in ("en", "zh", "ja", "ko")
        name = "en" if self.is_english else language
        self._stemmer = Stemmer.Stemmer(name, 0) if name in STEMMED else None
        self._lock = threading.Lock()
        grammar, small = self.grammar, IS_FUNCTION_WORD
        #: The flags of each.
        self.function_words = (
            dict.fromkeys(f"{grammar.prepositions} {grammar.others}".split(), small)
            | dict.fromkeys(
                f"{grammar.articles} {grammar.auxiliaries} {grammar.links}".split(), small | IS_LINK
            )
            | dict.fromkeys(grammar.conjunctions.split(), small | IS_CONJUNCTION)
        )
        #: For a text that is all in capitals. WHO, US and IT may be names there too.
        self._lowered = {
            each.upper(): each for each in self.function_words.keys() - grammar.others.split()
        }
        #: A token by its spelling.
        self.token = SpellingCache(self._token).__getitem__
        self._packed_stem = SpellingCache(
            lambda each: _STEM.pack(self._token(each).stem)
        ).__getitem__

    def stems(self, text: str) -> bytes:
        """The hash of each word's stem, in 64 bits. None is 0."""
        return b"".join(map(self._packed_stem, _words_pattern(text.isascii()).findall(text)))

    def word_spans(self, text: str) -> Iterator[tuple[int, int]]:
        """Where each of the words of `stems` starts and ends."""
        return (each.span() for each in _words_pattern(text.isascii()).finditer(text))

    def tokenize(self, text: str) -> Tokens:
        parts = _tokens_pattern(text.isascii()).split(text)
        offsets = list(accumulate(map(len, parts)))
        written = parts[1::2]
        if len(written) >= _MIN_CAPITAL_TOKENS and text.isupper():
            written = [self._lowered.get(each, each) for each in written]
        return Tokens(text, list(map(self.token, written)), offsets[:-1:2], offsets[1::2])

    def _token(self, written: str) -> Token:
        is_ascii = written.isascii()
        is_ideograph = not is_ascii and _IS_IDEOGRAPH(written)
        if not (written[:1].isalnum() or is_ideograph):
            return make_token(written, 0, _MARK_FLAGS.get(written, IS_STOP))
        word = written if is_ascii else unicodedata.normalize("NFKC", written).replace("’", "'")
        word = word.casefold().removesuffix("'s")
        flags = IS_WORD
        if len(written) == 1 or not written.isupper():  # WHO, US and OR are names
            flags |= self.function_words.get(word, 0)
        if is_ideograph:
            flags |= IS_IDEOGRAPH
        elif len(word) == 1 and flags & IS_FUNCTION_WORD:
            flags |= IS_LETTER
        return make_token(word, stem_hash(self.stem(word)), flags)

    def stem(self, word: str) -> str:
        """`word` is in lower case. It is not cached."""
        if self._stemmer is None or len(word) < 2:
            return unaccented(word)
        with self._lock:
            stem_word: Callable[[str], str] = self._stemmer.stemWord
            if self.is_english:
                return _english_stem(unaccented(word), stem_word)
            # Stemmers need the accents, which people leave out. A second pass evens that out.
            return unaccented(stem_word(unaccented(stem_word(word))))


def _english_stem(word: str, stem_word: Callable[[str], str]) -> str:
    word = ENGLISH_LEMMAS.get(word, word)
    if len(word) < 5 or not word.isalpha():
        return stem_word(word)
    for pattern, plain in _ENGLISH_SPELLINGS if _MAY_BE_BRITISH(word) else ():
        word = pattern.sub(plain, word)
    if word.endswith("itis"):  # the stemmer would take thyroiditis for the thyroid
        return word
    stem = stem_word(word)
    if word.endswith(("y", "ies", "ied", "ying")):
        return stem
    # Latin and Greek endings: stenosis and stenoses; bacterium, bacteria and bacterial.
    return _CLASSICAL_ENDING.sub("", stem) if stem[-1] in "aims" else stem
