// A text field with a list of suggestions, after the WAI-ARIA combobox pattern.

import { el, put } from "../drawing/elements.js";
import { announce, counted } from "./notes.js";

const PAUSE_MS = 60;
const CLOSING_KEYS = ["Enter", "Escape", "ArrowLeft", "ArrowRight", "Home", "End"];
let made = 0;

/**
 * `suggest(signal)` gives items with a `name`, and perhaps an `aside` and a `detail`.
 * `choose(item)` takes one. With `eager`, a click on the field also opens the list. The
 * event `keynet-set` on the field closes it.
 */
export function combobox(input, { suggest, choose, eager = false }) {
  const id = `suggestions-${(made += 1)}`;
  const list = el("ul", { id, role: "listbox", "aria-label": "Suggestions", tabindex: "-1" });
  let [items, active, asking, timer] = [[], -1, null, 0];

  function activate(at) {
    active = at;
    [...list.children].forEach((option, own) => option.setAttribute("aria-selected", own === at));
    if (at < 0) return input.removeAttribute("aria-activedescendant");
    input.setAttribute("aria-activedescendant", `${id}-${at}`);
    list.children[at].scrollIntoView({ block: "nearest" });
  }

  function offer(offered) {
    items = offered;
    put(list, items.map((item, at) => el("li",
      { id: `${id}-${at}`, role: "option", onclick: () => take(item) },
      el("span", item.name, item.aside && el("span.muted", ` ${item.aside}`)),
      item.detail && el("span.muted.small", item.detail))));
    list.hidden = !items.length;
    input.setAttribute("aria-expanded", !list.hidden);
    activate(-1);
  }

  function close() {
    clearTimeout(timer);
    asking?.abort();
    offer([]);
  }

  async function open() {
    clearTimeout(timer);
    asking?.abort();
    const { signal } = (asking = new AbortController());
    // Suggestions are a courtesy: if the engine is in trouble, the search itself will say so.
    const found = await Promise.resolve(suggest(signal)).catch(() => []);
    if (signal.aborted) return;
    offer(found);
    if (found.length) announce(counted(found.length, "suggestion"));
  }

  function take(item) {
    close();
    choose(item);
  }

  input.addEventListener("input", () => {
    clearTimeout(timer);
    asking?.abort();
    activate(-1);
    timer = setTimeout(open, PAUSE_MS);
  });
  input.addEventListener("keydown", (event) => {
    if (event.isComposing) return;
    const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
    if (step && items.length) {
      activate(((active < 0 && step < 0 ? 0 : active) + step + items.length) % items.length);
    } else if (step > 0 && (event.altKey || input.selectionEnd === input.value.length)) {
      open();
    } else if (["Enter", "Tab"].includes(event.key) && active >= 0 && !event.shiftKey) {
      take(items[active]);
    } else if (event.key === "Escape" && items.length) {
      close();
    } else {
      if (CLOSING_KEYS.includes(event.key)) close();
      return;
    }
    event.preventDefault();
    event.stopImmediatePropagation();
  });
  input.addEventListener("click", eager ? open : close);
  input.addEventListener("blur", close);
  input.addEventListener("keynet-set", close);
  list.addEventListener("mousedown", (event) => event.preventDefault());
  const attributes = { role: "combobox", "aria-autocomplete": "list", "aria-controls": id,
    autocomplete: "off", autocapitalize: "off", spellcheck: "false" };
  for (const [name, value] of Object.entries(attributes)) input.setAttribute(name, value);
  close();
  return el("div.combobox", input, list);
}
