"""The JSON form of a keynet, checked and with its types and relations numbered."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple, TypeVar

from msgspec import Struct

from keynet import limits
from keynet.errors import InputError, KeynetError
from keynet.files.json_values import JsonObject
from keynet.graph.indexed import is_index, split_index
from keynet.graph.kernel import draft_parts
from keynet.limits import MAX_ID_CHARS, MAX_NAME_CHARS
from keynet.ontology.concept import RELATION, TYPE
from keynet.ontology.schema import Schema
from keynet.suggestions import did_you_mean, nearest, quoted

# These two are plain tuples, since one is made for each vertex and edge of every label and query.
#: (type, instance, name, literal, weight). `type` is a number, or 0 for none. `instance` and `name`
#: are text, or "". `literal` has the keys that give a value, a condition or a word of the notation.
DraftVertex = tuple[int, str, str, JsonObject | None, float]
#: (source, target, relation): two indexes into the vertices, and a relation's number.
DraftEdge = tuple[int, int, int]
#: Gives a number to a type or relation that the schema lacks, or raises the error for it.
Admit = Callable[[int, str], int]
ErrorT = TypeVar("ErrorT", bound=KeynetError)

#: The keys of a query that hold its plain words, and its `TextTerm`s.
WORDS, TEXT_TERMS = "words", "text_terms"
#: The key of a query that holds the id of a label to leave out of its answer.
LEFT_OUT = "left_out"
#: The key of a query whose lone vertices are left out if the ontology lacks their instance.
SKIP_UNKNOWN = "skip_unknown"
#: Stored indexes depend on these, and `may_have_text` looks for them.
_TEXT_KEYS = frozenset(
    form for key in ("text", "abstract", "description", "summary") for form in (key, key.title())
)
_LITERAL_KEYS = ("value", "min", "max", "like", "word", "quoted", "any")
_LISTS = (list, tuple)
_GRAPH_KEYS = ("vertices", "vertexes", "nodes", "links", "edges", "graph")
_EXAMPLE = 'Write it as {"vertices": [{"id": "a", "type": …}, …], "edges": [{"source": "a", …}]}.'


class TextTerm(NamedTuple):
    """Some words that a query searches for."""

    text: str
    weight: float = 1.0
    #: A label must have these words in this order.
    phrase: bool = False
    absent: bool = False
    #: It counts in the score, but an exact search does not ask for it.
    optional: bool = False

    def to_json(self) -> JsonObject:
        fields, defaults = self._asdict().items(), self._field_defaults
        return {key: value for key, value in fields if value != defaults.get(key)}


class Draft(Struct, gc=False):
    """A keynet whose instances are still text: all that can be known without the lexicon."""

    vertices: list[DraftVertex]
    edges: list[DraftEdge]
    #: The indexes of the vertices that are denied.
    absent: Sequence[int] = ()
    terms: Sequence[TextTerm] = ()


def blame(error: InputError, group: str, index: int, key: str) -> InputError:
    """Set the error's `part`, unless it has one. `group` is "vertices" or "edges"."""
    error.part = error.part or (group, index, key)
    return error


def id_if_any(label: object) -> str | None:
    """The id of a label that may be malformed."""
    try:
        return text_field(label, "id", MAX_ID_CHARS) or None if isinstance(label, dict) else None
    except InputError:
        return None


def is_about_a_type(error: InputError) -> bool:
    """Whether it blames a vertex's type. An engine, which has the lexicon, may yet read that."""
    return error.part is not None and (error.part[0], error.part[2]) == ("vertices", "type")


