"""The "did you mean" of error messages."""

from __future__ import annotations

from collections.abc import Collection, Iterable

_LEAST_SIMILARITY = 70
_QUOTED_CHARS = 80


def nearest(key: str, keys: Collection[str], most: int = 3) -> list[str]:
    """The folded keys most like `key`, best first."""
    from rapidfuzz import fuzz, process

    found = process.extract(
        key[:200], list(keys), scorer=fuzz.ratio, limit=most, score_cutoff=_LEAST_SIMILARITY
    )
    return [match for match, score, _ in found if score >= found[0][1] - 10]


def did_you_mean(captions: Iterable[str]) -> str | None:
    names = list(dict.fromkeys(captions))
    return f"Did you mean {' or '.join(names)}?" if names else None


def quoted(value: object) -> str:
    """A user's text, fit to stand in a message: escaped, and cut short."""
    text = repr(value)
    return text if len(text) <= _QUOTED_CHARS else text[: _QUOTED_CHARS - 1] + "…"
