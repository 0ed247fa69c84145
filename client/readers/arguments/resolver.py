"""What an argument stands for: an instance, a value, a relation, an index or a type."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping

from keynet.client.readers.arguments.rows import ArgumentBatch, match_parameter
from keynet.client.readers.lexicon import Excerpt
from keynet.client.readers.settings import ReadSettings
from keynet.client.readers.tables.cells import id_and_name, is_placeholder, refuse_errors, too_long
from keynet.client.readers.tables.values import ValueParser, is_number_or_date
from keynet.errors import InputError
from keynet.files.json_values import JsonObject
from keynet.graph.entry import (
    FALLBACK_TYPE,
)
from keynet.graph.indexed import is_index, split_index
from keynet.graph.values import DATE, KIND_TYPES, NUMBER, ValueRange, read_word, to_value
from keynet.limits import MAX_NAME_CHARS
from keynet.ontology.concept import RELATION, TYPE, Concept
from keynet.ontology.names import fold
from keynet.patterns.blueprint import NEW_VERTEX, Blueprint, TemplateVertex
from keynet.patterns.syntax import Edge, Variable
from keynet.suggestions import quoted

KINDS = ("instance", "value", "text", "number", "date")
_KINDS_OF_TYPES = {fold(FALLBACK_TYPE): "instance"} | {
    fold(name): name.lower() for name in KIND_TYPES.values()
}
_PADDED = re.compile("0[0-9]+")
ArgumentCells = Mapping[str, str]


class ArgumentResolver:
    """Turns a row's cells into vertices and edges. `kinds` maps parameters to one of `KINDS`."""

    def __init__(
        self,
        blueprint: Blueprint,
        known: Excerpt,
        kinds: Mapping[str, str],
        extend: bool,
        notices: list[str],
    ) -> None:
        self._blueprint, self._known = blueprint, known
        self._extend, self._notices = extend, notices
        self._leaves = [
            n for n, p in blueprint.vertices.items() if p.is_parameter and not p.is_instance
        ]
        self._kinds = {
            match_parameter(n, blueprint.parameters, "--as"): kind for n, kind in kinds.items()
        }
        for name in (n for n in self._kinds if n not in self._leaves):
            raise InputError(f"--as is for leaves, and {name} is not one", "Leave it out.")
        for kind in (each for each in self._kinds.values() if each not in KINDS):
            raise InputError(f"--as cannot be {quoted(kind)}", f"Give one of {', '.join(KINDS)}.")

    def without_placeholders(self, cells: ArgumentCells) -> dict[str, str]:
        """The cells without placeholders such as `N/A`, which only a text parameter keeps."""
        refuse_errors(cells.values())
        for name, cell in cells.items():
            if len(cell) > MAX_NAME_CHARS and self._stated_kind(name) == "instance":
                raise too_long(name, cell, MAX_NAME_CHARS)
        return {
            n: c
            for n, c in cells.items()
            if not is_placeholder(c) or self._stated_kind(n) == "text"
        }

    def _stated_kind(self, name: str) -> str | None:
        """The kind that the caller or the template's type gives a leaf."""
        place = self._blueprint.vertices.get(name)
        if not place or place.is_instance:
            return "instance" if place else None
        stated = "" if isinstance(place.type, Variable | None) else place.type.text
        return self._kinds.get(name) or _KINDS_OF_TYPES.get(fold(stated))

    def instance_candidates(self, rows: list[ArgumentCells]) -> Iterator[str]:
        """The cells and constants that may name an instance, to be looked up in the engine."""
        for name, place in self._blueprint.vertices.items():
            if self._stated_kind(name) in (None, "instance"):
                own = {place.constant.text} if place.constant else {r.get(name, "") for r in rows}
                yield from (id_and_name(cell)[0] for cell in own - {"", NEW_VERTEX})

    def admit_instances(self, cells: ArgumentCells) -> None:
        """Note a row's instances. Call it for all rows before `vertex`, so order cannot matter."""
        for name, place in self._blueprint.vertices.items():
            if self._stated_kind(name) == "instance":
                cell = place.constant.text if place.constant else cells.get(name, NEW_VERTEX)
                if cell != NEW_VERTEX:
                    self._instance(cell, self._type(place, cells))
                elif place.type and not isinstance(place.type, Variable):
                    self._known.note_instance_of(self._type(place, cells))

    def learn_number_format(self, batch: ArgumentBatch, options: ReadSettings) -> None:
        """Learn how a batch writes numbers and dates. A column with a code like `007` is text."""
        columns = {
            name: [record.cells[name] for record in batch.records if name in record.cells]
            for name in self._leaves
        }
        self._codes = {
            name
            for name, cells in columns.items()
            if self._stated_kind(name) in (None, "value") and any(map(_PADDED.fullmatch, cells))
        }
        spelled = [n for n in columns if self._stated_kind(n) not in ("text", "instance")]
        cells = {(type(cell), cell): cell for name in spelled for cell in columns[name]}
        self._value_parser = ValueParser(cells.values(), options, batch.delimiter)
        for name in (n for n in spelled if n not in self._codes and not self._stated_kind(n)):
            texts = [cell for cell in columns[name] if not is_number_or_date(cell)]
            if 0 < 2 * len(texts) < len(columns[name]):
                odd = quoted(texts[0])
                self._notices.append(f"{name} is mostly numbers or dates, but {odd} is neither")

    def vertex(self, cells: ArgumentCells, place: TemplateVertex, cell: str | None) -> JsonObject:
        type_number = self._type(place, cells)
        typed = {"type": self._name(TYPE, type_number)} if type_number else {}
        if cell is None:
            return typed
        kind = self._stated_kind(place.variable) or _KINDS_OF_TYPES.get(fold(typed.get("type", "")))
        if kind == "instance" or (not kind and self._is_instance(place, cell, type_number, cells)):
            return self._instance(cell, type_number)
        value = self._value(place, cell, kind, typed.get("type", ""))
        default = KIND_TYPES[to_value(value)[0]]
        return (typed or {"type": self._name(TYPE, self._default(default))}) | {"value": value}

    def _name(self, kind: int, number: int) -> str:
        return self._known.schema.get(kind, number).id

    def _default(self, name: str) -> int:
        return self._known.number(TYPE, name, True)

    def _type(self, place: TemplateVertex, cells: ArgumentCells) -> int:
        """The number of the stated type, or for a leaf of its relation's only range type; or 0."""
        if place.type:
            is_given = isinstance(place.type, Variable)
            name = _needed(place.type[0], cells) if is_given else place.type[0]
            return self._known.number(TYPE, name, self._extend or fold(name) in _KINDS_OF_TYPES)
        ranges: set[int] = set()
        for edge in () if place.is_instance or place.variable in self._kinds else place.incoming:
            ranges.update(self._relation(edge, cells)[0].range)
        return ranges.pop() if len(ranges) == 1 else 0

    def _is_instance(
        self, place: TemplateVertex, cell: str, type_number: int, cells: ArgumentCells
    ) -> bool:
        text, name = id_and_name(cell)
        if type_number:
            found = self._known.find(text, type_number, name or "")
            is_known = found and self._known.fits(found, type_number)
            return bool(is_known) or self._known.has_instances(type_number)
        if is_number_or_date(cell) or any(cells.get(e.source) == cell for e in place.incoming):
            return False
        by_name = place.constant and not place.constant.quoted
        return bool(self._known.find(text) if by_name else self._known.with_id(text))

    def _instance(self, cell: str, type_number: int) -> JsonObject:
        known, (text, name) = self._known, id_and_name(str(cell))
        to_value(cell)
        found = known.find(text, type_number, name or "")
        if not found:
            found = known.admit(text, type_number or self._default(FALLBACK_TYPE), name or "")
        elif known.is_new(found) and text not in (found.id, found.name):
            self._notices.append(f"{quoted(text)} was taken for {quoted(found.id)}")
        own = found.types[0]
        if type_number and not known.schema.is_a(TYPE, own, type_number):
            own = type_number
        vertex = {"type": self._name(TYPE, own), "instance": found.id}
        return vertex | {"name": name} if name else vertex

    def _value(self, place: TemplateVertex, cell: str, kind: str | None, type_name: str) -> object:
        if kind == "text" or place.variable in self._codes:
            return str(cell)
        if place.constant:
            match read_word(cell, place.constant.quoted):
                case [ValueRange(own, low, _), *_] if own == NUMBER and not _PADDED.fullmatch(cell):
                    return low
            return cell
        hint = "" if kind == "number" else f"{kind} {type_name} {place.variable}"
        value = self._value_parser.value(cell, hint)
        is_text = isinstance(value, str)
        if is_text and (kind == "number" or (kind == "date" and to_value(value)[0] != DATE)):
            hint = "Correct it, or leave it empty."
            raise InputError(f"{quoted(cell)} under {place.variable} is not a {kind}", hint)
        return str(value) if is_text else value

    def edge(self, edge: Edge, cells: ArgumentCells) -> JsonObject:
        """The keys of the edge for one row: its `type`, and any `index`."""
        relation, index = self._relation(edge, cells)
        if isinstance(edge.indexed, int):
            index = edge.indexed
        elif name := edge.index_variable:
            digits = re.fullmatch(r"([0-9]{1,10})(?:[.,]0)?", cell := _needed(name, cells))
            if not (digits and is_index(index := int(digits[1]))):
                hint = "An index is a whole number from 0."
                raise InputError(f"{quoted(cell)} under {name} is not an index", hint)
        return {"type": relation.id} | ({} if index is None else {"index": index})

    def _relation(self, edge: Edge, cells: ArgumentCells) -> tuple[Concept, int | None]:
        schema, general, index = self._known.schema, edge.relation, None
        name = _needed(edge.variable, cells) if edge.variable else general.text if general else ""
        if not schema.find(RELATION, name):
            name, index = split_index(name)
        if not (edge.variable or schema.find(RELATION, name)):
            message = f"{self._blueprint.name} cannot build, since {name} is not a stored relation"
            raise InputError(message, "A type is written (?x Type). A rule's edges are derived.")
        number = self._known.number(RELATION, name, self._extend)
        if edge.variable and general:
            above = self._known.number(RELATION, general.text, False)
            if not schema.is_a(RELATION, number, above):
                hint = f"Give {general.text}, or a relation below it."
                raise InputError(f"{quoted(name)} is not a kind of {general.text}", hint)
        return schema.get(RELATION, number), index


def _needed(name: str, cells: ArgumentCells) -> str:
    if name not in cells:
        raise InputError(f"{name} is empty", "Fill it in, or empty what it belongs to.")
    return str(cells[name])