def draft(
    graph: object, schema: Schema, admit: Admit | None = None, *, query: bool = False
) -> Draft:
    """Check the JSON form of a label or a query, and number its types and relations.

    Those that the schema lacks go to `admit`. An error's `part` is the vertex or edge at fault.
    """
    noun = "query" if query else "label"
    if not isinstance(graph, dict):
        raise InputError(f"a {noun} is a JSON object, and this is {quoted(graph)}", _EXAMPLE)
    given_vertices, given_edges = graph.get("vertices"), graph.get("edges") or []
    terms = _text_terms(graph[TEXT_TERMS]) if query and TEXT_TERMS in graph else ()
    if not given_vertices and (TEXT_TERMS in graph if query else _is_only_text(graph)):
        given_vertices = []
    elif not given_vertices or not isinstance(given_vertices, _LISTS):
        other = "`words`" if query else "a `title` or a `text`"
        raise InputError(f"the {noun} has no list of `vertices`", f"{_EXAMPLE} Or give it {other}.")
    if not isinstance(given_edges, _LISTS):
        raise InputError(f"the {noun}'s `edges` is not a list", _EXAMPLE)
    _check_size(len(given_vertices), len(given_edges), query)

    absent: list[int] = []
    vertices, edges = draft_parts(
        given_vertices,
        given_edges,
        schema.numbers[TYPE],
        schema.numbers[RELATION],
        MAX_NAME_CHARS,
        lambda vertex, index, indexes: _vertex(
            vertex, index, indexes, schema, admit, query, absent
        ),
        lambda edge, index, indexes: _edge(edge, index, indexes, schema, admit),
    )
    return Draft(vertices, edges, absent or (), terms)


def text_of(label: Mapping[str, object]) -> str:
    """A label's `text`, `abstract`, `description` and `summary`. Each may be a list of texts."""
    given = [value for key, value in label.items() if is_text_key(key)]
    parts = [part for each in given for part in (each if isinstance(each, _LISTS) else [each])]
    return "\n\n".join(dict.fromkeys(part for part in parts if isinstance(part, str)))


def is_text_key(key: object) -> bool:
    """It may have a capital, or a prefix as in `dcterms:abstract`."""
    return isinstance(key, str) and key.rpartition(":")[2] in _TEXT_KEYS


def words_in(query: object) -> str | None:
    """A query's plain words, or None. Beside a graph, any other `words` is the user's own."""
    if not isinstance(query, dict) or (words := query.get(WORDS)) is None:
        return None
    if not (isinstance(words, str) or query.get("vertices")):
        raise InputError(f"`words` is {quoted(words)}, which is not text", "Give one text.")
    return words if isinstance(words, str) else None


def query_keys(query: JsonObject) -> JsonObject:
    """A query without the keys that are the user's own."""
    keys: tuple[str, ...] = ("vertices", "edges", TEXT_TERMS, LEFT_OUT, SKIP_UNKNOWN)
    keys += (WORDS,) * (words_in(query) is not None)
    return {key: query[key] for key in keys if key in query}


def is_from_release_without_words(error: KeynetError) -> bool:
    """Whether this is how an engine that takes only graphs has refused a query without one."""
    return error.message.startswith("the query has no list of") and f"`{WORDS}`" not in (
        error.mend or ""
    )


def _is_only_text(label: JsonObject) -> bool:
    """Whether a label without `vertices` has words, and no graph under some other key."""
    if label.get("edges") or any(
        isinstance(value, list | dict) and value and nearest(str(key).lower(), _GRAPH_KEYS)
        for key, value in label.items()
    ):
        return False
    return bool(text_of(label).strip() or text_field(label, "title", limits.MAX_TITLE_CHARS))


def _text_terms(given: object) -> list[TextTerm]:
    hint = 'Write them as [{"text": "brown dwarfs"}], or give `words`.'
    if not isinstance(given, _LISTS) or not all(isinstance(each, dict) for each in given):
        raise InputError(f"`{TEXT_TERMS}` is not a list of JSON objects", hint)
    terms = [
        TextTerm(
            text_field(each, "text", limits.MAX_QUERY_CHARS),
            _weight(each, "a text term"),
            *(_flag(each, key) for key in TextTerm._fields[2:]),
        )
        for each in given[: limits.MAX_TEXT_TERMS + 1]
    ]
    if (
        len(terms) > limits.MAX_TEXT_TERMS
        or sum(len(t.text) for t in terms) > limits.MAX_QUERY_CHARS
    ):
        raise InputError(
            f"the query's words are past the limit of {limits.MAX_QUERY_CHARS:,} characters, "
            f"in {limits.MAX_TEXT_TERMS:,} terms",
            "Use fewer.",
        )
    if not all(each.text for each in terms):
        raise InputError("a text term has no `text`", hint)
    return terms


