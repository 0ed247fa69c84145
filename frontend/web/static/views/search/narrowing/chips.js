// The filters in force, each with a button that removes it.

import { nameOf } from "../../../builder/vertices.js";
import { el, put } from "../../../drawing/elements.js";
import { sharedType } from "../../../drawing/folding.js";
import { post } from "../../../shell/api.js";
import { button } from "../../../widgets/forms.js";
import { removing } from "./filters.js";

/**
 * @import { Parsed } from "../../../language/readings.js"
 * @import { Filters } from "./filters.js"
 */

/**
 * A filter with names in the place of ids. Plain words, and what cannot be read, stay as typed.
 * @param {string} text
 */
async function captionFor(text) {
  /** @type {Parsed | null} */
  const parsed = await post("parse", { text }).catch(() => null);
  if (!parsed || parsed.words) return text;
  const [vertex, other] = parsed.graph.vertices;
  if (!vertex || other || !text.startsWith("(") || !text.endsWith(")")) return parsed.notation;
  const [type, name] = [sharedType(vertex), nameOf(vertex)];
  const isNamed = (vertex.any ?? [vertex]).every(({ instance }) => instance);
  return type && type !== name && !isNamed ? `${type}: ${name}` : name;
}

/** @param {(filters: Filters) => void} onChange */
export function filterChips(onChange) {
  /** @type {HTMLElement} */
  const element = el("ul.chips.filters", { "aria-label": "Filters in force", hidden: true });
  /** @type {Map<string, Promise<string>>} */
  const captions = new Map();

  /** @type {(filters: Filters, list: keyof Filters, text: string) => Promise<HTMLElement>} */
  async function chip(filters, list, text) {
    if (!captions.has(text)) captions.set(text, captionFor(text));
    const [caption, not] = [await captions.get(text), list === "exclude" ? "not " : ""];
    return el(not ? "li.chip.denied" : "li.chip.lit", { title: text },
      el("span", not && el("b", not), caption),
      button("×", () => onChange(removing(filters, list, text)), ".link",
        { "aria-label": `Remove the filter ${not}${caption}` }));
  }

  return {
    element,
    /**
     * @param {Filters} filters
     * @param {AbortSignal} signal
     */
    async set(filters, signal) {
      const chips = await Promise.all([
        ...filters.filter.map((text) => chip(filters, "filter", text)),
        ...filters.exclude.map((text) => chip(filters, "exclude", text)),
      ]);
      if (signal.aborted) return;
      element.hidden = !chips.length;
      put(element, chips, chips.length > 1
        && el("li", button("Clear all", () => onChange({ filter: [], exclude: [] }), ".link")));
    },
  };
}
