"""A query, bound to the lexicon and cut into probes."""

from __future__ import annotations

import re
from collections.abc import Sequence
from itertools import islice

from xxhash import xxh3_64_intdigest

from keynet.errors import InputError
from keynet.files.json_values import JsonObject
from keynet.fragments.constraints import UNKNOWN, AnyOf, Constraint, Wanted, options_of
from keynet.fragments.given import (
    IS_DENIED,
    IS_EXTRA,
    IS_REQUIRED,
    GivenProbe,
    packed_terms,
    shared_out,
)
from keynet.fragments.kernel import bind_query, id_term, vertex_term
from keynet.fragments.lineages import SUBSTITUTE
from keynet.fragments.vocabulary import Vocabulary
from keynet.fragments.word_probes import denied_words, word_probes
from keynet.graph.form import Draft, alternative, blame
from keynet.graph.notation import literal_text, term
from keynet.graph.values import VALUE_KIND, Condition, condition_of, kind_in_words, read_word
from keynet.limits import MAX_ALTERNATIVES, MAX_OPTIONS, MAX_PROBES
from keynet.ontology.concept import (
    INSTANCE,
    RELATION,
    TYPE,
    Concept,
    best_matches,
    current,
)
from keynet.ontology.lexicon import fits, obsolete_notices, suggestions, unknown_instance
from keynet.scoring import impact_of, norm_of
from keynet.suggestions import did_you_mean, quoted

#: What it weighs to be the label whose id is the one instance asked for, against all the rest.
_OWN_LABEL_BOOST = 3.0
_HAS_DESCENDANTS = 2
_OR = re.compile(r"\s+or\s+", re.IGNORECASE)
_MISWRITTEN_RANGE = re.compile(r"[<>]=?\s*[-\d.]+|[\d.]+\s*(-|–|to)\s*[\d.]+")


