// Under the search box: how plain words were read. Each meaning has a menu that corrects it.

import { nameOf } from "../../builder/vertices.js";
import { el, groupBy, put } from "../../drawing/elements.js";
import { correctionsOf } from "../../language/corrections.js";
import { meaningsOf, partsOf, withoutQuotes } from "../../language/readings.js";
import { button } from "../../widgets/forms.js";
import { withMenu } from "../../widgets/menu.js";
import { figure } from "../../widgets/notes.js";

/** @import { Meaning, Parsed, Part } from "../../language/readings.js" */

/** A longer list is sorted into rows, each of which shows so many until it is opened. */
const [MOST_IN_ONE_ROW, FOLDED, FOLDED_ON_PHONE] = [12, 8, 4];
const ONLY_ROW = "Read as";
const ROWS = [ONLY_ROW, "Concepts", "Denied", "Words"];
const PHONE_PX = 700;
const MOST_EDGES = 3;

const isWords = (/** @type {Part} */ { kind }) => kind === "words" || kind === "phrase";

/** @param {Meaning} meaning */
const isUnsure = ({ parts }) => parts.some(({ others, slips }) => others.length || slips.length);

/**
 * A short list keeps the order of the text. In a long one, what most needs a look comes first.
 * @param {Meaning[]} meanings
 * @returns {Map<string, Meaning[]>}
 */
function rowsOf(meanings) {
  if (meanings.length <= MOST_IN_ONE_ROW) return groupBy(meanings, () => ONLY_ROW);
  return groupBy(meanings.toSorted((a, b) => Number(isUnsure(b)) - Number(isUnsure(a))), rowOf);
}

/** @param {Meaning} meaning */
const rowOf = ({ parts: [part] }) =>
  (part.absent ? "Denied" : isWords(part) ? "Words" : "Concepts");

/** @param {Meaning} meaning */
function caption({ parts: [{ kind, name }], ends }) {
  if (kind === "phrase") return `“${withoutQuotes(name)}”`;
  const edges = ends.map(([source, target]) => `${nameOf(source)} → ${name} → ${nameOf(target)}`);
  return edges.slice(0, MOST_EDGES).join("; ") + (edges.length > MOST_EDGES ? "; …" : "") || name;
}

/**
 * @param {Meaning} meaning
 * @returns {HTMLElement}
 */
function chip(meaning) {
  const { parts } = meaning;
  const { kind, id, name, absent, written, slips } = parts.find((p) => p.slips.length) ?? parts[0];
  const others = new Map(parts.flatMap((part) => part.others)).size;
  const isReworded = withoutQuotes(name).toLowerCase() !== written.toLowerCase();
  const about = [
    kind === "instance" ? "concept" : kind,
    isReworded && `${slips.length ? "mended from" : "from"} “${written}”`,
    others > 0 && `or ${others} other${others > 1 ? "s" : ""}`,
  ].filter(Boolean).join(" · ");
  const kinds = [!isWords(parts[0]) && ".known", absent && ".denied",
    isUnsure(meaning) && ".unsure"].filter(Boolean).join("");
  return el(`button.meaning${kinds}`, { type: "button", title: id },
    el("span", absent && el("b", "not "), meaning.isAlternative && el("b", "or "), caption(meaning)),
    " ", el("small", about));
}

/** @param {(text: string) => void} onCorrect */
export function readingList(onCorrect) {
  /** @type {HTMLElement} */
  const element = el("section.readings", { "aria-label": "How the words were read", hidden: true });
  /** The rows that the user has opened. */
  const opened = new Set();
  /** @type {string | null} */
  let shown = null;
  const stops = () => [...element.querySelectorAll("button")];

  /** @param {Map<string, Meaning[]>} rows @param {(meaning: Meaning) => HTMLElement} control */
  function render(rows, control) {
    const focused = stops().findIndex((each) => each === document.activeElement);
    const folded = innerWidth > PHONE_PX ? FOLDED : FOLDED_ON_PHONE;
    const most = rows.has(ONLY_ROW) ? MOST_IN_ONE_ROW : folded;
    put(element, ROWS.filter((row) => rows.has(row)).map((row) => {
      const all = rows.get(row) ?? [];
      const [isLong, isOpen] = [all.length > most + 1, opened.has(row)];
      function toggle() {
        opened[isOpen ? "delete" : "add"](row);
        render(rows, control);
        const list = element.querySelector(`[aria-label="${row}"]`);
        list?.querySelectorAll("button")[most]?.focus();
      }
      const folder = isOpen ? "Show fewer" : `+ ${figure(all.length - most)} more`;
      return el("div", el("span.muted.small", row), el("ul.chips", { "aria-label": row },
        (isLong && !isOpen ? all.slice(0, most) : all).map((each) => el("li", control(each))),
        isLong && el("li", button(folder, toggle, ".link", { "aria-expanded": `${isOpen}` }))));
    }));
    if (focused >= 0) (stops()[focused] ?? stops().at(-1))?.focus({ preventScroll: true });
  }

  return {
    element,
    /**
     * @param {string} text
     * @param {Parsed | null} parsed
     */
    set(text, parsed) {
      if (parsed && text === shown) return;
      shown = parsed && text;
      const parts = parsed ? partsOf(text, parsed) : [];
      const meanings = parsed ? meaningsOf(parts, parsed.graph) : [];
      element.hidden = !meanings.length;
      const items = (/** @type {Meaning} */ meaning) => correctionsOf(meaning, text, parts)
        .map((each) => ({ ...each, choose: async () => onCorrect(await each.text()) }));
      render(rowsOf(meanings), (meaning) => withMenu(chip(meaning), () => items(meaning)));
    },
  };
}
