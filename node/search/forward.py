"""Reading labels into the forward index, and ordering them by a value that they have."""

from __future__ import annotations

from collections.abc import Generator

from keynet.errors import InputError
from keynet.fragments.kernel import ForwardIndex
from keynet.fragments.lineages import NUMBER_MASK
from keynet.fragments.vocabulary import Vocabulary
from keynet.graph.values import TEXT, Value
from keynet.node.index.views import Stale
from keynet.node.store.repository import Repository
from keynet.ontology.concept import INSTANCE, RELATION, TYPE
from keynet.ontology.schema import Schema
from keynet.suggestions import did_you_mean, quoted

_READ_PER_TURN = 1_000


def loaded(keys: bytes, repository: Repository) -> Generator[None, None, ForwardIndex]:
    """The forward index, with these labels in it. A label is read when it is first asked for."""
    vocabulary = repository.vocabulary
    index = vocabulary.forward_index()
    missing = index.missing(keys)
    for start in range(0, len(missing), _READ_PER_TURN):
        serials = missing[start : start + _READ_PER_TURN]
        rows = repository.packed_forms(serials)
        if len(rows) < len(serials) or repository.ontology is not vocabulary.ontology:
            raise Stale
        index.add(rows)
        yield
    return index


def field_named(name: str, schema: Schema) -> int | None:
    """The code of a type; or else of a relation. In brackets, the name is only a relation's."""
    is_relation = name.startswith("[") and name.endswith("]")
    for kind in (RELATION,) if is_relation else (TYPE, RELATION):
        if number := schema.find(kind, name[1:-1] if is_relation else name):
            return kind << 60 | number
    return None


def unknown_field(option: str, name: str, schema: Schema) -> InputError:
    near = schema.suggestions(TYPE, name) + schema.suggestions(RELATION, name)
    hint = did_you_mean(near[:3]) or "`keynet ontology TARGET` lists the types and relations."
    return InputError(f"{option}: unknown type or relation {quoted(name)}", hint)


def ranks_by(sort: str, keys: bytes, repository: Repository) -> Generator[None, None, bytes]:
    """Each label's rank by its least value of a type or relation; after a -, by its greatest."""
    schema, name = repository.ontology.schema, sort.removeprefix("-").strip()
    if (field := field_named(name, schema)) is None:
        error = unknown_field("sort", name, schema)
        error.mend = f"{error.mend} A - before the name sorts downwards."
        raise error
    index, vocabulary = (yield from loaded(keys, repository)), repository.vocabulary
    fields = {each for each in vocabulary.used if field in vocabulary.fields_above(each)}

    def order(items: list[int]) -> list[int]:
        values = _sort_values(items, vocabulary, repository)
        distinct = sorted(set(values), reverse=sort.startswith("-"))
        ranks = {value: rank for rank, value in enumerate(distinct)}
        return [ranks[each] for each in values]

    return index.ranks(keys, fields, order)


def _sort_values(items: list[int], vocabulary: Vocabulary, repository: Repository) -> list[Value]:
    """Numbers come before dates, and those before text. An instance sorts as its name."""
    stored = repository.dictionary.values([n & NUMBER_MASK for n in items if n >> 60 != INSTANCE])

    def value(item: int) -> Value:
        if item >> 60 != INSTANCE:
            return stored[item & NUMBER_MASK]
        instance = vocabulary.ontology.get(INSTANCE, item & NUMBER_MASK)
        return TEXT, (instance.name or instance.id).casefold()

    return list(map(value, items))
