// What the page tells its user: counts, notices, errors, and that an answer is incomplete.

import { el, put } from "../drawing/elements.js";

export const figure = (number) => number.toLocaleString("en");

export const counted = (count, noun, plural = `${noun}s`) =>
  `${figure(count)} ${count === 1 ? noun : plural}`;

/** For screen readers. */
export function announce(text) {
  document.querySelector("#announcer").textContent = text;
}

/** The engine's messages start in lower case, unless with a name, which stays as it is. */
const sentence = (text) => text.replace(/^[a-z]+\b(?![:_])/, (word) =>
  word[0].toUpperCase() + word.slice(1)).replace(/[\w'")]$/, "$&.");

function pointed(text, { start, end }) {
  const letters = [...text];
  const part = (from, to) => letters.slice(Math.max(0, from), to).join("");
  return el("pre", start > 60 && "…", part(start - 60, start),
    el("mark", part(start, Math.max(end, start + 1)) || "\u00a0"),
    part(Math.max(end, start + 1), end + 60), letters.length > end + 60 && "…");
}

/** `text` is the query or pattern that the error may point into. */
export function failure(error, text) {
  if (error.status === undefined) console.error(error);
  const [message, ...lines] = error.message.split("\n");
  return el("div.note.error", { role: "alert" },
    el("strong", sentence(message)),
    error.position && text
      ? pointed(text, error.position)
      : lines.length > 0 && el("pre", lines.join("\n")),
    error.mend && el("div", error.mend.split("`").map((s, at) => (at % 2 ? el("code", s) : s))),
    error.further?.map((each) => el("div", sentence(each.message))));
}

export const notices = (texts) => [...new Set(texts)].map((text) => el("p.note", sentence(text)));

/** Above the view: why what it shows may be out of date. Null takes the warning away. */
export function warnOfStaleness(reason) {
  const note = document.querySelector("#stale");
  if (reason && note.hasChildNodes()) return;
  put(note, reason && [el("strong", "This may be out of date."), ` ${sentence(reason)}`]);
}

export const incomplete = (consequence) => el("p.note.warning", { role: "alert" },
  el("strong", "This answer is incomplete."), ` ${consequence}`);

/** Fill a region with what `work` gives, or with its error, unless the user has moved on. */
export async function load(region, signal, work, text) {
  region.setAttribute("aria-busy", "true");
  const content = await work().catch((error) => !signal?.aborted && failure(error, text));
  if (signal?.aborted) return;
  region.removeAttribute("aria-busy");
  put(region, content);
}
