// Short lists for the pages of labels and concepts.

import { el, groupBy } from "../../drawing/elements.js";
import { term } from "../../language/schema.js";
import { address } from "../../shell/addresses.js";
import { get, labelPath, post } from "../../shell/api.js";
import { engine } from "../../shell/engine.js";
import { chips, conceptLink, labelLink } from "../../widgets/links.js";
import { figure, incomplete } from "../../widgets/notes.js";
import { cellMaker } from "../../widgets/table.js";

const LABELS = 10;
const EDGES = 300;
const ENDS = 8;
const RELATIONS = 20;
const COUNTING_S = 5;
const SAMPLED_LABELS = 12;

export function labelList({ results, complete }, { weights = false } = {}) {
  const item = (result) => el("li", labelLink(result),
    weights
      ? el("span.muted.small", { title: "Weight" }, result.weight.toFixed(2))
      : el("span.id.muted.small", result.title && result.id));
  return [
    !complete && incomplete("Some labels may be missing."),
    results.length ? el("ul.listing", results.map(item)) : el("p.muted", "None."),
  ];
}

/** The labels that contain a small query, and a link to the whole search. */
export async function labelsWith(graph, signal) {
  const [answer, { notation }] = await Promise.all([
    post("search", { query: graph, exact: true, top: LABELS }, signal),
    post("parse", { graph }, signal),
  ]);
  const href = address("search", { q: notation, exact: "1" });
  const toAll = answer.results.length > 0 && el("a.small", { href }, "Search for all");
  return [labelList(answer), toAll];
}

/** A table that has no columns says that the edge index is still being built. */
const isIndexing = (found) => !found.complete && !found.variables.length;

const sampleNote = () => el("p.muted.small",
  "From a few labels. All edges are being indexed, and will be here when you come back.");

/** The edges of the first labels that contain a small query, each with its label's vertices. */
async function sampledEdges(graph, signal) {
  const { results } = await post("search", { query: graph, exact: true, top: SAMPLED_LABELS }, signal);
  const labels = await Promise.all(results.map(({ id }) => get(labelPath(id), {}, signal)));
  return labels.flatMap(({ id: label, vertices, edges }) => {
    const vertex = (id) => ({ label, ...vertices.find((each) => String(each.id) === String(id)) });
    return (edges ?? []).map((edge) =>
      ({ source: vertex(edge.source), relation: edge.type, target: vertex(edge.target) }));
  });
}

function cellOf({ label, id, instance, name, value }) {
  if (instance) return { id: instance, kind: "instance", name };
  return value ?? { id: `${label}#${id}`, kind: "vertex", graph: label };
}

/**
 * Rows of /api/edges, and a note if they are only a sample. While the edge index is being built
 * they come from labels that contain `graph`, and are those of their edges that are `wanted`.
 */
export async function edgesAtOnce(query, graph, wanted, signal) {
  const found = await get("edges", { ...query, wait: "false" }, signal);
  if (!isIndexing(found)) return found;
  const rows = (await sampledEdges(graph, signal)).filter(wanted).map((edge) =>
    [cellOf(edge.source), { id: edge.relation }, null, cellOf(edge.target)]);
  const distinct = new Map(rows.map((row) => [JSON.stringify(row), row]));
  return { rows: [...distinct.values()].slice(0, query.limit), complete: true, note: sampleNote() };
}

/** The other ends of an instance's edges by relation. `end` is its own: source or target. */
export async function neighbours(id, end, signal) {
  const [found, { graphs }] = await Promise.all([
    edgesAtOnce({ [end]: id, limit: EDGES }, { vertices: [{ instance: id }] },
      (edge) => edge[end].instance === id, signal),
    get("graphs", {}, signal)]);
  const cell = cellMaker(graphs);
  const groups = [...groupBy(found.rows, (row) => row[1].id)]
    .sort(([, a], [, b]) => b.length - a.length);
  const isCut = found.rows.length === EDGES;
  return [
    !found.complete && incomplete("There may be more edges."),
    found.note,
    !groups.length && el("p.muted", "None."),
    groups.map(([relation, rows]) => el("div.neighbours",
      el("h3", end === "target" && "← ", conceptLink(relation, "relation"),
        end === "source" && " →"),
      chips([
        ...rows.slice(0, ENDS).map((row) => cell(end === "source" ? row[3] : row[0])),
        ...(rows.length > ENDS ? [el("a.more", { href: address("edges", { [end]: id, relation }) },
          isCut ? "+ more" : `+ ${rows.length - ENDS} more`)] : []),
      ]))),
    isCut && el("a.small", { href: address("edges", { [end]: id }) }, "All these edges"),
  ];
}

/** The relations that a type's vertices have in the labels, the commonest first. */
export async function relationsInUse(type, end, signal) {
  const own = `(?own ${term(type)})`;
  const [source, target] = end === "source" ? [own, "(?other)"] : ["(?other)", own];
  const pattern = `${source} -[?r]-> ${target} return ?r, ?n = count(?own) order by ?n desc`;
  const asked = { pattern, limit: RELATIONS, timeout: COUNTING_S, wait: false };
  const found = await post("match", asked, signal);
  if (isIndexing(found)) {
    const edges = (await sampledEdges({ vertices: [{ type }] }, signal))
      .filter((edge) => engine.schema.types.isA(edge[end].type, type));
    const relations = [...new Set(edges.map((edge) => edge.relation))];
    return [sampleNote(), chips(relations.map((id) => conceptLink(id, "relation")))];
  }
  if (!found.complete) return incomplete("There are too many edges to count them here.");
  return chips(found.rows.map(([{ id }, count]) => {
    const link = conceptLink(id, "relation");
    link.append(el("span.muted.small", ` ${figure(count)}`));
    return link;
  })) || el("p.muted", "None.");
}
