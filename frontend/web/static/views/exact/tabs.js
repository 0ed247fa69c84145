// The ways to ask an exact question: a pattern, each stored template, and a route.

import { el, put } from "../../drawing/elements.js";
import { address } from "../../shell/addresses.js";
import { get } from "../../shell/api.js";

/** The heading of these views. `fill(current)` gives the engine's `templates` and `graphs`. */
export function exactHeading() {
  const tabs = el("nav.tabs", { "aria-label": "Ways to ask" });
  async function fill(current, signal) {
    const [{ definitions }, { graphs }] =
      await Promise.all([get("definitions", {}, signal), get("graphs", {}, signal)]);
    const templates = definitions.filter(({ kind }) => ["template", "query"].includes(kind));
    const links = [
      ["Pattern", address("match")],
      ...(graphs.length ? [["Route", address("route")]] : []),
      ...templates.map(({ name }) => [name, address("template", {}, name)]),
    ];
    tabs.hidden = links.length < 2;
    put(tabs, links.map(([text, href]) =>
      el("a", { href, "aria-current": href === current && "page" }, text)));
    return { templates, graphs };
  }
  return { element: [el("h1", "Exact matches"), tabs], fill };
}
