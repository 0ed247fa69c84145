"""Keynet: a search engine for things described by small graphs.

The names in `__all__` are the public API; every module beneath is private. They are loaded on first
use, so that a node never loads the client.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from keynet.client.engine import Engine
    from keynet.client.inputs import read_labels
    from keynet.client.local import init, open
    from keynet.client.matches import Matches
    from keynet.client.remote.asynchronous import AsyncEngine, connect_async
    from keynet.client.remote.blocking import connect
    from keynet.client.results import (
        Added,
        Answer,
        FederatedAnswer,
        IncompleteWarning,
        Match,
        Modified,
        Result,
        Route,
    )
    from keynet.errors import (
        AccessError,
        BusyError,
        InputError,
        KeynetError,
        StorageError,
        UnavailableError,
        VersionError,
    )
    from keynet.graph.keynet import Keynet
    from keynet.patterns.functions import register_function

__all__ = [
    "AccessError",
    "Added",
    "Answer",
    "AsyncEngine",
    "BusyError",
    "Engine",
    "FederatedAnswer",
    "IncompleteWarning",
    "InputError",
    "Keynet",
    "KeynetError",
    "Match",
    "Matches",
    "Modified",
    "Result",
    "Route",
    "StorageError",
    "UnavailableError",
    "VersionError",
    "connect",
    "connect_async",
    "init",
    "open",
    "read_labels",
    "register_function",
]

_MODULES = {
    "client.engine": "Engine",
    "client.inputs": "read_labels",
    "client.local": "init open",
    "client.remote.asynchronous": "AsyncEngine connect_async",
    "client.remote.blocking": "connect",
    "client.results": "Added Answer FederatedAnswer IncompleteWarning Match Modified Result Route",
    "client.matches": "Matches",
    "errors": "AccessError BusyError InputError KeynetError StorageError "
    "UnavailableError VersionError",
    "graph.keynet": "Keynet",
    "patterns.functions": "register_function",
}


def __getattr__(name: str) -> object:
    for module, names in _MODULES.items():
        if name in names.split():
            globals()[name] = found = getattr(import_module(f"keynet.{module}"), name)
            return found
    raise AttributeError(f"module 'keynet' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