def _weight(fields: JsonObject, noun: str) -> float:
    weight = 1.0 if fields.get("weight") is None else fields["weight"]
    if isinstance(weight, bool) or not isinstance(weight, int | float) or not 0 < weight <= 1:
        raise InputError(
            f"{noun} has the weight {quoted(weight)}",
            "Give a number above 0 and at most 1, without quotes.",
        )
    return weight


def _flag(fields: JsonObject, key: str) -> bool:
    if (given := fields.get(key)) not in (None, True, False):
        raise InputError(f"`{key}` is {quoted(given)}", "Give true or false, without quotes.")
    return bool(given)


def _check_size(vertices: int, edges: int, query: bool) -> None:
    max_vertices = limits.MAX_QUERY_VERTICES if query else limits.MAX_LABEL_VERTICES
    max_edges = limits.MAX_QUERY_EDGES if query else limits.MAX_LABEL_EDGES
    if vertices > max_vertices or edges > max_edges:
        raise InputError(
            f"the {'query' if query else 'label'} has {vertices:,} vertices and {edges:,} edges, "
            f"past the limit of {max_vertices:,} and {max_edges:,}",
            "Split it into smaller ones.",
        )


def text_field(fields: Mapping[str, object], key: str, max_chars: int = MAX_NAME_CHARS) -> str:
    """A field that is text, "" if it is absent. A whole number stands for its digits."""
    value = fields.get(key)
    if value is None:
        return ""
    if type(value) is int and abs(value) < 10**100:
        return str(value)
    if not isinstance(value, str):
        raise InputError(f"`{key}` is {quoted(value)}, which is not text", "Put it in quotes.")
    if len(value) > max_chars:
        raise InputError(
            f"`{key}` is longer than the limit of {max_chars:,} characters", "Shorten it."
        )
    return "" if value.isspace() else value


def _number(kind: int, name: str, schema: Schema, admit: Admit | None) -> int:
    number = schema.find(kind, name)
    if number is not None:
        return number
    if admit is None:
        raise schema.unknown(kind, name)
    return admit(kind, name)


def _vertex(
    vertex: object,
    index: int,
    indexes: dict[str, int],
    schema: Schema,
    admit: Admit | None,
    query: bool,
    absent: list[int],
) -> DraftVertex:
    """Its index is appended to `absent` if it is denied."""
    at = "id"
    try:
        if not isinstance(vertex, dict):
            raise InputError(f"a vertex is a JSON object, and this is {quoted(vertex)}", _EXAMPLE)
        key = text_field(vertex, "id")
        if key and indexes.setdefault(key, index) != index:
            raise InputError(f"two vertices have the id {quoted(key)}", "Give each its own id.")
        at = "type"
        type_name = text_field(vertex, "type")
        type_number = _number(TYPE, type_name, schema, admit) if type_name else 0
        at = "instance"
        instance, name = text_field(vertex, "instance"), text_field(vertex, "name")
        literal = {key: vertex[key] for key in _LITERAL_KEYS if vertex.get(key) is not None}
        if not (query and isinstance(literal.get("any"), _LISTS)):
            literal.pop("any", None)  # it is the user's own
        if "any" in literal:
            type_number = _check_alternatives(literal, type_number, instance, schema, admit)
        elif literal:
            type_number = _check_literal(literal, type_number, instance, schema, query)
        elif not (type_number or instance or query):
            raise InputError("a vertex has no `type`", "Give it a `type`, or a known `instance`.")
        weight = _weight(vertex, "a vertex")
        if _flag(vertex, "absent") if query else vertex.get("absent") is True:
            if not (type_number or instance or literal):
                raise InputError("a denied vertex names nothing", "Give it a type or an instance.")
            absent.append(index)
    except InputError as error:
        raise blame(error, "vertices", index, at) from None
    return type_number, instance, name, literal or None, weight


