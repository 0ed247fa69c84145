"""From a label's JSON form to its stored form: checked, numbered, and new concepts staged."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from functools import cache
from itertools import chain, islice

from msgspec import Struct

from keynet.errors import InputError
from keynet.files.json_values import JsonObject, load_json
from keynet.fragments.kernel import PlainPacker
from keynet.graph.entry import (
    FALLBACK_TYPE,
    FormatTermsEntry,
    LabelEntry,
    Signature,
)
from keynet.graph.form import Draft, blame, draft, locate, relation_number, text_field, text_of
from keynet.graph.indexed import index_of
from keynet.graph.kernel import may_have_text
from keynet.graph.marks import boost_of, is_all_aside, label_norm, set_aside_denied
from keynet.graph.nodelink import DEFAULT_RELATION
from keynet.graph.packed import VALUE_FLAG, pack
from keynet.graph.values import condition_of, to_value
from keynet.limits import MAX_BOOST, MAX_FAULTS, MAX_ID_CHARS, MAX_TITLE_CHARS
from keynet.node.registration.constraints import check_edges
from keynet.node.registration.individuals import Individuals
from keynet.node.registration.vertex_types import VertexTypes
from keynet.node.store.repository import Repository
from keynet.ontology import lexicon
from keynet.ontology.concept import (
    INSTANCE,
    KIND_NAMES,
    RELATION,
    TYPE,
    Concept,
    best_matches,
    current,
)
from keynet.ontology.intersections import intersection
from keynet.ontology.names import fold, id_key, local_name
from keynet.ontology.punning import type_named
from keynet.scoring import FULL_IMPACT, impact_of, norm_of
from keynet.suggestions import quoted

#: A vertex as it is given: (type's number or 0, instance's text, name).
_VertexKey = tuple[int, str, str]
#: What it means: (type's number, instance's number, keys to rewrite in its JSON form or None).
#: Both are plain tuples, since one is made or unpacked for each vertex of each label.
_ResolvedVertex = tuple[int, int, dict[str, str] | None]
_CACHED_VERTICES = 400_000
_MAX_NOTICES = 10


class EncodedLabel(Struct, gc=False):
    """A label as it will be stored, but for its serial."""

    id: str
    title: str | None
    url: str | None
    norm: int
    #: The form that the index reads: see `keynet.graph.packed`.
    packed: bytes
    #: The JSON text.
    body: bytes


@cache
def _norm_without_weights(size: int) -> int:
    """Of a label with so many vertices and distinct edges."""
    return norm_of([FULL_IMPACT] * size, [])


class Registration:
    """Encodes the labels of one transaction, and stages the concepts and values that they add.

    With `extend`, unknown types and relations join the ontology. With `strict`, unknown instances
    are refused, as are edges that break a constraint.
    """

    def __init__(self, repository: Repository, extend: bool, strict: bool) -> None:
        self._ontology = repository.ontology
        self.graph_names = {each.name for each in repository.graphs.all()}
        self._dictionary = repository.dictionary
        self.extend = extend
        self.strict = strict
        #: The (kind, name) of what may be admitted without `extend`.
        self._allowed: set[tuple[int, str]] = set()
        self._individuals = Individuals(repository)
        self._types = VertexTypes(self._ontology, self._individuals, self.admit, strict=strict)
        self._reset_caches()
        self._stored_instances = self._ontology.count(INSTANCE)
        #: How many concepts of each kind joined the ontology.
        self.admitted = dict.fromkeys(KIND_NAMES, 0)
        #: The first few new instances that were given the fallback type.
        self._new_words: list[str] = []
        self._notices: dict[str, None] = {}
        self._unknown_count = 0
        #: An instance's number and a name: each that a label gave which is not its main one, and
        #: each that a named graph gave.
        self.other_names: list[tuple[int, str]] = []
        self.names_in_graphs: set[tuple[int, str]] = set()

    def _reset_caches(self) -> None:
        self.schema = self._ontology.schema
        self._resolved: dict[_VertexKey, _ResolvedVertex] = {}
        numbers = self.schema.numbers
        self._packer = PlainPacker(numbers[TYPE], numbers[RELATION], self._resolved)

    def notices(self) -> tuple[str, ...]:
        """Warnings for the user about this transaction, cut short after `_MAX_NOTICES`."""
        notices = list(islice(chain(self._misnamings(), self._notices), _MAX_NOTICES + 1))
        if len(notices) > _MAX_NOTICES:
            notices[-1] = "and more of the same kinds"
        if self._new_words and self._stored_instances:
            named = ", ".join(map(quoted, self._new_words[:_MAX_NOTICES]))
            more = " and more" if len(self._new_words) > _MAX_NOTICES else ""
            notices.append(f"the ontology lacked {named}{more}, now added with no parent")
        return tuple(notices)

    def _misnamings(self) -> Iterator[str]:
        """Only at the end is it known which names have passed to another instance."""
        for number, name in dict.fromkeys(self.other_names):
            found = self._ontology.get(INSTANCE, number)
            if other := lexicon.misnamed(self._ontology, found, name):
                yield f"a label calls {found.caption()} by the name of {other.caption()}"

    def settle(self, has_replaced: bool) -> bool:
        """Call it once all is stored. Returns whether what it stages calls for a new index."""
        self.admitted[INSTANCE] += self._types.new_instances
        self._types.new_instances = 0
        changed = self._individuals.settle(has_replaced)
        for each in changed:
            if each.parents:
                self._add_notices(
                    f"{each.caption()} is now also a kind of what labels give as its type"
                )
        return bool(changed)

    def _add_notices(self, *texts: str) -> None:
        if len(self._notices) <= _MAX_NOTICES:
            self._notices.update(dict.fromkeys(texts))

    def encoded(
        self,
        entries: Iterable[LabelEntry],
        skip: Callable[[LabelEntry, InputError], None] | None = None,
    ) -> Iterator[EncodedLabel]:
        """Each entry's stored form.

        After a bad entry nothing more is yielded, but up to `MAX_FAULTS` are looked for. The first
        error is then raised, with the others in its `further`. Or else it goes to `skip`.
        """
        encode = self._encode_or_undo if skip else self._encode
        faults: dict[str, InputError] = {}
        found = 0
        try:
            for entry in entries:
                try:
                    label = encode(entry)
                except InputError as fault:
                    if skip:
                        skip(entry, fault)
                        continue
                    found += 1
                    faults.setdefault(fault.message, fault)
                    if found == MAX_FAULTS:
                        break
                else:
                    if not faults:
                        yield label
        except InputError as fault:
            faults.setdefault(fault.message, fault)
        if faults:
            first, *further = faults.values()
            first.further += further
            raise first

    def _encode_or_undo(self, entry: LabelEntry) -> EncodedLabel:
        """A bad label leaves no concept, name, value or notice behind."""
        admitted = dict(self.admitted), self._types.new_instances
        words, names, notices = len(self._new_words), len(self.other_names), len(self._notices)
        values = self._dictionary.staged_count()
        self._ontology.set_savepoint()
        self._individuals.set_savepoint()
        try:
            return self._encode(entry)
        except InputError:
            self._dictionary.unstage(values)
            self._notices = dict.fromkeys(list(self._notices)[:notices])
            had_effect = self._ontology.roll_back() | self._individuals.roll_back()
            if had_effect or len(self.other_names) > names:
                self.admitted, self._types.new_instances = admitted
                del self._new_words[words:], self.other_names[names:]
                self._reset_caches()
            raise
        finally:
            self._ontology.release_savepoint()

    def _encode(self, entry: LabelEntry) -> EncodedLabel:
        try:
            body = entry.encoded()
            if not self.strict and (encoded := self._encode_plain(body)):
                return encoded
            label = entry.label if entry.text else load_json(body.decode(), entry.source or "")
            graph, is_completed = self._draft(label)
            assert isinstance(label, dict)  # or `draft` would have refused it
            label_id = text_field(label, "id", MAX_ID_CHARS)
            if not label_id:
                raise InputError("the label has no `id`", "Give it one that no other label has.")
            if label_id in self.graph_names:
                raise InputError(f"{quoted(label_id)} is a named graph", "Choose another id.")
            if split := set_aside_denied(label):
                label = split
                graph = self._draft(label)[0]
                self._add_notices(
                    "what a label denies is kept aside as `absent`, and is not searched"
                )
            given = label.get("vertices") or []
            words, rewritten = self._pack_vertices(graph, given, entry.fallback_type)
            rewritten = rewritten or is_completed
            if self.strict:
                self._check_edges(graph, words, label.get("edges") or [])
            if (boost := boost_of(label)) is None and label.get("boost") is not None:
                self._add_notices(
                    f"{quoted(label_id)}: a `boost` that is no number from 1/{MAX_BOOST:,} to "
                    f"{MAX_BOOST:,} is ignored"
                )
            # Its key may have an escape.
            hides_text = bool(boost or text_of(label)) and not may_have_text(body)
            return EncodedLabel(
                label_id,
                text_field(label, "title", MAX_TITLE_CHARS) or None,
                text_field(label, "url", MAX_TITLE_CHARS) or None,
                label_norm(given, words[2::3], graph.edges),
                pack(words, graph.edges),
                LabelEntry(label).encoded() if rewritten or split or hides_text else body,
            )
        except InputError as error:
            error.source, error.line = entry.source, entry.line
            if entry.lines and error.part:
                error.line = entry.lines[error.part[0] == "edges"][error.part[1]]
                error.part = None
            raise locate(error) from None

    def _draft(self, label: object) -> tuple[Draft, bool]:
        """Also says whether `label` was changed in place, by an instance that a type implies."""
        if isinstance(label, dict) and is_all_aside(label):
            return Draft([], []), False
        if self._types.are_plain(label):
            return draft(label, self.schema, self.admit), False
        assert isinstance(label, dict)
        implied = self._types.implied
        graph = draft(self._types.simplified(label), self.schema, self.admit)
        return graph, self._types.implied != implied

    def _encode_plain(self, body: bytes) -> EncodedLabel | None:
        """What the rest of `_encode` gives, much sooner; or None, which leaves the label to it."""
        if not (fields := self._packer.scan(body)):
            return None
        label_id, title, url = fields
        if label_id.isspace() or title.isspace() or url.isspace() or label_id in self.graph_names:
            return None
        if not (found := self._packer.pack(self._try_resolve)):
            return None
        packed, size = found
        norm = _norm_without_weights(size)
        return EncodedLabel(label_id, title or None, url or None, norm, packed, body)

    def _try_resolve(self, key: _VertexKey) -> _ResolvedVertex | None:
        """`_resolve`, unless the outcome could be an error or depend on a fallback type."""
        type_number, text, name = key
        if not type_number or text.isspace() or name.isspace():
            return None
        try:
            return self._resolve(key, None)
        except InputError:
            return None

    def vertex(self, given: JsonObject, graph_name: str) -> tuple[str | None, str | None]:
        """For a vertex of a named graph: the ids of its type and its instance, if it has them."""
        given = self._types.vertex(given, graph_name, (), graph_name)
        if given.get("type") is None and given.get("instance") is None:
            return None, None
        drafted = draft({"vertices": [given]}, self.schema, self.admit)
        [(type_number, text, name, _, _)] = drafted.vertices
        instance = None
        if text:
            key = type_number, text, name
            type_number, number, _ = self._resolved.get(key) or self._resolve(key, FALLBACK_TYPE)
            instance = self._ontology.get(INSTANCE, number).id
            if name:
                self.names_in_graphs.add((number, fold(name)))
        return self.schema.get(TYPE, type_number).id, instance

    def relation(self, name: object) -> Concept:
        """The relation that an edge's `type` names."""
        text = text_field({"type": name}, "type")
        if not text:
            raise InputError("an edge has no `type`", "Give `source`, `type` and `target`.")
        return self.schema.get(RELATION, relation_number(text, None, self.schema, self.admit))

    def allow(self, terms: FormatTermsEntry) -> None:
        """Let these be admitted without `extend`, if a label uses them."""
        self._allowed.update((TYPE, name) for name in terms.types)
        self._allowed.update((RELATION, name) for name in terms.relations)

    def widen(self, relations: dict[str, Signature]) -> None:
        """Admit relations with these domains and ranges. One that allows any type stays so."""
        for name, signature in relations.items():
            is_new = self.schema.find(RELATION, name) is None
            if self.extend and not (
                is_new or "://" in name or self.schema.candidates(RELATION, name)
            ):
                is_new = bool(self.admit(RELATION, name))  # only its prefix sets it apart
                del self.schema.numbers[RELATION][name]
            relation = self.schema.get(RELATION, self.number(RELATION, name))
            widened = relation._replace(
                domain=self._widened(relation.domain, signature.get("domain", ()), is_new),
                range=self._widened(relation.range, signature.get("range", ()), is_new),
            )
            if widened != relation:
                self._ontology.stage(widened)

    def _widened(self, own: tuple[int, ...], names: Iterable[str], is_new: bool) -> tuple[int, ...]:
        numbers = [self.number(TYPE, each) for each in names]
        return tuple(dict.fromkeys((*own, *numbers))) if own or is_new else own

    def number(self, kind: int, name: str, always: bool = False) -> int:
        """The number of a type or relation. An unknown one is passed to `admit`."""
        return self.schema.find(kind, name) or self.admit(kind, name, always)

    def knows(self, word: str) -> bool:
        """Whether the word names an instance, or is a value of some label."""
        stored = condition_of({"value": word}).codes(self._dictionary, 1)
        return bool(self._ontology.candidates(INSTANCE, word)) or any(stored)

    def _pack_vertices(
        self, graph: Draft, given: list[JsonObject], fallback_type: str | None
    ) -> tuple[list[int], bool]:
        """Three integers for each vertex, for `pack`; and whether `given` was changed in place."""
        words: list[int] = []
        known, rewritten = self._resolved, False
        try:
            for type_number, text, name, literal, weight in graph.vertices:
                number = 0
                if text:
                    key = type_number, text, name
                    type_number, number, fields = known.get(key) or self._resolve(
                        key, fallback_type
                    )
                    if fields:
                        given[len(words) // 3].update(fields)
                        rewritten = True
                elif literal:
                    number = VALUE_FLAG | self._dictionary.number(to_value(literal["value"]))
                words += (type_number, number, FULL_IMPACT if weight == 1 else impact_of(weight))
        except InputError as error:
            raise blame(error, "vertices", len(words) // 3, "instance") from None
        return words, rewritten

    def _resolve(self, key: _VertexKey, fallback_type: str | None) -> _ResolvedVertex:
        """Find or admit a vertex's instance, and cache the result.

        A name may come to mean something else, so the label is rewritten to hold the id.
        """
        ontology = self._ontology
        type_number, text, name = key
        if self.schema.type_ids and (own := self.schema.type_ids.get(id_key(text))):
            type_number = type_number and intersection(ontology, (type_number, own))
        found = lexicon.find_for_label(ontology, text, type_number, name)
        if found:
            found = self._use_instance(found, type_number, name)
            if found.instance_of:
                self._individuals.note(found, [])
        else:
            found = self._admit_instance(type_number, text, name, fallback_type)
        fields = {}
        if found.id != text and not best_matches(text, [found], ids_only=True):
            fields = {"instance": found.id, "name": name or text}
        if not type_number:
            type_number = ontology.usual_type(found)
            if ontology.get(TYPE, type_number).id == fallback_type:
                fields["type"] = fallback_type
        if len(self._resolved) >= _CACHED_VERTICES:
            self._resolved.clear()
        self._resolved[key] = outcome = type_number, found.number, fields or None
        return outcome

    def _use_instance(self, found: Concept, type_number: int, name: str) -> Concept:
        """The instance, or its successor if it is obsolete. It may learn the type and the name."""
        ontology = self._ontology
        if found.obsolete:
            self._add_notices(*lexicon.obsolete_notices(ontology, found))
            found = current(found, ontology.get)
        if name and name != found.name:
            self.other_names.append((found.number, name))
            if found.number <= self._stored_instances and lexicon.misnamed(ontology, found, name):
                name = ""
        if not self.strict:
            lexicon.learn(ontology, found, type_number, name)
        return found

    def _admit_instance(
        self, type_number: int, text: str, name: str, fallback_type: str | None
    ) -> Concept:
        """Stage a new instance, or raise the error that says why it cannot be added."""
        ontology = self._ontology
        type_number = type_number or type_named(ontology, text)
        if self.strict:
            hint = "Without --strict it joins the lexicon."
            raise self._unknown(text, type_number, hint)
        if not type_number:
            if not (fallback_type and (self.extend or (TYPE, fallback_type) in self._allowed)):
                how = "a type, or pass --extend," if fallback_type else "a `type`"
                raise self._unknown(text, 0, f"Give it {how} to have it added.")
            type_number = ontology.schema.find(TYPE, fallback_type) or self.admit(
                TYPE, fallback_type
            )
            if self._stored_instances and len(self._new_words) <= _MAX_NOTICES:
                self._new_words.append(text)
                if near := lexicon.suggestions(ontology, text):
                    self._add_notices(f"{quoted(text)} is new, and much like {near[0]}")
        concept = Concept(
            INSTANCE, ontology.next_number(INSTANCE), text.strip(), name, (type_number,)
        )
        ontology.stage(concept)
        self.admitted[INSTANCE] += 1
        return concept

    def _unknown(self, text: str, type_number: int, hint: str) -> InputError:
        """A suggestion takes a search of the lexicon, so only the first few faults get one."""
        self._unknown_count += 1
        if self._unknown_count > MAX_FAULTS:
            return InputError(f"unknown instance {quoted(text)}", hint)
        return lexicon.unknown_instance(self._ontology, text, type_number, hint)

    def admit(self, kind: int, name: str, always: bool = False) -> int:
        """Stage a new type or relation and return its number. It needs `extend` or `always`."""
        if not (self.extend or always or (kind, name) in self._allowed):
            error = self._ontology.schema.unknown(kind, name)
            error.mend = f"{error.mend} --extend admits new {KIND_NAMES[kind]}s."
            if name == DEFAULT_RELATION:
                error.mend += " It stands where a file names none: see --column and --relation."
            raise error
        number, short = self._ontology.next_number(kind), local_name(name).strip()
        alt_ids = (name,) if short != name.strip() else ()
        if alt_ids and self.schema.candidates(kind, short):
            short = f"{short} ({name})"
        # A format's `biolink:Gene` is `Gene` too. A user's `addr:name` is not `name`.
        bare = short.partition(":")[2] if (kind, name) in self._allowed else ""
        synonyms = (bare,) if bare and not bare.isdecimal() else ()
        self._ontology.stage(Concept(kind, number, short, synonyms=synonyms, alt_ids=alt_ids))
        self.admitted[kind] += 1
        return number

    def _check_edges(self, graph: Draft, words: list[int], given: list[JsonObject]) -> None:
        schema = self._ontology.schema
        indexes = [
            index_of(edge, schema.get(RELATION, number))
            for edge, (_, _, number) in zip(given, graph.edges, strict=True)
        ]
        check_edges(schema, words[::3], graph.edges, indexes)
