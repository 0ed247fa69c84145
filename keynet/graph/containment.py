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
#: For each of some vertices, the label's vertices that it may go to.
Domains = dict[int, set[int]]


def contains(
    domains: Domains,
    query_edges: list[Triple],
    label_edges: list[Triple],
    is_a: Callable[[int, int], bool],
) -> Generator[None, None, bool | None]:
    """Whether the query's vertices and edges can all be mapped into the label.

    `domains` holds the label's vertices that fit each of the query's, and `is_a` says whether one
    relation is a kind of another. It yields now and then so that other work can run, and returns
    None if it gives up after `MAX_MATCH_STEPS`.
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

    def branches(open_domains: Domains, vertex: int) -> Iterator[Domains]:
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
        linked = [vertex for vertex in state if degrees[vertex]]
        if linked:
            next_vertex = min((len(state[each]), -degrees[each], each) for each in linked)[2]
            stack.append(branches(state, next_vertex))
        elif _has_matching(state):
            return True
    return False


def _has_matching(domains: Domains) -> bool:
    """Whether each vertex can take a different member of its domain. Uses augmenting paths."""
    matched_by: dict[int, int] = {}
    match_of: dict[int, int] = {}
    for start in domains:
        reached_from: dict[int, int] = {}
        queue, free = [start], None
        for vertex in queue:
            fresh = domains[vertex] - reached_from.keys()
            reached_from.update(dict.fromkeys(fresh, vertex))
            free = next(iter(fresh - matched_by.keys()), None)
            if free is not None:
                break
            queue.extend(matched_by[at] for at in fresh)
        if free is None:
            return False
        while free is not None:
            vertex = reached_from[free]
            matched_by[free] = vertex
            match_of[vertex], free = free, match_of.get(vertex)
    return True
