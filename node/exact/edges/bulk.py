"""Indexing many labels at once, from their packed forms alone.

A label is *plain* if its vertices are all instances, and no edge of it is repeated or has an index
or keys. The rows of plain labels are merged and sorted as arrays of numbers, so that SQLite is
given each row once and in its own order.
"""

from __future__ import annotations

import math
import struct
from collections.abc import Iterator, Sequence
from itertools import compress, islice
from typing import NamedTuple

import msgspec
import numpy as np
from numpy.typing import NDArray

from keynet.graph.packed import VALUE_FLAG
from keynet.node.exact.edges.tables import SOURCES, EdgeTables
from keynet.node.store.repository import Repository
from keynet.ontology.concept import INSTANCE, RELATION, TYPE, Concept
from keynet.ontology.rows import insert_rows
from keynet.patterns import terms
from keynet.patterns.logic import NO_INDEX, table_prefix

Numbers = NDArray[np.int64]
_LABELS_PER_BATCH = 10_000
#: The rows of this many batches are sorted together, which bounds the memory that is needed.
_BATCHES_PER_RUN = 100
_ROWS_PER_SLICE = 100_000
#: Rows that can have no more than so many values are counted, and not sorted.
_COUNTED_VALUES = 2**20
#: Reading an instance by its number costs as much as reading this many in order.
_LOOK_UP_COST = 4
_EDGE_COUNT = struct.Struct("<4xI")


class _PlainEdge(msgspec.Struct, forbid_unknown_fields=True, gc=False):
    source: msgspec.Raw
    type: msgspec.Raw
    target: msgspec.Raw


class _PlainLabel(msgspec.Struct, gc=False):
    edges: list[_PlainEdge] | None = None


_decode = msgspec.json.Decoder(_PlainLabel).decode


class _Batch(NamedTuple):
    """Rows by columns, in which a vertex is its instance's number."""

    #: node, g, type
    typed: NDArray[np.uint32]
    #: s, g, r, t
    edges: NDArray[np.uint32]


def add_plain_labels(
    tables: EdgeTables, repository: Repository, serials: list[int], *, per_graph: bool
) -> list[int]:
    """Index those of the labels that are plain, and return the others. `serials` are in order."""
    others: list[int] = []
    batches = _batches(tables, repository, serials, others, per_graph)
    while run := list(islice(batches, _BATCHES_PER_RUN)):
        typed, edges = (np.concatenate(parts, axis=1) for parts in zip(*run, strict=True))
        del run
        if typed.size:
            _insert(tables, repository, _Batch(typed, edges), table_prefix(per_graph))
    return others


def _batches(
    tables: EdgeTables,
    repository: Repository,
    serials: list[int],
    others: list[int],
    per_graph: bool,
) -> Iterator[_Batch]:
    """The rows of the plain labels, which are recorded as sources. The rest join `others`."""
    query = """SELECT serial, id, packed, json FROM body CROSS JOIN label USING (serial)
        WHERE serial BETWEEN ? AND ?"""
    for start in range(0, len(serials), _LABELS_PER_BATCH):
        wanted = serials[start : start + _LABELS_PER_BATCH]
        numbers, names, forms, is_plain = [], [], [], []
        among = set(wanted)
        for serial, name, packed, body in repository.db.execute(query, (wanted[0], wanted[-1])):
            if serial in among:
                numbers.append(serial)
                names.append(name)
                forms.append(bytearray(packed))  # which SQLite is given faster than bytes
                is_plain.append(_has_bare_edges(body, _EDGE_COUNT.unpack_from(packed)[0]))
        graphs = np.array(numbers, np.uint32) * np.uint32(per_graph)
        batch, is_plain = _rows(forms, graphs, np.array(is_plain), per_graph)
        others += (serial for serial, plain in zip(numbers, is_plain, strict=True) if not plain)
        sources = list(compress(zip(numbers, forms, strict=True), is_plain))
        insert = f"INSERT OR FAIL INTO {table_prefix(per_graph)}_source (number, packed)"
        insert_rows(tables.db, insert, sources)
        if per_graph:
            ids = list(compress(zip(numbers, names, strict=True), is_plain))
            insert_rows(tables.db, "REPLACE INTO label", ids)
        yield batch


def _has_bare_edges(body: bytes, count: int) -> bool:
    """Whether no edge in a label's JSON has a key of its own, or an index after its relation."""
    tail = body[body.find(b'"edges"') :]
    if tail.count(b":") == 1 + 3 * count and tail.count(b"[") == 1 and b"\\" not in tail:
        return True  # each edge has three keys, and there are no more
    try:
        edges = _decode(body).edges
    except (msgspec.MsgspecError, UnicodeError):
        return False
    return not any(mark in bytes(edge.type) for edge in edges or () for mark in (b"[", b"\\u005"))


