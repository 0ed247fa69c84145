// An answer: each result drawn, with its weight and why it matched.

import { drawing } from "../../drawing/draw.js";
import { el, put } from "../../drawing/elements.js";
import { hrefOf, labelLink, likeAddress, objectLink, titleOf } from "../../widgets/links.js";
import { announce, counted, incomplete, notices } from "../../widgets/notes.js";

export const PAGE = 10;
const REASONS = 8;

function bar(share) {
  const filled = el("span");
  filled.style.width = `${100 * share}%`;
  return el("span.bar", { "aria-hidden": "true" }, filled);
}

function reasons(explanation) {
  const rest = explanation.length > REASONS + 1 ? explanation.slice(REASONS) : [];
  const restWeight = rest.reduce((sum, reason) => sum + reason.weight, 0);
  const greatest = Math.max(explanation[0].weight, restWeight);
  const line = (added, ...what) => el("li",
    el("span.number", added && added < 0.0005 ? "<0.001" : `+${added.toFixed(3)}`),
    bar(added / greatest),
    el("span", what));
  return el("ul.reasons",
    explanation.slice(0, explanation.length - rest.length).map((reason) => line(reason.weight,
      el("code", reason.fragment),
      reason.substitution && el("span.muted", reason.substitution))),
    rest.length > 0
      && line(restWeight, el("span.muted", counted(rest.length, "smaller fragment"))));
}

function result(found, at) {
  const { id, weight, url, label, matched, explanation } = found;
  const why = el("div.why", { hidden: true });
  const toggle = el("button.link", {
    type: "button",
    "aria-expanded": "false",
    onclick() {
      why.hidden = !why.hidden;
      toggle.ariaExpanded = String(!why.hidden);
      put(why, reasons(explanation));
    },
  }, "Why it matched");
  return el("li.card.result",
    el("header",
      el("span.rank", at + 1),
      el("div", el("h3", labelLink(found)), found.title && el("span.muted.small", id)),
      el("div.weight", { title: "The weight, from 0 to 1" },
        el("span.unseen", "Weight "), bar(weight), el("b", weight.toFixed(weight < 0.01 ? 3 : 2)))),
    label && drawing(label, { name: titleOf(found), matched, hrefOf }),
    matched?.vertices.length === 0
      && el("p.muted.small", "Nothing is lit: this label is like the query only in general ways."),
    el("footer.row",
      explanation.length > 0 && toggle,
      el("a", { href: likeAddress(id) }, "More like this"),
      objectLink(url)),
    why);
}

/** `more` is the address of a longer list, and `about` ends the heading. */
export function results(answer, { top, exact }, more, about = "") {
  const count = answer.results.length;
  const isCut = count === top;
  const heading = count ? `${isCut ? "The best " : ""}${counted(count, "label")}` : "No labels";
  const advice = exact
    ? "None contains the whole query. Switch off Exact to rank the near misses."
    : "None shares any part of the query. Broaden it, or use more general names.";
  announce(heading);
  return [
    !answer.complete
      && incomplete("A node did not answer or time ran out, so better labels may be missing."),
    notices(answer.notices),
    el("div.row.spread",
      el("h2", { tabindex: "-1" }, heading, about),
      count > 0 && el("span.legend.muted.small", "matched part")),
    !count && answer.complete && el("p.muted", advice),
    el("ol.stack", answer.results.map(result)),
    isCut && el("div.centred", el("a.button", { href: more }, "Show more")),
  ];
}
