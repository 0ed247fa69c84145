"""The labels that a search may return: those that its filters keep, or that contain its query.

The index gives a set of the labels that may pass. Where it cannot decide, they are *doubtful*, and
are checked against the repository, but only when a search would return or count them.
"""

from __future__ import annotations

from collections.abc import Callable, Generator
from functools import partial
from typing import NamedTuple

from keynet.fragments.query import Query
from keynet.fragments.verification import has_graph, has_words
from keynet.node.index.kernel import LabelSet
from keynet.node.index.views import View, present
from keynet.node.search.filters import is_decided_by_index
from keynet.node.store.repository import Repository
from keynet.scoring import SERIAL_MASK

#: Gives the lists that peers can send, of the probes in a batch.
Fetch = Callable[[bytes], Generator[bool | None, None, dict[bytes, bytes]]]
_CHECKED_PER_TURN = 32


class _Check(NamedTuple):
    #: Says whether the label with a key has what is asked, or None if that is too hard to tell.
    tests: list[Callable[[int], Generator[None, None, bool | None]]]
    #: No other label passes any of the tests.
    candidates: LabelSet
    is_excluded: bool


class Selection:
    def __init__(self, view: View, repository: Repository) -> None:
        self._view, self._repository = view, repository
        #: Only the labels that are in it may pass.
        self.possible = view.live
        self._doubtful: LabelSet | None = None
        self._checks: list[_Check] = []
        #: False once a label was left out because it could not be checked.
        self.complete = True
        self.notices: list[str] = []

    def copy(self) -> Selection:
        made = Selection(self._view, self._repository)
        made.possible, made.complete = self.possible, self.complete
        made._checks, made.notices = list(self._checks), list(self.notices)
        if self._doubtful is not None:
            made.possible, made._doubtful = self.possible.copy(), self._doubtful.copy()
        return made

    def narrow(
        self, queries: list[Query], fetch: Fetch, *, exclude: bool = False, phrases: bool = False
    ) -> Generator[bool | None, None, None]:
        """Keep the labels that contain one of the queries, or `exclude` them.

        With `phrases`, only the queries' phrases are asked for.
        """
        found: LabelSet | None = None
        is_decided = not phrases
        for query in queries:
            candidates, has_all = yield from self._candidates(query, fetch, phrases)
            is_decided = is_decided and has_all and is_decided_by_index(query, self._view)
            if found is not None:
                candidates |= found
            found = candidates
        assert found is not None
        if not is_decided:
            tests = [partial(self._has, each, phrases) for each in queries]
            self._checks.append(_Check(list(tests), found.copy(), exclude))
            if self._doubtful is None:
                self._doubtful = LabelSet(self._view.shard)
            self._doubtful |= found
        if exclude:  # the set that it began with may be shared, so that one is never changed
            self.possible = self.possible.copy()
            if is_decided:
                self.possible -= found
        else:
            self.possible = found

    def leave_out(self, key: int) -> None:
        self.possible = self.possible.copy()
        self.possible.put(key, False)

    def _candidates(
        self, query: Query, fetch: Fetch, phrases: bool
    ) -> Generator[bool | None, None, tuple[LabelSet, bool]]:
        """The possible labels that may contain it; and whether all its probes had a say."""
        if (needs := query.probes.needs(phrases)) is None:
            return LabelSet(self._view.shard), True
        necessary, denied, has_all = needs
        if any(each.absent and (each.phrase or each.optional) for each in query.draft.terms):
            denied, has_all = b"", False  # a label with one of those probes may yet pass
        elif not is_decided_by_index(query, self._view):
            denied = b""
        sent = yield from fetch(necessary + denied)
        candidates = self.possible.copy()
        candidates.narrow(necessary, sent, True)
        if denied:
            candidates.narrow(denied, sent, False)
        return candidates, has_all

    def _has(self, query: Query, phrases: bool, key: int) -> Generator[None, None, bool | None]:
        serial, repository = key & SERIAL_MASK, self._repository
        if query.draft.terms and not has_words(
            query, present(repository.indexed(serial)), not phrases
        ):
            return False
        return phrases or (yield from has_graph(query, present(repository.packed(serial))))

    def passing(
        self, keys: list[int], enough: int, is_late: Callable[[], bool]
    ) -> Generator[None, None, tuple[list[int], bool]]:
        """The positions of the first so many keys that pass; and False if time ran out."""
        if (doubtful := self._doubtful) is None:
            return list(range(min(len(keys), enough))), True
        passed: list[int] = []
        for at, key in enumerate(keys):
            if len(passed) == enough:
                break
            if key in doubtful:
                if is_late():
                    return passed, False
                yield from self._settle(key, doubtful)
                if at % _CHECKED_PER_TURN == _CHECKED_PER_TURN - 1:
                    yield None
            if key in self.possible:
                passed.append(at)
        return passed, True

    def settle(self, labels: LabelSet, is_late: Callable[[], bool]) -> Generator[None, None, bool]:
        """Leave in `labels` only those that are known to pass. False if time ran out."""
        if self._doubtful is None:
            return True
        unchecked = labels.copy()
        unchecked &= self._doubtful
        keys = memoryview(unchecked.keys()).cast("Q").tolist()
        _, is_in_time = yield from self.passing(keys, len(keys), is_late)
        labels &= self.possible
        labels -= self._doubtful
        return is_in_time

    def _settle(self, key: int, doubtful: LabelSet) -> Generator[None, None, None]:
        for tests, candidates, is_excluded in self._checks:
            verdict: bool | None = False
            for test in tests if key in candidates else ():
                if (own := (yield from test(key))) is not False:
                    verdict = own
                if verdict:
                    break
            if verdict is None or verdict == is_excluded:
                self.complete = self.complete and verdict is not None
                self.possible.put(key, False)
                break
        doubtful.put(key, False)