def _check_alternatives(
    literal: JsonObject, type_number: int, instance: str, schema: Schema, admit: Admit | None
) -> int:
    """Returns the vertex's type. One that all the alternatives have is moved there."""
    hint = 'Write them as "any": [{"instance": "a"}, {"instance": "b"}].'
    if instance or len(literal) > 1:
        raise InputError("a vertex has `any`, and an instance or a value too", hint)
    if not 0 < len(literal["any"]) <= limits.MAX_OPTIONS:
        raise InputError(f"a vertex may have from 1 to {limits.MAX_OPTIONS:,} alternatives", hint)
    types = set()
    for each in literal["any"]:
        if not isinstance(each, dict) or each.keys() & {"any", "absent"}:
            raise InputError(f"{quoted(each)} cannot be an alternative", hint)
        own, text, _, value, _ = alternative(each, schema, admit)
        if not (own or text or value):
            raise InputError("an alternative names nothing", hint)
        types.add(own if text or value else 0)
    if type_number or len(types) > 1 or not (shared := types.pop()):
        return type_number
    literal["any"] = [each | {"type": None} for each in literal["any"]]
    return shared


def alternative(given: JsonObject, schema: Schema, admit: Admit | None = None) -> DraftVertex:
    """One of those under a vertex's `any`."""
    try:
        return _vertex(given, 0, {}, schema, admit, True, [])
    except InputError as error:
        error.part = None
        raise


def _check_literal(
    literal: JsonObject, type_number: int, instance: str, schema: Schema, query: bool
) -> int:
    """Check a vertex's literal keys, and return the number of its type.

    If the notation's `(word)` names a type, that type is returned and `literal` is emptied.
    """
    if not query and literal.keys() != {"value"}:
        key = next(key for key in literal if key != "value")
        raise InputError(f"a label's vertex has `{key}`, which is for queries", "Give a `value`.")
    ways = ("value" in literal) + ("like" in literal) + ("word" in literal) + bool(instance)
    if ways + ("min" in literal or "max" in literal) != 1:
        raise InputError(
            "a vertex has more than one of `instance`, `value`, `like`, and `min` or `max`",
            "Keep one, and give the other a vertex of its own.",
        )
    if "word" in literal:
        word = literal["word"] = text_field(literal, "word")
        if not type_number and (named := schema.find(TYPE, word)):
            literal.clear()
            return named
    elif not (type_number or query):
        raise InputError("a vertex has a `value` and no `type`", "Give it a `type`.")
    return type_number


def _edge(
    edge: object, index: int, indexes: dict[str, int], schema: Schema, admit: Admit | None
) -> DraftEdge:
    try:
        if not isinstance(edge, dict):
            raise InputError(f"an edge is a JSON object, and this is {quoted(edge)}", _EXAMPLE)
        fields = {key: text_field(edge, key) for key in ("source", "target", "type")}
        for key, text in fields.items():
            if not text:
                raise InputError(f"an edge has no `{key}`", "Give `source`, `type` and `target`.")
            if key != "type" and text not in indexes:
                raise InputError(
                    f"an edge's {key} is {quoted(text)}, and no vertex has that id",
                    did_you_mean(nearest(text, indexes)) or "Add the vertex, or mend the id.",
                )
        relation = relation_number(fields["type"], edge.get("index"), schema, admit)
    except InputError as error:
        raise blame(error, "edges", index, "type") from None
    return indexes[fields["source"]], indexes[fields["target"]], relation


def relation_number(name: str, index: object, schema: Schema, admit: Admit | None) -> int:
    """The relation of an edge with that `type` and `index`: for `well[3]`, that of `well`."""
    if (number := schema.find(RELATION, name)) is not None:
        return number
    stem, own = split_index(name)
    if own is not None and is_index(index) and index != own:
        raise InputError(f"the edge {quoted(name)} has the `index` {index}", "Keep one of the two.")
    return _number(RELATION, stem, schema, admit)


def locate(error: ErrorT) -> ErrorT:
    """Say in the message which vertex or edge of a JSON form is at fault."""
    if isinstance(error, InputError) and error.part:
        group, index, _ = error.part
        error.message += f" ({'vertex' if group == 'vertices' else 'edge'} {index + 1})"
        error.part = None
    return error
