// Reviewing the concepts that were found in a label's text.

import { nameOf } from "../../builder/vertices.js";
import { el } from "../../drawing/elements.js";
import { isFound } from "../../drawing/folding.js";
import { Refusal, call, labelPath, readLabel } from "../../shell/api.js";
import { button } from "../../widgets/forms.js";
import { conceptLink, section } from "../../widgets/links.js";
import { announce } from "../../widgets/notes.js";
import { write } from "../../widgets/writing.js";

/**
 * @typedef {object} Vertex
 * @property {string} [id]
 * @property {string} [instance]
 * @property {string} [name]
 * @property {string} [found]
 * @property {number} [weight]
 * @property {boolean} [absent]
 * @typedef {{vertices?: Vertex[], edges?: {source: string, target: string}[]}} Graph
 * @typedef {Graph & {id: string, absent?: Graph}} Label
 * @typedef {(label: Label, shown: Vertex) => void} Verdict Changes a label as it is stored.
 */

/** @param {Label} label */
export const absentVertices = ({ absent }) =>
  (Array.isArray(absent?.vertices) ? absent.vertices.filter((each) => each?.absent) : []);

/**
 * @param {Vertex[] | undefined} vertices
 * @param {Vertex} shown
 */
function counterpart(vertices, { id, instance, found }) {
  const own = vertices?.find((v) => v.id === id && v.instance === instance && v.found === found);
  if (own) return own;
  throw new Refusal(412, { message: "someone else has changed this label", mend: "Reload it." });
}

/** @type {Verdict} */
function confirm(label, shown) {
  const vertex = counterpart(label.vertices, shown);
  delete vertex.found;
  delete vertex.weight;
}

/** @type {Verdict} The engine sets it aside, where it would not be given its name. */
function reject(label, shown) {
  Object.assign(counterpart(label.vertices, shown), { name: shown.name, absent: true });
}

/** @type {Verdict} */
function restore(label, shown) {
  const vertex = counterpart(absentVertices(label), shown);
  const vertices = absentVertices(label).filter((each) => each !== vertex);
  const edges = label.absent?.edges ?? [];
  delete vertex.absent;
  delete label.absent;
  // The engine sets the others aside again, with their edges.
  label.vertices = [...label.vertices ?? [], vertex, ...vertices];
  if (edges.length) label.edges = [...label.edges ?? [], ...edges];
}

/**
 * The sections for what was found and for what is absent, if the label has any.
 * @param {Label} label With its vertices named.
 * @param {() => Promise<void>} refresh Shows the label afresh.
 */
export function review(label, refresh) {
  const report = el("div.stack");

  /** @param {Verdict} verdict @param {Vertex} vertex @param {string} outcome */
  async function save(verdict, vertex, outcome) {
    const buttons = () => [...document.querySelectorAll("main .review button")];
    const focused = buttons().findIndex((each) => each === document.activeElement);
    const saved = await write(report, async () => {
      const { label: body, tag } = await readLabel(label.id);
      verdict(body, vertex);
      return call("PUT", labelPath(label.id), { body, headers: { "If-Match": `"${tag}"` } });
    });
    if (!saved || !report.isConnected) return;
    await refresh();
    announce(`${nameOf(vertex)} is ${outcome}.`);
    const next = buttons()[focused] ?? buttons().at(-1) ?? document.querySelector("main");
    if (next instanceof HTMLElement) next.focus({ preventScroll: true });
  }

  /** @param {Vertex[]} vertices @param {[string, Verdict, string][]} verdicts */
  const list = (vertices, verdicts) => el("ul.listing.review", vertices.map((vertex) => el("li",
    el("div",
      vertex.instance ? conceptLink(vertex.instance, "instance", vertex.name) : nameOf(vertex),
      typeof vertex.found === "string" && el("span.muted.small", ` from “${vertex.found}”`)),
    el("div.row", verdicts.map(([verb, verdict, outcome]) => button(verb,
      () => save(verdict, vertex, outcome), "", { "aria-label": `${verb} ${nameOf(vertex)}` }))))));

  const [found, absent] = [label.vertices?.filter(isFound) ?? [], absentVertices(label)];
  return found.length + absent.length > 0 && el("div.stack",
    report,
    found.length > 0 && section("Found in the text",
      el("p.muted.small", "These count for less in a search until they are confirmed."),
      list(found, [["Confirm", confirm, "confirmed"], ["Reject", reject, "rejected"]])),
    absent.length > 0 && section("Rejected or absent",
      el("p.muted.small", "These are not searched, and are not found in the text again."),
      list(absent, [["Restore", restore, "restored"]])));
}
