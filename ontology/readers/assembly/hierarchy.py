"""Walking is-a, without recursion and in linear time."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence


def parents_first(
    parents: Mapping[str, Sequence[str]], on_cycle: Callable[[list[str], str], None]
) -> list[str]:
    """The keys, each after its parents. A parent that is not a key is passed over.

    `on_cycle(path, parent)` is told of each link that closes a cycle: it leads from the path's
    last key to `parent`, which is on the path. Without those links there is no cycle.
    """
    order: list[str] = []
    finished: dict[str, bool] = {}
    for start in parents:
        if start in finished:
            continue
        finished[start] = False
        path, pending = [start], [iter(parents[start])]
        while path:
            for parent in pending[-1]:
                state = finished.get(parent)
                if state is None and parent in parents:
                    finished[parent] = False
                    path.append(parent)
                    pending.append(iter(parents[parent]))
                    break
                if state is False:
                    on_cycle(path, parent)
            else:
                pending.pop()
                order.append(path.pop())
                finished[order[-1]] = True
    return order


def reachable(starts: Iterable[str], links: Mapping[str, Iterable[str]]) -> set[str]:
    """The starts, and all that the links lead to from them."""
    found, pending = set(), list(starts)
    while pending:
        if (key := pending.pop()) not in found:
            found.add(key)
            pending += links.get(key, ())
    return found
