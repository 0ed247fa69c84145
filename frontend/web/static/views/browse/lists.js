// Short lists for the pages of labels and concepts.

import { el, groupBy } from "../../drawing/elements.js";
import { term } from "../../language/schema.js";
import { address } from "../../shell/addresses.js";
import { get, post } from "../../shell/api.js";
import { chips, conceptLink, labelLink } from "../../widgets/links.js";
import { figure, incomplete } from "../../widgets/notes.js";
import { cellMaker } from "../../widgets/table.js";

const LABELS = 10;
const EDGES = 300;
const ENDS = 8;
const RELATIONS = 20;
const COUNTING_S = 5;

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

/** The other ends of an instance's edges by relation. `end` is its own: source or target. */
export async function neighbours(id, end, signal) {
  const [found, { graphs }] = await Promise.all([
    get("edges", { [end]: id, limit: EDGES }, signal), get("graphs", {}, signal)]);
  const cell = cellMaker(graphs);
  const groups = [...groupBy(found.rows, (row) => row[1].id)]
    .sort(([, a], [, b]) => b.length - a.length);
  const isCut = found.rows.length === EDGES;
  return [
    !found.complete && incomplete("There may be more edges."),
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
  const found = await post("match", { pattern, limit: RELATIONS, timeout: COUNTING_S }, signal);
  if (!found.complete) return incomplete("There are too many edges to count them here.");
  return chips(found.rows.map(([{ id }, count]) => {
    const link = conceptLink(id, "relation");
    link.append(el("span.muted.small", ` ${figure(count)}`));
    return link;
  })) || el("p.muted", "None.");
}
