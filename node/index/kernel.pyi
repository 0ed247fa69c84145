from collections.abc import Callable
from mmap import mmap
from typing import IO, TypeAlias

MISSING: int
_Heading: TypeAlias = tuple[str, str | None, str | None]

class DamagedSegment(Exception): ...

class Segment:
    labels: int
    terms: int
    postings: int
    norm_sum: int
    least_norm: int
    def __init__(self, data: bytes | mmap, checked: bool) -> None: ...
    def size(self, owned: bytes) -> int: ...

class Builder:
    def __init__(
        self,
        owned: bytes,
        write: Callable[[bytes], object],
        checked: bool,
        scratch: Callable[[], IO[bytes]],
        run_postings: int,
    ) -> None: ...
    def add(self, key: int, heading: _Heading, hashes: bytes, levels: bytes) -> None: ...
    def finish(self) -> None: ...

class Shard:
    def __init__(self, added: list[Segment], removed: list[Segment]) -> None: ...
    def count(self, batch: bytes) -> bytes: ...
    def heading(self, key: int) -> _Heading: ...
    def sums(self, batch: bytes, keys: bytes) -> bytes: ...

class Scan:
    def __init__(
        self,
        shard: Shard,
        batch: bytes,
        limit: int,
        slack: int,
        floor: float,
        tilt: float,
        base: float,
    ) -> None: ...
    def run(self, budget: int) -> bool: ...
    def hits(self) -> tuple[bytes, bytes]: ...
