"""From a question's phrases to a graph: nouns become vertices, and verbs the edges between them.

There is no parser. A verb joins the noun before it to the noun after it, unless the small words
around them show a passive, an object that was moved to the front, or a list.
"""

from __future__ import annotations

from typing import NamedTuple

from keynet.files.json_values import JsonObject
from keynet.limits import MAX_READ_VERTICES
from keynet.ontology.concept import INSTANCE, RELATION, TYPE, current
from keynet.ontology.lexicon import fits
from keynet.text.analysis import IS_COMMA, IS_CONJUNCTION, IS_FUNCTION_WORD, IS_STOP, Tokens
from keynet.text.lexicon import Lexicon
from keynet.text.phrases import Phrase

#: The most tokens between a verb and its noun.
_REACH = 6


class _Noun(NamedTuple):
    """Phrases that stand side by side, as "brown horse"; and those that a conjunction adds."""

    first: int
    last: int
    #: The ids of the vertices that an edge to it ends at.
    heads: list[str]


class GraphBuilder:
    def __init__(self, text: Tokens, lexicon: Lexicon, denied: set[int]) -> None:
        self._text, self._tokens, self._denied = text, text.tokens, denied
        self._ontology, grammar = lexicon.ontology, lexicon.analyzer.grammar
        self._grammar, self._agents = grammar, set(grammar.agents.split())
        self.vertices: list[JsonObject] = []
        self.edges: list[JsonObject] = []
        #: The phrases that were used, each with its vertex, or None for a relation.
        self.used: list[tuple[Phrase, JsonObject | None]] = []

    def add(self, phrases: list[Phrase]) -> None:
        clause: list[Phrase] = []
        for phrase in phrases:
            if clause and self._between(clause[-1].last, phrase.first, IS_STOP | IS_COMMA):
                self._add_clause(clause)
                clause = []
            clause.append(phrase)
        self._add_clause(clause)

    def join_alternatives(self) -> None:
        """Make one vertex of "A or B", and of "A, B or C"."""
        choices = self._grammar.alternatives.split()
        run: list[JsonObject] = []  # a list so far
        has_choice, last = False, -1
        for phrase, vertex in self.used:
            between = self._tokens[last + 1 : phrase.first]
            is_choice = any(each.word in choices for each in between)
            is_listed = is_choice or (
                not has_choice and self._between(last, phrase.first, IS_COMMA)
            )
            is_near = all(each.flags & (IS_COMMA | IS_FUNCTION_WORD) for each in between)
            last = phrase.last
            if run and vertex is run[-1]:
                continue
            if vertex and not vertex.get("absent") and run and is_listed and is_near:
                run.append(vertex)
                has_choice |= is_choice
            else:
                self._join(run if has_choice else [])
                run, has_choice = [vertex] if vertex and not vertex.get("absent") else [], False
        self._join(run if has_choice else [])

    def _join(self, run: list[JsonObject]) -> None:
        joined = {each["id"]: each for each in run if each in self.vertices}
        if len(joined) < 2:
            return
        head = next(iter(joined))
        options = [{k: v for k, v in each.items() if k != "id"} for each in joined.values()]
        self.vertices[:] = [
            {"id": head, "any": options} if each["id"] == head else each
            for each in self.vertices
            if each["id"] == head or each["id"] not in joined
        ]
        moved = [
            edge | {end: head for end in ("source", "target") if edge[end] in joined}
            for edge in self.edges
        ]
        self.edges[:] = [edge for at, edge in enumerate(moved) if edge not in moved[:at]]

    def _between(self, last: int, first: int, flags: int) -> bool:
        return any(each.flags & flags for each in self._tokens[last + 1 : first])

    def _words(self, last: int, first: int) -> set[str]:
        return {each.word for each in self._tokens[last + 1 : first]}

    def _add_clause(self, phrases: list[Phrase]) -> None:
        parts: list[_Noun | Phrase] = []
        at = 0
        while at < len(phrases) and len(self.vertices) < MAX_READ_VERTICES:
            phrase, rest = phrases[at], phrases[at + 1 :]
            at += 1
            if self._is_verb(phrase, parts, rest):
                parts += [phrase] * (phrase.first not in self._denied)
            elif phrase.is_vertex:
                fields = self._together(phrase, rest[0]) if rest else None
                vertex = self._vertex(fields or self._alone(phrase), phrase.first in self._denied)
                self.used += [(each, vertex) for each in [phrase, *rest[: bool(fields)]]]
                at += bool(fields)
                if not vertex.get("absent"):
                    self._add_noun(
                        parts,
                        _Noun(phrase.first, phrases[at - 1].last, [vertex["id"]]),
                        rest[bool(fields) :],
                    )
        subjects: list[str] = []
        for at, part in enumerate(parts):
            if isinstance(part, Phrase):
                subjects = self._add_verb(part, parts[:at], parts[at + 1 :], subjects)

    def _is_verb(self, phrase: Phrase, parts: list[_Noun | Phrase], rest: list[Phrase]) -> bool:
        """A word that is both a noun and a verb is a verb between two nouns."""
        if not phrase.relation:
            return False
        follows_noun = bool(parts) and isinstance(parts[-1], _Noun)
        is_between = follows_noun and any(each.is_vertex for each in rest[:2])
        if all(self._tokens[at].flags & IS_FUNCTION_WORD for at in phrase.words):
            return is_between and rest[0].is_vertex and not self._leads_to_verb(phrase, rest[0])
        return is_between or not phrase.is_vertex

    def _leads_to_verb(self, phrase: Phrase, after: Phrase) -> bool:
        """As "is" does in "is riding"."""
        is_auxiliary = self._tokens[phrase.last].word in self._grammar.auxiliaries.split()
        return is_auxiliary and after.relation > 0 and after.first == phrase.last + 1

    def _add_noun(self, parts: list[_Noun | Phrase], noun: _Noun, rest: list[Phrase]) -> None:
        before = parts[-1] if parts else None
        if isinstance(before, _Noun) and noun.first <= before.last + 1:
            own = before.heads if self._grammar.head_first else before.heads[:-1] + noun.heads
            if self._is_subject_of_last_verb(noun, rest) and len(parts) == 1:
                parts.append(noun)
            else:
                parts[-1] = _Noun(before.first, noun.last, own)
        elif isinstance(before, _Noun) and self._between(before.last, noun.first, IS_CONJUNCTION):
            starts_clause = len(parts) > 1 and bool(rest) and not rest[0].is_vertex
            if starts_clause:  # "a dog chases a cat and a man rides a horse"
                parts.append(noun)
            else:
                parts[-1] = _Noun(before.first, noun.last, before.heads + noun.heads)
        else:
            parts.append(noun)

    def _is_subject_of_last_verb(self, noun: _Noun, rest: list[Phrase]) -> bool:
        """As in "proteins aspirin inhibits"; but not in "a brown dog sleeping"."""
        return (
            len(rest) == 1
            and not rest[0].is_vertex
            and self._tokens[rest[0].last].word.endswith("s")
        )

    def _add_verb(
        self,
        verb: Phrase,
        before: list[_Noun | Phrase],
        after: list[_Noun | Phrase],
        earlier: list[str],
    ) -> list[str]:
        """Returns its subjects. `earlier` has those of the verb before."""
        left = _last_nouns(before, verb.first)
        right = _first_nouns(after, verb.last)
        sources, targets = (left[-1].heads if left else []), (right[0].heads if right else [])
        start = before[-1].last if before else max(-1, verb.first - 3)
        leading = self._words(start, verb.first)
        following = self._words(verb.last, right[0].first if right else verb.last + 2)
        is_participle = self._tokens[verb.last].word.endswith(self._grammar.participle_endings)
        has_copula = not leading.isdisjoint(self._grammar.copulas.split())
        if earlier and self._between(start, verb.first, IS_CONJUNCTION):
            sources = earlier  # "inhibits A and activates B"
        subjects, is_passive = sources, False
        if following & self._agents and not self._is_active(verb):
            is_passive = True
        elif (
            len(right) > 1
            and self._words(right[0].last, right[1].first) & self._agents
            and not left
        ):
            sources = right[1].heads  # "inhibition of A by B"
        elif not right and len(left) > 1 and self._is_fronted(left[-2], left[-1], verb):
            targets = left[-2].heads  # "the cat that the dog chased"; "von dem Hund gejagt"
        elif is_participle and has_copula:
            is_passive = not right or "with" in following
        if is_passive != verb.is_inverse:
            sources, targets = targets, sources
        if sources or targets or len(before) + len(after) == 0:
            self.used.append((verb, None))
            name = self._ontology.get(RELATION, verb.relation).id
            for source in sources or [self._vertex({}, False)["id"]]:
                for target in targets or [self._vertex({}, False)["id"]]:
                    self.edges.append({"source": source, "type": name, "target": target})
        return subjects

    def _is_active(self, verb: Phrase) -> bool:
        """As in "standing by the wall"."""
        return self._tokens[verb.last].word.endswith("ing")

    def _is_fronted(self, first: _Noun, second: _Noun, verb: Phrase) -> bool:
        between = self._words(first.last, second.first)
        links = f"{self._grammar.links} {self._grammar.prepositions}".split()
        return bool(between & self._agents) or between.isdisjoint(links)

    def _vertex(self, fields: JsonObject, is_denied: bool) -> JsonObject:
        """An instance that is named twice is one vertex, which is denied only if it always is."""
        for each in self.vertices if "instance" in fields else ():
            if each.get("instance") == fields["instance"]:
                if not is_denied:
                    each.pop("absent", None)
                return each
        vertex = {"id": str(len(self.vertices))} | fields | ({"absent": True} if is_denied else {})
        self.vertices.append(vertex)
        return vertex

    def _together(self, first: Phrase, second: Phrase) -> JsonObject | None:
        """A type right beside an instance of it, as in "the drug aspirin", is one vertex."""
        ontology = self._ontology
        for typed, named in ((first, second), (second, first)):
            if first.last + 1 == second.first and typed.type and not named.type:
                instances = (ontology.get(INSTANCE, number) for number in named.instances)
                if fitting := [c.number for c in instances if fits(ontology, c, typed.type)]:
                    named.instances = fitting
                    return self._alone(typed) | self._alone(named)
                if named.is_value and not named.instances and typed is first:  # "year 2024"
                    return self._alone(typed) | self._alone(named)
        return None

    def _alone(self, phrase: Phrase) -> JsonObject:
        ontology = self._ontology
        if phrase.type:
            return {"type": ontology.get(TYPE, phrase.type).id}
        if phrase.instances:
            instance = ontology.get(INSTANCE, phrase.instances[0])
            return {
                "instance": (instance if phrase.is_code else current(instance, ontology.get)).id
            }
        return {"word": self._text.written(phrase.first, phrase.last)}


def _last_nouns(parts: list[_Noun | Phrase], verb_start: int) -> list[_Noun]:
    nouns = _first_nouns(parts[::-1], None)[::-1]
    return nouns if nouns and verb_start - nouns[-1].last <= _REACH else []


def _first_nouns(parts: list[_Noun | Phrase], verb_end: int | None) -> list[_Noun]:
    """Those before the next verb, unless they are too far from the one that ends there."""
    nouns: list[_Noun] = []
    for part in parts:
        if isinstance(part, Phrase):
            break
        nouns.append(part)
    return [] if nouns and verb_end is not None and nouns[0].first - verb_end > _REACH else nouns
