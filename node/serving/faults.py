"""A request that fails is answered, and the process goes on."""

from __future__ import annotations

import logging
import sqlite3
from pathlib import Path

from keynet.errors import KeynetError
from keynet.node.store import database
from keynet.wire import failures


def as_reply(error: Exception, directory: Path) -> KeynetError:
    if isinstance(error, KeynetError):
        return error
    if isinstance(error, sqlite3.Error | OSError):
        return database.failure(directory, error)
    logging.getLogger("keynet").error("a request failed", exc_info=error)
    return failures.internal(error)
