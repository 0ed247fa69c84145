// Changing some parts of a text so that the others are still read as they were.
//
// Most parts are replaced where they stand. But parts may share words, braces or a denial, as in
// "no fever, cough or rash". Such a group is written out as a list in which each part stands
// alone: "fever, -(cough), -(rash)". The words that deny are in no part, so they lie in the gaps
// around the denied ones, within their sentence.

/**
 * @import { Part } from "./readings.js"
 * @typedef {Partial<Pick<Part, "written" | "absent" | "isBraced" | "isQuoted">>} Change
 * @typedef {{parts: Part[], start: number, end: number}} Group
 */

const STOP = /[.!?;](?=\s|$)|[。！？；]|\n\s*\n/g;

/** @param {Part} part */
function spelled({ written, absent, isBraced, isQuoted }) {
  const quoted = isQuoted ? `"${written}"` : written;
  const braced = isBraced ? `{${quoted.replace(/[{}]/g, "")}}` : quoted;
  return absent ? `-(${braced.replace(/[()]/g, "")})` : braced;
}

/**
 * A part as it must be written once it has left its group.
 * @param {Part} part
 * @param {Part[]} group
 * @returns {Part}
 */
function alone(part, group) {
  if (!group.some((other) => other !== part && other.start < part.end && part.start < other.end)) {
    return part;
  }
  if (part.kind === "instance") return { ...part, written: part.name };
  return { ...part, isBraced: part.isBraced || part.isQuoted };
}

/**
 * @param {string} text
 * @param {Part[]} parts
 */
function groupsOf(text, parts) {
  /** @type {Group[]} */
  const groups = [];
  for (const part of parts) {
    const last = groups.at(-1);
    const sharesDenial = last && part.absent && last.parts.some(({ absent }) => absent)
      && text.slice(last.end, part.start).search(STOP) < 0;
    if (last && (part.start < last.end || sharesDenial)) {
      last.parts.push(part);
      last.end = Math.max(last.end, part.end);
    } else {
      groups.push({ parts: [part], start: part.start, end: part.end });
    }
  }
  return groups;
}

/**
 * Join two texts across a cut, with one space and no stray comma.
 * @param {string} before
 * @param {string} after
 */
function joined(before, after) {
  const [left, right] = [before.replace(/ +$/, ""), after.replace(/^ +/, "")];
  if (!left) return right.replace(/^[\s,;.]+/, "");
  if (/^($|[,;.!?])/.test(right)) {
    return /[;.!?]$/.test(left) ? left + right.slice(1) : left.replace(/,$/, "") + right;
  }
  return left.endsWith("\n") || right.startsWith("\n") ? left + right : `${left} ${right}`;
}

/**
 * The text with these changes. Null removes a part.
 * @param {string} text
 * @param {Part[]} parts
 * @param {Map<Part, Change | null>} changes
 */
export function rewritten(text, parts, changes) {
  const groups = groupsOf(text, parts);
  let result = text;
  for (const [at, group] of [...groups.entries()].reverse()) {
    if (!group.parts.some((part) => changes.has(part))) continue;
    let { start, end } = group;
    let list = group.parts.filter((part) => changes.get(part) !== null)
      .map((part) => spelled({ ...alone(part, group.parts), ...changes.get(part) })).join(", ");
    if (group.parts.some(({ absent }) => absent)) {
      const [previous, next] = [groups[at - 1]?.end ?? 0, groups[at + 1]?.start ?? text.length];
      const opening = [...text.slice(previous, start).matchAll(STOP)].at(-1);
      const closing = text.slice(end, next).search(STOP);
      start = previous + (opening ? opening.index + opening[0].length : 0);
      end = closing < 0 ? next : end + closing;
      const [follows, precedes] = [!opening && at > 0, closing < 0 && next < text.length];
      if (list) list = `${follows ? ", " : ""}${list}${precedes ? "," : ""}`;
      else if (follows && precedes) list = ",";
    } else if (!list) {
      // An alternative goes with its "or", which would otherwise join its neighbours.
      const earlier = result.slice(0, start).match(/\sor\s+$/i)?.[0];
      if (earlier) start -= earlier.length;
      else end += result.slice(end).match(/^\s+or\s/i)?.[0].length ?? 0;
    }
    const before = result.slice(0, start);
    result = joined(list ? joined(before, list) : before, result.slice(end));
  }
  return result.trim();
}
