"""The completion index: instances' names in memory, by type and by length.

The ontology's table of spellings is in alphabetical order and knows no types. A bounded scan of it
misses the shortest names, the names of a rare type, and words within a name. This index finds
those. It is bounded too, but each type has a quota of its own, so a rare type is all there. What it
finds is checked against the ontology, so it may lag behind.
"""

from __future__ import annotations

import time
from collections import Counter, defaultdict
from collections.abc import Container, Iterator

from keynet.node.browsing.spellings import words_of
from keynet.ontology.concept import INSTANCE
from keynet.ontology.store import Ontology

#: Any name is indexed until the index has the first size. From there to the second, only names of
#: a type that has not used up the third.
_OPEN_BYTES, _MOST_BYTES, _TYPE_BYTES = 4 * 2**20, 16 * 2**20, 256 * 2**10
_LONGEST = 80
_BATCH = 256
_MOST_HITS = 5_000
#: After a change, the index is rebuilt once it has served this many times as long as building took.
_REBUILD_GAP = 10


class NameTable:
    def __init__(self) -> None:
        #: The ontology's, when the filling began.
        self.revision = -1
        #: The number of the last instance that was read.
        self.last = 0
        #: The types of which some instances found no room.
        self.overflowing: set[int] = set()
        self.spent_s = 0.0
        #: For whether it is a synonym, a length, and a type: lines of words, a tab and a number.
        self._lines: dict[tuple[bool, int], dict[int, bytearray]] = defaultdict(dict)
        self._bytes: Counter[int] = Counter()
        self._total = 0

    def fill(self, ontology: Ontology) -> None:
        """Read the next few instances."""
        began_at = time.monotonic()
        self.revision = self.revision if self.last else ontology.revision
        for instance in ontology.all(INSTANCE, self.last, _BATCH):
            self.last = instance.number
            for type_number in () if instance.obsolete else instance.types:
                room = _MOST_BYTES if self._bytes[type_number] < _TYPE_BYTES else _OPEN_BYTES
                if self._total >= room:
                    self.overflowing.add(type_number)
                    continue
                for at, name in enumerate((instance.name or instance.id, *instance.synonyms)):
                    line = f"\n{words_of(name)}\t{instance.number}".encode()
                    bucket = self._lines[at > 0, min(len(name), _LONGEST)]
                    bucket.setdefault(type_number, bytearray()).extend(line)
                    self._bytes[type_number] += len(line)
                    self._total += len(line)
        self.spent_s += time.monotonic() - began_at

    def find(self, text: str, types: Container[int] | None, most: int) -> set[int]:
        """The instances with the shortest names that start so, and some with a word that does."""
        starting: set[int] = set()
        within: set[int] = set()
        hits = self._hits(words_of(text).encode(), types)
        for _, (number, is_start) in zip(range(_MOST_HITS), hits, strict=False):
            if is_start or len(within) < most:
                (starting if is_start else within).add(number)
            if len(starting) >= most:
                break
        return starting | within

    def _hits(self, words: bytes, types: Container[int] | None) -> Iterator[tuple[int, bool]]:
        for _, bucket in sorted(self._lines.items()):
            for type_number, lines in bucket.items():
                at = lines.find(words) if types is None or type_number in types else -1
                while at >= 0:
                    tab = lines.index(b"\t", at)
                    number = lines[tab + 1 : tab + 12].partition(b"\n")[0]
                    yield int(number), lines[at - 1] == ord("\n")
                    at = lines.find(words, tab)


class CompletionIndex:
    """The table in use and, after a change, the one being built to replace it."""

    def __init__(self) -> None:
        self.current = NameTable()
        self._next: NameTable | None = None
        self._made_at = time.monotonic()

    def advance(self, ontology: Ontology) -> bool:
        """Do a millisecond or two of what is due. False if nothing is."""
        names, count = self.current, ontology.count(INSTANCE)
        is_due = time.monotonic() >= self._made_at + _REBUILD_GAP * names.spent_s
        if names.last < count:
            names.fill(ontology)
        elif self._next:
            self._next.fill(ontology)
            if self._next.last >= count:
                self.current, self._next, self._made_at = self._next, None, time.monotonic()
        elif count and names.revision != ontology.revision and is_due:
            self._next = NameTable()
        else:
            return False
        return True
