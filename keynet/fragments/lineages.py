"""A concept's ancestors, substitutes and subtypes, cached in the packed forms the kernel reads."""

from __future__ import annotations

import heapq
import struct

from keynet.graph.values import Dictionary, buckets, code_of
from keynet.limits import MAX_SUBSTITUTES
from keynet.ontology.concept import INSTANCE, KIND_NAMES, ancestors, current, distances_above
from keynet.ontology.store import Ontology
from keynet.scoring import INSTANCE_STEP, SCHEMA_STEP

NUMBER_MASK = (1 << 60) - 1
_VALUE_NUMBER_KIND = 5
_MAX_CACHED = 100_000
#: The weight of the link from an obsolete term to each term that its `consider` names.
_CONSIDER_WEIGHT = 0.5
#: `Substitute` of probes.pxd: a code, its factor, a bit for each of its parents, and these flags.
SUBSTITUTE = struct.Struct("=QdQQ")
_RELATED, _HAS_DESCENDANTS = 1, 2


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
        self[key] = packed = self._compute(*key)
        return packed

    def _compute(self, kind: int, number: int, threshold: float) -> bytes:
        concept, above = self._ontology.get(kind, number), self._above[kind]
        step = INSTANCE_STEP if kind == INSTANCE else SCHEMA_STEP
        threshold -= 1e-9
        if not (above[number] or concept.related or concept.consider or self._ontology.nested):
            return SUBSTITUTE.pack(kind << 60 | number, 1.0, 0, 0)
        distances = distances_above(number, above.__getitem__)
        is_nested = kind == INSTANCE and self._ontology.nested
        flags = _HAS_DESCENDANTS * is_nested
        found = [
            (factor, each, flags)
            for each, distance in distances.items()
            if distance and (factor := step**distance) >= threshold
        ]
        if concept.related or concept.consider:
            found += [
                (factor, each, _RELATED | self._descendants_flag(each, is_nested))
                for each, factor in self._related(kind, number, threshold).items()
                if each not in distances
            ]
            found.sort(key=lambda each: -each[0])
        own = 1.0, number, self._descendants_flag(number, is_nested)
        found = [own, *found[: MAX_SUBSTITUTES - 1]]
        bits = {each: 1 << i for i, (_, each, flags) in enumerate(found) if not flags & _RELATED}
        packed = []
        for factor, each, flags in found:
            parents = 0
            for parent in () if flags & _RELATED else above[each]:
                parents |= bits.get(parent, 0)
            packed.append(SUBSTITUTE.pack(kind << 60 | each, factor, parents, flags))
        return b"".join(packed)

    def _descendants_flag(self, number: int, is_nested: bool) -> int:
        return _HAS_DESCENDANTS if is_nested and self._ontology.has_instances_below(number) else 0

    def _related(self, kind: int, number: int, threshold: float) -> dict[int, float]:
        """The concept and its thesaurus neighbours, each with its best factor, by number."""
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
