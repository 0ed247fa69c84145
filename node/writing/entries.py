"""The entries of a write that are not labels: named graphs, definitions, and relations."""

from __future__ import annotations

from keynet.errors import InputError
from keynet.graph.columns import Graph
from keynet.graph.entry import DefinitionsEntry, GraphEntry, RelationsEntry
from keynet.graph.form import locate, text_field
from keynet.limits import MAX_ID_CHARS
from keynet.node.registration.graphs import next_part
from keynet.node.registration.labels import Registration
from keynet.node.store import graphs
from keynet.node.store.log import LogRecord
from keynet.node.store.repository import Repository
from keynet.operations.records import AddReport, GraphSummary
from keynet.suggestions import quoted


def to_record(
    repository: Repository,
    registration: Registration,
    entry: GraphEntry | DefinitionsEntry | RelationsEntry,
    report: AddReport,
) -> LogRecord:
    """The entry as a log record. Its graph or its definitions are added to the report."""
    try:
        match entry:
            case RelationsEntry(relations):
                registration.widen(relations)
                return {}
            case DefinitionsEntry(text, append):
                from keynet.node.exact.definitions import define

                changes, defined = define(
                    repository, registration, text, append, not entry.is_restored
                )
                report.defined += defined
                return {"definitions": changes}
            case GraphEntry(name, graph, append):
                stored = _stored(repository, name, append)
                part = next_part(name, graph, stored, registration)
                vertices, edges = (a + b for a, b in zip(stored.size(), part.size(), strict=True))
                report.graphs.append(GraphSummary(name=name, vertices=vertices, edges=edges))
                registration.graph_names.add(name)
                record: LogRecord = {"graph": graphs.encode_change(name, part, append)}
                if declared := registration.names_in_graphs:
                    record["declared"], registration.names_in_graphs = sorted(declared), set()
                return record
    except InputError as error:
        raise locate(error).at(entry.source, entry.line) from None


def _stored(repository: Repository, name: str, append: bool) -> Graph:
    if not text_field({"name": name}, "name", MAX_ID_CHARS):
        raise InputError("the graph has no name")
    if repository.serials([name]):
        raise InputError(f"{quoted(name)} is a label's id", "Choose another name.")
    found = repository.graphs.find(name)
    return repository.graphs.load(found) if found and append else Graph.empty()
