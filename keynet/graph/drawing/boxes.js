// The elements of a drawing: vertices, trays, captions and text terms.

import { el } from "./elements.js";
import { isFound, sharedType } from "./folding.js";

const HUES = [25, 60, 110, 150, 195, 235, 275, 310, 350];
const SPOKEN_EDGES = 8;
const MOST_TERMS = 30;

/** So many vertices are easier to scan in columns than in running lines. */
export const isLong = (shown) => shown.length > 40;

function typeMark(type) {
  let hash = 7;
  for (const letter of String(type)) hash = (hash * 33 + letter.codePointAt(0)) % 65521;
  const mark = el("span.kn-type", String(type));
  mark.style.setProperty("--kn-hue", HUES[hash % HUES.length]);
  return mark;
}

const nameOf = (vertex, blank = "anything") => vertex.caption || String(vertex.given.type ?? blank);

/** A button where things are picked, a link where they lead somewhere, and otherwise just text. */
function control(kind, part, { onPick, picked, hrefOf }, ...children) {
  const href = hrefOf?.(kind, part.given);
  const made = el(onPick ? "button" : href ? "a" : "span", {
    class: `kn-${kind}`,
    "data-key": `${kind} ${part.at}`,
    tabindex: (onPick || href) && "-1",
    href,
    ...(onPick && {
      type: "button",
      "aria-pressed": String(picked?.kind === kind && picked.at === part.at),
      onclick: () => onPick({ kind, at: part.at }),
    }),
  }, children);
  made.classList.toggle("kn-lit", part.lit);
  return made;
}

const negation = ({ absent }) => absent === true && el("b.kn-not", "not ");

function vertexBox(vertex, options, inTray) {
  const { instance, value, weight, absent, found } = vertex.given;
  const type = sharedType(vertex.given);
  const isGuess = isFound(vertex.given);
  const loops = vertex.edges.filter((edge) => edge.source === edge.target);
  const note = options.noteOf?.(vertex.given) || (isGuess && !inTray && "found in the text");
  const box = control("vertex", vertex, options,
    !inTray && vertex.caption && type && typeMark(type),
    el("span.kn-name", negation(vertex.given), nameOf(vertex, options.blank)),
    note && el("span.kn-note", note),
    loops.map((loop) => el("span.kn-loop", `↻ ${loop.caption}`)));
  box.classList.toggle("kn-bare", !vertex.caption);
  box.classList.toggle("kn-value", value !== undefined);
  box.classList.toggle("kn-absent", absent === true);
  box.classList.toggle("kn-found", isGuess);
  const longestWord = Math.max(...nameOf(vertex).split(/[\s-]/, 50).map((word) => word.length));
  box.style.setProperty("--kn-word", `min(210px, ${longestWord * 0.55}em + 28px)`);
  box.title = [vertex.caption, instance !== vertex.caption && instance, type,
    value !== undefined && "a value", isGuess && `found in “${found}”`,
    weight < 1 && `weight ${weight}`].filter(Boolean).join(" · ");
  const spoken = vertex.edges.slice(0, SPOKEN_EDGES).map(({ source, caption, target }) =>
    `${nameOf(source)} ${caption} ${nameOf(target)}`);
  box.setAttribute("aria-description", [...(vertex.lit ? ["Matched"] : []), ...spoken].join(". "));
  return box;
}

export function unitBox({ members, shown }, options, toggle) {
  if (members.length === 1) return vertexBox(members[0], options, false);
  const [{ given }] = members;
  const lit = members.filter((member) => member.lit).length;
  const more = members.length - shown.length;
  const total = members.length.toLocaleString("en");
  const count = lit ? `${lit} of ${total} matched` : `${total} vertices`;
  return el(isLong(shown) ? "div.kn-tray.kn-long" : "div.kn-tray",
    el("div.kn-heading", given.type && typeMark(given.type), count,
      isFound(given) && el("i", "found in the text")),
    shown.map((member) => vertexBox(member, options, true)),
    more > 0 && toggle(`+ ${more.toLocaleString("en")} more`));
}

export function captionBox(link, options) {
  const box = control("edge", link.edges[0], options, el("span.kn-name", link.caption));
  box.title = link.caption;
  return box;
}

/** A query's text terms, but for the optional ones. They stand in a row below the graph. */
export function termBoxes(terms, { onPick, picked }) {
  const all = (terms ?? []).map((given, at) => ({ given, at, lit: false }))
    .filter(({ given }) => !given.optional);
  const boxes = all.slice(0, MOST_TERMS).map((term) => {
    const { text, phrase, absent } = term.given;
    const box = control("term", term, { onPick, picked },
      el("span.kn-note", phrase ? "phrase" : "words"),
      el("span.kn-name", negation(term.given), phrase ? `“${text}”` : text));
    box.classList.add("kn-vertex");
    box.classList.toggle("kn-absent", absent === true);
    box.removeAttribute("tabindex");
    return box;
  });
  const more = all.length - boxes.length;
  return [boxes, more > 0 && el("span.kn-note", `and ${more.toLocaleString("en")} more`)];
}

/** Give each part the `size` of its `box`, narrowed to the longest line of its wrapped text. */
export function measure(parts) {
  const range = document.createRange();
  const textWidth = (child) => {
    range.selectNodeContents(child);
    return range.getBoundingClientRect().right - child.getBoundingClientRect().left;
  };
  const widths = parts.map(({ box }) => {
    const slack = Math.min(...[...box.children].map((child) =>
      child.getBoundingClientRect().width - textWidth(child)));
    const isTray = box.classList.contains("kn-tray");
    return Math.ceil(box.getBoundingClientRect().width - (isTray ? 0 : Math.max(0, slack - 1)));
  });
  parts.forEach(({ box }, at) => (box.style.width = `${widths[at]}px`));
  for (const part of parts) {
    part.size = { width: part.box.offsetWidth, height: part.box.offsetHeight };
  }
}
