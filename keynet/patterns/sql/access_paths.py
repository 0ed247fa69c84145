"""The choice of an index for one atom. `node/exact/edges/tables.py` creates the indexes."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import NamedTuple

from keynet.patterns.logic import EDGE, TYPED, Atom
from keynet.patterns.terms import TermSet

#: A list that needs no more seeks than this is always worth looking up in an index.
FEW_SEEKS = 3
#: A range or a wildcard counts as this many seeks.
_CONDITION_SEEKS = 1_000


class AccessPath(NamedTuple):
    #: "relation", "target" or "type", which ends the index's name; None for the primary key.
    index_suffix: str | None
    #: The columns whose restrictions may be looked up in the index. Others filter the rows found.
    seek_columns: set[str]

    def index_name(self, table: str) -> str:
        if self.index_suffix:
            return f"{table}_by_{self.index_suffix}"
        return f"sqlite_autoindex_{table}_1"


def seeks_for(allowed: TermSet) -> int:
    """About how many index seeks find all the terms of the set."""
    return len(allowed.terms) + _CONDITION_SEEKS * len(allowed.conditions)


def choose_access_path(atom: Atom, seeks: Mapping[str, int], *, graph_is_known: bool) -> AccessPath:
    """The best way to read the atom's table, given the seeks for each joined or restricted column.

    Per graph, the index by relation has the graph before the target, so it finds a target only if
    the `graph_is_known`.
    """
    if atom.table == TYPED:
        return AccessPath(None, {"node"}) if "node" in seeks else AccessPath("type", {"type"})
    if atom.table != EDGE:
        return AccessPath(None, set() if 1 in seeks.values() else set(seeks))
    source, target = seeks.get("s", math.inf), seeks.get("t", math.inf)
    has_few_relations = seeks.get("r", math.inf) <= FEW_SEEKS
    if "s" in seeks and (source < target or (source == target and has_few_relations)):
        return AccessPath(None, {"s"})
    if "t" in seeks and not (graph_is_known and (has_few_relations or target >= _CONDITION_SEEKS)):
        return AccessPath("target", {"t"})
    return AccessPath("relation", {"r", "t"})
