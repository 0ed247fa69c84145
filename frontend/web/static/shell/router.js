// Shows the view that the address names. A view is a function that gives an `element` and a
// `show(place, signal)`. It lives on while only its parameters change, so the focus stays put.

import { el, put } from "../drawing/elements.js";
import { failure, warnOfStaleness } from "../widgets/notes.js";
import { currentPlace } from "./addresses.js";

const frame = () => new Promise(requestAnimationFrame);

function nowhere() {
  const element = el("div.stack",
    el("h1", "There is no such page"),
    el("p", el("a", { href: "#/search" }, "Go to the search")));
  return { element, show() {} };
}

function markNavigation(view) {
  for (const link of document.querySelectorAll("[data-views]")) {
    if (link.dataset.views.split(" ").includes(view)) link.setAttribute("aria-current", "page");
    else link.removeAttribute("aria-current");
  }
}

/** `prepare` is awaited before each view is shown. */
export function route(views, prepare) {
  const main = document.querySelector("main");
  const scrolls = new Map();
  let [shown, showing, isFirst, entry] = [null, null, true, null];

  async function follow() {
    scrolls.set(entry, scrollY);
    entry = history.state?.entry ?? Math.random();
    history.replaceState({ entry }, "");
    showing?.abort();
    const { signal } = (showing = new AbortController());
    const place = currentPlace();
    const key = `${place.view}/${place.id}`;
    const isNew = shown?.key !== key;
    markNavigation(place.view);
    warnOfStaleness(null);
    try {
      await prepare();
      signal.throwIfAborted();
      if (isNew) {
        shown = { key, ...(Object.hasOwn(views, place.view) ? views[place.view] : nowhere)() };
        put(main, shown.element);
        scrollTo(0, 0);
        if (!isFirst) main.focus({ preventScroll: true });
      }
      isFirst = false;
      await shown.show(place, signal);
    } catch (error) {
      if (signal.aborted) return;
      shown = null;
      const onward = [400, 404].includes(error.status)
        ? el("a.button", { href: "#/browse" }, "Browse what there is")
        : el("button", { type: "button", onclick: follow }, "Try again");
      put(main, el("div.stack", el("h1", "This page cannot be shown"), failure(error),
        el("div", onward)));
    }
    if (signal.aborted) return;
    document.title = `${shown?.title?.() || main.querySelector("h1")?.textContent} · Keynet`;
    if (!scrolls.has(entry)) return;
    await frame().then(frame).then(frame); // by then the drawings have their heights
    if (!signal.aborted) scrollTo(0, scrolls.get(entry));
  }

  history.scrollRestoration = "manual";
  addEventListener("popstate", follow);
  addEventListener("keynet-go", follow);
  follow();
}
