"""Labels by their titles and ids.

The repository indexes ids alone, so the words of titles and ids are kept in memory, as far as there
is room. They only suggest: what they give is checked against the repository.
"""

from __future__ import annotations

import time
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import islice

from keynet.graph.notation import term
from keynet.node.browsing.spellings import words_of
from keynet.node.store.repository import Repository
from keynet.operations.records import (
    Completion,
    Completions,
)

_MOST_BYTES = 4 * 2**20
#: Of a title or an id.
_MOST_CHARS = 200
_BATCH = 400
#: Lines that are checked, of those that start with a text and of those that have it later.
_MOST_HITS = 200
#: The lines of removed labels stay, so all are read again after this many changes, once they have
#: served this many times as long as reading them took.
_CHANGES, _REBUILD_GAP = 100, 10
_LIVING = "SELECT id, title FROM label WHERE retired IS NULL"


class _TitleTable:
    def __init__(self, clock: int) -> None:
        #: The repository's when the reading began, and the tick up to which labels have been read.
        self.clock, self.last = clock, 0
        self.size, self.spent_s = 0, 0.0
        #: By length: lines of words, a tab and a serial.
        self._lines: dict[int, bytearray] = defaultdict(bytearray)

    def fill(self, repository: Repository) -> bool:
        """Read the next few labels. False if there are none, or there is no room."""
        if self.last >= repository.clock or self.size >= _MOST_BYTES:
            return False
        began_at = time.monotonic()
        rows = repository.db.execute(
            "SELECT serial, retired, id, title FROM label WHERE serial > ? ORDER BY 1 LIMIT ?",
            (self.last, _BATCH),
        ).fetchall()
        for serial, retired, *names in rows:
            for name in filter(None, names) if retired is None else ():
                words = words_of(name[:_MOST_CHARS])
                self._lines[len(words)] += (line := f"\n{words}\t{serial}".encode())
                self.size += len(line)
        self.last = rows[-1][0] if rows else repository.clock
        self.spent_s += time.monotonic() - began_at
        return True

    def hits(self, text: str) -> Iterator[int]:
        """The serials of the shortest lines that have this text."""
        sought = text.encode()
        for _, lines in sorted(self._lines.items()):
            at = lines.find(sought)
            while at >= 0:
                tab = lines.index(b"\t", at)
                yield int(lines[tab + 1 : tab + 21].partition(b"\n")[0])
                at = lines.find(sought, tab)


class TitleIndex:
    def __init__(self) -> None:
        self._lines = _TitleTable(0)
        self._next: _TitleTable | None = None
        self._made_at = time.monotonic()

    def advance(self, repository: Repository) -> bool:
        """Do a millisecond or two of what is due. False if nothing is."""
        lines = self._lines
        if not lines.last:
            lines.clock = repository.clock
        if lines.fill(repository):
            return True
        if self._next:
            if not self._next.fill(repository):
                self._lines, self._next, self._made_at = self._next, None, time.monotonic()
            return True
        is_stale = not lines.clock <= repository.clock < lines.clock + _CHANGES
        if is_stale and time.monotonic() >= self._made_at + _REBUILD_GAP * lines.spent_s:
            self._next = _TitleTable(repository.clock)
        return self._next is not None

    def complete(self, repository: Repository, prefix: str, most: int) -> Completions:
        """As a completion of concepts. `complete` is false if some titles were not searched."""
        prefix, words, run = prefix.strip(), words_of(prefix[:_MOST_CHARS]), repository.db.execute
        found: dict[str, str | None] = {}
        for start in {prefix, prefix.upper(), prefix.lower()}:
            bounds = start, start + "\U0010ffff", most
            found.update(run(f"{_LIVING} AND id >= ? AND id < ? ORDER BY id LIMIT ?", bounds))
        for text in (f"\n{words}", words) if words.strip() else ():
            serials = list(islice(self._lines.hits(text), _MOST_HITS))
            marks = ",".join("?" * len(serials))
            found.update(run(f"{_LIVING} AND serial IN ({marks})", serials))
        ranked = sorted(_ranked(prefix, words, *each) for each in found.items())[:most]
        completions = [
            Completion("label", key, found[key] or key, None, matched, term(key))
            for *_, key, matched in ranked
        ]
        is_whole = self._lines.last >= repository.clock
        return Completions(completions, complete=is_whole or len(ranked) == most)


def _ranked(prefix: str, words: str, label_id: str, title: str | None) -> tuple[int, int, str, str]:
    """The id itself; a whole title or id; one that starts so; one with a later word that does."""
    fitting = [(0 if label_id == prefix else 4, len(label_id), label_id, label_id)]
    for name in filter(None, (title, label_id)):
        own = words_of(name[:_MOST_CHARS])
        if (place := own.find(words)) >= 0:
            fitting.append((1 if own == words else 3 if place else 2, len(name), label_id, name))
    return min(fitting)


def titles_of(repository: Repository, ids: Sequence[str]) -> list[str | None]:
    """None for a label that has no title, or that there is not."""
    rows = (repository.db.execute(f"{_LIVING} AND id = ?", (each,)).fetchone() for each in ids)
    return [row and row[1] for row in rows]
