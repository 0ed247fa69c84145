"""From a file's rows to labels. A label's rows may lie apart, so all are read first."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping

import msgspec

from keynet.client.readers.denials import DenialTally
from keynet.client.readers.settings import ReadSettings
from keynet.errors import InputError
from keynet.files.json_values import JsonObject
from keynet.graph.columns import ARC
from keynet.graph.entry import FALLBACK_TYPE, LabelEntry
from keynet.limits import MAX_NAME_CHARS, MAX_TITLE_CHARS

_pack, _unpack = msgspec.msgpack.Encoder().encode, msgspec.msgpack.Decoder().decode


def given_relation(options: ReadSettings) -> str | None:
    """`--relation`. A named graph's default for it gives way to the format's own."""
    return None if options.is_graph and options.relation == ARC else options.relation


def term(
    identifier: str, name: str | None = None, kind: str | list[str] | None = None
) -> JsonObject:
    """The vertex of an instance. A name that is too long for the lexicon is left out."""
    vertex: JsonObject = {"id": identifier, "type": kind} if kind else {"id": identifier}
    vertex["instance"] = identifier
    if name and name != identifier and len(name) <= MAX_NAME_CHARS:
        vertex["name"] = name
    return vertex


def merge_keys(known: JsonObject, more: Mapping[str, object]) -> None:
    """Add the keys to `known`. One in which they differ comes to hold a list."""
    for key, value in more.items():
        if (own := known.setdefault(key, value)) != value:
            members = own if isinstance(own, list) else [own]
            new = [
                each
                for each in (value if isinstance(value, list) else [value])
                if each not in members
            ]
            if new:
                known[key] = members + new


class AnnotationLabel:
    """One label, as its rows state it. `line` is that of the row that is being read."""

    def __init__(self, label_id: str | None, line: int = 0) -> None:
        self.id, self.line = label_id, line
        self.title: str | None = None
        self.keys: JsonObject = {}
        self.vertices: dict[str, JsonObject] = {}
        self.edges: dict[tuple[str, ...], JsonObject] = {}
        self.denied_rows = 0
        self._denied: dict[tuple[str, ...], None] = {}
        self._lines: tuple[list[int], list[int]] = [], []

    def add_vertex(self, vertex: JsonObject) -> None:
        """Of the weights that several rows give, the greatest holds. Of names, the first."""
        if (known := self.vertices.get(vertex["id"])) is None:
            self.vertices[vertex["id"]] = dict(vertex)
            self._lines[0].append(self.line)
        elif known != vertex:
            weight = max(known.get("weight", 1), vertex.get("weight", 1))
            merge_keys(known, vertex | {"name": known["name"]} if "name" in known else vertex)
            if "weight" in known:
                known["weight"] = weight

    def claim(
        self,
        source: JsonObject,
        relation: str,
        target: JsonObject,
        keys: JsonObject,
        mark: str = "",
    ) -> None:
        """Add an edge, which is one with any other that has the same ends, relation and `mark`."""
        self.add_vertex(source)
        self.add_vertex(target)
        key = source["id"], relation, target["id"], mark
        if known := self.edges.get(key):
            merge_keys(known, keys)
        else:
            self.edges[key] = {"source": key[0], "type": relation, "target": key[2], **keys}
            self._lines[1].append(self.line)

    def deny(self, source: str, relation: str, target: str) -> None:
        self.denied_rows += 1
        self._denied[source, relation, target] = None

    def count(self, tally: DenialTally) -> None:
        claims = {key[:3] for key in self.edges} if self._denied else set()
        contested = [" ".join(each) for each in self._denied if each in claims]
        tally.add(self.id or "", self.denied_rows, contested)
        if not self.vertices:
            tally.pass_over(self.id or "the file")

    def entry(self, source: str, line: int) -> LabelEntry:
        label: JsonObject = {"id": self.id} if self.id else {}
        if self.title:
            label["title"] = self.title[:MAX_TITLE_CHARS]
        label |= self.keys
        label |= {"vertices": list(self.vertices.values()), "edges": list(self.edges.values())}
        if self._denied:
            label["negated"] = [" ".join(filter(None, each)) for each in self._denied]
        return LabelEntry(label, source, line, fallback_type=FALLBACK_TYPE, lines=self._lines)


class RowGroups:
    """The rows of each label. They are held packed, in a tenth of a dictionary's memory."""

    def __init__(self) -> None:
        self._groups: dict[str, list[bytes]] = {}
        self._sources: dict[str, int] = {}

    def add(self, label_id: str, source: str, line: int, row: Mapping[str, object]) -> None:
        number = self._sources.setdefault(source, len(self._sources))
        self._groups.setdefault(label_id, []).append(_pack((number, line, row)))

    def __iter__(self) -> Iterator[tuple[str, list[tuple[str, int, JsonObject]]]]:
        """Each label's id, and the (source, line, row) of each of its rows."""
        names = list(self._sources)
        for label_id, packed in self._groups.items():
            yield label_id, [(names[at], line, row) for at, line, row in map(_unpack, packed)]

    def entries(
        self, add: Callable[[AnnotationLabel, JsonObject], None], options: ReadSettings
    ) -> Iterator[LabelEntry]:
        """The labels that `add` makes of the rows. It raises an InputError for a bad one."""
        tallies = {name: DenialTally() for name in self._sources}
        for label_id, rows in self:
            label, (source, first_line, _) = AnnotationLabel(label_id), rows[0]
            try:
                for source, label.line, row in rows:  # noqa: B007
                    add(label, row)
            except InputError as error:
                options.report.bad_record(error.at(source, label.line), label_id)
                continue
            label.count(tallies[source])
            if label.vertices:
                yield label.entry(source, first_line)
        for name, tally in tallies.items():
            tally.note(name, options.report)


def grouped(
    rows: Iterable[tuple[int, Mapping[str, str]]], source: str, options: ReadSettings, header: str
) -> RowGroups:
    """The rows by their cell `id`, whose column a message calls `header`."""
    groups = RowGroups()
    for line, row in rows:
        if "id" in row:
            groups.add(row["id"], source, line, row)
        else:
            options.report.bad_record(empty_cell(header).at(source, line))
    return groups


def empty_cell(header: str) -> InputError:
    return InputError(f"the cell under {header!r} is empty", "Fill it in, or remove the row.")
