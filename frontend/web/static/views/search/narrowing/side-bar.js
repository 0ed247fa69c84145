// Beside the results: a box to type a filter in, and the facets. On a phone it is a disclosure.

import { el, put } from "../../../drawing/elements.js";
import { term } from "../../../language/schema.js";
import { post } from "../../../shell/api.js";
import { button, form, submitButton } from "../../../widgets/forms.js";
import { failure } from "../../../widgets/notes.js";
import { queryBox } from "../../../widgets/query-box.js";
import { countFacets, isNumber, valueFields } from "./counts.js";
import { adding } from "./filters.js";
import { facetTree } from "./tree.js";

/**
 * @import { Branch } from "./counts.js"
 * @import { Filters } from "./filters.js"
 */

/**
 * A range of the first field that has numbers, to show how one is written.
 * @param {Branch[]} fields
 */
function exampleRange(fields) {
  for (const { facet, children } of fields) {
    const numbers = children.filter((each) => isNumber(each.facet)).map((each) => +each.facet.id);
    if (numbers[1]) return `(${term(facet.id)}: ${Math.min(...numbers)}..${Math.max(...numbers)})`;
  }
  return null;
}

/**
 * @param {() => Filters} present
 * @param {(filters: Filters) => void} onChange
 * @param {(fields: Branch[]) => void} onFields Hears of the fields that have values.
 */
export function sideBar(present, onChange, onFields) {
  let counting = new AbortController();
  const tree = facetTree(present, onChange);
  const [complaint, scope, example] = [el("div.stack"), el("div.stack.muted.small"), el("p.muted.small")];
  const box = queryBox({
    words: true,
    labels: false,
    "aria-label": "Filter",
    placeholder: "A name, words or a range",
    onEdit: () => put(complaint),
  });

  /** @param {keyof Filters} list */
  async function addTyped(list) {
    const text = box.input.value.trim();
    if (!text) return box.input.focus();
    try {
      await post("parse", { text });
    } catch (error) {
      return put(complaint, failure(error, text));
    }
    box.set("");
    onChange(adding(present(), list, text));
  }

  const opener = button("Narrow the results", () => {
    opener.ariaExpanded = String(opener.ariaExpanded !== "true");
  }, ".opener", { "aria-expanded": "false" });
  const element = el("aside.side", { "aria-label": "Narrow the results" }, opener,
    el("div.stack",
      form(".stack.tight", () => addTyped("filter"), el("h2", "Narrow the results"), box.element,
        el("div.row", submitButton("Keep only", ""), button("Exclude", () => addTyped("exclude"))),
        example),
      complaint, scope, tree.element));

  return {
    element,
    /** @param {object | null} question The query and its options; null if it was refused. */
    async count(question) {
      counting.abort();
      const { signal } = (counting = new AbortController());
      tree.element.ariaBusy = "true";
      const counts = question && await countFacets(question, present(), signal).catch((error) => {
        if (!signal.aborted) put(scope, failure(error));
        return null;
      });
      if (signal.aborted) return;
      tree.set(counts);
      if (!counts) return question || put(scope);
      const { roots, faceted, whole, total, complete } = counts;
      const notes = [
        whole > 0 && whole < total && "The counts are of labels that have the whole query.",
        faceted > whole && `The counts are of the best ${faceted} labels that match in part.`,
        !complete && "The counts are incomplete.",
      ];
      put(scope, notes.filter(Boolean).join(" "));
      const fields = valueFields(roots);
      const range = exampleRange(fields);
      if (range) put(example, "A range: ", el("code", range));
      onFields(fields);
    },
  };
}
