// What the builder asks of a vertex, and does to one.

import { captionOf, isFound, sharedType } from "../drawing/folding.js";
import { usualType } from "../language/lexicon.js";

export const CONTENT_KEYS = ["instance", "name", "value", "min", "max", "like", "word", "quoted"];
const NUMBER = /^-?(0|[1-9]\d{0,14})(\.\d+)?$/;

export const typeOf = (vertex) => sharedType(vertex) ?? usualType(vertex.instance);

export const nameOf = (vertex) => captionOf(vertex) || vertex.type || "anything";

/** Put an instance or a value in the place of the one that the vertex has. */
export function fill(vertex, content) {
  if (isFound(vertex)) for (const key of ["found", "weight"]) delete vertex[key];
  for (const key of CONTENT_KEYS) delete vertex[key];
  Object.assign(vertex, content);
}

/** Typed text as a value. In a query it stays a word, which may be a range, unless after =. */
export function valueOf(text, isQuery) {
  if (!text) return {};
  if (isQuery && /^=(".*"|-?[\d.]+)$/s.test(text)) return valueOf(text.slice(1), false);
  const [, quoted] = text.match(/^"(.*)"$/s) ?? [];
  if (isQuery) return quoted === undefined ? { word: text } : { word: quoted, quoted: true };
  return { value: quoted ?? (NUMBER.test(text) ? Number(text) : text) };
}
