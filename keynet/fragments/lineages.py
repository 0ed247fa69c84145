"""A concept's ancestors, substitutes and subtypes, cached in the packed forms the kernel reads."""

from __future__ import annotations

import heapq
import struct

from keynet.fragments.kernel import pack_substitutes
from keynet.graph.packed import VALUE_FLAG
from keynet.graph.values import Dictionary, buckets, code_of
from keynet.limits import MAX_SUBSTITUTES
from keynet.ontology.concept import INSTANCE, KIND_NAMES, Concept, ancestors, current
from keynet.ontology.store import Ontology
from keynet.scoring import INSTANCE_STEP, SCHEMA_STEP

NUMBER_MASK = (1 << 60) - 1
_VALUE_NUMBER_KIND = 5
_MAX_CACHED = 100_000
#: The weight of the link from an obsolete term to each term that its `consider` names.
_CONSIDER_WEIGHT = 0.5
#: `Substitute` of probes.pxd: a code, its factor, a bit for each of its parents, and flags.
SUBSTITUTE = struct.Struct("=QdQQ")


def code_in(instance: int) -> int:
    """The code of what a packed vertex has in the place of its instance."""
    if instance & VALUE_FLAG:
        return _VALUE_NUMBER_KIND << 60 | instance ^ VALUE_FLAG
    return INSTANCE << 60 | instance


class Lineages(dict[int, bytes]):
    """For a label's concept, by its code: the codes of it and of its ancestors."""

    def __init__(self, ontology: Ontology, dictionary: Dictionary) -> None:
        self._ontology = ontology
        self._dictionary = dictionary

    def __missing__(self, code: int) -> bytes:
        kind, number = code >> 60, code & NUMBER_MASK
        if kind == _VALUE_NUMBER_KIND:
            value = self._dictionary.value(number)
            words = [code_of(*value), *(bucket for bucket, _, _ in buckets(value))]
        else:
            above = ancestors(self._ontology.get(kind, number), self._ontology.get)
            words = [kind << 60 | each for each in above]
        if len(self) >= _MAX_CACHED:
            self.clear()
        self[code] = lineage = struct.pack(f"={len(words)}Q", *words)
        return lineage


class _Parents(dict[int, tuple[int, ...]]):
    """`Concept.above` by number. Concepts share most of their ancestors, so these are kept."""

    def __init__(self, ontology: Ontology, kind: int) -> None:
        self._ontology, self._kind = ontology, kind

    def __missing__(self, number: int) -> tuple[int, ...]:
        if len(self) >= _MAX_CACHED:
            self.clear()
        self[number] = above = self._ontology.get(self._kind, number).above
        return above


class Substitutes(dict[tuple[int, int, float], bytes]):
    """For a query's concept, by (kind, number, threshold): it, and what broadening adds.

    Factors multiply along is-a steps, and along thesaurus links from the concept itself, and stop
    at the threshold.
    """

    def __init__(self, ontology: Ontology) -> None:
        self._ontology = ontology
        self._above = {kind: _Parents(ontology, kind) for kind in KIND_NAMES}

    def __missing__(self, key: tuple[int, int, float]) -> bytes:
        if len(self) >= _MAX_CACHED:
            self.clear()
        self[key] = packed = self.of(self._ontology.get(key[0], key[1]), key[2])
        return packed

    def of(self, concept: Concept, threshold: float) -> bytes:
        """The same, but not cached."""
        ontology, kind, number = self._ontology, concept.kind, concept.number
        is_nested, is_linked = (
            kind == INSTANCE and ontology.nested,
            concept.related or concept.consider,
        )
        if kind == INSTANCE and not (is_nested or is_linked):
            return SUBSTITUTE.pack(INSTANCE << 60 | number, 1.0, 0, 0)
        threshold -= 1e-9
        neighbours = [
            (factor, each, is_nested and ontology.has_instances_below(each))
            for each, factor in (
                self._related(kind, number, threshold) if is_linked else {}
            ).items()
        ]
        return pack_substitutes(
            kind,
            number,
            self._above[kind],
            INSTANCE_STEP if kind == INSTANCE else SCHEMA_STEP,
            threshold,
            is_nested,
            is_nested and ontology.has_instances_below(number),
            neighbours,
        )

    def _related(self, kind: int, number: int, threshold: float) -> dict[int, float]:
        """The concept and its thesaurus neighbours, each with its best factor, best first."""
        get = self._ontology.get
        factors: dict[int, float] = {}
        frontier = [(-1.0, number)]
        while frontier and len(factors) < MAX_SUBSTITUTES:
            negated, nearest = heapq.heappop(frontier)
            if nearest in factors:
                continue
            factors[nearest] = factor = -negated
            concept = get(kind, nearest)
            links = [*concept.related, *((each, _CONSIDER_WEIGHT) for each in concept.consider)]
            for other, weight in links:
                if factor * weight >= threshold:
                    heapq.heappush(
                        frontier, (-factor * weight, current(get(kind, other), get).number)
                    )
        return factors


class SchemaExpansions(dict[tuple[int, int, float], tuple[bytes | None, bytes]]):
    """For a query's type or relation, by (kind, number, threshold): its substitutes, and the codes
    at or below it that labels have `used`.

    Type 0 is `()`, which has no substitutes and is above every type.
    """

    def __init__(self, ontology: Ontology, substitutes: Substitutes, used: set[int]) -> None:
        self._ontology = ontology
        self._substitutes = substitutes
        self._used = used

    def __missing__(self, key: tuple[int, int, float]) -> tuple[bytes | None, bytes]:
        kind, number, _ = key
        is_a = self._ontology.schema.is_a
        below = [
            code
            for code in sorted(self._used)
            if code >> 60 == kind and (not number or is_a(kind, code & NUMBER_MASK, number))
        ]
        if len(self) >= _MAX_CACHED:
            self.clear()
        substitutes = self._substitutes[key] if number else None
        self[key] = found = substitutes, struct.pack(f"={len(below)}Q", *below)
        return found