class Query:
    """Holds the probes, and what `--exact` and `--explain` need to know of each vertex."""

    #: The probes that are not cut from the graph.
    given: Sequence[GivenProbe] = ()
    #: The type and the constraint of each denied vertex.
    denied: Sequence[tuple[int, Constraint]] = ()
    has_words = has_phrase = denies = is_empty = False
    #: The notice that says so, if it has nothing to look for.
    empty_notice = ""
    #: What is left of the slope. A word's impact has its label's length in it already.
    slope_share = 1.0
    #: Each vertex's index in the query as it was given, if some are denied.
    _indexes: Sequence[int]

    def __init__(
        self, draft: Draft, vocabulary: Vocabulary, broaden: float, text_share: float = 0.0
    ) -> None:
        """`text_share` is the share of the labels that are mostly text."""
        whole, self._indexes = draft, ()
        if draft.absent:
            draft, self._indexes = _without_absent(draft)
        #: Without the denied vertices.
        self.draft = draft
        self.vocabulary = vocabulary
        #: Things that the user should know, such as that a term is obsolete.
        self.notices: list[str] = []
        #: One for each vertex.
        self.constraints: list[Constraint] = []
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
        if whole.absent or whole.terms or len(whole.vertices) < 2:
            self._give_probes(whole, text_share)

    def _give_probes(self, whole: Draft, text_share: float) -> None:
        words = word_probes(whole.terms, self.vocabulary, text_share)
        self.has_words = bool(words)
        self.has_phrase = any(each.flags & IS_REQUIRED for each in words)
        if words:
            self.slope_share = 1 - text_share
        denied_terms = [each for each in whole.terms if each.absent]
        count = len(whole.vertices) + sum(not each.optional for each in whole.terms)
        denials = [self._deny(whole, index) for index in whole.absent]
        denials += (p for each in denied_terms for p in denied_words(each, self.vocabulary))
        self.given = [*words, *self._own_label(words), *shared_out(denials, count)]
        self.probes.give(self.given)
        self.denies, self.is_empty = bool(denials), not (words or self.draft.vertices)
        if self.is_empty:
            lack = "only denies" if denials else "has no words"
            self.empty_notice = f"the query {lack}, so there is nothing to look for"
            self.notices.append(self.empty_notice)

    def _own_label(self, words: list[GivenProbe]) -> list[GivenProbe]:
        """A query for just one instance finds the label with that id before those that cite it."""
        wanted = self.constraints[0] if len(self.constraints) == 1 else 0
        if not isinstance(wanted, int) or wanted in (0, UNKNOWN):
            return []
        if not all(each.optional or each.absent for each in self.draft.terms):
            return []
        instance = self.vocabulary.ontology.get(INSTANCE, wanted)
        boost = min(_OWN_LABEL_BOOST * (1 + sum(each.boost for each in words)), 1e5)
        text = f"the label of ({term(instance.name or instance.id)}) itself"
        return [GivenProbe(packed_terms(id_term(instance.id)), boost, IS_EXTRA, text)]

    def _deny(self, whole: Draft, index: int) -> GivenProbe:
        type_number, text, _, literal, weight = whole.vertices[index]
        ontology = self.vocabulary.ontology
        shown = [term(ontology.get(TYPE, type_number).id)] if type_number else []
        wanted: Constraint = 0
        if text or literal:
            try:
                self._bind(type_number, text, literal)
            except InputError as error:
                raise blame(error, "vertices", index, "instance") from None
            if not isinstance(wanted := self.constraints.pop(), int):
                shown.append(literal_text(literal or {}))
            elif wanted != UNKNOWN:
                instance = ontology.get(INSTANCE, wanted)
                shown.append(term(instance.name or instance.id))
        self.denied = [*self.denied, (type_number, wanted)]
        terms = [
            vertex_term(own and TYPE << 60 | own, code)
            for own, each in options_of(type_number, wanted)
            for code in (self._codes(each) if each else [0])
        ]
        return GivenProbe(packed_terms(*terms), weight, IS_DENIED, f"not ({': '.join(shown)})")

    def _codes(self, wanted: Wanted, limit: int = MAX_ALTERNATIVES) -> list[int]:
        """That of an instance; or those of the stored values that meet some conditions."""
        if isinstance(wanted, int):
            return [INSTANCE << 60 | wanted] * (wanted != UNKNOWN)
        dictionary = self.vocabulary.dictionary
        return [code for each in wanted for code in islice(each.codes(dictionary, limit), limit)]

    def _bind_vertex(self, index: int) -> tuple[int, bytes, bytes | None]:
        type_number, text, _, literal, _ = self.draft.vertices[index]
        try:
            return self._bind(type_number, text, literal)
        except InputError as error:
            at = self._indexes[index] if self._indexes else index
            raise blame(error, "vertices", at, "instance") from None

    def _bind(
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
        return type_number or ontology.usual_type(found), substitutes, None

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
        codes: list[int] = []
        for each in given:
            typed = (
                {"type": each.get("type") or schema.get(TYPE, type_number).id}
                if type_number
                else {}
            )
            own, text, _, literal, _ = drafted = alternative(each | typed, schema)
            own *= own != type_number or not (text or literal)
            if text or literal:
                self._bind(own or type_number, text, literal)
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
            codes += self._codes(wanted) if wanted else memoryview(below).cast("Q")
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
        codes = self._codes(conditions, self._alternatives_left + 1)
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


def _without_absent(draft: Draft) -> tuple[Draft, list[int]]:
    """The draft without its denied vertices and their edges; and the other vertices' indexes."""
    absent = set(draft.absent)
    kept = [at for at in range(len(draft.vertices)) if at not in absent]
    now = {before: after for after, before in enumerate(kept)}
    edges = [(now[s], now[t], relation) for s, t, relation in draft.edges if s in now and t in now]
    return Draft([draft.vertices[at] for at in kept], edges, (), draft.terms), kept
