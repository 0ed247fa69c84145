// The edges with whichever of a source, a relation and a target are given.

import { el, put } from "../../drawing/elements.js";
import { address, go } from "../../shell/addresses.js";
import { call, get } from "../../shell/api.js";
import { field, form, submitButton } from "../../widgets/forms.js";
import { load } from "../../widgets/notes.js";
import { nameBox } from "../../widgets/query-box.js";
import { matchTable, rowsWanted } from "../../widgets/table.js";

export function edges() {
  const inputs = Object.fromEntries(["source", "relation", "target", "graph"].map((name) =>
    [name, el("input", { placeholder: "any" })]));
  const values = () =>
    Object.fromEntries(Object.entries(inputs).map(([name, input]) => [name, input.value.trim()]));
  const output = el("div.stack");

  async function show({ parameters }, signal) {
    for (const [name, input] of Object.entries(inputs)) input.value = parameters[name] ?? "";
    const [asked, most] = [values(), rowsWanted(parameters)];
    if (!Object.keys(parameters).length) return void put(output);
    const ask = (more) => ["GET", "edges", { query: { ...asked, ...more }, signal }];
    await load(output, signal, async () => {
      const [found, { graphs }] =
        await Promise.all([call(...ask({ limit: most + 1 })), get("graphs", {}, signal)]);
      const more = address("edges", { ...asked, rows: most * 5 });
      return matchTable(found, { most, graphs, ask, more, noun: ["edge", "edges"] });
    });
  }

  function submit() {
    const isBlank = !Object.values(values()).some(Boolean);
    go(address("edges", isBlank ? { rows: rowsWanted({}) } : values()));
  }

  const element = el("div.stack",
    el("h1", "Edges"),
    el("div.card", form(".fields", submit,
      field("Source", nameBox(inputs.source, "instance")),
      field("Relation", nameBox(inputs.relation, "relation")),
      field("Target", nameBox(inputs.target, "instance")),
      field("In the label or graph", inputs.graph),
      submitButton("Find edges"))),
    output);
  return { element, show };
}
