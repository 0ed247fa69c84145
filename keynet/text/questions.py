"""Reading plain words as a query: its concepts, its edges, what it denies, and its other words.

Every word is searched for as a word too, so that a wrong reading loses little. The words that a
concept was read from make *optional* terms, which `--exact` does not ask for.
"""

from __future__ import annotations

import re
from bisect import bisect_left
from collections.abc import Callable, Iterable, Iterator
from itertools import groupby
from typing import NamedTuple

from keynet.errors import InputError
from keynet.files.json_values import JsonObject
from keynet.graph.form import TEXT_TERMS
from keynet.limits import MAX_QUESTION_CHARS
from keynet.ontology.concept import INSTANCE, RELATION, TYPE, listing
from keynet.suggestions import quoted
from keynet.text.analysis import (
    IS_COMMA,
    IS_CONJUNCTION,
    IS_FUNCTION_WORD,
    IS_STOP,
    IS_WORD,
)
from keynet.text.clauses import GraphBuilder
from keynet.text.lexicon import Lexicon, Usage
from keynet.text.mentions import close_hyphens, name_ends
from keynet.text.names import name_of
from keynet.text.negation import Denial, denials
from keynet.text.phrases import Phrase, PhraseFinder
from keynet.text.spelling import mend_question

_QUOTED = re.compile(r'"[^"]+"|“[^”]+”|„[^“”]+[“”]|«[^»]+»|「[^」]+」')
_BRACED = re.compile(r"\{[^{}]*\}")
#: A text of up to so many words was typed. In a longer one, quotation marks ask for nothing.
_SHORT_WORDS = 30
#: The weight of a concept's name, when the question called it something else.
_NAME_WEIGHT = 0.5
_MAX_NOTICES = 5


class Question(NamedTuple):
    #: The query's JSON form.
    graph: JsonObject
    notices: list[str]
    #: Gives the fields of a `Reading` for each part of the text.
    readings: Callable[[], list[JsonObject]]


def read_question(
    text: str, lexicon: Lexicon, usage: Usage, *, alternatives: bool = True, strict: bool = False
) -> Question:
    """Unless it is `strict`, a phrase that no label has is read as its words."""
    if len(text) > MAX_QUESTION_CHARS:
        raise InputError(
            f"plain words are limited to {MAX_QUESTION_CHARS:,} characters",
            "Use a part of the text.",
        )
    reader = _QuestionReader(text, lexicon, usage, strict)
    if alternatives and reader.is_short:
        reader.builder.join_alternatives()
    graph = {"vertices": reader.builder.vertices, "edges": reader.builder.edges}
    if reader.terms:
        graph[TEXT_TERMS] = reader.terms
    return Question(graph, reader.notices[:_MAX_NOTICES], reader.readings)


