// Matches as a table whose cells link to their pages, and as a CSV file.

import { el, put } from "../drawing/elements.js";
import { address, labelAddress } from "../shell/addresses.js";
import { get, labelPath, request } from "../shell/api.js";
import { button } from "./forms.js";
import { conceptLink, titleOf } from "./links.js";
import { announce, counted, failure, figure, incomplete, notices } from "./notes.js";

export const SHOWN_ROWS = 200;

const isNumber = (cell) => ["number", "bigint"].includes(typeof cell);

/** The key of a vertex with no instance says nothing where its label has no other such. */
function retitle(link, label) {
  const bare = label.vertices.filter(({ instance, value }) => !instance && value === undefined);
  put(link, titleOf(label), bare.length > 1 && link.firstElementChild);
}

/** A link to a label gets the label's title once it is scrolled into view. */
function titler() {
  const labels = new Map();
  const watcher = new IntersectionObserver((entries) => {
    for (const { target } of entries.filter((entry) => entry.isIntersecting)) {
      watcher.unobserve(target);
      const id = target.dataset.label;
      if (!labels.has(id)) labels.set(id, get(labelPath(id)).catch(() => null));
      labels.get(id).then((label) => label && retitle(target, label));
    }
  }, { rootMargin: "400px" });
  return (link) => (watcher.observe(link), link);
}

/** Gives what shows a cell. `graphs` are the named graphs, which are not labels. */
export function cellMaker(graphs) {
  const titled = titler();
  const isNamed = (id) => graphs.some(({ name }) => name === id);
  const toLabel = (id, ...rest) => (isNamed(id)
    ? el("a", { href: address("edges", { graph: id }) }, id, rest)
    : titled(el("a", { href: labelAddress(id), title: id, "data-label": id }, id, rest)));
  return (cell, isLabel = false) => {
    if (isLabel) return toLabel(String(cell?.id ?? cell));
    if (cell === null) return el("span.muted", "null");
    if (typeof cell !== "object") return el("span", String(cell));
    if (cell.kind === "path") return el("span", cell.id);
    if (cell.kind !== "vertex") return conceptLink(cell.id, cell.kind, cell.name);
    const { graph, id } = cell;
    if (!graph || !id.startsWith(`${graph}#`)) return el("span", id);
    return toLabel(graph, el("span.muted.small", ` ${id.slice(graph.length)}`));
  };
}

export function table(headings, rows, numeric = []) {
  const cells = (tag, row) => el("tr", row.map((content, at) =>
    el(tag, { class: numeric[at] && "number", scope: tag === "th" && "col" }, content)));
  return el("div.scroll", { tabindex: "0", role: "group", "aria-label": "Table" },
    el("table", el("thead", cells("th", headings)), el("tbody", rows.map((r) => cells("td", r)))));
}

/** It is fetched, and not linked to, since the key goes in a header. */
async function download(ask, names, report) {
  put(report);
  try {
    const [method, path, options] = ask({ format: "csv" });
    const query = { ...options.query, names };
    const response = await request(method, path, { ...options, query });
    const blob = await response.blob().catch(() => null);
    if (!blob) return put(report, incomplete("The engine stopped early, so no file was saved."));
    const href = URL.createObjectURL(blob);
    el("a", { href, download: "matches.csv" }).click();
    setTimeout(() => URL.revokeObjectURL(href), 60_000);
  } catch (error) {
    put(report, failure(error));
  }
}

/**
 * `found` is the API's table, asked for with a limit one above `most`. `ask(options)` gives the
 * arguments of its `request`, `more` is the address of a longer table, and `none` explains an
 * empty one.
 */
export function matchTable(found, options) {
  const { most, graphs, ask, more, each, none, noun = ["match", "matches"] } = options;
  const cell = cellMaker(graphs);
  const rows = found.rows.slice(0, most);
  const isShown = (at) => rows.some((row) => row[at] !== null || found.variables[at] !== "index");
  const columns = [...found.variables.keys()].filter(isShown);
  const labelAt = each ? found.variables.indexOf("label") : -1;
  const isCut = found.rows.length > most;
  const title = isCut ? `The first ${figure(most)} ${noun[1]}` : counted(rows.length, ...noun);
  const report = el("div.stack");
  const names = el("input", { type: "checkbox", role: "switch", checked: true });
  const naming = el("label.inline", { title: "In the file, a name beside each id" }, names, "Names");
  const saver = button("Download CSV", async () => {
    if (saver.ariaBusy) return;
    saver.ariaBusy = "true";
    await download(ask, names.checked, report);
    saver.ariaBusy = null;
  });
  announce(title);
  return [
    !found.complete && incomplete(`There may be more ${noun[1]} than these.`),
    notices(found.notices),
    el("section.card",
      el("div.row.spread", el("h2", title), rows.length > 0 && el("div.row", naming, saver)),
      report,
      !rows.length && found.complete && none && el("p.muted", none),
      columns.length > 0 && table(
        columns.map((at) => found.variables[at]),
        rows.map((row) => columns.map((at) => cell(row[at], at === labelAt))),
        columns.map((at) => rows.every((row) => isNumber(row[at]) || row[at] === null))),
      isCut && el("p.muted.small", "The CSV file has them all. ",
        el("a", { href: more }, "Show more"))),
  ];
}

/** How many rows an address asks for. */
export const rowsWanted = ({ rows }) => Math.max(1, parseInt(rows, 10) || SHOWN_ROWS);
