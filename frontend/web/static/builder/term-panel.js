// The panel of a query's picked text term: its words, and how they count.

import { el } from "../drawing/elements.js";
import { button, field, flagSwitch, onCommit } from "../widgets/forms.js";

/**
 * @typedef {{text: string, phrase?: boolean, absent?: boolean}} Term
 * @typedef {object} Editor
 * @property {{text_terms: Term[]}} graph
 * @property {() => void} changed
 * @property {() => void} close
 * @property {(term: Term) => void} removeTerm
 */

/**
 * @param {Editor} editor
 * @param {number} at
 */
export function termPanel(editor, at) {
  const term = editor.graph.text_terms[at];
  const input = el("input", { value: term.text });
  onCommit(input, () => {
    const text = input.value.trim();
    if (!text || text === term.text) return;
    term.text = text;
    editor.changed();
  });
  const element = el("div.stack",
    el("div.fields", field("Words", input),
      flagSwitch("In this order", term, "phrase", editor.changed),
      flagSwitch("Denied", term, "absent", editor.changed)),
    el("div.row.spread",
      button("Remove these words", () => editor.removeTerm(term), ".link.danger"),
      button("Done", editor.close, ".link")));
  return { element, refresh() {} };
}
