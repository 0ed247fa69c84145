"""Errors that underline the faulty part of a pattern's text."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager

from keynet.errors import InputError
from keynet.graph.notation import underline
from keynet.patterns.syntax import TextSpan


def error_at(text: str, span: TextSpan, message: str, hint: str | None = None) -> InputError:
    """An error whose message quotes `text`, with `span` underlined."""
    return underline(InputError(message, hint), text, *span)


@contextmanager
def errors_at(text: str, span: TextSpan) -> Iterator[None]:
    """Underline `span` of `text` in any `InputError` that the block raises."""
    try:
        yield
    except InputError as error:
        raise underline(error, text, *span) from None
