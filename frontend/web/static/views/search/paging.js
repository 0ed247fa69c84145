// How many labels an answer has, and the links to its other pages.

import { el } from "../../drawing/elements.js";
import { counted, figure } from "../../widgets/notes.js";

export const PAGE = 10;
export const MAX_TOP = 10_000;
export const MAX_OFFSET = 100_000;
/** So many pages on each side of the present one have a link. */
const NEAR_PAGES = 2;

/**
 * A heading, and the lesser rest of it.
 * @param {{total: number, whole: number, complete: boolean}} counts
 * @param {boolean} isPlain Whether whole matches and near misses are not told apart.
 */
export function countText({ total, whole, complete }, isPlain) {
  const least = complete ? "" : "At least ";
  const near = total - whole;
  const match = near === 1 ? "matches" : "match";
  if (!total) return ["No labels"];
  if (isPlain) return [least + counted(total, "label")];
  if (!whole) return [`${least}${counted(near, "label")} ${match} in part`, "none has the whole query"];
  return [`${least}${counted(whole, "label")} ${whole === 1 ? "has" : "have"} the whole query`,
    near ? `${figure(near)} more ${match} in part` : ""];
}

/**
 * @param {{offset: number, top: number}} page
 * @param {number} total How many labels there are known to be.
 * @param {(offset: number) => string} addressAt
 */
export function pager({ offset, top }, total, addressAt) {
  const last = Math.floor(Math.min(Math.max(0, total - 1), MAX_OFFSET) / top);
  const present = Math.ceil(offset / top);
  if (!last && !present) return null;
  const near = Array.from({ length: 2 * NEAR_PAGES + 1 }, (_, at) => present - NEAR_PAGES + at);
  const pages = [0, ...near.filter((page) => page > 0 && page <= last)];
  const before = Math.max(0, Math.min(offset - top, last * top));
  return [
    offset > 0 && el("a.button", { href: addressAt(before), rel: "prev" }, "Previous"),
    pages.map((page, at) => [page > pages[at - 1] + 1 && el("span.muted", "…"), el("a.page", {
      href: addressAt(page * top),
      "aria-label": `Page ${page + 1}`,
      "aria-current": page === present && "page",
    }, figure(page + 1))]),
    offset + top < total && offset + top <= MAX_OFFSET
      && el("a.button", { href: addressAt(offset + top), rel: "next" }, "Next"),
  ];
}