def _rows(
    forms: list[bytearray], graphs: NDArray[np.uint32], is_plain: NDArray[np.bool_], per_graph: bool
) -> tuple[_Batch, list[bool]]:
    """The rows of those packed forms that are plain, and which those are."""
    words = np.frombuffer(b"".join(forms), "<u4")
    sizes = np.array(list(map(len, forms))) // words.itemsize
    starts = np.cumsum(sizes) - sizes
    counts = np.stack([words[starts], words[starts + 1]], axis=1).astype(np.int64)
    triples = np.delete(words, np.concatenate([starts, starts + 1])).reshape(-1, 3)
    is_vertex = np.repeat(np.tile([True, False], len(forms)), counts.ravel())
    (types, instances, _), (sources, targets, relations) = (
        triples[is_vertex].T,
        triples[~is_vertex].T,
    )
    of_vertex, of_edge = (np.repeat(np.arange(len(forms)), each) for each in counts.T)
    is_plain[of_vertex[(instances == 0) | (instances >= VALUE_FLAG)]] = False
    (labels, *_), uses = _distinct([of_edge, sources, targets, relations])
    is_plain[labels[uses > 1]] = False
    if per_graph:  # where two vertices with one instance are two terms
        (labels, _), uses = _distinct([of_vertex, instances])
        is_plain[labels[uses > 1]] = False
    first = (np.cumsum(counts[:, 0]) - counts[:, 0])[of_edge]
    typed = np.stack([instances, graphs[of_vertex], types])
    edges = np.stack(
        [instances[first + sources], graphs[of_edge], relations, instances[first + targets]]
    )
    return _Batch(typed[:, is_plain[of_vertex]], edges[:, is_plain[of_edge]]), is_plain.tolist()


def _distinct(
    columns: Sequence[Numbers | NDArray[np.uint32]],
) -> tuple[Sequence[Numbers], Numbers]:
    """The distinct rows of the columns, in order, and how often each occurs."""
    shape = [int(column.max(initial=0)) + 1 for column in columns]
    if math.prod(shape) >= 2**63:
        rows, uses = np.unique(np.stack(columns).astype(np.int64), axis=1, return_counts=True)
        return list(rows), uses
    keys = np.ravel_multi_index(tuple(columns), shape)
    if math.prod(shape) <= _COUNTED_VALUES:
        keys = np.flatnonzero(counts := np.bincount(keys))
        return np.unravel_index(keys, shape), counts[keys]
    keys, uses = np.unique(keys, return_counts=True)
    return np.unravel_index(keys, shape), uses


def _instances(repository: Repository, numbers: list[int]) -> Iterator[Concept]:
    ontology, span = repository.ontology, numbers[-1] - numbers[0] + 1
    if span > _LOOK_UP_COST * len(numbers):
        return (ontology.get(INSTANCE, number) for number in numbers)
    wanted = set(numbers)
    return (each for each in ontology.all(INSTANCE, numbers[0] - 1, span) if each.number in wanted)


def _insert(tables: EdgeTables, repository: Repository, rows: _Batch, space: str) -> None:
    (nodes, node_graphs, types), (sources, graphs, relations, targets) = rows
    numbers = np.flatnonzero(np.bincount(nodes)).tolist()
    ordered = sorted((terms.of_instance(c.id), c.number) for c in _instances(repository, numbers))
    ranks = np.zeros(numbers[-1] + 1, np.uint32)
    ranks[[number for _, number in ordered]] = np.arange(len(ordered))
    nodes, sources, targets = ranks[nodes], ranks[sources], ranks[targets]
    known = tables.describe(term for term, _ in ordered)
    kinds = np.array([known[term] for term, _ in ordered], np.uint32)
    for role, concepts, ends in (
        (TYPE, types, nodes),
        (RELATION, relations, targets),
        (SOURCES, np.zeros_like(sources), sources),
    ):
        (used, found), _ = _distinct([concepts, kinds[ends]])
        tables.note_uses(
            (role, *each, 0) for each in zip(used.tolist(), found.tolist(), strict=True)
        )
    spelled = np.empty(len(ordered), object)
    for rank, (term, _) in enumerate(ordered):
        spelled[rank] = bytearray(term)
    for table, row, columns, vertices in (
        ("typed", "?, ?, ?, ?", [nodes, node_graphs, types], (0,)),
        (
            "edge",
            f"?, ?, ?, ?, {NO_INDEX}, 0, 0, NULL, ?",
            [sources, graphs, relations, targets],
            (0, 3),
        ),
    ):
        distinct, uses = _distinct(columns)
        for start in range(0, len(uses), _ROWS_PER_SLICE):
            part = [column[start : start + _ROWS_PER_SLICE] for column in (*distinct, uses)]
            cells = np.empty((len(part[0]), len(part)), object)
            for at, column in enumerate(part):
                cells[:, at] = spelled[column] if at in vertices else column
            tables.insert(f"{space}_{table}", row, cells.ravel().tolist())
        tables.count_churn(len(columns[0]))
