"""What a text denies: "no fever, cough or rash", "fever was ruled out", "fever: no", "-fever".

A cue denies the words that follow it, up to the next verb, preposition or stop. It goes on over a
list that "and" or "or" closes. The method is that of NegEx (Chapman and others, 2001).
"""

from __future__ import annotations

import re
from bisect import bisect_left
from collections.abc import Iterator, Sequence
from functools import cache
from typing import NamedTuple

from keynet.text.analysis import (
    IS_COMMA,
    IS_CONJUNCTION,
    IS_FUNCTION_WORD,
    IS_IDEOGRAPH,
    IS_STOP,
    IS_WORD,
    Token,
    Tokens,
)
from keynet.text.languages import Grammar

_HEADING, _BEFORE, _AFTER, _FALSE = range(4)
_MINUS = re.compile(r"(?:^|(?<=[\s,;]))[-−](?=[^\W\d]|[\"“(])")
#: Between two tokens: a dash; or a full stop that was taken for an initial's, as in "vitamin D."
_BREAK = re.compile(r"—|\s[-–]+\s|(?P<stop>\.\s)")
#: Between the name and the answer in "fever: no", "fever? no", "fever - no" and "fever (absent)".
_BEFORE_ANSWER = re.compile(r"[ \t]*[:?=(][ \t]*|[ \t]+[-–—]+[ \t]+")
#: After the answer in "fever: no".
_END_OF_ANSWER = re.compile(r"[ \t]*(?:[.,;)\n]|$)")
_BEFORE_NUMBER = re.compile(r"\. ?\d")
#: The most words in one item of a list, and in what leads up to the first.
_ITEM_WORDS, _LEAD_IN_WORDS = 6, 3
_ITEM_IDEOGRAPHS = 10
#: A list without a conjunction is denied whole only if it is a sentence, and has so many items.
_BARE_LIST_ITEMS = 3


class Denial(NamedTuple):
    """Ranges of tokens."""

    cue: range
    scope: range


class _Rules(NamedTuple):
    #: By their first words: the cues' words and kinds, longest first.
    cues: dict[str, list[tuple[list[str], int]]]
    #: The function words that a scope goes past: anywhere, and before its first name.
    within: frozenset[str]
    leading: frozenset[str]
    assertions: frozenset[str]
    copulas: frozenset[str]
    #: The words that deny the name before them: as the answer in a form, and after a hyphen.
    answers: frozenset[str]
    suffixes: frozenset[str]


@cache
def _rules(grammar: Grammar) -> _Rules:
    cues: dict[str, list[tuple[list[str], int]]] = {}
    for kind, phrases in enumerate(
        (
            grammar.negative_headings,
            grammar.negations,
            grammar.late_negations,
            grammar.false_negations,
        )
    ):
        for words in (phrase.split("_") for phrase in phrases.split()):
            cues.setdefault(words[0], []).append((words, kind))
    for each in cues.values():
        each.sort(key=lambda cue: -len(cue[0]))
    genitives = set(grammar.links.split()) & set(grammar.denial_links.split())
    within = frozenset({*grammar.articles.split(), *genitives, "other"})
    leading = within.union(f"{grammar.auxiliaries} {grammar.denial_links}".split())
    lists = grammar.assertions, grammar.copulas, grammar.negative_answers, grammar.negative_suffixes
    return _Rules(cues, within, leading, *(frozenset(each.split()) for each in lists))


def is_negation(token: Token, grammar: Grammar) -> bool:
    return ([token.word], _BEFORE) in _rules(grammar).cues.get(token.word, ())


def denials(text: Tokens, grammar: Grammar, name_ends: Sequence[int], minus: bool) -> list[Denial]:
    """`name_ends[t]` is the token after the name that token `t` is in, or else 0.

    A word within a name is no cue, and a scope does not end within one.
    """
    scopes = _Scopes(text, _rules(grammar), name_ends)
    return [*scopes.by_words(), *(scopes.by_minus() if minus else ())]


