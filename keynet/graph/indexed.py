"""Indexed relations: `{"type": "well[3]"}` and `{"type": "well", "index": 3}` are one edge.

The index stays in the JSON form. The packed form has only the relation, so ranking ignores it.
"""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import TypeGuard

from keynet.ontology.concept import Concept
from keynet.ontology.names import fold, id_key, local_name

MAX_INDEX = 2**31
_DIGITS = re.compile(r"\s*([0-9]{1,10})\s*\]\s*")


def is_index(given: object) -> TypeGuard[int]:
    """Whether an edge's `index` is one. Any other value there is the user's own data."""
    return type(given) is int and 0 <= given <= MAX_INDEX


def split_index(name: str) -> tuple[str, int | None]:
    """`well[3]` gives `well` and 3. Any other name gives itself and None."""
    stem, _, rest = name.rpartition("[")
    found = _DIGITS.fullmatch(rest) if stem else None
    if found and fold(stem) and is_index(index := int(found[1])):
        return stem.rstrip(), index
    return name, None


def index_of(edge: Mapping[str, object], relation: Concept) -> int | None:
    """The index of a checked edge, whose `type` was resolved to that relation."""
    if is_index(given := edge.get("index")):
        return given
    name = edge.get("type")
    if not isinstance(name, str) or "[" not in name:
        return None
    index = split_index(name)[1]
    return None if index is None or _is_whole_name(name, relation) else index


def _is_whole_name(name: str, relation: Concept) -> bool:
    """Whether the brackets are part of what the relation is called, as `Schema.find` sees it."""
    short = local_name(name) if "://" in name else name.partition(":")[2]
    return not relation.spellings().isdisjoint(map(fold, (name, id_key(name), short or name)))
