// A label's text, and passages of it with some words marked.

import { el } from "../drawing/elements.js";

/** The keys that the engine searches as text. They may have a prefix, as `dcterms:abstract` has. */
const TEXT_KEY = /(?:^|:)([Tt]ext|[Aa]bstract|[Dd]escription|[Ss]ummary)$/;

/**
 * Each key that holds text, with its heading and its text. A list of texts makes paragraphs.
 * @param {Record<string, unknown>} label
 */
export const textsOf = (label) => Object.entries(label).flatMap(([key, value]) => {
  const [name, parts] = [key.match(TEXT_KEY)?.[1], [value].flat()];
  if (!name || !parts.every((part) => typeof part === "string")) return [];
  return { key, heading: name[0].toUpperCase() + name.slice(1), text: parts.join("\n\n") };
});

/**
 * A snippet's text and `mark` elements. Its marks count code points.
 * @param {{text: string, marks: [number, number][]}} snippet
 * @returns {(string | HTMLElement)[]}
 */
export function marked({ text, marks }) {
  const letters = [...text];
  return [0, ...marks.flat()].map((cut, at, cuts) => {
    const piece = letters.slice(cut, cuts[at + 1]).join("");
    return at % 2 ? el("mark", piece) : piece;
  });
}
