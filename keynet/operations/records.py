"""The arguments and results of operations that are more than a number or a text.

On the wire a NamedTuple is an array, and so is a Struct that is `array_like`. The rest are maps,
which may gain keys in a later release. The dataclasses are part of the public API.
"""

from collections.abc import Callable, Generator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, NotRequired, TypedDict, TypeVar

from msgspec import Struct

from keynet.errors import KeynetError
from keynet.files.json_values import JsonObject
from keynet.text.snippets import Snippet


class SchemaReply(NamedTuple):
    #: The ontology's id, major version and minor version.
    version: tuple[int, int, int]
    digest: str
    #: The types and relations as msgpack, or None if the caller has them.
    rows: bytes | None


class ExportPage(NamedTuple):
    #: Where the next page starts.
    after: int
    #: Each label's JSON text. An empty page is the end.
    labels: list[bytes]


class MatchedPart(TypedDict):
    """Positions in a label's lists."""

    vertices: list[int]
    edges: list[int]
    snippet: NotRequired[Snippet]


class HighlightedLabel(NamedTuple):
    #: The label's JSON text, with the names and types of its vertices filled in.
    text: bytes
    #: None if there was no query.
    matched: MatchedPart | None


@dataclass(frozen=True, slots=True)
class Reading:
    """How a part of a question was read."""

    #: Offsets into the question, in characters.
    start: int
    end: int
    #: "instance", "type", "relation", "value", "words" or "phrase".
    kind: str
    name: str
    absent: bool
    #: A concept's id.
    id: str | None = None
    #: The id and the name of each other instance that it may mean.
    others: Sequence[tuple[str, str]] = ()


@dataclass(frozen=True, slots=True)
class ResolvedQuery:
    """A query in which every name has been resolved against the ontology."""

    #: The JSON form, which `search` takes.
    graph: JsonObject
    #: The same query in the notation, but for its optional text terms.
    notation: str
    #: Things to know about how it was read, such as a slip that was mended.
    notices: tuple[str, ...]
    #: For plain words: how each part was read, in their order.
    readings: tuple[Reading, ...] = ()


@dataclass(frozen=True, slots=True)
class Completion:
    """A concept or a label that a prefix may stand for."""

    #: "type", "relation", "instance" or "label".
    kind: str
    id: str
    name: str
    #: An instance's type.
    type: str | None
    #: The name, synonym or id that the prefix matched.
    matched: str
    #: How to write it in the notation.
    text: str


@dataclass(frozen=True, slots=True)
class Completions:
    completions: list[Completion]
    #: False if the list is short only because not every name has been indexed.
    complete: bool


@dataclass(frozen=True, slots=True)
class Tag:
    """An instance that a text mentions."""

    id: str
    name: str
    #: Where its words start and end in the text, in characters.
    start: int
    end: int
    #: Whether the text denies it, as in "no fever".
    absent: bool


class NodeStatus(Struct):
    #: The counts of its machine's repository.
    engine: JsonObject
    node: JsonObject


class MemberReport(Struct):
    #: The last record of its repository's log.
    position: int
    #: Whether it holds its lease.
    is_following: bool


class MatchPage(Struct):
    #: Each cell is a term, as in `keynet/patterns/terms.py`, or None.
    rows: list[Sequence[Any]]
    last: bool = False
    #: In the first page only.
    columns: Sequence[str] = ()
    #: In the last page only: false if time ran out.
    complete: bool = False
    #: In the last page only.
    notices: Sequence[str] = ()
    #: The names of the page's instances by their ids, if the options asked for them.
    names: dict[str, str] = {}


class Chunk(Struct):
    """A page of bytes."""

    value: bytes
    last: bool


Page = TypeVar("Page", MatchPage, Chunk)
#: A result that is read through a cursor. It ends with the page that is `last`.
Pages = Generator[Page, None, None]


class GraphSummary(TypedDict):
    name: str
    vertices: int
    edges: int


class DefinitionSummary(TypedDict):
    name: str
    kind: str
    parameters: list[str]
    text: str
    built_in: bool


@dataclass(frozen=True, slots=True)
class Route:
    """With no route, the cost is None and the path is empty."""

    cost: int | float | None
    path: list[str]
    algorithm: str
    #: Whether there may be a cheaper one.
    approximate: bool
    #: Why that algorithm was chosen.
    explanation: tuple[str, ...]


#: Told how many labels have been indexed, and of about how many.
Progress = Callable[[int, int], None]


