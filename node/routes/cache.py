"""A thread-safe cache for what is costly to prepare for a route."""

from __future__ import annotations

import math
import threading
from collections.abc import Callable, Hashable
from typing import Generic, TypeVar

from keynet.ttl_cache import TtlCache

T = TypeVar("T")


class Cache(Generic[T]):
    """Bounded in items and in their total size, though the last two always stay.

    Threads that want the same item wait while one makes it, and other items are served meanwhile.
    """

    def __init__(self, max_items: int, max_size: int, size: Callable[[T], int]) -> None:
        self._items: TtlCache[Hashable, T] = TtlCache(math.inf, max_items, max_size)
        self._size = size
        self._lock = threading.Lock()
        self._key_locks: dict[Hashable, threading.Lock] = {}

    def get(self, key: Hashable, make: Callable[[], T]) -> T:
        """The item with that key, from `make` if it is not cached."""
        with self._lock:
            if (item := self._items.get(key)) is not None:
                return item
            key_lock = self._key_locks.setdefault(key, threading.Lock())
        with key_lock:
            try:
                with self._lock:
                    item = self._items.get(key)
                if item is None:
                    item = make()
                    with self._lock:
                        self._items.put(key, item, self._size(item))
                return item
            finally:
                with self._lock:
                    self._key_locks.pop(key, None)
