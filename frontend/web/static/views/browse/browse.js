// Where browsing starts: the labels, the types and relations, and a look-up of any name.

import { el, groupBy, put } from "../../drawing/elements.js";
import { address, conceptAddress, go, labelAddress } from "../../shell/addresses.js";
import { get } from "../../shell/api.js";
import { engine } from "../../shell/engine.js";
import { field, form } from "../../widgets/forms.js";
import { conceptLink, labelLink, section } from "../../widgets/links.js";
import { counted, load } from "../../widgets/notes.js";
import { nameBox } from "../../widgets/query-box.js";
import { takeNews } from "../../widgets/writing.js";

const PAGE = 20;
const OPEN_UP_TO = 30;

/** A hierarchy as nested lists, each branch built when it is first opened. */
function tree({ all }, kind) {
  const known = new Set(all.map(({ name }) => name));
  const pairs = all.flatMap(({ name, parents = [] }) => {
    const above = parents.filter((parent) => known.has(parent));
    return (above.length ? above : [null]).map((parent) => ({ name, parent }));
  });
  const children = groupBy(pairs, (pair) => pair.parent);
  const list = (parent) => el("ul.tree", children.get(parent)?.map(({ name }) => {
    const item = el("li", conceptLink(name, kind));
    if (!children.has(name)) return item;
    const below = el("div");
    const set = (open) => {
      toggle.ariaExpanded = String(open);
      put(below, open && list(name));
    };
    const toggle = el("button.link", { type: "button", "aria-label": `Kinds of ${name}`,
      onclick: () => set(toggle.ariaExpanded === "false") });
    set(pairs.length <= OPEN_UP_TO || (parent === null && children.get(null).length <= 3));
    item.prepend(toggle);
    item.append(below);
    return item;
  }));
  return all.length ? list(null) : el("p.muted", "None yet.");
}

export function browse() {
  const { types, relations } = engine.schema;
  const name = el("input", { placeholder: "A name, synonym, title or id", required: true });
  const labels = el("div.stack");
  const lookUp = nameBox(name, undefined, ({ id, kind }) =>
    go(kind === "label" ? labelAddress(id) : conceptAddress(id, kind)));

  async function page(after, signal) {
    const found = await get("labels", { after, limit: PAGE }, signal);
    return [
      el("ul.listing", found.labels.map((label) => el("li", labelLink(label),
        label.vertices.length > 0
          && el("span.muted.small", counted(label.vertices.length, "vertex", "vertices"))))),
      el("div.row.spread.small",
        after ? el("a", { href: address("browse") }, "← From the start") : el("span"),
        found.next && el("a", { href: address("browse", { after: found.next }) }, "Next →")),
    ];
  }

  const element = el("div.stack",
    takeNews(),
    el("h1", "Browse"),
    form(".fields", () => go(conceptAddress(name.value.trim(), "instance")),
      field("Look up a concept or a label", lookUp),
      el("button", { type: "submit" }, "Look up"),
      el("a.button", { href: address("edges") }, "Find edges")),
    el("div.columns",
      section(counted(engine.status.labels ?? 0, "label"), labels),
      el("div.stack",
        section(counted(types.all.length, "type"), tree(types, "type")),
        section(counted(relations.all.length, "relation"), tree(relations, "relation")))));
  async function show({ parameters }, signal) {
    const hadFocus = labels.contains(document.activeElement);
    await load(labels, signal, () => page(parameters.after, signal));
    if (hadFocus && !signal.aborted) labels.querySelector("a")?.focus();
  }
  return { element, show };
}
