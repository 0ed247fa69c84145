// Labels that are found by their title or id, and not by what they are about.

import { el } from "../drawing/elements.js";
import { completions } from "../language/lexicon.js";
import { fold } from "../language/schema.js";
import { labelLink, likeAddress } from "./links.js";

const LEAST_CHARS = 2;
const MOST_CHARS = 2000;

/** As a combobox shows them. They are a courtesy, so a failure gives none. */
export async function labelsCalled(typed, limit, signal) {
  const text = typed.trim();
  if (text.length < LEAST_CHARS || text.length > MOST_CHARS) return [];
  const found = await completions(text, { kind: "label", limit }, signal).catch(() => []);
  return found.map((each) => ({
    ...each,
    detail: `open the label${each.id === each.name ? "" : ` · ${each.id}`}`,
    isExact: fold(each.matched) === fold(text),
  }));
}

/** Suggestions of both kinds. A label that has just the typed title or id comes first. */
export const amongConcepts = (labels, concepts) =>
  [...labels.filter((each) => each.isExact), ...concepts, ...labels.filter((each) => !each.isExact)];

export const titledList = (labels) => labels.length > 0 && el("section.card.titled",
  el("h2", "Labels with such a title or id"),
  el("ul.listing", labels.map(({ id, name }) => el("li",
    el("div", labelLink({ id, title: name }), id !== name && el("span.muted.small", ` ${id}`)),
    el("a.small", { href: likeAddress(id), "aria-label": `More like ${name}` }, "More like this")))));
