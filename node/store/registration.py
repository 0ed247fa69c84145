"""From a label's JSON form to its stored form: checked, numbered, and new concepts staged."""

from __future__ import annotations

from keynet.errors import InputError
from keynet.graph.entry import Entry
from keynet.graph.form import Draft, blame, draft, locate, text_field
from keynet.graph.packed import VALUE_FLAG, pack
from keynet.graph.values import to_value
from keynet.limits import MAX_FAULTS, MAX_ID_CHARS, MAX_TITLE_CHARS
from keynet.node.store.repository import Repository
from keynet.ontology import lexicon
from keynet.ontology.concept import INSTANCE, KIND_NAMES, RELATION, TYPE, Concept, current, listing
from keynet.ontology.names import local_name
from keynet.ontology.readers.structured import load_json
from keynet.ontology.suggest import quoted
from keynet.scoring import FULL_LEVEL, level_of, norm_of

#: A label's id, title, url, norm, packed form and JSON text.
Encoded = tuple[str, str | None, str | None, int, bytes, bytes]
_CACHED_VERTICES = 200_000


class Registration:
    """Encodes the labels of one transaction."""

    def __init__(self, repository: Repository, extend: bool, strict: bool) -> None:
        self._ontology = repository.ontology
        self._dictionary = repository.dictionary
        self._extend = extend
        self._strict = strict
        self._known: dict[tuple[int, str, str], tuple[int, int]] = {}
        #: How many concepts of each kind joined the ontology.
        self.admitted = dict.fromkeys(KIND_NAMES, 0)
        self.notices: dict[str, None] = {}

    def encode(self, entry: Entry) -> Encoded:
        try:
            body = entry.encoded()
            label = entry.label if entry.text else load_json(body.decode(), entry.source or "")
            graph = draft(label, self._ontology.schema, self._admit)
            label_id = text_field(label, "id", MAX_ID_CHARS)
            if not label_id:
                raise InputError("the label has no `id`", "Give it one that no other label has.")
            words = self._vertex_words(graph, entry.fallback_type)
            if self._strict:
                self._check_ends(graph, words)
            return (
                label_id,
                text_field(label, "title", MAX_TITLE_CHARS) or None,
                text_field(label, "url", MAX_TITLE_CHARS) or None,
                norm_of(words[2::3], graph.edges),
                pack(words, graph.edges),
                body,
            )
        except InputError as error:
            error.source, error.line = entry.source, entry.line
            raise locate(error) from None

    def _vertex_words(self, graph: Draft, fallback_type: str | None) -> list[int]:
        words: list[int] = []
        known = self._known
        try:
            for type_number, text, name, literal, weight in graph.vertices:
                if text:
                    key = type_number, text, name
                    words += known.get(key) or self._instance(key, fallback_type)
                elif literal:
                    number = self._dictionary.number(to_value(literal["value"]))
                    words += (type_number, VALUE_FLAG | number)
                else:
                    words += (type_number, 0)
                words.append(FULL_LEVEL if weight == 1 else level_of(weight))
        except InputError as error:
            raise blame(error, "vertices", len(words) // 3, "instance") from None
        return words

    def _instance(self, key: tuple[int, str, str], fallback_type: str | None) -> tuple[int, int]:
        """The vertex's type and instance."""
        ontology = self._ontology
        type_number, text, name = key
        found = lexicon.find_for_label(ontology, text, type_number, name)
        if found:
            if found.obsolete and len(self.notices) < MAX_FAULTS:
                self.notices[lexicon.obsolete_notice(ontology, found)] = None
            found = current(found, ontology.get)
            if not self._strict:
                lexicon.learn(ontology, found, type_number, name)
            numbers = type_number or ontology.usual_type(found), found.number
        elif self._strict:
            raise lexicon.unknown_instance(ontology, text, "Without --strict it joins the lexicon.")
        else:
            if not type_number and fallback_type and self._extend:
                type_number = ontology.schema.find(TYPE, fallback_type) or self._admit(
                    TYPE, fallback_type
                )
            if not type_number:
                how = "a type, or pass --extend," if fallback_type else "a `type`"
                raise lexicon.unknown_instance(ontology, text, f"Give it {how} to have it added.")
            numbers = type_number, ontology.next_number(INSTANCE)
            ontology.stage(Concept(INSTANCE, numbers[1], text.strip(), name, (type_number,)))
            self.admitted[INSTANCE] += 1
        if len(self._known) >= _CACHED_VERTICES:
            self._known.clear()
        self._known[key] = numbers
        return numbers

    def _admit(self, kind: int, name: str) -> int:
        if not self._extend:
            error = self._ontology.schema.unknown(kind, name)
            error.mend = f"{error.mend} --extend admits new {KIND_NAMES[kind]}s."
            raise error
        number, short = self._ontology.next_number(kind), local_name(name).strip()
        alt_ids = (name,) if short != name.strip() else ()
        self._ontology.stage(Concept(kind, number, short, alt_ids=alt_ids))
        self.admitted[kind] += 1
        return number

    def _check_ends(self, graph: Draft, words: list[int]) -> None:
        schema = self._ontology.schema
        for index, (source, target, number) in enumerate(graph.edges):
            for relation in schema.lineage(RELATION, number):
                for side, vertex, allowed in (
                    ("domain", source, relation.domain),
                    ("range", target, relation.range),
                ):
                    own = words[3 * vertex]
                    if allowed and not any(schema.is_a(TYPE, own, each) for each in allowed):
                        names = listing([schema.get(TYPE, each) for each in allowed])
                        error = InputError(
                            f"{schema.get(TYPE, own).id} is outside the {side} of "
                            f"{quoted(relation.id)}",
                            f"Its {side} is {names}.",
                        )
                        raise blame(error, "edges", index, "type")
