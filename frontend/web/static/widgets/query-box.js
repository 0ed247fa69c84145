// The box for a query or a pattern. It completes the name at the caret.

import { el } from "../drawing/elements.js";
import { atCaret } from "../language/caret.js";
import { completions } from "../language/lexicon.js";
import { go, labelAddress } from "../shell/addresses.js";
import { engine } from "../shell/engine.js";
import { combobox } from "./combobox.js";
import { amongConcepts, labelsCalled } from "./titled.js";

const SHOWN = 10;
const LABELS = 4;

/** Of relations, first those that the ontology allows at the vertex before them. */
async function relations(prefix, { neighbour, backward }, signal) {
  const { schema } = engine;
  const type = schema.types.find(neighbour)?.name;
  const fits = ({ id }) => schema.admits(id, backward ? "range" : "domain", type, true);
  const found = await completions(prefix, { kind: "relation", limit: 100 }, signal);
  return found.sort((a, b) => fits(b) - fits(a)).slice(0, SHOWN).map((each) => {
    const ends = ["domain", "range"].map((side) => schema.bounds(each.id, side)[0]?.join(", "));
    const detail = ends.some(Boolean) ? ends.map((end) => end ?? "any").join(" → ") : "relation";
    return { ...each, detail };
  });
}

function lookUp(prefix, place, signal) {
  if (place.within === "relation") return relations(prefix, place, signal);
  const type = engine.schema.types.find(place.type)?.name;
  if (!type && !prefix) return place.within === "words" ? [] : completions("", { kind: "type" });
  const kind = place.within === "type" ? "type" : type && "instance";
  return completions(prefix, { kind, type }, signal).then((found) =>
    found.filter((each) => place.within === "words" || each.kind !== "relation"));
}

/**
 * With `words`, it also takes plain words, and suggests `labels` for them. Enter submits, and
 * Shift+Enter starts a line.
 */
export function queryBox({ words, labels = true, onEdit, ...attributes }) {
  const input = el("textarea", { rows: 1, enterkeyhint: "search", ...attributes });

  function fit() {
    input.style.height = "auto";
    if (input.value) input.style.height = `${input.scrollHeight + 2}px`;
  }

  async function suggest(signal) {
    const [text, caret] = [input.value, input.selectionStart];
    const place = atCaret(text, caret, { words });
    const titled = labels && place?.within === "words" ? labelsCalled(text, LABELS, signal) : [];
    const lists = await Promise.all((place?.starts ?? []).map(async (start) => {
      const found = await lookUp(text.slice(start, caret).replace(/^"/, ""), place, signal);
      return found.map((item) => ({ ...item, place, start, before: text }));
    }));
    return amongConcepts(await titled, lists.find((list) => list.length) ?? []);
  }

  function choose({ id, text, kind, place, start, before }) {
    if (kind === "label") return go(labelAddress(id));
    const end = place.end + input.value.length - before.length;
    const isLast = end >= input.value.length;
    // A comma keeps one name from running into the next.
    const parting = place.within === "words" && isLast ? (kind === "instance" ? ", " : " ") : "";
    const name = place.within === "words" ? unquoted(text) : text;
    input.setRangeText(name + place.closing + parting, start, Math.max(start, end), "end");
    edited();
  }

  function edited() {
    fit();
    onEdit?.();
  }

  const element = combobox(input, { suggest, choose });
  element.classList.add("query");
  input.addEventListener("input", edited);
  input.addEventListener("keydown", (event) => {
    if (event.key !== "Enter" || event.shiftKey || event.isComposing) return;
    event.preventDefault();
    input.form.requestSubmit();
  });
  new ResizeObserver(() => requestAnimationFrame(fit)).observe(element);
  return {
    element,
    input,
    set(text) {
      if (input.value !== text) {
        input.value = text;
        input.dispatchEvent(new Event("keynet-set"));
      }
      fit();
    },
  };
}

const unquoted = (text) => (text[0] === '"' ? text.slice(1, -1).replace(/\\(.)/g, "$1") : text);

/** A field for one name, of that `kind`; or else for that of any concept or label. */
export function nameBox(input, kind, onChoose) {
  return combobox(input, {
    async suggest(signal) {
      if (!input.value && kind !== "relation") return [];
      const labels = kind ? [] : labelsCalled(input.value, LABELS, signal);
      const concepts = await completions(input.value, { kind }, signal);
      return amongConcepts(await labels, concepts);
    },
    choose(item) {
      input.value = unquoted(item.text);
      onChoose?.(item);
    },
  });
}
