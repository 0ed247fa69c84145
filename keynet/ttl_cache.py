"""A table for what is remembered about other parties: bounded, and forgotten in time."""

from __future__ import annotations

from typing import Generic, TypeVar

Key = TypeVar("Key")
Item = TypeVar("Item")


class TtlCache(Generic[Key, Item]):
    """Two generations. When the young one is a period old or half full, the old one is dropped.

    So an item lives from one to two periods after its last use, unless the table is flooded.
    """

    def __init__(self, period_s: float, most_items: int, most_bytes: int = 2**62) -> None:
        self._period_s = period_s
        self._most_items = most_items
        self._most_bytes = most_bytes
        self._young: dict[Key, Item] = {}
        self._old: dict[Key, Item] = {}
        #: The sizes of the items that have one.
        self._young_sizes: dict[Key, int] = {}
        self._old_sizes: dict[Key, int] = {}
        self._young_bytes = 0
        self._turn_at = 0.0

    def __len__(self) -> int:
        return len(self._young) + len(self._old)

    def __contains__(self, key: Key) -> bool:
        return key in self._young or key in self._old

    def get(self, key: Key) -> Item | None:
        item = self._young.get(key)
        if item is None and (item := self._old.get(key)) is not None:
            self.put(key, item, self._old_sizes.get(key, 0))
        return item

    def put(self, key: Key, item: Item, size: int = 0) -> None:
        if key in self._young or key in self._old:
            self.drop(key)
        if (
            2 * len(self._young) >= self._most_items
            or 2 * (self._young_bytes + size) > self._most_bytes
        ):
            self._turn()
        self._young[key] = item
        if size:
            self._young_sizes[key] = size
            self._young_bytes += size

    def drop(self, key: Key) -> None:
        if key in self._young:
            del self._young[key]
            self._young_bytes -= self._young_sizes.pop(key, 0)
        elif key in self._old:
            del self._old[key]

    def expire(self, now: float) -> None:
        if now >= self._turn_at:
            self._turn()
            self._turn_at = now + self._period_s

    def _turn(self) -> None:
        self._old, self._old_sizes = self._young, self._young_sizes
        self._young, self._young_sizes, self._young_bytes = {}, {}, 0
