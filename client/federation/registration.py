"""Registering a lower engine in a higher one: first the concepts, and then the summary."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from itertools import islice
from typing import Any, cast

from keynet.client.engine import Engine
from keynet.client.federation.engine_labels import ENGINE_TYPE, SCHEME, Graph, check_shape, marked
from keynet.client.federation.summary import summarise
from keynet.client.inputs import as_entries
from keynet.client.remote.blocking import connect
from keynet.client.results import Added
from keynet.errors import InputError
from keynet.graph.entry import LabelEntry
from keynet.graph.form import locate
from keynet.ontology.names import fold, id_key
from keynet.suggestions import quoted

Concept = dict[str, Any]


def enrol(
    higher: Engine, address: str, label_id: str | None, title: str | None, summary: Any
) -> Added:
    if not (isinstance(address, str) and address.startswith(SCHEME)):
        raise InputError(
            f"{quoted(str(address))} is not an address",
            "Serve the lower engine, and write it as keynet://host:port.",
        )
    entry = None if summary is None else _only_label(summary)
    with connect(address, key=higher._key()) as lower:
        entry = entry or LabelEntry(summarise(lower.export()), f"the summary of {address}")
        given = cast(Graph, entry.label)
        schema = lower.ontology(instances=False)
        named = (each.get("instance") for each in given["vertices"])
        instances = _with_ancestors(lower, (str(each) for each in named if each is not None))
    gained = _teach(higher, schema, instances, address)
    label = marked(given) | {
        "id": label_id or given.get("id") or address.removeprefix(SCHEME),
        "title": title or given.get("title") or schema["name"],
        "url": address,
    }
    added = higher.add([entry._replace(label=label, text=None)])
    return replace(
        added,
        new_types=added.new_types + gained["type"],
        new_relations=added.new_relations + gained["relation"],
        new_instances=added.new_instances + gained["instance"],
    )


def _only_label(summary: Any) -> LabelEntry:
    entries = list(islice(as_entries(summary), 2))
    if len(entries) != 1:
        raise InputError(
            f"the summary holds {'several labels' if entries else 'no label'}", "Give exactly one."
        )
    (entry,) = entries
    if not isinstance(entry, LabelEntry):
        raise InputError("the summary holds no label", "Give exactly one.")
    try:
        check_shape(entry.label, query=False)
    except InputError as error:
        raise locate(error).at(entry.source, entry.line) from None
    return entry


def _instances_called(engine: Engine, name: str) -> list[Concept]:
    """Those with this id, or else with this name. `look_up` also gives what only starts so."""
    try:
        found = [each for each in engine.look_up(name) if each["kind"] == "instance"]
    except InputError:
        return []
    return [
        each
        for each in found
        if id_key(name) in map(id_key, (each["id"], *each.get("alt_ids", ())))
    ] or [
        each for each in found if fold(name) in map(fold, (each["name"], *each.get("synonyms", ())))
    ]


def _with_ancestors(lower: Engine, names: Iterable[str]) -> list[Concept]:
    found: dict[str, Concept] = {}
    queue = list(dict.fromkeys(names))
    for name in queue:
        for each in () if name in found else _instances_called(lower, name):
            if each["id"] not in found:
                found[each["id"]] = each
                del each["children"], each["names"]
                queue += each.get("parents", []) + each.get("replaced_by", [])
    for each in found.values():
        each["related"] = {k: v for k, v in each.get("related", {}).items() if k in found}
        each.pop("consider", None)
    return list(found.values())


def _teach(higher: Engine, schema: Graph, instances: list[Concept], address: str) -> dict[str, int]:
    """Add the concepts, and count the new ones. What the higher engine has, it keeps."""
    own = higher.ontology(instances=False)
    document: dict[str, list[Concept]] = {}
    for kind, group in (("type", "types"), ("relation", "relations")):
        held = {fold(each["name"]): each for each in own[group]}
        offered = {fold(each["name"]): each for each in schema[group]}
        if kind == "type":
            offered[fold(ENGINE_TYPE)] = {"name": ENGINE_TYPE}
        document[group] = [
            _joined(higher, kind, each, held.get(name)) for name, each in offered.items()
        ]
    joined: dict[str, Concept] = {}
    for each in instances:
        is_known = higher._call("knows", "instance", each["id"])
        namesakes = _instances_called(higher, each["id"]) if is_known else []
        concept = _joined(higher, "instance", each, next(iter(namesakes), None))
        joined[concept["id"]] = concept
    report = higher.update_ontology(document | {"instances": list(joined.values())})
    if not report["applied"]:
        raise InputError(
            f"the ontology of {address} would merge concepts of the higher engine",
            f"Save `keynet ontology {address} --json`, and give it to "
            "`keynet ontology HIGHER --update FILE --major` first.",
        )
    return dict(report["added"])


def _joined(higher: Engine, kind: str, offered: Concept, held: Concept | None) -> Concept:
    """A held concept only gains parents, synonyms and neighbours, which makes a minor version."""
    if held is None:
        free = [
            each for each in offered.get("alt_ids", ()) if not higher._call("knows", kind, each)
        ]
        return offered | {"alt_ids": free}
    names = [offered["name"]] if offered["name"] not in (held["name"], offered.get("id")) else []
    return {key: held[key] for key in ("id", "name", "type") if key in held} | {
        "parents": list(dict.fromkeys(held.get("parents", []) + offered.get("parents", []))),
        "synonyms": names + offered.get("synonyms", []),
        "related": offered.get("related"),
    }
