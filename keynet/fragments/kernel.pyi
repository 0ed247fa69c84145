from collections.abc import Callable, Iterable, Mapping
from typing import TypeAlias

from keynet.fragments.constraints import Constraint
from keynet.graph.form import DraftEdge, DraftVertex

# These cross into and out of compiled code for every query, so they are plain tuples.

#: For a type or a relation: its substitutes (None for `()`), and the codes at or below it that
#: labels use.
_Expansion: TypeAlias = tuple[bytes | None, bytes]
#: A vertex's type; the substitutes of its instance or value, or None; the codes that its value
#: matches, or None; its weight; and whether the query states its type.
_VertexInput: TypeAlias = tuple[_Expansion, bytes | None, bytes | None, float, bool]
#: The index of the query's vertex or edge, the code asked for, the code probed, and the factor
#: between the two. The codes of `()` and of an unused slot are 0.
_MatchedSlot: TypeAlias = tuple[int, int, int, float]
#: What the probe adds to the label's sum; how often the label must have the fragment; its shape; a
#: bit for each of two edges that leaves their centre; and its five slots.
_MatchedProbe: TypeAlias = tuple[int, int, int, int, list[_MatchedSlot]]
#: Its index among the given probes, its weight, and the label's impact.
_MatchedGiven: TypeAlias = tuple[int, int, int]

SHAPE_NAMES: dict[int, str]

def concepts_in(labels: Iterable[bytes]) -> set[int]: ...
def pack_substitutes(
    kind: int,
    number: int,
    above: Mapping[int, tuple[int, ...]],
    step: float,
    threshold: float,
    is_nested: bool,
    has_children: bool,
    neighbours: list[tuple[float, int, bool]],
) -> bytes: ...
def partition_of_instance(number: int) -> int: ...
def vertex_term(type_code: int, code: int) -> int: ...
def concept_term(code: int) -> int: ...
def loop_term(relation_code: int) -> int: ...
def id_term(label_id: str) -> int: ...
def word_term(stem: int) -> int: ...
def word_pair_term(first: int, second: int) -> int: ...
def text_marker_term() -> int: ...

class Fragmenter:
    def __init__(self, lineages: Mapping[int, bytes], nested: bool) -> None: ...
    def batch(
        self,
        labels: Iterable[bytes],
        own_words: Iterable[tuple[int, bytes, bytes, str, float]],
        names: Mapping[int, bytes | list[tuple[int, bytes]]],
        instances_have_names: bool,
    ) -> LabelBatch: ...

class PlainScanner:
    def accepts(self, text: str) -> bool: ...

class PlainPacker:
    def __init__(
        self,
        types: dict[str, int],
        relations: dict[str, int],
        resolved: Mapping[tuple[int, str, str], tuple[int, int, object]],
    ) -> None: ...
    def scan(self, body: bytes) -> tuple[str, str, str] | None: ...
    def pack(
        self,
        resolve: Callable[[tuple[int, str, str]], tuple[int, int, object] | None],
    ) -> tuple[bytes, int] | None: ...

class LabelBatch:
    def next_terms(self, enough: int) -> tuple[bytes, bytes, bytes]: ...

class FeatureCounts:
    def of(self, field: int, item: int) -> int: ...
    def commonest(
        self, field: int, limit: int, under: int = 0
    ) -> tuple[list[tuple[int, int, int]], int]: ...

class ForwardIndex:
    size: int
    def __init__(
        self,
        lineages: Mapping[int, bytes],
        fields_above: Callable[[int], Iterable[int]],
        nested: bool,
    ) -> None: ...
    def missing(self, keys: bytes) -> list[int]: ...
    def add(self, labels: Iterable[tuple[int, bytes]]) -> None: ...
    def count(self, keys: bytes, relations: bool) -> FeatureCounts: ...
    def ranks(
        self, keys: bytes, fields: set[int], order: Callable[[list[int]], list[int]]
    ) -> bytes: ...

class ProbePlan:
    has_required: bool
    def __len__(self) -> int: ...
    def essential(self, first: int, min_sum: float) -> tuple[int, int]: ...
    def round_end(self, first: int, max_postings: int) -> int: ...
    def batches(self, first: int, end: int) -> tuple[dict[int, bytes], dict[int, int]]: ...

class Probes:
    ideal_sum: int
    may_be_whole: bool
    def __init__(
        self, packed: bytes, vertices: list[_VertexInput], edges: list[_Expansion], max_probes: int
    ) -> None: ...
    def __len__(self) -> int: ...
    def give(self, probes: Iterable[tuple[bytes, float, int, str]]) -> None: ...
    def needs(self, only_phrases: bool) -> tuple[bytes, bytes, bool] | None: ...
    def scatter(self, owners: bytes, home: int = 0) -> dict[int, bytes]: ...
    def gather(self, owner: int, counts: bytes) -> None: ...
    def weigh(self, labels: int, for_wholes: bool) -> ProbePlan: ...
    def matched(
        self, hashes: bytes, impacts: bytes
    ) -> tuple[list[_MatchedProbe], list[_MatchedGiven]]: ...
    def denials(self) -> dict[int, bytes]: ...

def bind_query(
    vertices: list[DraftVertex],
    edges: list[DraftEdge],
    broaden: float,
    expansions: Mapping[tuple[int, int, float], _Expansion],
    instances: Mapping[str, tuple[int, int, bytes] | None],
    constraints: list[Constraint],
    bind_vertex: Callable[[int], tuple[int, bytes, bytes | None]],
    impact_of: Callable[[float], int],
    max_probes: int,
) -> tuple[Probes, list[int]]: ...
