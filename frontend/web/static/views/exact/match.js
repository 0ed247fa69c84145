// Every match of a pattern.

import { el } from "../../drawing/elements.js";
import { term } from "../../language/schema.js";
import { address, go } from "../../shell/addresses.js";
import { form, submitButton } from "../../widgets/forms.js";
import { load } from "../../widgets/notes.js";
import { queryBox } from "../../widgets/query-box.js";
import { sample } from "../search/examples.js";
import { matches, scopeFields } from "./scope.js";
import { exactHeading } from "./tabs.js";

const SYNTAX = [
  ["(?x Type)", "a variable, which becomes a column"],
  ["-[?r]->", "any relation; -[part of+]-> is a path"],
  ["?year < 1993", "a comparison"],
  ["not (?x) -[r]-> ()", "there is no such edge"],
  ["optional (?x) -[r]-> (?y)", "?y is null if there is no such edge"],
  ["?p = (?x) -[r*1..3]- (?y)", "a path of 1 to 3 edges, in either direction"],
  ["return ?x, ?n = count(?y)", "columns; then having, order by, limit and offset"],
];

async function examples(signal) {
  const label = await sample(0.35, signal);
  const edge = label?.edges?.[0];
  if (!edge) return [];
  const [source, target] = [edge.source, edge.target].map((id) =>
    term(label.vertices.find((vertex) => String(vertex.id) === String(id)).type));
  const pattern = `(?source ${source}) -[${term(edge.type)}]-> (?target ${target})`;
  return [
    ["Every such edge", pattern],
    ["The commonest", `${pattern} return ?target, ?n = count(?source) order by ?n desc limit 20`],
  ];
}

async function help(signal) {
  const found = await examples(signal);
  return el("div.columns",
    found.length > 0 && el("section.card", el("h2", "Try one from this collection"),
      el("ul.examples", found.map(([kind, pattern]) => el("li",
        el("a", { href: address("match", { pattern }) },
          el("span.muted.small", kind), el("span", pattern)))))),
    el("section.card", el("h2", "How to ask"),
      el("p.small", "A pattern is the notation of a search, with variables. Nothing is ranked: "
        + "the answer is a table of every way in which it matches."),
      el("dl.facts.syntax", SYNTAX.map(([code, meaning]) =>
        [el("dt", el("code", code)), el("dd", meaning)]))));
}

export function match() {
  const heading = exactHeading();
  const scope = scopeFields();
  const box = queryBox({ "aria-label": "Pattern", placeholder: "(?a Type) -[relation]-> (?b)" });
  const output = el("div.stack");
  const submit = () =>
    go(address("match", { pattern: box.input.value.trim(), ...scope.parameters() }));

  async function show({ parameters }, signal) {
    const { pattern = "" } = parameters;
    box.set(pattern);
    scope.set(parameters);
    await load(output, signal, async () => {
      const { graphs } = await heading.fill(address("match"), signal);
      const longer = (rows) => address("match", { ...parameters, rows });
      scope.offer(graphs);
      return pattern ? matches({ pattern }, parameters, { graphs, longer, signal }) : help(signal);
    }, pattern);
  }

  const element = el("div.stack",
    heading.element,
    form(".card", submit, box.element,
      el("div.fields.short", scope.element, submitButton("Match"))),
    output);
  return { element, show };
}