class _QuestionReader:
    def __init__(self, text: str, lexicon: Lexicon, usage: Usage, strict: bool) -> None:
        self._lexicon, self._usage, self._is_strict = lexicon, usage, strict
        self._text = tokens = lexicon.analyzer.tokenize(text)
        self._tokens = list(tokens.tokens)
        self.is_short = is_short = (
            sum(each.flags & IS_WORD for each in tokens.tokens) <= _SHORT_WORDS
        )
        self.notices: list[str] = []
        self.terms: list[JsonObject] = []
        #: The runs of tokens that made terms of their own, each with its term.
        self._word_runs: list[tuple[range, JsonObject]] = []
        self._literal = {at for span in self._spans(_BRACED) for at in span}
        quotes = list(self._spans(_QUOTED)) if is_short else []
        verbatim = self._literal.union(*quotes)
        self._mended = mend_question(tokens, lexicon, usage, verbatim)
        for at, word in self._mended.items():
            self._tokens[at] = tokens.tokens[at] = lexicon.analyzer.token(word)
            self.notices.append(f"{quoted(tokens.written(at, at))} is read as {quoted(word)}")
        close_hyphens(tokens, lexicon.analyzer, lexicon.names())
        phrases = PhraseFinder(tokens, lexicon, usage, self._literal, is_short).phrases()
        ends = name_ends(tokens, (each for each in phrases if each.is_vertex))
        self._denials = [
            each
            for each in denials(tokens, lexicon.analyzer.grammar, ends, minus=True)
            if verbatim.isdisjoint(each.cue)
        ]
        self._denied = {at for each in self._denials for at in each.scope}
        self.builder = GraphBuilder(tokens, lexicon, self._denied)
        # A part of a phrase names nothing, and nor does the whole of a denied one.
        closed = [
            {at for at in run if run[0] in self._denied or self._tokens[at].flags & IS_WORD}
            for run in quotes
            if run[0] in self._denied or strict or self._is_had(run)
        ]
        cues = {at for each in self._denials for at in each.cue}
        phrases = [each for each in phrases if not (each.is_vertex and each.words <= cues)]
        self.builder.add([p for p in phrases if not any(p.words < run for run in closed)])
        self._covered = {at for phrase, _ in self.builder.used for at in phrase.words}
        halves = (at for at, each in enumerate(tokens.tokens) if not each.word)  # of closed words
        self._covered.update(at for at in halves if at - 1 in self._covered)
        self._add_asserted(quotes)
        self._add_names()
        self._add_denied()
        if self._denials and all(
            each.get("absent") for each in (*self.terms, *self.builder.vertices)
        ):
            self._add_as_said()

    def _spans(self, pattern: re.Pattern[str]) -> Iterator[range]:
        starts = self._text.starts
        for found in pattern.finditer(self._text.text):
            if span := range(bisect_left(starts, found.start()), bisect_left(starts, found.end())):
                yield span

    def _written(self, run: range) -> str:
        """With its slips mended, and on one line."""
        text, done = self._text, self._text.starts[run[0]]
        parts: list[str] = []
        for at in (each for each in self._mended if each in run):
            parts += text.text[done : text.starts[at]], self._mended[at]
            done = text.ends[at]
        whole = "".join(parts) + text.text[done : text.ends[run[-1]]]
        return " ".join(whole.replace("{", " ").replace("}", " ").split())

    def _runs(self, positions: Iterable[int], breaks: int, trim: bool = True) -> Iterator[range]:
        """The unbroken runs among ascending positions, without function words at their ends."""
        tokens = self._tokens
        kept = (at for at in positions if not tokens[at].flags & breaks)
        for _, group in groupby(enumerate(kept), lambda each: each[1] - each[0]):
            run = [at for _, at in group if tokens[at].flags & IS_WORD]
            meant = [at for at in run if not (trim and tokens[at].flags & IS_FUNCTION_WORD)]
            if meant:
                is_lettered = meant[-1] < run[-1] and len(tokens[meant[-1] + 1].word) == 1
                yield range(
                    meant[0], meant[-1] + 1 + (is_lettered and self._is_letter(meant[-1] + 1))
                )

    def _is_letter(self, at: int) -> bool:
        """As in "vitamin A"."""
        return self._text.written(at, at).isupper() or at == len(self._tokens) - 1

    def _add_term(self, run: range, **fields: bool) -> None:
        self.terms.append(term := {"text": self._written(run), **fields})
        if not fields.get("optional"):
            self._word_runs.append((run, term))

    def _is_had(self, run: range) -> bool:
        """Whether some label may have these words in this order."""
        words = [each.stem for each in self._tokens[run.start : run.stop] if each.flags & IS_WORD]
        return bool(words and self._usage.phrases([words])[0])

    def _add_asserted(self, quotes: list[range]) -> None:
        unsaid = self._denied.union(*(each.cue for each in self._denials))
        unsaid.update(
            at for phrase, _ in self.builder.used if phrase.is_code for at in phrase.words
        )
        asserted = [at for at in range(len(self._tokens)) if at not in unsaid]
        done = set(self._covered)
        for run in quotes:
            if run[0] in self._denied:
                continue
            has_words = any(each.flags & IS_WORD for each in self._tokens[run.start : run.stop])
            if self._is_had(run) or (self._is_strict and has_words):
                self._add_term(run, phrase=True)
                done.update(run)
            elif has_words:
                self.notices.append(f"no label has the phrase {quoted(self._written(run))}")
        for run in self._runs((at for at in asserted if at not in done), IS_STOP | IS_COMMA):
            self._add_term(run)
        for run in self._runs(asserted, IS_STOP | IS_COMMA):
            if not done.isdisjoint(run):
                self._add_term(run, optional=True)
        if not (self.terms or self.builder.vertices):  # "to be or not to be"
            for run in self._runs(asserted, IS_STOP, trim=False):
                self._add_term(run)

    def _add_names(self) -> None:
        """The words of each instance's own name, for the labels whose text has just that."""
        analyzer, ontology = self._lexicon.analyzer, self._lexicon.ontology
        seen = set()
        for phrase, vertex in self.builder.used:
            if not (vertex and phrase.instances and "instance" in vertex) or vertex.get("absent"):
                continue
            first, *others = (ontology.get(INSTANCE, number) for number in phrase.instances)
            if vertex["id"] in seen:
                continue
            seen.add(vertex["id"])
            if others:
                written = quoted(self._text.written(phrase.first, phrase.last))
                self.notices.append(
                    f"{written} is taken as {first.caption()}, and not {listing(others)}"
                )
            said = {self._tokens[at].stem for at in phrase.words}
            name = name_of(first)
            if any(
                t.flags == IS_WORD and t.stem not in said for t in analyzer.tokenize(name).tokens
            ):
                self.terms.append({"text": name, "optional": True, "weight": _NAME_WEIGHT})

    def _add_denied(self) -> None:
        """Of each item in a denied list: the words of its concepts, or else all its words."""
        stems = [each.stem for each in self._tokens]
        asserted = {stem for at, stem in enumerate(stems) if at not in self._denied}
        denied = [(phrase, v) for phrase, v in self.builder.used if v and v.get("absent")]
        for phrase, _ in denied:
            run = range(phrase.first, phrase.last + 1)
            is_plain = len(phrase.words) == len(run) and not phrase.is_code and not phrase.type
            if is_plain and not asserted.issuperset(stems[run.start : run.stop]):
                self._add_term(run, phrase=True, absent=True, optional=True)
        for item in self._runs(sorted(self._denied), IS_STOP | IS_COMMA | IS_CONJUNCTION):
            if self._covered.isdisjoint(item):
                *_, run = self._runs(item, IS_FUNCTION_WORD)  # "no sign of rust" denies rust
                if not asserted.issuperset(stems[run.start : run.stop]):
                    self._add_term(run, phrase=True, absent=True)

    def _add_as_said(self) -> None:
        """A question that only denies finds the labels that say so too, if there are any."""
        said = [
            run
            for each in self._denials
            if each.cue and self._is_had(run := _extent(each)) and len(self._denials) == 1
        ]
        if said:
            self.builder.vertices.clear()
            self.builder.used.clear()
            self.terms, self._word_runs = [], []
            self._add_term(said[0], phrase=True)

    def readings(self) -> list[JsonObject]:
        parts = [self._reading(*each) for each in self.builder.used]
        for run, term in self._word_runs:
            kind = "phrase" if term.get("phrase") and not term.get("absent") else "words"
            parts.append(self._part(run[0], run[-1], kind, term["text"], term.get("absent", False)))
        return sorted(parts, key=lambda each: (each["start"], each["end"]))

    def _reading(self, phrase: Phrase, vertex: JsonObject | None) -> JsonObject:
        get, absent = self._lexicon.ontology.get, bool(vertex and vertex.get("absent"))
        if vertex is None or phrase.type:
            kind, number = (TYPE, phrase.type) if vertex else (RELATION, phrase.relation)
            name = get(kind, number).id
            part = self._part(
                phrase.first, phrase.last, "type" if vertex else "relation", name, absent
            )
            return part | {"id": name}
        if not phrase.instances:
            return self._part(phrase.first, phrase.last, "value", vertex["word"], absent)
        first, *others = (get(INSTANCE, number) for number in phrase.instances)
        part = self._part(phrase.first, phrase.last, "instance", first.name or first.id, absent)
        return part | {"id": first.id, "others": [(c.id, c.name or c.id) for c in others]}

    def _part(self, first: int, last: int, kind: str, name: str, absent: bool) -> JsonObject:
        start, end = self._text.starts[first], self._text.ends[last]
        return {"start": start, "end": end, "kind": kind, "name": name, "absent": absent}


def _extent(denial: Denial) -> range:
    return range(min(denial.cue.start, denial.scope.start), max(denial.cue.stop, denial.scope.stop))
