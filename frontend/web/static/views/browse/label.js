// A label's page: its text, its drawing, its edges, its other keys, and the labels most like it.

import { nameOf } from "../../builder/vertices.js";
import { drawing } from "../../drawing/draw.js";
import { el, put } from "../../drawing/elements.js";
import { relationOf } from "../../drawing/folding.js";
import { address, go } from "../../shell/addresses.js";
import { call, get, labelPath, post, toJson } from "../../shell/api.js";
import { ask, button } from "../../widgets/forms.js";
import { facts, hrefOf, likeAddress, objectLink, section, titleOf } from "../../widgets/links.js";
import { counted, load } from "../../widgets/notes.js";
import { textsOf } from "../../widgets/passages.js";
import { table } from "../../widgets/table.js";
import { leaveNews, takeNews, write } from "../../widgets/writing.js";
import { labelList } from "./lists.js";
import { absentVertices, review } from "./review.js";

const OWN_KEYS = ["id", "title", "url", "vertices", "edges"];
const SIMILAR = 6;

function linked(kind, part, text) {
  const href = hrefOf(kind, part);
  return href ? el("a", { href }, text) : text;
}

/** Built when it is opened, since a label may have thousands of edges. */
function edgeTable({ vertices, edges }) {
  const byId = new Map(vertices.map((vertex) => [String(vertex.id), vertex]));
  const end = (id) => linked("vertex", byId.get(String(id)), nameOf(byId.get(String(id))));
  const details = el("details", el("summary", "The edges as a table"));
  const row = (edge) =>
    [end(edge.source), linked("edge", edge, relationOf(edge)), end(edge.target)];
  const fill = () => details.append(table(["source", "relation", "target"], edges.map(row)));
  details.addEventListener("toggle", fill, { once: true });
  return details;
}

function otherKeys(label) {
  const text = (value) => (typeof value === "string" ? value : toJson(value));
  const shown = [...OWN_KEYS, ...textsOf(label).map(({ key }) => key)];
  if (absentVertices(label).length) shown.push("absent");
  return facts(Object.entries(label).filter(([key]) => !shown.includes(key)).map(
    ([key, value]) => [key, Array.isArray(value) ? value.map(text).join(", ") : text(value)]));
}

async function remove(label, report) {
  const warning = el("p", `“${titleOf(label)}” will be removed from the engine, for everyone.`);
  if (!await ask("Delete this label?", warning, "Delete", ".danger")) return;
  if (!await write(report, () => call("DELETE", labelPath(label.id)))) return;
  leaveNews(`“${titleOf(label)}” is deleted.`);
  go(address("browse"), { replace: true });
}

export function label() {
  const [element, similar] = [el("div.stack"), el("div.stack")];

  async function present(id, signal) {
    const found = await get(labelPath(id), { named: true }, signal);
    const [report, keys] = [el("div.stack"), otherKeys(found)];
    const [vertices, edges] = [found.vertices.length, found.edges?.length ?? 0];
    const texts = textsOf(found).filter(({ text }) => text)
      .map(({ heading, text }) => section(heading, el("p.prose", text)));
    const finds = review(found, () => present(id, signal));
    put(element,
      takeNews(),
      el("header.heading",
        el("div.stack.tight",
          el("span.eyebrow", "Label"),
          el("h1", titleOf(found)),
          el("div.row.small", el("span.muted", id), objectLink(found.url))),
        el("div.row",
          el("a.button", { href: likeAddress(id) }, "More like this"),
          el("a.button", { href: address("edit", {}, id) }, "Edit"),
          button("Delete", () => remove(found, report), ".danger"))),
      report,
      (texts.length > 0 || finds)
        && el("div.columns", texts.length > 0 && el("div.stack", texts), finds),
      vertices > 0 && section(`${counted(vertices, "vertex", "vertices")}, ${counted(edges, "edge")}`,
        drawing(found, { name: titleOf(found), roomy: true, hrefOf }),
        edges > 0 && edgeTable(found)),
      el("div.columns", section("Similar labels", similar), keys && section("Details", keys)));
  }

  async function show({ id }, signal) {
    await present(id, signal);
    await load(similar, signal, async () =>
      labelList(await post("search", { like: id, top: SIMILAR }, signal), { weights: true }));
  }
  return { element, show };
}
