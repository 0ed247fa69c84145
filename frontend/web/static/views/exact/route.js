// The cheapest route in a named graph.

import { el, put } from "../../drawing/elements.js";
import { address, go } from "../../shell/addresses.js";
import { post } from "../../shell/api.js";
import { field, form, option, submitButton } from "../../widgets/forms.js";
import { section } from "../../widgets/links.js";
import { announce, counted, load } from "../../widgets/notes.js";
import { exactHeading } from "./tabs.js";

/** To four digits, or to a whole number if that has more. */
const rounded = (cost) => cost.toLocaleString("en",
  cost < 1000 ? { maximumSignificantDigits: 4 } : { maximumFractionDigits: 0 });

function described({ cost, path, algorithm, approximate, explanation }) {
  const title = cost === null
    ? "There is no route"
    : `${counted(path.length - 1, "step")}, at a cost of ${rounded(cost)}`;
  announce(title);
  return section(title,
    approximate && el("p.note.warning", "This route is approximate: there may be a cheaper one."),
    el("ol.chips.path", path.map((stop) => el("li", el("span.chip", stop)))),
    el("details", el("summary", `Found by ${algorithm}`), el("pre", explanation.join("\n"))));
}

export function routeForm() {
  const heading = exactHeading();
  const inputs = {
    graph: el("select", { required: true }),
    source: el("input", { required: true }),
    target: el("input", { required: true }),
    where: el("input", { placeholder: "such as kind != ferry" }),
  };
  const values = () =>
    Object.fromEntries(Object.entries(inputs).map(([name, input]) => [name, input.value.trim()]));
  const output = el("div.stack");

  async function show({ parameters }, signal) {
    const { graphs } = await heading.fill(address("route"), signal);
    const names = new Set([...graphs.map(({ name }) => name), parameters.graph].filter(Boolean));
    put(inputs.graph, [...names].map((name) => option(name, name, name === parameters.graph)));
    for (const name of ["source", "target", "where"]) inputs[name].value = parameters[name] ?? "";
    const asked = { ...values(), where: values().where || null };
    await load(output, signal, async () =>
      asked.source && asked.target && described(await post("route", asked, signal)), asked.where);
  }

  const element = el("div.stack",
    heading.element,
    el("div.card", form(".fields", () => go(address("route", values())),
      field("Graph", inputs.graph),
      field("From", inputs.source),
      field("To", inputs.target),
      field("Only edges where", inputs.where),
      submitButton("Find a route"))),
    output);
  return { element, show };
}
