"""Binding a query's vertex: from its text, word, value or alternatives to what it means here."""

from __future__ import annotations

import re
from itertools import islice

from xxhash import xxh3_64_intdigest

from keynet.errors import InputError
from keynet.files.json_values import JsonObject
from keynet.fragments.constraints import UNKNOWN, AnyOf, Constraint, Wanted, options_of
from keynet.fragments.given import (
    packed_terms,
)
from keynet.fragments.lineages import SUBSTITUTE
from keynet.fragments.vocabulary import Vocabulary
from keynet.graph.form import DraftEdge, alternative
from keynet.graph.notation import literal_text
from keynet.graph.values import VALUE_KIND, Condition, condition_of, kind_in_words, read_word
from keynet.limits import MAX_ALTERNATIVES, MAX_OPTIONS
from keynet.ontology.concept import (
    INSTANCE,
    RELATION,
    TYPE,
    Concept,
    best_matches,
    current,
)
from keynet.ontology.lexicon import fits, obsolete_notices, suggestions, unknown_instance
from keynet.suggestions import did_you_mean, quoted

_HAS_DESCENDANTS = 2
_OR = re.compile(r"\s+or\s+", re.IGNORECASE)
_MISWRITTEN_RANGE = re.compile(r"[<>]=?\s*[-\d.]+|[\d.]+\s*(-|–|to)\s*[\d.]+")


