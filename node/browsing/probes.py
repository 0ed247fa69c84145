"""A query's probes, weighed by one node alone."""

from __future__ import annotations

from keynet.fragments.query import Query
from keynet.fragments.vocabulary import Vocabulary
from keynet.node.index.tiers import PARTITIONS
from keynet.node.index.views import View
from keynet.node.search.binding import bind

_ONE_OWNER = bytes(PARTITIONS)


def weighed(graph: object, vocabulary: Vocabulary, view: View, broaden: float) -> Query:
    """This only counts the probes, as a search does first. It walks no list."""
    query = bind(graph, vocabulary, view, broaden)
    for owner, batch in query.probes.scatter(_ONE_OWNER).items():
        query.probes.gather(owner, view.shard.count(batch))
    query.probes.weigh(view.labels, False)
    return query
