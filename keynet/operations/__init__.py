# mypy: disable-error-code="empty-body"
"""The table of operations: all that one process may ask of another, besides a search.

Each is declared as a function without a body, which gives its arguments and its result. Calling it
makes a `Call`. A client's backend carries the call to the process that serves it, where the method
marked as the operation's `handler` answers. mypy checks callers and handlers against this table.

In a cluster, an operation sees every acknowledged write unless it declares another `Consistency`.

Released clients send an operation's name and its arguments in order. So a name never changes, and a
new argument goes last and has a default. Searches travel as the paper's own packets.
"""

from __future__ import annotations

from collections.abc import Sequence

from keynet.files.json_values import JsonObject
from keynet.graph.sources import LabelSource
from keynet.operations.calls import Consistency, Process, operation
from keynet.operations.options import MatchOptions, ModifyOptions, RouteOptions
from keynet.operations.records import (
    AddOptions,
    AddReport,
    CheckReport,
    Chunk,
    Completions,
    DefinitionSummary,
    ExportPage,
    GraphSummary,
    HighlightedLabel,
    MatchPage,
    MemberReport,
    Modified,
    NodeStatus,
    OntologyUpdate,
    Pages,
    ResolvedQuery,
    Route,
    SchemaReply,
    Tag,
    WriteMode,
)
from keynet.wire.keys import CLUSTER, SEARCH, WRITE
from keynet.wire.probes import ProbeReply, ProbeRequest

FRONTEND, NODE, MATCHER, REGISTRAR = Process
BEST_EFFORT, ANY = Consistency.BEST_EFFORT, Consistency.ANY


@operation(SEARCH, FRONTEND, consistency=BEST_EFFORT)
def status() -> JsonObject:
    """Counts and sizes. A served engine adds each node's and each machine's."""


@operation(SEARCH, FRONTEND, consistency=ANY)
def member_report() -> MemberReport:
    """How this machine stands, for another member that has lost touch with the log."""


@operation(SEARCH, NODE, consistency=BEST_EFFORT)
def schema(known_digest: str) -> SchemaReply:
    """The types and relations, unless the caller's copy has their digest."""


@operation(SEARCH, NODE)
def header() -> JsonObject:
    """The ontology in the native form, without its instances."""


@operation(SEARCH, NODE)
def instances(after: int) -> list[JsonObject]:
    """The next page of instances after the one with this number, in the native form."""


@operation(SEARCH, NODE)
def look_up(name: str) -> list[JsonObject]:
    """The concepts with this name, synonym or id, each with its neighbours."""


@operation(SEARCH, NODE)
def knows(kind: str, reference: str) -> bool:
    """Whether the ontology has a type, a relation or an instance that is called so."""


@operation(SEARCH, NODE)
def get(label_id: str) -> bytes:
    """A label's JSON text."""


@operation(SEARCH, NODE)
def export(after: int, limit: int | None = None) -> ExportPage:
    """The next page of labels, in the order of registration."""


@operation(SEARCH, NODE)
def titles(ids: Sequence[str]) -> list[str | None]:
    """Each label's title. None stands for one that has no title, or does not exist."""


@operation(SEARCH, NODE, name="shown")
def highlight(
    ids: Sequence[str], query: JsonObject | None, broaden: float
) -> list[HighlightedLabel | None]:
    """As many of these labels as fit in a page, each with the part that the query matched."""


@operation(SEARCH, NODE)
def resolve(query: object) -> ResolvedQuery:
    """A query's JSON form, with its plain words read and each of its names resolved."""


@operation(SEARCH, NODE, name="words")
def read_words(text: str) -> ResolvedQuery:
    """What plain words name, for released clients. Today's give them to `resolve`."""


@operation(SEARCH, NODE)
def complete(prefix: str, kind: str | None, type_name: str | None, limit: int) -> Completions:
    """The concepts, or the labels, whose names start so."""


@operation(SEARCH, NODE, name="near")
def suggest(text: str, type_name: str | None, limit: int) -> Completions:
    """The instances that the text may be a misspelling of."""