class _Scopes:
    def __init__(self, text: Tokens, rules: _Rules, name_ends: Sequence[int]) -> None:
        self._text, self._tokens, self._rules, self._name_ends = text, text.tokens, rules, name_ends

    def by_words(self) -> Iterator[Denial]:
        tokens, cues, taken = self._tokens, self._rules.cues, 0
        marks = self._rules.answers | self._rules.suffixes
        for at in [at for at, each in enumerate(tokens) if each.word in cues or each.word in marks]:
            if tokens[at].word in marks and (scope := self._marked(at, at + 1)):
                yield Denial(range(at, at + 1), scope)
                continue
            for words, kind in cues.get(tokens[at].word, ()) if at >= taken else ():
                end = at + len(words)
                if [each.word for each in tokens[at:end]] != words:
                    continue
                if self._is_heading(at, end) if kind == _HEADING else self._is_cue(at, end):
                    taken = end
                    if scope := self._scope(kind, at, end):
                        yield Denial(range(at, end), scope)
                    break

    def _scope(self, kind: int, cue: int, end: int) -> range:
        if kind == _HEADING:
            return self._listed(end + 1)
        if kind == _BEFORE or (kind == _AFTER and self._has_object(cue, end)):
            return self._after(end, cue)
        return (self._marked(cue, end) or self._before(cue)) if kind == _AFTER else range(0)

    def _is_heading(self, at: int, end: int) -> bool:
        """Whether it opens a list, as in "Denies: fever, cough"."""
        has_colon = any(each.word == ":" for each in self._tokens[end : end + 1])
        return has_colon and not (at and self._name_ends[at - 1] and not self._follows_break(at))

    def _listed(self, start: int) -> range:
        """The items after a heading, up to the end of the sentence or a word such as "but"."""
        tokens, end = self._tokens, start
        while end < len(tokens) and not tokens[end].flags & IS_STOP:
            word, is_name = tokens[end].word, self._name_ends[end] > 0
            is_small = self._is_function_word(end) and not tokens[end].flags & IS_CONJUNCTION
            ends_list = word in self._rules.assertions or (
                is_small and word not in self._rules.within
            )
            if (end > start and self._follows_break(end)) or (ends_list and not is_name):
                break
            end = self._name_ends[end] or end + 1
        return range(start, end)

    def _has_object(self, cue: int, end: int) -> bool:
        """Whether a late cue is active, as in "the scan ruled out a tumour"."""
        tokens = self._tokens
        if any(each.word in self._rules.copulas for each in tokens[max(cue - 1, 0) : end]):
            return False
        if end < len(tokens) and tokens[end].word in self._rules.within:
            end += 1
        return end < len(tokens) and self._name_ends[end] > 0 and not self._follows_break(end)

    def by_minus(self) -> Iterator[Denial]:
        text = self._text
        for sign in _MINUS.finditer(text.text):
            at = end = bisect_left(text.starts, sign.end())
            if closer := {"(": ")", '"': '"', "“": "”"}.get(text.text[sign.end()]):
                end = bisect_left(text.starts, text.text.find(closer, sign.end() + 1))
            elif at < len(text.starts):
                end = self._name_ends[at] or at + 1
                while end < len(text.starts) and not text.text[text.starts[end] - 1].isspace():
                    if not self._tokens[end].flags & IS_WORD:
                        break
                    end += 1
                if end < len(text.starts) and self._tokens[end].flags & (IS_COMMA | IS_CONJUNCTION):
                    end = max(end, self._after(at, -1).stop)
            if end > at:
                yield Denial(range(at, at), range(at, end))

    def _marked(self, cue: int, after: int) -> range | None:
        """The name in "fever: no" or "is seizure-free". "Gluten-free bread" is no denial."""
        text, is_suffix = self._text, self._tokens[cue].word in self._rules.suffixes
        end = cue - (cue > 0 and not self._tokens[cue - 1].flags & IS_WORD)
        if end < 1 or self._name_ends[end - 1] != end or self._name_ends[cue] > after:
            return None
        mark = text.text[text.ends[end - 1] : text.starts[cue]]
        if is_suffix:
            is_marked = mark.strip(" \t") == "-"
        else:  # A word that may head a list needs no mark: "Fever absent."
            heading = [self._tokens[cue].word], _HEADING
            is_bare = mark == " " and heading in self._rules.cues.get(heading[0][0], ())
            is_marked = is_bare or bool(_BEFORE_ANSWER.fullmatch(mark))
        if not is_marked:
            return None
        rest = text.text[text.ends[after - 1] : text.ends[after - 1] + 3]
        if "(" in mark and (text.written(cue, cue).isupper() or not rest.startswith(")")):
            return None  # "nitric oxide (NO)"
        if ":" not in mark and _BEFORE_NUMBER.match(rest):
            return None  # "sample - no. 5"
        is_last = _END_OF_ANSWER.match(text.text, text.ends[after - 1])
        if not (is_last or (is_suffix and self._is_function_word(after))):
            return None
        start = end - 1
        while start and self._name_ends[start - 1] == end:
            start -= 1
        return range(start, end)

    def _is_function_word(self, at: int) -> bool:
        return any(each.flags & IS_FUNCTION_WORD for each in self._tokens[at : at + 1])

    def _is_cue(self, at: int, end: int) -> bool:
        text, tokens = self._text, self._tokens
        # "Excluded" is a term of the HPO, and yet a part of "was excluded".
        if self._name_ends[at] or any(each > end for each in self._name_ends[at:end]):
            return False
        is_before_name = end < len(tokens) and self._name_ends[end] > 0
        if tokens[at].flags & IS_IDEOGRAPH:  # alone, it is more often part of a word
            return end > at + 1 or is_before_name
        if is_before_name or end == len(tokens):
            return True
        # "No Country for Old Men" is a title, "NO synthase" a name, and "no-fault" one word.
        is_capital = text.text[text.starts[at]].isupper() and text.written(end, end).istitle()
        is_symbol = text.written(at, at).isupper() and not text.written(end, end).isupper()
        return not (is_capital or is_symbol or text.text[text.ends[end - 1]] == "-")

    def _follows_break(self, at: int) -> bool:
        text = self._text
        found = _BREAK.search(text.text, text.ends[at - 1], text.starts[at])
        return found is not None and (not found["stop"] or text.text[text.starts[at]].isupper())

    def _after(self, start: int, cue: int) -> range:
        tokens, rules = self._tokens, self._rules
        at = end = start
        words = commas = 0
        is_leading, is_last_item = True, False
        while at < len(tokens) and not (flags := tokens[at].flags) & IS_STOP:
            if at > start and self._follows_break(at):
                break
            if self._name_ends[at]:
                at, words, is_leading = self._name_ends[at] - 1, words + 1, False
            elif flags & (IS_COMMA | IS_CONJUNCTION):
                if flags & IS_COMMA and is_last_item:
                    break
                if any(each.word in rules.assertions for each in tokens[at + 1 : at + 2]):
                    return range(start, end)
                commas += bool(flags & IS_COMMA)
                is_last_item |= bool(flags & IS_CONJUNCTION and flags & IS_WORD)
                words, is_leading, at = 0, False, at + 1
                continue
            elif flags & IS_FUNCTION_WORD:
                may_lead = is_leading and words <= _LEAD_IN_WORDS
                if tokens[at].word not in (rules.leading if may_lead else rules.within):
                    break
                at += 1
                continue
            elif any(kind != _HEADING for _, kind in rules.cues.get(tokens[at].word, ())):
                break
            else:
                words += 1
            if words > (_ITEM_IDEOGRAPHS if flags & IS_IDEOGRAPH else _ITEM_WORDS):
                break
            at += 1
            if is_last_item or not commas:
                end = at
        is_sentence = (cue == 0 or (cue > 0 and tokens[cue - 1].flags & IS_STOP)) and (
            at < len(tokens) and tokens[at].flags & IS_STOP
        )
        return range(start, at if is_sentence and commas + 1 >= _BARE_LIST_ITEMS else end)

    def _before(self, cue: int) -> range:
        """The words just before a cue such as "ruled out", with the list that they close."""
        tokens, start = self._tokens, cue
        while start and tokens[start - 1].word in self._rules.leading:
            start -= 1
        end, words = start, 0
        while start and (self._name_ends[start - 1] or words < _ITEM_WORDS):
            flags = tokens[start - 1].flags
            if not (self._name_ends[start - 1] or flags == IS_WORD or flags & IS_CONJUNCTION):
                break
            if self._follows_break(start) and self._name_ends[start - 1] <= start < end:
                return range(start, end)
            start, words = start - 1, words + 1
        is_list = any(each.flags & IS_CONJUNCTION for each in tokens[start:end])
        return range(self._list_start(start) if is_list else start, end)

    def _list_start(self, last_items: int) -> int:
        """The start of the sentence, if only names and commas lead from there to these items."""
        tokens, start = self._tokens, last_items
        while start and (self._name_ends[start - 1] or tokens[start - 1].flags & IS_COMMA):
            start -= 1
        return start if start == 0 or tokens[start - 1].flags & IS_STOP else last_items
