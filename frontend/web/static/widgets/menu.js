// A button that opens a menu, after the WAI-ARIA menu button pattern.

import { el } from "../drawing/elements.js";

const MARGIN_PX = 12;

/** @typedef {{name: string, detail?: string, choose: () => void}} Item */

/**
 * @param {HTMLElement} opener
 * @param {Item[]} items
 * @param {() => void} close
 * @returns {HTMLElement}
 */
function menuOf(opener, items, close) {
  const leave = () => {
    opener.focus();
    close();
  };
  /** @type {HTMLElement[]} */
  const entries = items.map(({ name, detail, choose }) => el("button", {
    type: "button",
    role: "menuitem",
    tabindex: "-1",
    onclick() {
      leave();
      choose();
    },
  }, el("span", name), detail && el("span.muted.small", detail)));

  /** @param {KeyboardEvent} event */
  function onkeydown(event) {
    const at = entries.findIndex((entry) => entry === event.target);
    const next = { ArrowDown: at + 1, ArrowUp: at - 1, Home: 0, End: -1 }[event.key];
    if (next !== undefined) entries.at(next % entries.length)?.focus();
    else if (["Escape", "Tab"].includes(event.key)) leave();
    else return;
    if (event.key !== "Tab") event.preventDefault();
  }

  return el("div", { role: "menu", "aria-label": opener.textContent, onkeydown }, entries);
}

/**
 * The button in a holder. `items` is asked each time that the menu opens.
 * @param {HTMLElement} opener
 * @param {() => Item[]} items
 * @returns {HTMLElement}
 */
export function withMenu(opener, items) {
  /** @type {HTMLElement} */
  const holder = el("div.with-menu", opener);
  /** @type {HTMLElement | null} */
  let menu = null;

  function close() {
    const closing = menu;
    menu = null;
    closing?.remove();
    opener.ariaExpanded = "false";
  }

  function open() {
    menu = holder.appendChild(menuOf(opener, items(), close));
    opener.ariaExpanded = "true";
    const room = document.documentElement.clientWidth - holder.getBoundingClientRect().left;
    menu.style.left = `${Math.min(0, room - MARGIN_PX - menu.offsetWidth)}px`;
    menu.querySelector("button")?.focus();
  }

  Object.assign(opener, { ariaHasPopup: "menu", ariaExpanded: "false" });
  opener.addEventListener("click", () => {
    if (!menu) return open();
    opener.focus();
    close();
  });
  // Safari gives no focus to a button that is pressed, which would close the menu under the press.
  holder.addEventListener("mousedown", (event) => event.preventDefault());
  holder.addEventListener("focusout", ({ relatedTarget }) => {
    if (!(relatedTarget instanceof Node && holder.contains(relatedTarget))) close();
  });
  return holder;
}