@operation(SEARCH, MATCHER)
def tag(texts: Sequence[str], under: Sequence[str]) -> list[list[Tag]]:
    """The instances that each text mentions; with `under`, only those below these concepts."""


@operation(SEARCH, MATCHER)
def match(pattern: str, options: MatchOptions) -> Pages[MatchPage]:
    """The matches of a pattern, or of the template with that name."""


@operation(SEARCH, MATCHER)
def edges(relation: str | None, options: MatchOptions) -> Pages[MatchPage]:
    """The edges of a relation. The options may bind `source` and `target`."""


@operation(SEARCH, MATCHER)
def graph(name: str) -> Pages[Chunk]:
    """The columns of a named graph or a label, as msgpack."""


@operation(SEARCH, MATCHER)
def graphs() -> list[GraphSummary]:
    """The named graphs."""


@operation(SEARCH, MATCHER)
def definitions() -> list[DefinitionSummary]:
    """The stored definitions, and then the built-in ones."""


@operation(SEARCH, MATCHER)
def route(graph: str, source: str, target: str, options: RouteOptions) -> Route:
    """The cheapest path in a named graph or a label."""


@operation(SEARCH, MATCHER, name="page", consistency=ANY)
def fetch_page(number: int) -> MatchPage | Chunk:
    """A cursor's next page, or its latest once more. The first is number 0."""


@operation(SEARCH, MATCHER, name="forget", consistency=ANY)
def close_cursor() -> None:
    """Stop the work on a cursor, and drop its pages."""


@operation(WRITE, REGISTRAR, consistency=ANY)
def upload(
    name: str,
    part: int,
    rows: bytes | None,
    mode: WriteMode | None,
    options: AddOptions | None = None,
) -> AddReport | None:
    """The next part of a write's entries. The last part has the `mode`, and no `rows` aborts.

    Any `options` go with every part, so that an earlier release refuses the first.
    """


@operation(WRITE, NODE)
def sources(prefix: str, after: LabelSource | None) -> list[LabelSource]:
    """The next page of the sources that have labels, and whose names start so."""


@operation(WRITE, REGISTRAR, consistency=ANY)
def remove(ids: Sequence[str]) -> int:
    """Remove labels and named graphs, and count them."""


@operation(WRITE, REGISTRAR, consistency=ANY)
def modify(pattern: str, options: ModifyOptions) -> Modified:
    """Change graphs wherever a pattern matches."""


@operation(WRITE, REGISTRAR, consistency=ANY)
def undefine(names: Sequence[str]) -> None:
    """Remove definitions."""


@operation(WRITE, REGISTRAR, consistency=ANY)
def update_ontology(native: object, major: bool, dry_run: bool) -> OntologyUpdate:
    """Merge an ontology in the native form into the engine's."""


#: How the name of a backup starts, for each format that a client may ask for. Each has the one
#: before it in front, so an earlier release gives the latest format that it has.
FORMAT_PREFIXES = {2: "", 3: "latest-", 4: "latest-4-"}


@operation(WRITE, REGISTRAR)
def backup(name: str, part: int) -> bytes:
    """The next part of a backup, which is made for part 0. After the last it is empty.

    The start of `name` says its format: see `FORMAT_PREFIXES`.
    """


@operation(WRITE, REGISTRAR, consistency=ANY)
def check() -> CheckReport:
    """Verify all that is stored, and rebuild a damaged index."""


@operation(CLUSTER, REGISTRAR)
def register(datagrams: list[bytes]) -> None:
    """Store a label that came in the paper's packets."""


@operation(CLUSTER, NODE)
def query(datagrams: list[bytes]) -> None:
    """Be home to a query that is too large to relay in one datagram."""


@operation(CLUSTER, NODE, name="probe-2")
def probe(generation: int, clock: int, request: ProbeRequest) -> ProbeReply | None:
    """Answer a home node as of that state of the index, or None if this machine lacks it.

    The name has the snapshot's version, since probes are hashes. A node of another version refuses
    it, and the home node then answers for that node itself.
    """


@operation(CLUSTER, NODE, name="status")
def node_status() -> NodeStatus:
    """One node's share of the engine's status."""
