// What a user may do about a reading. Each correction gives a new text, which is read afresh.

import { post } from "../shell/api.js";
import { partsNaming, partsOf } from "./readings.js";
import { rewritten } from "./rewriting.js";

/**
 * @import { Meaning, Parsed, Part } from "./readings.js"
 * @import { Change } from "./rewriting.js"
 * @typedef {{name: string, detail?: string, text: () => string | Promise<string>}} Correction
 */

/**
 * An instance's name, if that is read as just this instance; or else its id.
 * @param {string} id
 * @param {string} name
 */
async function unambiguous(id, name) {
  /** @type {Parsed | null} */
  const parsed = await post("parse", { text: name }).catch(() => null);
  const [first, ...rest] = parsed ? partsOf(name, parsed) : [];
  return first?.id === id && !first.others.length && !rest.length ? name : id;
}

/**
 * The two parts that change places to turn a relation round, if it has one edge between two.
 * @param {Meaning} meaning
 * @param {Part[]} all
 */
function endsToExchange({ ends }, all) {
  const named = ends.length === 1 ? ends[0].map((vertex) => partsNaming(vertex, all)) : [];
  const isPlain = named.length && named.every((parts) => parts.length === 1);
  return isPlain && named[0][0] !== named[1][0] ? named.flat() : null;
}

/**
 * @param {Meaning} meaning
 * @param {string} text
 * @param {Part[]} all
 * @returns {Correction[]}
 */
export function correctionsOf(meaning, text, all) {
  const { parts } = meaning;
  const [{ kind, absent }] = parts;
  /** @type {(some: Part[], change: (part: Part) => Change | null) => string} */
  const changed = (some, change) =>
    rewritten(text, all, new Map(some.map((part) => [part, change(part)])));
  /** @type {(name: string, change: (part: Part) => Change | null, some?: Part[]) => Correction} */
  const offer = (name, change, some = parts) => ({ name, text: () => changed(some, change) });

  const offers = [...new Map(parts.flatMap(({ others }) => others))].map(
    /** @returns {Correction} */
    ([id, name]) => ({
      name: `Read as ${name}`,
      detail: id,
      async text() {
        const written = await unambiguous(id, name);
        const unsure = parts.filter(({ others }) => others.some(([other]) => other === id));
        return changed(unsure, () => ({ written }));
      },
    }));
  for (const slip of new Set(parts.flatMap(({ slips }) => slips))) {
    const kept = (/** @type {Part} */ part) => ({ written: part.written.replace(slip, "{$&}") });
    const mended = parts.filter(({ slips }) => slips.includes(slip));
    offers.push(offer(`Keep my spelling “${slip}”`, kept, mended));
  }
  const ends = endsToExchange(meaning, all);
  if (ends) {
    offers.push(offer("Reverse", (end) => ({ written: ends[1 - ends.indexOf(end)].written }), ends));
  }
  if (kind !== "relation") {
    offers.push(offer(absent ? "Do not deny" : "Deny", () => ({ absent: !absent })));
  }
  if (kind === "phrase") {
    offers.push(offer("In any order", () => ({ isQuoted: false })));
  } else if (kind !== "words") {
    offers.push(offer("Just the words", ({ id, name, written }) =>
      ({ isBraced: true, written: kind === "instance" && written === id ? name : written })));
  }
  if (parts.some(({ isBraced }) => isBraced)) {
    offers.push(offer("Look for concepts in it", () => ({ isBraced: false })));
  }
  return [...offers, offer("Remove", () => null)];
}
