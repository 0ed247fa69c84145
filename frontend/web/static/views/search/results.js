// An answer: each result with its passage, its drawing, its weight and why it matched.

import { nameOf } from "../../builder/vertices.js";
import { drawing } from "../../drawing/draw.js";
import { el, put } from "../../drawing/elements.js";
import { labelAddress } from "../../shell/addresses.js";
import { hasConcepts } from "../../shell/engine.js";
import { button } from "../../widgets/forms.js";
import { hrefOf, likeAddress, objectLink, titleOf } from "../../widgets/links.js";
import { announce, counted, figure, incomplete, notices } from "../../widgets/notes.js";
import { marked, textsOf } from "../../widgets/passages.js";
import { countText, pager } from "./paging.js";

const REASONS = 8;
const OPENING_CHARS = 220;
const MATCHED_NAMES = 12;

function bar(share) {
  const filled = el("span");
  filled.style.width = `${100 * share}%`;
  return el("span.bar", { "aria-hidden": "true" }, filled);
}

function signed(weight) {
  if (weight > 0 && weight < 0.0005) return "<0.001";
  return `${weight < 0 ? "−" : "+"}${Math.abs(weight).toFixed(3)}`;
}

const isDenial = ({ weight }) => weight < 0;

/** The greatest gains, and every loss. */
function reasons(explanation) {
  const gains = explanation.filter((reason) => !isDenial(reason));
  const rest = gains.length > REASONS + 1 ? gains.splice(REASONS) : [];
  const restWeight = rest.reduce((sum, reason) => sum + reason.weight, 0);
  const greatest = Math.max(explanation[0].weight, -explanation.at(-1).weight, restWeight);
  const line = (added, ...what) => el(added < 0 ? "li.loss" : "li",
    el("span.number", signed(added)),
    bar(Math.abs(added) / greatest),
    el("span", what));
  const lineOf = ({ weight, fragment, substitution }) =>
    line(weight, el("code", fragment), substitution && el("span.muted", substitution));
  return el("ul.reasons",
    gains.map(lineOf),
    rest.length > 0
      && line(restWeight, el("span.muted", counted(rest.length, "smaller fragment"))),
    explanation.filter(isDenial).map(lineOf));
}

function denials(explanation) {
  const names = explanation.filter(isDenial)
    .map(({ fragment }) => fragment.replace(/^not [("{](.*)[)"}]$/s, "$1"));
  const distinct = [...new Map(names.map((name) => [name.toLowerCase(), name])).values()];
  return names.length > 0 && el("p.loss.small", `Has what you denied: ${distinct.join(", ")}`);
}

/** The start of a label's text, for a result whose text has none of the query's words. */
function opening(label) {
  const text = textsOf(label ?? {}).map((each) => each.text).join(" ").trim();
  const start = [...text.slice(0, 2 * OPENING_CHARS)].slice(0, OPENING_CHARS).join("");
  return text && el("p.snippet.muted", start === text ? text : `${start.replace(/\s+\S*$/, "")}…`);
}

function matchedNames({ label, matched }) {
  const names = [...new Set(matched.vertices.map((at) => nameOf(label.vertices[at])))];
  const more = names.splice(MATCHED_NAMES).length;
  return names.length > 0 && el("ul.chips", { "aria-label": "Matched vertices" },
    names.map((name) => el("li.chip.lit", name)), more > 0 && el("li.chip.more", `+ ${more} more`));
}

/** A button, and the region that it fills with `content()` or empties. */
function disclosure(name, content) {
  const region = el("div.why", { hidden: true });
  const toggle = button(name, () => {
    region.hidden = !region.hidden;
    toggle.ariaExpanded = String(!region.hidden);
    put(region, !region.hidden && content());
  }, ".link", { "aria-expanded": "false" });
  return { toggle, region };
}

function graphOf(found, isListing) {
  const { label, matched } = found;
  return [
    drawing(label, { name: titleOf(found), matched, hrefOf }),
    !matched.vertices.length && !found.snippet && !isListing
      && el("p.muted.small", "Nothing is lit: this label is like the query only in general ways."),
  ];
}

function result(found, at, isListing) {
  const { id, weight, url, label, matched, snippet, explanation } = found;
  const isInTitle = snippet?.text === titleOf(found).replace(/\s/g, " ");
  const link = el("a", { href: labelAddress(id) }, isInTitle ? marked(snippet) : titleOf(found));
  const passage = snippet && !isInTitle ? el("p.snippet", marked(snippet)) : opening(label);
  const why = explanation.length > 0 && disclosure("Why it matched", () => reasons(explanation));
  const hasGraph = label?.vertices.length > 0;
  // Beside a text, a graph is drawn unasked only if its edges matched.
  const folded = hasGraph && textsOf(label).length > 0 && !matched.edges.length
    && disclosure("Graph", () => graphOf(found, isListing));
  return el("li.card.result",
    el("header",
      el("span.rank", figure(at + 1)),
      el("div", el("h3", link), found.title && el("span.muted.small", id)),
      !isListing && el("div.weight", { title: "The weight, from 0 to 1" },
        el("span.unseen", "Weight "), bar(weight), el("b", weight.toFixed(weight < 0.01 ? 3 : 2)))),
    passage,
    hasGraph && (folded ? matchedNames(found) : graphOf(found, isListing)),
    denials(explanation),
    el("footer.row",
      why?.toggle,
      folded?.toggle,
      el("a", { href: likeAddress(id) }, "More like this"),
      url && el("span.object", objectLink(url))),
    why?.region,
    folded?.region);
}

function advice({ offset, exact, filter, exclude }) {
  if (offset) return "There are none this far down the list.";
  if (filter.length || exclude.length) return "None is left by these filters. Remove one of them.";
  if (exact) return "None contains the whole query. Switch off Exact to rank the near misses.";
  return `None shares any part of the query. ${hasConcepts()
    ? "Broaden it, or use other words or more general names." : "Try other words."}`;
}

/**
 * One page of results. `counting` resolves to the answer's counts, which are filled in when they
 * come, or to null. `about` ends the heading, and `sorter` stands beside it.
 */
export function results(answer, request, { counting, addressAt, isListing, about, sorter }) {
  const { offset, top } = request;
  const count = answer.results.length;
  const items = answer.results.map((found, at) => result(found, offset + at, isListing));
  const heading = el("h2.count", { tabindex: "-1" },
    count ? `Labels ${figure(offset + 1)} to ${figure(offset + count)}` : "No labels", about);
  const pages = el("nav.row.pager", { "aria-label": "Pages" },
    pager(request, count && offset + count + (count === top), addressAt));
  const list = el("ol.stack", items);
  counting.then((counts) => {
    if (counts) {
      const isPlain = isListing || Boolean(about);
      const [main, rest] = countText(counts, isPlain);
      put(heading, main, about, rest && el("span.muted", el("span", "; "), rest));
      if (counts.complete) put(pages, pager(request, counts.total, addressAt));
      const firstNear = counts.complete && counts.whole && !isPlain
        && items[Math.max(0, counts.whole - offset)];
      if (firstNear) firstNear.before(el("li.divider", "These match only in part"));
    }
    announce(heading.textContent);
  });
  return [
    !answer.complete
      && incomplete("A node did not answer or time ran out, so better labels may be missing."),
    notices(answer.notices),
    el("div.row.spread", heading, count > 0 && sorter),
    !count && answer.complete && el("p.muted", advice(request)),
    list,
    answer.results.some(({ matched }) => matched?.vertices.length)
      && el("span.legend.muted.small", "matched part"),
    pages,
  ];
}
