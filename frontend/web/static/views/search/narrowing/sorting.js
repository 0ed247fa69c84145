// The choice of order: the best match first, or by the values of a type.

import { el, put } from "../../../drawing/elements.js";
import { option } from "../../../widgets/forms.js";

/** @import { Branch } from "./counts.js" */

/** @param {(sort: string) => void} onChange */
export function sortChoice(onChange) {
  /** @type {HTMLSelectElement} */
  const select = el("select", { id: "sort", onchange: () => onChange(select.value) });
  const element = el("div.inline.sort", el("label.muted", { for: select.id }, "Sort by"), select);
  /** @type {Set<string>} */
  const names = new Set();
  let [sort, unsorted] = ["", ""];

  function render() {
    element.hidden = !names.size;
    put(select, option("", unsorted), [...names].map((name) =>
      [option(name, `${name}, ascending`), option(`-${name}`, `${name}, descending`)]));
    select.value = sort;
  }

  return {
    element,
    /** @param {Branch[]} fields */
    offer(fields) {
      const known = names.size;
      for (const { facet } of fields) names.add(facet.id);
      if (names.size > known) render();
    },
    /**
     * @param {string} given
     * @param {boolean} isListing
     */
    set(given, isListing) {
      [sort, unsorted] = [given, isListing ? "Order of adding" : "Best match"];
      if (sort) names.add(sort.replace(/^-/, ""));
      render();
    },
  };
}
