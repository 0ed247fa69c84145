// Links to labels, concepts and objects.

import { el } from "../drawing/elements.js";
import { engine } from "../shell/engine.js";
import { address, conceptAddress, labelAddress, webAddress } from "../shell/addresses.js";

export const titleOf = (label) => String(label.title || label.id);

export const labelLink = (label) => el("a", { href: labelAddress(label.id) }, titleOf(label));

export const conceptLink = (id, kind, name) =>
  el("a", { href: conceptAddress(id, kind), title: name && id }, name || id);

export const likeAddress = (id) => address("search", { like: String(id) });

/** An address that is not of the web is shown, and cannot be followed. */
export function objectLink(url) {
  if (!url) return null;
  const web = webAddress(url);
  if (!web) return el("span.muted", String(url));
  const attributes = { href: web.href, target: "_blank", rel: "noopener noreferrer" };
  return el("a", attributes, web.hostname.replace(/^www\./, ""),
    el("span", { "aria-hidden": "true" }, "\u00a0↗"), el("span.unseen", " (opens a new tab)"));
}

/** Where a part of a drawing leads. */
export function hrefOf(kind, { type, instance, value }) {
  if (kind === "edge") {
    const relation = engine.schema.relations.find(type);
    return relation && conceptAddress(relation.name, "relation");
  }
  if (instance) return conceptAddress(instance, "instance");
  return type && value === undefined ? conceptAddress(type, "type") : null;
}

export function chips(links) {
  for (const link of links) link.classList.add("chip");
  return links.length > 0 && el("ul.chips", links.map((link) => el("li", link)));
}

/** Pairs of a term and its description. Those with no description are left out. */
export function facts(pairs) {
  const given = pairs.filter(([, value]) => value);
  return given.length > 0 && el("dl.facts", given.map(([term, value]) =>
    [el("dt", term), el("dd", value)]));
}

export const section = (title, ...content) => el("section.card", el("h2", title), content);
