"""GDB facts as labels, one for each subject."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field

from keynet.client.readers.definitions.notation import gives_type, number
from keynet.client.readers.definitions.statements import GdbGraph, GdbPair, GdbTerm
from keynet.client.readers.lexicon import Excerpt
from keynet.errors import InputError
from keynet.files.json_values import JsonObject
from keynet.graph.entry import (
    FALLBACK_TYPE,
    Entry,
    LabelEntry,
)
from keynet.graph.values import KIND_TYPES, to_value
from keynet.ontology.names import fold, id_key
from keynet.suggestions import quoted


@dataclass
class _FactSubject:
    name: GdbTerm
    #: By their folded names.
    types: dict[str, GdbTerm] = field(default_factory=dict)
    pairs: list[GdbPair] = field(default_factory=list)

    def vertex(self) -> JsonObject:
        kind = next(iter(self.types.values()), None)
        return ({"type": kind.text} if kind else {}) | {"instance": self.name.text}


def _key(text: str) -> str:
    """The form in which the engine compares instances, to find subjects that it would merge."""
    return id_key(text) if ":" in text else fold(text)


def _is_bare(term: GdbTerm) -> bool:
    return term.kind == "word" and number(term.text) is None


class FactSet:
    """Facts grouped by subject. `heads` are those of rules, whose words may name instances."""

    def __init__(self, facts: list[GdbGraph], heads: list[GdbGraph], known: Excerpt | None) -> None:
        self._subjects: dict[str, _FactSubject] = {}
        self._known = known
        for name, pairs in facts:
            _check(name, pairs)
            subject = self._subjects.setdefault(_key(name.text), _FactSubject(name))
            if subject.name.text.casefold() != name.text.casefold():
                raise InputError(
                    f"{quoted(name.text)} cannot be told from {quoted(subject.name.text)}",
                    "Underscores do not count in names. Rename one, or spell them alike.",
                    line=name.line,
                )
            for pair in pairs:
                if gives_type(pair.name.text):
                    subject.types.setdefault(fold(pair.value.text), pair.value)
                else:
                    subject.pairs.append(pair)
        if known:
            terms = [pair.value for each in facts + heads for pair in each.pairs]
            terms += [head.subject for head in heads]
            known.fetch({each.text for each in terms if _is_bare(each) and not self._own(each)})

    def _own(self, term: GdbTerm) -> _FactSubject | None:
        subject = self._subjects.get(_key(term.text))
        is_alike = subject and subject.name.text.casefold() == term.text.casefold()
        return subject if is_alike else None

    def _instance(self, term: GdbTerm) -> JsonObject | None:
        if not _is_bare(term):
            return None
        if subject := self._own(term):
            return subject.vertex()
        try:
            found = self._known.with_id(term.text) if self._known else None
        except InputError as error:
            error.mend = f"{error.mend} Or put it in quotes, as text."
            raise error.at(None, term.line) from None
        return {"instance": found.id} if found else None

    def is_instance(self, term: GdbTerm) -> bool:
        """Whether the term names a subject of the file, or an instance of the engine."""
        return self._instance(term) is not None

    def labels(self, source: str) -> Iterator[Entry]:
        for subject in self._subjects.values():
            yield self._label(subject, source)

    def _label(self, subject: _FactSubject, source: str) -> Entry:
        """The label of one subject's facts, with a vertex for each of the subject's types."""
        own = subject.vertex()
        vertices: dict[str, tuple[int, JsonObject]] = {}
        edges: dict[tuple[str, str], tuple[int, JsonObject]] = {}

        def place(vertex: JsonObject, line: int) -> str:
            fresh = line, {"id": f"v{len(vertices)}"} | vertex
            return str(vertices.setdefault(repr(vertex), fresh)[1]["id"])

        root = place(own, next(iter(subject.types.values()), subject.name).line)
        for kind in list(subject.types.values())[1:]:
            place(own | {"type": kind.text}, kind.line)
        for name, _, value in subject.pairs:
            target = place(self._instance(value) or _value(value), value.line)
            edge = {"source": root, "type": name.text, "target": target}
            edges.setdefault((fold(name.text), target), (name.line, edge))
        label = {
            "id": subject.name.text,
            "vertices": [vertex for _, vertex in vertices.values()],
            "edges": [edge for _, edge in edges.values()],
        }
        lines = [line for line, _ in vertices.values()], [line for line, _ in edges.values()]
        return LabelEntry(
            label, source, subject.name.line, fallback_type=FALLBACK_TYPE, lines=lines
        )


def _value(term: GdbTerm) -> JsonObject:
    given = number(term.text) if term.kind == "word" else None
    value = term.text if given is None else given
    return {"type": KIND_TYPES[to_value(value)[0]], "value": value}


def _check(subject: GdbTerm, pairs: tuple[GdbPair, ...]) -> None:
    for term in (subject, *(term for name, _, value in pairs for term in (name, value))):
        if term.is_variable:
            hint = 'A rule has `:-` and a body. Text that opens with _ goes in "quotes".'
            raise InputError(f"a fact has the variable {term.text}", hint, line=term.line)
    for name, operator, _ in pairs:
        if operator != "=":
            raise InputError(f"a fact has the comparison {operator}", "Write =.", line=name.line)