class WriteMode(Struct, array_like=True, kw_only=True, frozen=True):
    #: Admit new types and relations.
    extend: bool = False
    #: Refuse new instances, and edges that break the ontology's constraints.
    strict: bool = False
    #: First remove every label, named graph and definition.
    replace_all: bool = False


class AddOptions(Struct, kw_only=True, frozen=True, forbid_unknown_fields=True):
    """What an engine must refuse unless it knows it, which is why it is no part of `WriteMode`."""

    #: Remove what the entries' sources no longer have, and do not write what is unchanged.
    sync: bool = False
    #: Sync even if that removes most of a source.
    force: bool = False
    dry_run: bool = False
    skip_bad: bool = False


@dataclass(frozen=True, slots=True)
class Skipped:
    """A bad record that was left out."""

    #: Its file, and its line there.
    source: str | None
    line: int | None
    #: Its label's id, if that is known.
    id: str | None
    message: str
    mend: str | None

    @classmethod
    def of(cls, error: KeynetError, label_id: str | None) -> "Skipped":
        return cls(error.source, error.line, label_id, error.message, error.mend)


class DefinedName(TypedDict):
    name: str
    #: Whether it took the place of an earlier definition.
    replaced: bool


class AddReport(Struct):
    """What one write's entries did."""

    #: Labels.
    added: int = 0
    replaced: int = 0
    new_types: int = 0
    new_relations: int = 0
    new_instances: int = 0
    notices: tuple[str, ...] = ()
    graphs: list[GraphSummary] = []
    defined: list[DefinedName] = []
    #: The rest come only with `AddOptions`.
    unchanged: int = 0
    removed: int = 0
    skipped: list[Skipped] = []
    more_skipped: int = 0
    #: Of a dry run: the first labels "added", "changed" and "removed"; the first new concepts.
    ids: dict[str, list[str]] = {}
    concepts: dict[str, list[str]] = {}


@dataclass(frozen=True, slots=True)
class Modified:
    """What a `modify` did. Edges are counted net, over all its rounds."""

    matches: int
    rounds: int
    #: The labels and named graphs that changed.
    graphs: int
    edges_added: int
    edges_removed: int


class ChangedConcept(TypedDict):
    #: What became of the concept, such as "merged".
    change: str
    kind: str
    id: str
    name: str
    #: The ids of its successors.
    to: list[str]
    #: The id of each parent that it loses, and whether that is still among its ancestors.
    #: An older server leaves this out.
    lost_parents: NotRequired[dict[str, bool]]
    #: How many labels have it.
    labels: int


class OntologyUpdate(TypedDict):
    applied: bool
    #: The version that the ontology has, or would have, after the update.
    major: int
    minor: int
    #: How many types, relations and instances are new.
    added: dict[str, int]
    revised: int
    breaking: list[ChangedConcept]
    #: How many labels are rewritten.
    migrated: int
    #: From reading the files. The client adds them.
    warnings: NotRequired[list[str]]


class CheckReport(TypedDict):
    labels: int
    problems: list[str]
    repaired: list[str]


#: A label's id, title and url; its weight, in parts of the denominator; and any `Reason`s.
#: Every search makes a page of these, so it is a plain tuple.
ResultRow = tuple[str, str | None, str | None, int, Sequence[tuple[str, float, str | None]] | None]


@dataclass(frozen=True, slots=True)
class Facet:
    """A concept or a value, and how many of an answer's labels have it or something below it."""

    #: "type", "relation", "instance" or "value".
    kind: str
    id: str
    name: str
    count: int
    #: In the notation: the filter that keeps just those labels.
    filter: str
    #: The commonest first.
    children: Sequence["Facet"] = ()
    #: How many more of its instances and values there are, at any depth.
    more: int = 0


class Counts(NamedTuple):
    total: int
    whole: int
    facets: Sequence[Facet]
    #: How many labels the facets count, if they were asked for.
    faceted: int | None = None


class SearchReply(NamedTuple):
    """The whole answer to a query, for a client that asked for it packed."""

    complete: bool
    notices: Sequence[str]
    rows: Sequence[ResultRow]
    #: None, unless the machine may lack recent writes. Then it is its position in the log.
    stale_position: int | None
    #: Only for an explained query with words: each result's `Snippet`, as a map, or None.
    snippets: Sequence[JsonObject | None] = ()
    #: Only if they were asked for: the fields of `Counts`.
    counts: Sequence[object] | None = None
