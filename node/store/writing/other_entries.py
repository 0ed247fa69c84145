"""The entries of a write that are not labels: named graphs, definitions, and relations."""

from __future__ import annotations

from typing import Any

from keynet.errors import InputError
from keynet.graph.columns import Graph
from keynet.graph.entry import Entry
from keynet.graph.form import locate, text_field
from keynet.limits import MAX_ID_CHARS
from keynet.node.store import graphs
from keynet.node.store.log import Record
from keynet.node.store.repository import Repository
from keynet.node.store.writing.graph_registration import next_part
from keynet.node.store.writing.registration import Registration
from keynet.ontology.suggest import quoted


def record(
    repository: Repository, registration: Registration, entry: Entry, report: dict[str, Any]
) -> Record:
    """The entry as a log record. The `report` is told of the "graphs" and of what is "defined"."""
    try:
        match entry.kind, entry.label:
            case "relations", dict(relations):
                registration.widen(relations)
                return {}
            case "definitions" | "restored definitions", [str(text), bool(append)]:
                from keynet.node.exact.defining import define

                changes, defined = define(
                    repository, registration, text, append, entry.kind == "definitions"
                )
                report["defined"] += defined
                return {"definitions": changes}
            case "graph", [str(name), vertices, edges, bool(append)]:
                stored = _stored(repository, name, append)
                part = next_part(Graph(vertices, edges), stored, registration)
                sizes = (a + b for a, b in zip(stored.size(), part.size(), strict=True))
                report["graphs"].append(
                    dict(zip(("name", "vertices", "edges"), (name, *sizes), strict=True))
                )
                registration.graph_names.add(name)
                return {"graph": graphs.change(name, part, append)}
        raise InputError(f"this engine cannot store such {quoted(entry.kind)}")
    except InputError as error:
        raise locate(error).at(entry.source, entry.line) from None


def _stored(repository: Repository, name: str, append: bool) -> Graph:
    if not text_field({"name": name}, "name", MAX_ID_CHARS):
        raise InputError("the graph has no name")
    if repository.serials([name]):
        raise InputError(f"{quoted(name)} is a label's id", "Choose another name.")
    found = repository.graphs.find(name)
    return repository.graphs.load(found) if found and append else Graph.empty()
