"""What becomes of the mark on a read from a machine that may lack the latest writes."""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from keynet.client.results import IncompleteWarning

_collected: ContextVar[list[str] | None] = ContextVar("stale_reads", default=None)


def report(notice: str) -> None:
    if (notices := _collected.get()) is None:
        warnings.warn(notice, IncompleteWarning, stacklevel=2)
    elif notice not in notices:
        notices.append(notice)


@contextmanager
def collecting() -> Iterator[list[str]]:
    """Within it, the marks go into this list, and give no warning."""
    token = _collected.set(notices := list[str]())
    try:
        yield notices
    finally:
        _collected.reset(token)
