// The page of an instance, a type or a relation.

import { el, put } from "../../drawing/elements.js";
import { completions } from "../../language/lexicon.js";
import { address, go, labelAddress } from "../../shell/addresses.js";
import { get } from "../../shell/api.js";
import { engine } from "../../shell/engine.js";
import { chips, conceptLink, facts, objectLink, section } from "../../widgets/links.js";
import { load } from "../../widgets/notes.js";
import { cellMaker, table } from "../../widgets/table.js";
import { labelsCalled, titledList } from "../../widgets/titled.js";
import { edgesAtOnce, labelsWith, neighbours, relationsInUse } from "./lists.js";

const INSTANCES = 30;
const EDGES = 10;
const LABELS = 20;

const idOf = (found) => found.id ?? found.name;

function description(found) {
  const links = (ids = [], kind = found.kind) =>
    chips(ids.map((id) => conceptLink(id, kind, found.names?.[id])));
  const { schema } = engine;
  const bounds = (side) => found.kind === "relation"
    && (links(schema.bounds(found.name, side)[0], "type") || "any type");
  const relationsAt = (side) => found.kind === "type" && links(schema.relations.all
    .filter((each) => each[side]?.some((type) => schema.types.isA(found.name, type)))
    .map(({ name }) => name), "relation");
  return facts([
    ["Definition", found.definition],
    ["Source", objectLink(found.url)],
    ["Replaced by", links(found.replaced_by)],
    ["Consider", links(found.consider)],
    ["Type", found.type && links([found.type], "type")],
    ["Synonyms", found.synonyms?.join("; ")],
    ["Other ids", found.alt_ids?.join(", ")],
    ["Parents", links(found.parents)],
    ["Children", links(found.children)],
    ["Related", links(Object.keys(found.related ?? {}))],
    ["Leads from", bounds("domain")],
    ["Leads to", bounds("range")],
    ["Most targets", found.max_targets],
    ["Most sources", found.max_sources],
    ["Relations from it", relationsAt("domain")],
    ["Relations to it", relationsAt("range")],
  ]);
}

async function instances(type, signal) {
  const found = await completions("", { kind: "instance", type, limit: INSTANCES }, signal);
  return chips(found.map(({ id, kind, name }) => conceptLink(id, kind, name)))
    || el("p.muted", "None.");
}

async function someEdges(relation, graph, signal) {
  const wanted = (edge) => engine.schema.relations.isA(edge.relation, relation);
  const [{ rows, note }, { graphs }] = await Promise.all([
    edgesAtOnce({ relation, limit: EDGES }, graph, wanted, signal), get("graphs", {}, signal)]);
  if (!rows.length) return note ?? el("p.muted", "None.");
  const cell = cellMaker(graphs);
  return [
    note,
    table(["source", "target"], rows.map((row) => [cell(row[0]), cell(row[3])])),
    el("a.small", { href: address("edges", { relation }) }, "All these edges"),
  ];
}

/** The sections that are fetched: each a title, and what fills it. */
function sectionsOf(found, signal) {
  const id = idOf(found);
  const having = (graph) =>
    ["Labels that have it, or a kind of it", () => labelsWith(graph, signal)];
  if (found.kind === "type") {
    return [
      ["Some instances", () => instances(id, signal)],
      ["Edges in", () => relationsInUse(id, "target", signal)],
      ["Edges out", () => relationsInUse(id, "source", signal)],
      having({ vertices: [{ type: id }] }),
    ];
  }
  if (found.kind === "relation") {
    const edges = [{ source: "a", type: id, target: "b" }];
    const graph = { vertices: [{ id: "a" }, { id: "b" }], edges };
    return [["Some edges", () => someEdges(id, graph, signal)], having(graph)];
  }
  return [
    ["Edges in", () => neighbours(id, "target", signal)],
    ["Edges out", () => neighbours(id, "source", signal)],
    having({ vertices: [{ instance: id }] }),
  ];
}

function choices(text, concepts, labels) {
  return [
    el("h1", `${labels.length ? "Found" : "Concepts"} for “${text}”`),
    titledList(labels),
    concepts.length > 0 && el("ul.card.listing", concepts.map((each) => el("li",
      conceptLink(idOf(each), each.kind, each.name),
      el("span.muted.small", each.id ? `${each.type} · ${each.id}` : each.kind)))),
  ];
}

export function concept() {
  const element = el("div.stack");
  async function show({ id, parameters: { kind } }, signal) {
    const { concepts = [], error } =
      await get("concepts", { name: id }, signal).catch((refusal) => ({ error: refusal }));
    const exact = concepts.filter((each) => idOf(each) === id);
    const labels = exact.length ? [] : await labelsCalled(id, LABELS, signal);
    signal.throwIfAborted();
    if (error && (error.status !== 404 || !labels.length)) throw error;
    const called = labels.filter((each) => each.isExact);
    if (error && called.length === 1) return go(labelAddress(called[0].id), { replace: true });
    const found = exact.find((each) => each.kind === (kind ?? "instance")) ?? exact[0]
      ?? (concepts.length === 1 && !labels.length && concepts[0]);
    if (!found) return void put(element, choices(id, concepts, labels));
    const parts = sectionsOf(found, signal).map(([title, work]) => [title, work, el("div.stack")]);
    const cards = parts.map(([title, , region]) => section(title, region));
    const about = description(found);
    put(element,
      el("header.stack.tight",
        el("span.eyebrow", found.kind),
        el("h1", found.name),
        found.id && found.id !== found.name && el("span.muted.small", found.id)),
      found.obsolete && el("p.note.warning", el("strong", "This concept is obsolete.")),
      about && el("section.card", { "aria-label": "In the ontology" }, about),
      el("div.columns", el("div.stack", cards.slice(0, -1)), cards.at(-1)));
    await Promise.all(parts.map(([, work, region]) => load(region, signal, work)));
  }
  return { element, show };
}
