"""Indexing many labels at once, from their packed forms alone.

A label is *plain* if its vertices are all instances, and no edge of it is repeated or has an index
or keys. The rows of plain labels are merged and sorted as arrays of numbers, so that SQLite is
given each row once and in its own order.
"""

from __future__ import annotations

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
#: Rows that fit in so many bits are counted, and not sorted.
_COUNTED_BITS = 20
#: Reading an instance by its number costs as much as reading this many in order.
_LOOK_UP_COST = 4
#: All bytes but those that show, in JSON, a key, a list, an object or an escape.
_UNMARKED = bytes(set(range(256)) - set(b":[{\\"))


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
    """Index those of the labels whose packed forms are plain, and return the others.

    `serials` are in order. Only a label's JSON shows keys and indexes: see `labels_with_keys`.
    """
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
    execute, span = repository.db.execute, "WHERE serial BETWEEN ? AND ?"
    for start in range(0, len(serials), _LABELS_PER_BATCH):
        wanted = serials[start : start + _LABELS_PER_BATCH]
        ends, among = (wanted[0], wanted[-1]), set(wanted)
        labels = execute(f"SELECT serial, id, packed FROM label {span}", ends)
        numbers, names, packed = zip(*(row for row in labels if row[0] in among), strict=True)
        forms = list(map(bytearray, packed))  # which SQLite is given faster than bytes
        graphs = np.array(numbers, np.uint32) * np.uint32(per_graph)
        batch, is_plain = _rows(forms, graphs, per_graph)
        others += (serial for serial, plain in zip(numbers, is_plain, strict=True) if not plain)
        sources = list(compress(zip(numbers, forms, strict=True), is_plain))
        insert = f"INSERT OR FAIL INTO {table_prefix(per_graph)}_source (number, packed)"
        insert_rows(tables.db, insert, sources)
        if per_graph:
            ids = list(compress(zip(numbers, names, strict=True), is_plain))
            insert_rows(tables.db, "REPLACE INTO label", ids)
        yield batch


def labels_with_keys(repository: Repository, serials: list[int]) -> list[int]:
    """Those of the labels in which an edge may have a key of its own, or an index."""
    query, found = (
        "SELECT serial, body.json FROM json_each(?) CROSS JOIN body ON serial = value",
        [],
    )
    for start in range(0, len(serials), _LABELS_PER_BATCH):
        rows = repository.db.execute(query, (str(serials[start : start + _LABELS_PER_BATCH]),))
        found += [serial for serial, body in rows if not _has_bare_edges(body)]
    return found


def _has_bare_edges(body: bytes) -> bool:
    """Whether no edge in a label's JSON has a key of its own, or an index after its relation."""
    marks = body[body.find(b'"edges"') :].translate(None, _UNMARKED)
    if marks == b":[" + b"{:::" * (len(marks) // 4):
        return True  # each edge has three keys, and there are no more
    try:
        edges = _decode(body).edges
    except (msgspec.MsgspecError, UnicodeError):
        return False
    return not any(mark in bytes(edge.type) for edge in edges or () for mark in (b"[", b"\\u005"))


def _rows(
    forms: list[bytearray], graphs: NDArray[np.uint32], per_graph: bool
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
    is_plain = np.ones(len(forms), np.bool_)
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
    widths = [int(column.max(initial=0)).bit_length() for column in columns]
    if sum(widths) > 63:
        rows, uses = np.unique(np.stack(columns).astype(np.int64), axis=1, return_counts=True)
        return list(rows), uses
    keys = np.zeros(len(columns[0]), np.int64)
    for column, width in zip(columns, widths, strict=True):
        if width:
            keys <<= width
            keys |= column
    if sum(widths) <= _COUNTED_BITS:
        keys = np.flatnonzero(counts := np.bincount(keys))
        uses = counts[keys]
    else:
        keys, uses = np.unique(keys, return_counts=True)
    return [keys >> sum(widths[at + 1 :]) & (1 << w) - 1 for at, w in enumerate(widths)], uses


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
