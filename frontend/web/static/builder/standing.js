// Whether a label's vertex is a known instance, a new instance or a value, and what a value that
// was typed may be a slip for.

import { el, put } from "../drawing/elements.js";
import { completions, nearInstances } from "../language/lexicon.js";
import { ask, button } from "../widgets/forms.js";

const MOST_CHECKED = 10;
/** The vertices whose value was chosen as one. */
export const meantAsValue = new WeakSet();
/** The vertices whose instance was found to be new. */
const fresh = new WeakSet();

/** What a drawing says under a vertex's name. */
export const standingOf = (vertex) =>
  (vertex.value !== undefined ? "value" : vertex.instance && fresh.has(vertex) && "new instance");

const isDoubtful = (vertex) => typeof vertex.value === "string" && !meantAsValue.has(vertex);

/** A line for the panel. `set(content)` fills the vertex, and `redraw` shows what was found out. */
export function standingLine(vertex, set, redraw) {
  const element = el("p.standing.small", { role: "status" });
  let shown = null;

  async function described() {
    const { instance, value, type } = vertex;
    if (instance) {
      const found = await completions(String(instance), { kind: "instance", limit: 1 });
      const isKnown = found[0]?.matched.toLowerCase() === String(instance).toLowerCase();
      fresh[isKnown ? "delete" : "add"](vertex);
      return isKnown
        ? [el("b", "A known instance:"), ` ${found[0].id}`]
        : [el("b", "A new instance."), " Saving adds it to the ontology."];
    }
    if (value === undefined) return "No instance or value: it stands for something of its type.";
    const near = isDoubtful(vertex) ? await nearInstances(value, type) : [];
    return [el("b", "A value,"), " and not an instance.", near.length > 0 && [" Did you mean ",
      near.map(({ id, name }, at) =>
        [at > 0 && " or ", button(name, () => set({ instance: id, name }), ".link", { title: id })]),
      "?"]];
  }

  async function refresh() {
    const key = JSON.stringify([vertex.type, vertex.instance, `${vertex.value}`, isDoubtful(vertex)]);
    if (key === shown) return;
    shown = key;
    const [before, content] = [standingOf(vertex), await described().catch(() => null)];
    if (key !== shown) return;
    put(element, content);
    if (standingOf(vertex) !== before) redraw();
  }

  return { element, refresh };
}

/** Resolves to whether to save: it asks about new text values of a type that has instances. */
export async function confirmValues(vertices, stored) {
  const isStored = ({ type, value }) => stored.some((v) => v.value === value && v.type === type);
  const typed = vertices.filter((each) => isDoubtful(each) && !isStored(each));
  const lines = await Promise.all(typed.slice(0, MOST_CHECKED).map(async ({ type, value }) => {
    const near = await nearInstances(value, type);
    const any = near.length || !type ? near : await completions("", { type }).catch(() => []);
    return any.length > 0 && el("p", `“${value}” is not a known ${type ?? "instance"}.`,
      near.length > 0 && [" Did you mean ", el("b", near.map(({ name }) => name).join(" or ")), "?"]);
  }));
  const advice = el("p.muted.small", "A search for an instance does not find a value. "
    + "To change it, cancel and pick the vertex.");
  return !lines.some(Boolean) || ask("Save as a value?", [lines, advice], "Save as a value");
}
