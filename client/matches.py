"""The answer to a pattern, read as it comes."""

from __future__ import annotations

import warnings
from collections.abc import AsyncIterator, Generator, Iterator
from itertools import chain, repeat
from typing import Any, Self

from keynet.client.results import IncompleteWarning
from keynet.patterns.terms import MARK

Page = dict[str, Any]
Pages = Generator[Page, None, None]
_SHOWN_ROWS = 20


class Matches:
    """Each match is a dictionary from a variable's name to an instance's id or a value.

    It can be read once, with `for` or `async for`. Close it if it is not read to its end.
    """

    def __init__(self, pages: Pages) -> None:
        self._rest = pages
        self._first: Page | None = next(pages)
        self.variables: tuple[str, ...] = tuple(self._first["columns"])
        #: True once all matches have come. It stays false if time ran out first.
        self.complete = False
        self.notices: tuple[str, ...] = ()
        self._matches = chain.from_iterable(map(self._of_page, self._pages()))
        #: What a notebook shows, whether or not it has been read; and how many there are, if known.
        self._opening = {"rows": self._first["rows"][:_SHOWN_ROWS]}
        self._count = len(self._first["rows"]) if self._first["last"] else None
        self._is_cut_short = False
        self._note(self._first)

    def _note(self, page: Page) -> None:
        if page["last"]:
            next(self._rest, None)
            self.complete, self.notices = page["complete"], tuple(page["notices"])
            if not self.complete:
                self._is_cut_short = True
                warnings.warn("the answer is incomplete", IncompleteWarning, stacklevel=2)

    def _page(self) -> Page | None:
        """The next page, with its cells as `patterns.terms` has them."""
        page, self._first = self._first, None
        if page is None and (page := next(self._rest, None)):
            self._note(page)
        return page

    def _pages(self) -> Iterator[Page]:
        return iter(self._page, None)

    def _of_page(self, page: Page) -> Iterator[dict[str, Any]]:
        columns = [
            [cell.partition(MARK)[0].decode() if type(cell) is bytes else cell for cell in column]
            for column in zip(*page["rows"], strict=True)
        ]
        return map(dict, map(zip, repeat(self.variables), zip(*columns, strict=True)))

    def __iter__(self) -> Iterator[dict[str, Any]]:
        return self._matches

    def __next__(self) -> dict[str, Any]:
        return next(self._matches)

    async def __aiter__(self) -> AsyncIterator[dict[str, Any]]:
        import asyncio

        while page := await asyncio.to_thread(self._page):
            for match in self._of_page(page):
                yield match

    def _repr_html_(self) -> str:
        from keynet.client.notebook import of_matches

        rows = list(self._of_page(self._opening))
        return of_matches(self.variables, rows, self._count, self.notices, self._is_cut_short)

    def close(self) -> None:
        self._first = None
        self._rest.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
