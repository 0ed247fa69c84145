"""Whether a label contains a query: subgraph matching, for `--exact`.

The query's vertices must go to distinct vertices of the label. The search backtracks only over
vertices that still have an unplaced neighbour. Once none has, the rest is a bipartite matching, so
a star of alike leaves takes polynomial time.
"""

from __future__ import annotations

from collections.abc import Callable, Generator, Iterator

from keynet.graph.packed import Triple
from keynet.limits import MAX_MATCH_STEPS

_STEPS_PER_PAUSE = 2_000
Domains = dict[int, set[int]]


def contains(
    domains: Domains,
    query_edges: list[Triple],
    label_edges: list[Triple],
    is_a: Callable[[int, int], bool],
) -> Generator[None, None, bool | None]:
    """`domains` holds the label's vertices that fit each of the query's; `is_a` is for relations.

    Pauses now and then, and returns None if it gives up.
    """
    # For each query vertex: its neighbours, each with where it may go given where this one goes.
    links: dict[int, list[tuple[int, Domains]]] = {vertex: [] for vertex in domains}
    fitting: dict[int, tuple[Domains, Domains]] = {}
    for source, target, relation in query_edges:
        if relation not in fitting:
            forward, backward = fitting[relation] = Domains(), Domains()
            for start, end, own in label_edges:
                if is_a(own, relation):
                    forward.setdefault(start, set()).add(end)
                    backward.setdefault(end, set()).add(start)
        forward, backward = fitting[relation]
        if source == target:
            domains[source] = {at for at in domains[source] if at in forward.get(at, ())}
            continue
        domains[source] = domains[source] & forward.keys()
        domains[target] = domains[target] & backward.keys()
        links[source].append((target, forward))
        links[target].append((source, backward))

    def placements(open_domains: Domains, vertex: int) -> Iterator[Domains]:
        for at in open_domains[vertex]:
            rest = {other: fit - {at} for other, fit in open_domains.items() if other != vertex}
            for other, reach in links[vertex]:
                if other in rest:
                    rest[other] &= reach[at]
            yield rest

    stack: list[Iterator[Domains]] = [iter([domains])]
    steps = paused_at = 0
    while stack:
        state = next(stack[-1], None)
        if state is None:
            stack.pop()
            continue
        steps += 1 + sum(map(len, state.values())) // 64 + len(state) // 4
        if steps > MAX_MATCH_STEPS:
            return None
        if steps - paused_at > _STEPS_PER_PAUSE:
            paused_at = steps
            yield
        if not all(state.values()):
            continue
        degrees = {vertex: sum(other in state for other, _ in links[vertex]) for vertex in state}
        tied = [vertex for vertex in state if degrees[vertex]]
        if tied:
            next_vertex = min((len(state[each]), -degrees[each], each) for each in tied)[2]
            stack.append(placements(state, next_vertex))
        elif _can_match(state):
            return True
    return False


def _can_match(domains: Domains) -> bool:
    """Whether each can have one of its own, by augmenting paths."""
    holders: dict[int, int] = {}
    held: dict[int, int] = {}
    for start in domains:
        reached_from: dict[int, int] = {}
        queue, free = [start], None
        for vertex in queue:
            fresh = domains[vertex] - reached_from.keys()
            reached_from.update(dict.fromkeys(fresh, vertex))
            free = next(iter(fresh - holders.keys()), None)
            if free is not None:
                break
            queue.extend(holders[at] for at in fresh)
        if free is None:
            return False
        while free is not None:
            vertex = reached_from[free]
            holders[free] = vertex
            held[vertex], free = free, held.get(vertex)
    return True
