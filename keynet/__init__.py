"""Keynet: a search engine for things described by small graphs.

The names in `__all__` are the public API; every module beneath is private. They are loaded on first
use, so that a node never loads the client.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from keynet.client.async_engine import AsyncEngine
    from keynet.client.connecting import connect, connect_async
    from keynet.client.engine import Engine
    from keynet.client.hits import Highlight, Match, Result
    from keynet.client.inputs import read_labels
    from keynet.client.matches import Matches, Reference
    from keynet.client.opening import from_backup, init, open
    from keynet.client.results import (
        Added,
        Answer,
        DefinedNames,
        FederatedAnswer,
        IncompleteWarning,
        LabelPage,
        Preview,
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
    from keynet.operations.options import SearchOptions
    from keynet.operations.records import (
        Completion,
        Completions,
        Facet,
        Modified,
        Reading,
        ResolvedQuery,
        Route,
        Skipped,
        Tag,
    )
    from keynet.patterns.functions import register_function
    from keynet.text.snippets import Snippet

__all__ = [
    "AccessError",
    "Added",
    "Answer",
    "AsyncEngine",
    "BusyError",
    "Completion",
    "Completions",
    "DefinedNames",
    "Engine",
    "Facet",
    "FederatedAnswer",
    "Highlight",
    "IncompleteWarning",
    "InputError",
    "Keynet",
    "KeynetError",
    "LabelPage",
    "Match",
    "Matches",
    "Modified",
    "Preview",
    "Reading",
    "Reference",
    "ResolvedQuery",
    "Result",
    "Route",
    "SearchOptions",
    "Skipped",
    "Snippet",
    "StorageError",
    "Tag",
    "UnavailableError",
    "VersionError",
    "connect",
    "connect_async",
    "from_backup",
    "init",
    "open",
    "read_labels",
    "register_function",
]

_MODULES = {
    "client.async_engine": "AsyncEngine",
    "client.connecting": "connect connect_async",
    "client.engine": "Engine",
    "client.hits": "Highlight Match Result",
    "client.inputs": "read_labels",
    "client.matches": "Matches Reference",
    "client.opening": "from_backup init open",
    "client.results": "Added Answer DefinedNames FederatedAnswer IncompleteWarning LabelPage "
    "Preview",
    "errors": "AccessError BusyError InputError KeynetError StorageError "
    "UnavailableError VersionError",
    "graph.keynet": "Keynet",
    "operations.options": "SearchOptions",
    "operations.records": "Completion Completions Facet Modified Reading ResolvedQuery Route "
    "Skipped Tag",
    "patterns.functions": "register_function",
    "text.snippets": "Snippet",
}


def __getattr__(name: str) -> object:
    for module, names in _MODULES.items():
        if name in names.split():
            globals()[name] = found = getattr(import_module(f"keynet.{module}"), name)
            return found
    raise AttributeError(f"module 'keynet' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
