"""Registering a lower engine in a higher one: first the concepts, and then the summary."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from itertools import islice
from typing import cast

from keynet import operations as ops
from keynet.client import contents
from keynet.client.backend import Backend
from keynet.client.federation.engine_labels import ENGINE_TYPE, SCHEME, check_shape, marked
from keynet.client.federation.summary import summarise
from keynet.client.inputs import Labels, as_entries
from keynet.client.ontology_updates import update_ontology
from keynet.client.results import Added, to_added
from keynet.client.runtimes import Runtime
from keynet.errors import InputError
from keynet.files.json_values import JsonObject
from keynet.graph.entry import LabelEntry
from keynet.graph.form import locate
from keynet.ontology.names import fold, id_key
from keynet.operations.records import WriteMode
from keynet.suggestions import quoted


async def register(
    higher: Backend,
    runtime: Runtime,
    address: str,
    label_id: str | None,
    title: str | None,
    summary: Labels | None,
) -> Added:
    if not (isinstance(address, str) and address.startswith(SCHEME)):
        raise InputError(
            f"{quoted(str(address))} is not an address",
            "Serve the lower engine, and write it as keynet://host:port.",
        )
    entry = None if summary is None else await runtime.offload(lambda: _only_label(summary))
    lower = await runtime.connect(address, higher.key)
    try:
        if entry is None:
            made = await runtime.offload(lambda: summarise(contents.labels(lower)))
            entry = LabelEntry(made, f"the summary of {address}")
        given = cast(JsonObject, entry.label)
        schema = await lower.call(ops.header())
        named = (each.get("instance") for each in given["vertices"])
        instances = await _with_ancestors(lower, (str(each) for each in named if each is not None))
    finally:
        await lower.close()
    gained = await _merge_ontology(higher, runtime, schema, instances, address)
    label = marked(given) | {
        "id": label_id or given.get("id") or address.removeprefix(SCHEME),
        "title": title or given.get("title") or schema["name"],
        "url": address,
    }
    added = to_added(await higher.add(iter([entry._replace(label=label, text=None)]), WriteMode()))
    return replace(
        added,
        new_types=added.new_types + gained["type"],
        new_relations=added.new_relations + gained["relation"],
        new_instances=added.new_instances + gained["instance"],
    )


def _only_label(summary: Labels) -> LabelEntry:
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


async def _instances_called(engine: Backend, name: str) -> list[JsonObject]:
    """Those with this id, or else with this name. `look_up` also gives what only starts so."""
    try:
        found = [
            each for each in await engine.call(ops.look_up(name)) if each["kind"] == "instance"
        ]
    except InputError:
        return []
    return [
        each
        for each in found
        if id_key(name) in map(id_key, (each["id"], *each.get("alt_ids", ())))
    ] or [
        each for each in found if fold(name) in map(fold, (each["name"], *each.get("synonyms", ())))
    ]


async def _with_ancestors(lower: Backend, names: Iterable[str]) -> list[JsonObject]:
    found: dict[str, JsonObject] = {}
    queue = list(dict.fromkeys(names))
    for name in queue:
        for each in () if name in found else await _instances_called(lower, name):
            if each["id"] not in found:
                found[each["id"]] = each
                del each["children"], each["names"]
                queue += each.get("parents", []) + each.get("replaced_by", [])
    for each in found.values():
        each["related"] = {k: v for k, v in each.get("related", {}).items() if k in found}
        each.pop("consider", None)
    return list(found.values())


async def _merge_ontology(
    higher: Backend, runtime: Runtime, schema: JsonObject, instances: list[JsonObject], address: str
) -> dict[str, int]:
    """Add the concepts, and count the new ones. What the higher engine has, it keeps."""
    own = await higher.call(ops.header())
    document: dict[str, list[JsonObject]] = {}
    for kind, group in (("type", "types"), ("relation", "relations")):
        held = {fold(each["name"]): each for each in own[group]}
        offered = {fold(each["name"]): each for each in schema[group]}
        if kind == "type":
            offered[fold(ENGINE_TYPE)] = {"name": ENGINE_TYPE}
        document[group] = [
            await _joined(higher, kind, each, held.get(name)) for name, each in offered.items()
        ]
    joined: dict[str, JsonObject] = {}
    for each in instances:
        is_known = await higher.call(ops.knows("instance", each["id"]))
        namesakes = await _instances_called(higher, each["id"]) if is_known else []
        concept = await _joined(higher, "instance", each, next(iter(namesakes), None))
        joined[concept["id"]] = concept
    report = await update_ontology(higher, runtime, document | {"instances": list(joined.values())})
    if not report["applied"]:
        raise InputError(
            f"the ontology of {address} would merge concepts of the higher engine",
            f"Save `keynet ontology {address} --json`, and give it to "
            "`keynet ontology HIGHER --update FILE --major` first.",
        )
    return dict(report["added"])


async def _joined(
    higher: Backend, kind: str, offered: JsonObject, held: JsonObject | None
) -> JsonObject:
    """A held concept only gains parents, synonyms and neighbours, which makes a minor version."""
    if held is None:
        free = [
            each
            for each in offered.get("alt_ids", ())
            if not await higher.call(ops.knows(kind, each))
        ]
        return offered | {"alt_ids": free}
    names = [offered["name"]] if offered["name"] not in (held["name"], offered.get("id")) else []
    return {key: held[key] for key in ("id", "name", "type") if key in held} | {
        "parents": list(dict.fromkeys(held.get("parents", []) + offered.get("parents", []))),
        "synonyms": names + offered.get("synonyms", []),
        "related": offered.get("related"),
    }
