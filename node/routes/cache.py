"""What is costly to prepare, kept for the next route."""

from __future__ import annotations

import math
import threading
from collections.abc import Callable, Hashable
from typing import Generic, TypeVar

from keynet.ttl_cache import TtlCache

Item = TypeVar("Item")


class Cache(Generic[Item]):
    """Bounded in items and in their total size, though the last two always stay.

    Threads that want the same item wait while one makes it, and other items are served meanwhile.
    """

    def __init__(self, most_items: int, most_size: int, size: Callable[[Item], int]) -> None:
        self._held: TtlCache[Hashable, Item] = TtlCache(math.inf, most_items, most_size)
        self._size = size
        self._lock = threading.Lock()
        self._making: dict[Hashable, threading.Lock] = {}

    def get(self, key: Hashable, make: Callable[[], Item]) -> Item:
        with self._lock:
            if (item := self._held.get(key)) is not None:
                return item
            making = self._making.setdefault(key, threading.Lock())
        with making:
            try:
                with self._lock:
                    item = self._held.get(key)
                if item is None:
                    item = make()
                    with self._lock:
                        self._held.put(key, item, self._size(item))
                return item
            finally:
                with self._lock:
                    self._making.pop(key, None)
