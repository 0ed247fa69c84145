// The alternatives of a query's vertex, of which a label needs only one.

import { el, put } from "../drawing/elements.js";
import { sharedType } from "../drawing/folding.js";
import { completions, instanceNamed } from "../language/lexicon.js";
import { engine } from "../shell/engine.js";
import { combobox } from "../widgets/combobox.js";
import { button, field, onCommit } from "../widgets/forms.js";
import { CONTENT_KEYS, nameOf, valueOf } from "./vertices.js";

/** @typedef {Record<string, unknown> & {any?: Record<string, unknown>[]}} Vertex */

const NAMING_KEYS = ["type", ...CONTENT_KEYS];

/**
 * @param {Vertex} vertex
 * @param {() => void} onChange
 */
export function alternatives(vertex, onChange) {
  /** @type {HTMLInputElement} */
  const input = el("input", { placeholder: "another name or value" });
  const list = el("ul.edges", { "aria-label": "Any of these" });

  function all() {
    const own = Object.entries(vertex).filter(([key]) => NAMING_KEYS.includes(key));
    return vertex.any ?? (own.length ? [Object.fromEntries(own)] : []);
  }

  /** @param {Record<string, unknown>[]} options */
  function set(options) {
    for (const key of [...NAMING_KEYS, "any"]) delete vertex[key];
    Object.assign(vertex, options.length > 1 ? { any: options } : options[0]);
    input.value = "";
    onChange();
  }

  /** @param {{id: string, name: string, type: string | null}} instance */
  const choose = ({ id, name, type }) => set([...all(), { instance: id, name, ...(type && { type }) }]);

  onCommit(input, async () => {
    const text = input.value.trim();
    const named = await instanceNamed(text);
    if (!text || input.value.trim() !== text) return;
    if (named) return choose(named);
    const type = engine.schema.types.find(text)?.name;
    set([...all(), type ? { type } : { type: sharedType(vertex), ...valueOf(text, true) }]);
  });
  const suggest = (/** @type {AbortSignal} */ signal) =>
    (input.value.trim() ? completions(input.value.trim(), { kind: "instance" }, signal) : []);

  return {
    element: field("Alternative", combobox(input, { suggest, choose })),
    list,
    refresh: () => put(list, vertex.any?.map((each) => el("li", nameOf(each), button("×", () => {
      input.focus();
      set(all().filter((other) => other !== each));
    }, ".link", { "aria-label": `Remove ${nameOf(each)}` })))),
  };
}
