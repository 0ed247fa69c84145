// How plain words were read: the parts of a text, and the meanings that they share.

import { groupBy } from "../drawing/elements.js";
import { captionOf } from "../drawing/folding.js";

/**
 * @typedef {object} Reading As /api/parse gives it, with offsets in code points.
 * @property {number} start
 * @property {number} end
 * @property {"instance" | "type" | "relation" | "value" | "words" | "phrase"} kind
 * @property {string} name
 * @property {string | null} id
 * @property {boolean} absent
 * @property {[string, string][]} others
 *
 * @typedef {{id: string, type?: string, instance?: string, any?: Vertex[]}} Vertex
 * @typedef {{source: string, type: string, target: string}} Edge
 * @typedef {object} Parsed An answer of /api/parse.
 * @property {{vertices: Vertex[], edges: Edge[]}} graph
 * @property {string} notation
 * @property {Reading[]} readings
 * @property {string[]} notices
 * @property {boolean} words
 *
 * @typedef {object} Marks
 * @property {string} written Its words, without braces or quotes.
 * @property {boolean} isBraced
 * @property {boolean} isQuoted
 * @property {string[]} slips Its words that were mended.
 * @typedef {Reading & Marks} Part Its offsets are JavaScript's, and take in braces and quotes.
 *
 * @typedef {object} Meaning What one or more parts were read as.
 * @property {Part[]} parts
 * @property {[Vertex, Vertex][]} ends For a relation: the source and target of each edge.
 * @property {boolean} isAlternative Whether it may take the place of an earlier one.
 */

const BRACED = /\{[^{}]*\}/g;
const QUOTES = /["“”„«»「」]/g;
const SLIP = /^'(.+)' is read as '.+'$/;
const AMBIGUITY = /^['"].+['"] is taken as .+, and not /s;

/**
 * Whether a notice about plain words says only what their parts show.
 * @param {string} notice
 */
export const isAboutPart = (notice) => SLIP.test(notice) || AMBIGUITY.test(notice);

/** @param {string} text */
export const withoutQuotes = (text) => text.replace(QUOTES, "");

/**
 * In the order of the text.
 * @param {string} text
 * @param {Parsed} parsed
 * @returns {Part[]}
 */
export function partsOf(text, { readings, notices }) {
  const offsets = [0];
  for (const letter of text) offsets.push(offsets[offsets.length - 1] + letter.length);
  const braces = [...text.matchAll(BRACED)].map(({ index, 0: all }) => [index, index + all.length]);
  const slips = notices.flatMap((notice) => notice.match(SLIP)?.[1] ?? []);
  const isQuote = (/** @type {number} */ at) => Boolean(text[at]) && !withoutQuotes(text[at]);
  return readings.map((reading) => {
    let [start, end] = [offsets[reading.start], offsets[reading.end]];
    const written = withoutQuotes(text.slice(start, end)).replace(/[{}\s]+/g, " ").trim();
    const isQuoted = reading.kind === "phrase"
      || (reading.absent && isQuote(start - 1) && isQuote(end));
    if (isQuoted && isQuote(start - 1) && isQuote(end)) [start, end] = [start - 1, end + 1];
    const around = braces.filter(([from, to]) => from < end && start < to).flat();
    const words = written.split(/[^\p{L}\p{M}]+/u);
    return {
      ...reading,
      start: Math.min(start, ...around),
      end: Math.max(end, ...around),
      written,
      isQuoted,
      isBraced: around.length > 0,
      slips: slips.filter((slip) => words.includes(slip)),
    };
  }).sort((a, b) => a.start - b.start);
}

/**
 * A concept that is named twice has one meaning, since it is one vertex.
 * @param {Part[]} parts
 * @param {Parsed["graph"]} graph
 * @returns {Meaning[]}
 */
export function meaningsOf(parts, { vertices, edges }) {
  const byId = Object.fromEntries(vertices.map((vertex) => [vertex.id, vertex]));
  const keyOf = (/** @type {Part} */ { kind, id, name, absent }) =>
    JSON.stringify([kind, id ?? name.toLowerCase(), absent]);
  const later = vertices.flatMap(({ any = [] }) => any.slice(1));
  return [...groupBy(parts, keyOf).values()].map((same) => ({
    parts: same,
    isAlternative: later.some((vertex) => partsNaming(vertex, same).length),
    ends: edges.filter(({ type }) => same[0].kind === "relation" && type === same[0].id)
      .map(({ source, target }) => [byId[source], byId[target]]),
  }));
}

/**
 * The parts that a vertex was read from.
 * @param {Vertex} vertex
 * @param {Part[]} parts
 */
export const partsNaming = (vertex, parts) => parts.filter(({ kind, id, name }) => (
  vertex.instance
    ? kind === "instance" && id === vertex.instance
    : (kind === "type" && id === vertex.type) || (kind === "value" && name === captionOf(vertex))));