class VertexBinder:
    """For one query. It appends to the query's `constraints` and `notices`."""

    def __init__(
        self,
        vocabulary: Vocabulary,
        broaden: float,
        edges: list[DraftEdge],
        constraints: list[Constraint],
        notices: list[str],
    ) -> None:
        self.vocabulary, self._broaden, self._edges = vocabulary, broaden, edges
        self.constraints, self.notices = constraints, notices
        self._alternatives_left = MAX_ALTERNATIVES

    def codes(self, wanted: Wanted, limit: int = MAX_ALTERNATIVES) -> list[int]:
        """That of an instance; or those of the stored values that meet some conditions."""
        if isinstance(wanted, int):
            return [INSTANCE << 60 | wanted] * (wanted != UNKNOWN)
        dictionary = self.vocabulary.dictionary
        return [code for each in wanted for code in islice(each.codes(dictionary, limit), limit)]

    def bind(
        self, type_number: int, text: str, literal: JsonObject | None
    ) -> tuple[int, bytes, bytes | None]:
        """The vertex's type, the substitutes of its instance, and the codes of its values."""
        ontology = self.vocabulary.ontology
        found: Concept | list[Condition] | None
        if literal is None:
            found = self.vocabulary.instance(text, type_number)
        elif "any" in literal:
            return self._bind_alternatives(type_number, literal["any"])
        elif "word" in literal:
            word, is_quoted = literal["word"], bool(literal.get("quoted"))
            words = [word] if is_quoted else _OR.split(word, MAX_OPTIONS)
            if len(words) > 1 and not self._is_name(word, type_number):
                return self._bind_alternatives(type_number, [{"word": each} for each in words])
            found = self._resolve_word(word, type_number, is_quoted=is_quoted)
        else:
            found = [condition_of(literal)]
        if isinstance(found, list):
            return type_number, *self._bind_value(found, literal or {})
        if found is None:
            if not type_number:
                raise unknown_instance(
                    ontology, text, 0, "Give the vertex a `type`, or mend the id."
                )
            self.notices.append(f"no label has the instance {quoted(text)}")
            self.constraints.append(UNKNOWN)
            return type_number, SUBSTITUTE.pack(INSTANCE << 60 | UNKNOWN, 1.0, 0, False), None
        if found.obsolete:
            self.notices += obsolete_notices(ontology, found)
            found = current(found, ontology.get)
        if literal and found.number in self.constraints:
            name = found.name or found.id
            self.notices.append(
                f"{name} is written twice, which asks for two vertices; "
                f"for one, write (?x {name}) and then (?x)"
            )
        self.constraints.append(found.number)
        substitutes = self.vocabulary.substitutes[INSTANCE, found.number, self._broaden]
        return type_number or ontology.likely_type(found), substitutes, None

    def _is_name(self, word: str, type_number: int) -> bool:
        """Whether it is that of an instance, or a stored text, as in "head or neck"."""
        stored = condition_of({"value": word}).codes(self.vocabulary.dictionary, 1)
        return bool(self.vocabulary.instance(word, type_number)) or any(stored)

    def _bind_alternatives(
        self, type_number: int, given: list[JsonObject]
    ) -> tuple[int, bytes, bytes]:
        """They stand in a vertex as the values of a range do, and so are not broadened."""
        vocabulary, bound = self.vocabulary, AnyOf()
        schema, options = vocabulary.ontology.schema, bound.options
        shared = schema.get(TYPE, type_number).id if type_number else None
        codes: list[int] = []
        for each in given:
            typed = each | {"type": each.get("type") or shared}
            own, text, _, literal, _ = drafted = alternative(typed, schema)
            if own == type_number and (text or literal):
                own = 0  # the vertex has it
            if text or literal:
                self.bind(own or type_number, text, literal)
                found = self.constraints.pop()
                options += options_of(own, found)
                bound.given += found.given if isinstance(found, AnyOf) else [drafted]
            elif type_number:
                raise InputError(
                    f"{quoted(schema.get(TYPE, own).id)} is a type, in a vertex that has one",
                    "Write (Drug) or (Protein), with no type before them.",
                )
            else:
                options.append((own, 0))
                bound.given.append(drafted)
        for own, wanted in options:
            below = b"" if wanted else vocabulary.expansions[TYPE, own, self._broaden][1]
            codes += self.codes(wanted) if wanted else memoryview(below).cast("Q")
        self.constraints.append(bound)
        has_descendants = vocabulary.ontology.nested and any(
            isinstance(wanted, int) and vocabulary.ontology.has_instances_below(wanted)
            for _, wanted in options
        )
        stand_in = _stand_in(options, _HAS_DESCENDANTS * has_descendants)
        return type_number, stand_in, packed_terms(*dict.fromkeys(codes))

    def _resolve_word(
        self, word: str, type_number: int, *, is_quoted: bool
    ) -> Concept | list[Condition]:
        """A word of the notation is an instance of the type, else a value, else any instance."""
        ontology = self.vocabulary.ontology
        if not type_number and (found := self._resolve_by_range(word)):
            return found
        instance = self.vocabulary.instance(word, type_number)
        if instance and fits(ontology, instance, type_number):
            return instance
        if conditions := read_word(word, is_quoted):
            return conditions
        text = condition_of({"value": word})
        if any(text.codes(self.vocabulary.dictionary, 1)):
            return [text]
        if instance:
            return instance
        near = suggestions(ontology, word, type_number)
        if type_number and is_quoted and not near:
            return [text]
        if not type_number:
            near = ontology.schema.suggestions(TYPE, word) + near
        hint = did_you_mean(near[:3]) or "`keynet ontology TARGET NAME` looks names up."
        if _MISWRITTEN_RANGE.fullmatch(word):
            hint = "A range is written 1990..1999, 1990.. or ..1999."
        raise InputError(
            f"unknown {'' if type_number else 'type or '}instance {quoted(word)}", hint
        )

    def _resolve_by_range(self, word: str) -> Concept | list[Condition] | None:
        """Choose among a word's meanings by the range of the relations that lead to its vertex.

        None if that does not decide it.
        """
        ontology, at = self.vocabulary.ontology, len(self.constraints)
        relations = (ontology.get(RELATION, r) for _, target, r in self._edges if target == at)
        allowed = [number for relation in relations for number in relation.range]
        namesakes = ontology.candidates(INSTANCE, word) if allowed else []
        fitting = [c for c in namesakes if any(fits(ontology, c, each) for each in allowed)]
        if len(fitting) == len(namesakes) or best_matches(word, namesakes, ids_only=True):
            return None
        if fitting:
            return fitting[0] if len(fitting) == 1 else None
        text = condition_of({"value": word})
        return [text] if any(text.codes(self.vocabulary.dictionary, 1)) else None

    def _bind_value(self, conditions: list[Condition], literal: JsonObject) -> tuple[bytes, bytes]:
        """A substitute that stands for the conditions, and the codes of the values they match."""
        codes = self.codes(conditions, self._alternatives_left + 1)
        self._alternatives_left -= len(codes)
        if self._alternatives_left < 0:
            raise InputError(
                f"{literal_text(literal)} matches more than the limit of "
                f"{MAX_ALTERNATIVES:,} different values",
                "Make it more specific.",
            )
        if not codes:
            self.notices.append(
                f"no label has {kind_in_words(conditions[0])} that matches {literal_text(literal)}"
            )
        self.constraints.append(conditions)
        return _stand_in(conditions, 0), packed_terms(*codes)


def _stand_in(asked: object, flags: int) -> bytes:
    """The one substitute of a slot that matches several codes."""
    identity = VALUE_KIND << 60 | xxh3_64_intdigest(repr(asked).encode()) >> 4
    return SUBSTITUTE.pack(identity, 1.0, 0, flags)
