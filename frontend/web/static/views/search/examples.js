// What the search shows before any query: examples made from the engine's own labels.

import { el } from "../../drawing/elements.js";
import { address } from "../../shell/addresses.js";
import { get, labelPath, post } from "../../shell/api.js";
import { engine, hasConcepts } from "../../shell/engine.js";
import { likeAddress, titleOf } from "../../widgets/links.js";
import { textsOf } from "../../widgets/passages.js";

const PLAIN = /^[^,;()]{3,32}$/;
const LONG_WORD = /[\p{L}\p{M}]{5,20}/gu;
const TWO_LONG_WORDS = /(?<![\p{L}-])\p{L}{5,} \p{L}{5,}(?![\p{L}-])/u;
const WORD_SYNTAX = [
  ['"two words"', "just this phrase"],
  ["no word, -word", "labels that have it come lower"],
];
const GRAPH_SYNTAX = [
  ["(Type)", "anything of that type, or of one below it"],
  ["(Type: name)", "that instance, by name, synonym or id"],
  ["(a) -[relation]-> (b)", "an edge; commas part several chains"],
  ["(a or b)", "either of them"],
  ["(Type: 1990..1999)", "a range of values; Bacl* is a wildcard"],
];

/** A label with names from that far through them all: a fuller one of a few, if there is one. */
export async function sample(share, signal) {
  const after = Math.floor(share * (engine.status.labels ?? 0));
  const { labels } = await get("labels", { after, limit: 8 }, signal);
  const fullness = (label) => Math.min(5, label.edges?.length ?? 0);
  const [label] = labels.sort((a, b) => fullness(b) - fullness(a));
  return label && get(labelPath(label.id), { named: true }, signal);
}

const endsOf = (label, edge) => [edge.source, edge.target].map((id) =>
  label.vertices.find((vertex) => String(vertex.id) === String(id)));

async function inWords(label, signal) {
  const names = label.vertices.map(({ name }) => name ?? "").filter((name) => PLAIN.test(name));
  const text = [...new Set(names)].slice(0, 3).join(", ");
  const read = text && await post("parse", { text }, signal);
  return read && !read.notices.length && text;
}

const wordingOf = (label) => String(label.title || (textsOf(label)[0]?.text ?? "")).slice(0, 300);

/** The longest words of its title or text, in their order. */
function keywords(label) {
  const words = [...new Set(wordingOf(label).toLowerCase().match(LONG_WORD))];
  const longest = words.toSorted((a, b) => b.length - a.length).slice(0, 3);
  return words.filter((word) => longest.includes(word)).join(" ");
}

function phrase(label) {
  const [words] = wordingOf(label).match(TWO_LONG_WORDS) ?? [];
  return words && `"${words}"`;
}

/** Some of a label's edges, in which only the far ends keep their instance or value. */
async function inNotation(label, length, signal) {
  const [first, ...others] = label.edges ?? [];
  if (!first) return null;
  const next = others.find((edge) => edge.source === first.target)
    ?? others.find((edge) => edge.source === first.source);
  const edges = [first, next].slice(0, length).filter(Boolean);
  const isSource = ({ id }) => edges.some((edge) => edge.source === id);
  const vertices = [...new Set(edges.flatMap((edge) => endsOf(label, edge)))]
    .map((vertex) => (isSource(vertex) ? { id: vertex.id, type: vertex.type } : vertex));
  return (await post("parse", { graph: { vertices, edges } }, signal)).notation;
}

async function examples(signal) {
  // For each place: the first of these that can be made of its label.
  const places = [
    [["Plain words", inWords], ["Plain words", keywords]],
    [["An edge", (label) => inNotation(label, 1, signal)], ["A phrase", phrase]],
    [["Two edges", (label) => inNotation(label, 2, signal)], ["Plain words", keywords]],
  ];
  const labels = await Promise.all([0.1, 0.35, 0.6, 0.85].map((share) => sample(share, signal)));
  const made = await Promise.all(places.map(async (makers, at) => {
    for (const [kind, make] of labels[at] ? makers : []) {
      const q = await Promise.resolve(make(labels[at], signal)).catch(() => null);
      if (q) return [kind, q, address("search", { q })];
    }
  }));
  const like = labels[3] && ["More like", titleOf(labels[3]), likeAddress(labels[3].id)];
  return [...new Map([...made, like].filter(Boolean).map((each) => [each[2], each])).values()];
}

export async function welcome(signal) {
  if (engine.status.labels === 0) {
    return el("section.card", el("h2", "This engine has no labels yet"),
      el("p", "Register a file of them with ", el("code", "keynet add"),
        ", or ", el("a", { href: "#/new" }, "make one"), "."));
  }
  const found = await examples(signal);
  const syntax = hasConcepts() ? [...WORD_SYNTAX, ...GRAPH_SYNTAX] : WORD_SYNTAX;
  return el("div.columns",
    found.length > 0 && el("section.card", el("h2", "Try one from this collection"),
      el("ul.examples", found.map(([kind, text, href]) =>
        el("li", el("a", { href }, el("span.muted.small", kind), el("span", text)))))),
    el("section.card", el("h2", "How to ask"),
      el("p.small", "Type some words, ask a question, or paste a text. You see how it was read, "
        + "and can correct that.", hasConcepts()
        && " To say just how things are related, draw the query or write it in the notation."),
      el("dl.facts.syntax", syntax.map(([code, meaning]) =>
        [el("dt", el("code", code)), el("dd", meaning)]))));
}
