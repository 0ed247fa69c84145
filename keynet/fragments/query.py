"""A query, bound to the lexicon and cut into probes."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property

from keynet.errors import InputError
from keynet.fragments.constraints import UNKNOWN, Constraint, options_of
from keynet.fragments.given import (
    IS_DENIED,
    IS_EXTRA,
    IS_REQUIRED,
    GivenProbe,
    packed_terms,
    shared_out,
)
from keynet.fragments.kernel import bind_query, id_term, vertex_term
from keynet.fragments.vertex_binding import VertexBinder
from keynet.fragments.vocabulary import Vocabulary
from keynet.fragments.word_probes import denied_words, word_probes
from keynet.graph.form import Draft, blame
from keynet.graph.notation import literal_text, term
from keynet.limits import MAX_PROBES
from keynet.ontology.concept import (
    INSTANCE,
    TYPE,
)
from keynet.scoring import impact_of, norm_of

#: What it weighs to be the label whose id is the one instance asked for, against all the rest.
_OWN_LABEL_BOOST = 3.0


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

    @cached_property
    def _binder(self) -> VertexBinder:
        """Most queries give ids, and so need none."""
        edges = self.draft.edges
        return VertexBinder(self.vocabulary, self._broaden, edges, self.constraints, self.notices)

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
                self._binder.bind(type_number, text, literal)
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
            for code in (self._binder.codes(each) if each else [0])
        ]
        return GivenProbe(packed_terms(*terms), weight, IS_DENIED, f"not ({': '.join(shown)})")

    def _bind_vertex(self, index: int) -> tuple[int, bytes, bytes | None]:
        type_number, text, _, literal, _ = self.draft.vertices[index]
        try:
            return self._binder.bind(type_number, text, literal)
        except InputError as error:
            at = self._indexes[index] if self._indexes else index
            raise blame(error, "vertices", at, "instance") from None


def _without_absent(draft: Draft) -> tuple[Draft, list[int]]:
    """The draft without its denied vertices and their edges; and the other vertices' indexes."""
    absent = set(draft.absent)
    kept = [at for at in range(len(draft.vertices)) if at not in absent]
    now = {before: after for after, before in enumerate(kept)}
    edges = [(now[s], now[t], relation) for s, t, relation in draft.edges if s in now and t in now]
    return Draft([draft.vertices[at] for at in kept], edges, (), draft.terms), kept
