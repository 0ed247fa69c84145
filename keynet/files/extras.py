"""Importing a library that only one of Keynet's extras installs."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager

from keynet.errors import InputError


@contextmanager
def needs_extra(extra: str, purpose: str, source: str | None = None) -> Iterator[None]:
    """Turn a failed import into an error that names the extra of pyproject.toml.

    with needs_extra("parquet", "reading Parquet", source.name):
        import pyarrow.parquet
    """
    try:
        yield
    except ImportError as error:
        raise InputError(
            f"{purpose} needs the `{extra}` extra: {error}",
            f"Install it from Keynet's folder: pip install '.[{extra}]'",
            source=source,
        ) from None
