"""A query, bound to the lexicon and cut into probes."""

from __future__ import annotations

import re
import struct
from collections.abc import Generator
from itertools import islice

from xxhash import xxh3_64_intdigest

from keynet.errors import InputError
from keynet.files.json_values import JsonObject
from keynet.fragments.kernel import bind_query
from keynet.fragments.lineages import SUBSTITUTE
from keynet.fragments.vocabulary import Vocabulary
from keynet.graph.containment import contains
from keynet.graph.form import Draft, blame
from keynet.graph.notation import literal_text
from keynet.graph.packed import VALUE_FLAG, unpack
from keynet.graph.values import VALUE_KIND, Condition, condition_of, kind_in_words, read_word
from keynet.limits import MAX_ALTERNATIVES, MAX_PROBES
from keynet.ontology.concept import (
    INSTANCE,
    RELATION,
    TYPE,
    Concept,
    ancestors,
    best_matches,
    current,
)
from keynet.ontology.lexicon import fits, obsolete_notices, suggestions, unknown_instance
from keynet.scoring import impact_of, norm_of
from keynet.suggestions import did_you_mean, quoted

#: The number of an instance that the lexicon lacks. No label has it.
UNKNOWN = VALUE_FLAG - 1
_MISWRITTEN_RANGE = re.compile(r"[<>]=?\s*[-\d.]+|[\d.]+\s*(-|–|to)\s*[\d.]+")


class Query:
    """Holds the probes, and what `--exact` and `--explain` need to know of each vertex."""

    def __init__(self, draft: Draft, vocabulary: Vocabulary, broaden: float) -> None:
        self.draft = draft
        self.vocabulary = vocabulary
        #: Things that the user should know, such as that a term is obsolete.
        self.notices: list[str] = []
        #: For each vertex: its instance's number, or conditions of which its value must meet one.
        self.constraints: list[int | list[Condition]] = []
        self._broaden = broaden
        self._alternatives_left = MAX_ALTERNATIVES
        self.probes, impacts = bind_query(
            draft.vertices,
            draft.edges,
            broaden,
            vocabulary.expansions,
            vocabulary.bound_instances[broaden],
            self.constraints,
            self._bind_vertex,
            impact_of,
            MAX_PROBES,
        )
        self.norm = norm_of(impacts, draft.edges)

    def _bind_vertex(self, index: int) -> tuple[int, bytes, bytes | None]:
        type_number, text, _, literal, _ = self.draft.vertices[index]
        try:
            return self._bind(type_number, text, literal)
        except InputError as error:
            raise blame(error, "vertices", index, "instance") from None

    def _bind(
        self, type_number: int, text: str, literal: JsonObject | None
    ) -> tuple[int, bytes, bytes | None]:
        """The vertex's type, the substitutes of its instance, and the codes of its values."""
        ontology = self.vocabulary.ontology
        found: Concept | list[Condition] | None
        if literal is None:
            found = self.vocabulary.instance(text, type_number)
        elif "word" in literal:
            found = self._resolve_word(
                literal["word"], type_number, is_quoted=bool(literal.get("quoted"))
            )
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
        return type_number or ontology.usual_type(found), substitutes, None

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
        relations = (ontology.get(RELATION, r) for _, target, r in self.draft.edges if target == at)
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
        limit = self._alternatives_left + 1
        dictionary = self.vocabulary.dictionary
        codes = [
            code for each in conditions for code in islice(each.codes(dictionary, limit), limit)
        ]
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
        identity = VALUE_KIND << 60 | xxh3_64_intdigest(repr(conditions).encode()) >> 4
        return SUBSTITUTE.pack(identity, 1.0, 0, False), struct.pack(f"={len(codes)}Q", *codes)

    def is_within(self, packed: bytes) -> Generator[None, None, bool | None]:
        """Whether the label contains the whole query under is-a. None if too hard to tell."""
        ontology, dictionary = self.vocabulary.ontology, self.vocabulary.dictionary
        is_a = ontology.schema.is_a
        vertices, edges = unpack(packed)
        by_type: dict[int, set[int]] = {}
        by_instance: dict[int, set[int]] = {0: set(range(len(vertices)))}
        values = {}
        for at, (type_number, instance, _) in enumerate(vertices):
            by_type.setdefault(type_number, set()).add(at)
            if instance & VALUE_FLAG:
                values[at] = dictionary.value(instance ^ VALUE_FLAG)
            elif instance and ontology.nested:
                for number in ancestors(ontology.get(INSTANCE, instance), ontology.get):
                    by_instance.setdefault(number, set()).add(at)
            elif instance:
                by_instance.setdefault(instance, set()).add(at)
        domains = {}
        for index, (vertex, wanted) in enumerate(
            zip(self.draft.vertices, self.constraints, strict=True)
        ):
            if isinstance(wanted, int):
                fit = by_instance.get(wanted, set())
            else:
                fit = {at for at in values if any(each.admits(values[at]) for each in wanted)}
            if vertex[0]:
                subtypes = (group for own, group in by_type.items() if is_a(TYPE, own, vertex[0]))
                fit = fit & set().union(*subtypes)
            if not fit:
                return False
            domains[index] = fit
        return (
            yield from contains(
                domains, self.draft.edges, edges, lambda own, asked: is_a(RELATION, own, asked)
            )
        )
