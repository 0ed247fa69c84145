"""What lies above and beside a concept, in the forms that the kernel reads."""

from __future__ import annotations

import heapq
import struct

from keynet.graph.values import Dictionary, buckets, code_of
from keynet.limits import MAX_SUBSTITUTES
from keynet.ontology.concept import INSTANCE, Concept, ancestors, current
from keynet.ontology.store import Ontology
from keynet.scoring import INSTANCE_STEP, SCHEMA_STEP

NUMBER_MASK = (1 << 60) - 1
_VALUE_NUMBER_KIND = 5
_CACHED = 100_000
#: How near the terms are that an obsolete term's `consider` names.
_CONSIDER_WEIGHT = 0.5
#: A code, its factor, a bit for each substitute that is its parent, and these flags.
SUBSTITUTE = struct.Struct("=QdQQ")
_RELATED, _GENERAL = 1, 2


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
        if len(self) >= _CACHED:
            self.clear()
        self[code] = lineage = struct.pack(f"={len(words)}Q", *words)
        return lineage


class Substitutes(dict[tuple[int, int, float], bytes]):
    """For a query's concept, by (kind, number, threshold): it, and what broadening adds.

    Factors multiply along is-a steps, and along thesaurus links from the concept itself, and stop
    at the threshold.
    """

    def __init__(self, ontology: Ontology) -> None:
        self._ontology = ontology

    def __missing__(self, key: tuple[int, int, float]) -> bytes:
        if len(self) >= _CACHED:
            self.clear()
        self[key] = packed = self._work_out(*key)
        return packed

    def _work_out(self, kind: int, number: int, threshold: float) -> bytes:
        get = self._ontology.get
        concept = get(kind, number)
        if not (concept.above or concept.related or concept.consider):
            return SUBSTITUTE.pack(kind << 60 | number, 1.0, 0, self._generality(concept))
        step = INSTANCE_STEP if kind == INSTANCE else SCHEMA_STEP
        threshold -= 1e-9
        broader = ancestors(concept, get)
        found = [
            (step**far, each, False) for each, far in broader.items() if step**far >= threshold
        ]
        found += [
            (factor, each, True)
            for each, factor in self._related(kind, number, threshold).items()
            if each not in broader
        ]
        found[1:] = sorted(found[1:], key=lambda each: -each[0])[: MAX_SUBSTITUTES - 1]
        bits = {each: 1 << i for i, (_, each, related) in enumerate(found) if not related}
        return b"".join(
            SUBSTITUTE.pack(
                kind << 60 | each,
                factor,
                0 if related else sum(bits.get(parent, 0) for parent in set(get(kind, each).above)),
                _RELATED * related | self._generality(get(kind, each)),
            )
            for factor, each, related in found
        )

    def _generality(self, concept: Concept) -> int:
        if concept.kind != INSTANCE or not self._ontology.nested:
            return 0
        return _GENERAL if self._ontology.has_instances_below(concept.number) else 0

    def _related(self, kind: int, number: int, threshold: float) -> dict[int, float]:
        get = self._ontology.get
        factors: dict[int, float] = {}
        frontier = [(-1.0, number)]
        while frontier and len(factors) < MAX_SUBSTITUTES:
            negated, at = heapq.heappop(frontier)
            if at in factors:
                continue
            factors[at] = factor = -negated
            concept = get(kind, at)
            links = [*concept.related, *((each, _CONSIDER_WEIGHT) for each in concept.consider)]
            for other, weight in links:
                if factor * weight >= threshold:
                    heapq.heappush(
                        frontier, (-factor * weight, current(get(kind, other), get).number)
                    )
        return factors


class Kinds(dict[tuple[int, int, float], tuple[bytes | None, bytes]]):
    """For a query's type or relation: its substitutes, and the `used` codes at or below it.

    Type 0 is `()`.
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
        if len(self) >= _CACHED:
            self.clear()
        substitutes = self._substitutes[key] if number else None
        self[key] = found = substitutes, struct.pack(f"={len(below)}Q", *below)
        return found
