"""A client's copy of an engine's types and relations, kept between runs.

The engine confirms the copy by its digest at each connection, so a stale or damaged one costs only
a fetch. Instances are not copied: queries name them as text.
"""

from __future__ import annotations

import contextlib
import os
from pathlib import Path

from xxhash import xxh3_64_hexdigest


def _path(address: str) -> Path:
    folder = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
    return folder / "keynet" / f"{xxh3_64_hexdigest(address.encode())}.schema"


def load(address: str) -> bytes:
    try:
        return _path(address).read_bytes()
    except (OSError, RuntimeError):
        return b""


def save(address: str, rows: bytes) -> None:
    with contextlib.suppress(OSError, RuntimeError):
        path = _path(address)
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(rows)
