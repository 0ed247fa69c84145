"""The instances that a text mentions: a choice among the names that the kernel finds in it."""

from __future__ import annotations

import re
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Callable, Container, Iterable, Iterator
from typing import NamedTuple, Protocol

from keynet.ontology.concept import INSTANCE, current
from keynet.ontology.store import Ontology
from keynet.text.abbreviations import abbreviations
from keynet.text.analysis import (
    IS_FUNCTION_WORD,
    IS_LINK,
    IS_WORD,
    Analyzer,
    Tokens,
    make_token,
    unaccented,
)
from keynet.text.names import (
    HAS_GAP,
    IS_EXCHANGED,
    IS_OBSOLETE,
    IS_REORDERED,
    IS_SYNONYM,
    Names,
    name_of,
)

_HYPHEN = re.compile(r"[-‐‑](?<=\w.)(?=\w)")


class Mention(NamedTuple):
    #: Its first and last tokens.
    first: int
    last: int
    #: The instances that it may mean, the likeliest first.
    numbers: list[int]
    #: The tokens that are its words.
    words: frozenset[int]
    #: Those of the likeliest's match. See names.pxd.
    flags: int


def close_hyphens(text: Tokens, analyzer: Analyzer, names: Names) -> None:
    """Read "non-verbal" as one word, if a name has that. Names with a hyphen have both forms."""
    tokens = text.tokens
    for hyphen in _HYPHEN.finditer(text.text):
        at = bisect_left(text.starts, hyphen.end())
        if not (0 < at < len(tokens) and tokens[at - 1].word):  # it has none if it has been closed
            continue
        if tokens[at].flags & tokens[at - 1].flags & IS_WORD:
            closed = analyzer.token(tokens[at - 1].word + tokens[at].word)
            is_whole = all(names.index.has_stem(each.stem) for each in tokens[at - 1 : at + 1])
            if not is_whole and names.index.has_stem(closed.stem):
                tokens[at - 1], text.ends[at - 1] = closed, text.ends[at]
                tokens[at] = make_token("", 0, IS_WORD | IS_FUNCTION_WORD | IS_LINK)


def _looseness(flags: int) -> tuple[int, ...]:
    return flags & IS_OBSOLETE, flags & IS_EXCHANGED, flags & IS_REORDERED


def candidates(
    text: Tokens, names: Names, ontology: Ontology, admits: Callable[[int, int, int, int], bool]
) -> list[Mention]:
    """Every name in the text that `admits(first, last, number, flags)`, longest first."""
    by_place: dict[tuple[int, int, int, int, int], list[tuple[int, int]]] = defaultdict(list)
    for first, last, number, flags, count, *gap in names.index.matches(text.packed()):
        if admits(first, last, number, flags):
            by_place[-count, gap[1], first, last, gap[0]].append((number, flags))
    found = []
    for (count, gap_last, first, last, gap_first), matches in by_place.items():
        if len(matches) > 1:
            matches = _best(matches, text.written(first, last), ontology)
        words = frozenset(range(first, last + 1))
        if gap_last:
            words = words.difference(range(gap_first, gap_last + 1))
        flags = matches[0][1]
        mention = Mention(first, last, [number for number, _ in matches], words, flags)
        found.append(((count, flags & HAS_GAP, *_looseness(flags), last - first, first), mention))
    return [mention for _, mention in sorted(found, key=lambda each: each[0])]


def _best(
    matches: list[tuple[int, int]], written: str, ontology: Ontology
) -> list[tuple[int, int]]:
    """The matches of one place that are the most literal, each with its present number."""
    least = min(_looseness(flags) for _, flags in matches)
    closest = {number: flags for number, flags in matches if _looseness(flags) == least}
    if len(closest) == 1:
        return list(closest.items())
    folded, ranked = _folded(written), []
    for number, flags in closest.items():
        concept = ontology.get(INSTANCE, number)
        name = name_of(concept)
        differences = (
            name != written,
            name.casefold() != written.casefold(),
            _folded(name) != folded,
            folded not in map(_folded, concept.synonyms),
            flags & IS_SYNONYM,
        )
        ranked.append((differences, current(concept, ontology.get).number, flags))
    ranked.sort()
    return list({number: flags for each, number, flags in ranked if each == ranked[0][0]}.items())


def _folded(text: str) -> str:
    return "".join(filter(str.isalnum, unaccented(text.casefold())))


def choose(text: Tokens, found: list[Mention]) -> list[Mention]:
    """Of `candidates`, those that are not within a longer one, in the order of the text.

    An abbreviation that the text defines means that, and nothing else.
    """
    whole = {(each.first, each.last): each for each in found if not each.flags & HAS_GAP}
    at_token: dict[int, list[Mention]] = defaultdict(list)
    for meaning in abbreviations(text):
        defined = whole.get((meaning.first, meaning.last))
        for at in meaning.uses:
            numbers = defined.numbers if defined else []
            at_token[at].append(Mention(at, at, numbers, frozenset([at]), 0))
    for mention in whole.values():
        if not any(mention.words <= other.words for other in at_token.get(mention.first, ())):
            for at in mention.words:
                at_token[at].append(mention)
    for mention in (each for each in found if each.flags & HAS_GAP):
        for own in _own_words(mention, whole):
            if all(other.words < mention.words for at in own for other in at_token.get(at, ())):
                at_token.update({at: [mention] for at in own})
    chosen = {id(each): each for some in at_token.values() for each in some if each.numbers}
    return sorted(chosen.values(), key=lambda each: each[:2])


def _own_words(mention: Mention, whole: Container[tuple[int, int]]) -> Iterator[range]:
    """The words on one side of a gap, if those on the other also make a name with the gap's."""
    gap = sorted(set(range(mention.first, mention.last)) - mention.words)
    if any((at, mention.last) in whole for at in gap):
        yield range(mention.first, gap[0])
    if any((mention.first, at) in whole for at in gap):
        yield range(gap[-1] + 1, mention.last + 1)


class _Placed(Protocol):
    @property
    def last(self) -> int: ...
    @property
    def words(self) -> frozenset[int]: ...


def name_ends(text: Tokens, mentions: Iterable[_Placed]) -> list[int]:
    """For each token, the token after the mentions that it is in; or 0."""
    ends = [0] * len(text.tokens)
    for mention in mentions:
        for at in mention.words:
            ends[at] = max(ends[at], mention.last + 1)
    return ends
