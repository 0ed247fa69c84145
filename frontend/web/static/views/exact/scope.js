// Where a pattern is matched: in everything together, in each label apart, or in one graph.

import { el, put } from "../../drawing/elements.js";
import { call } from "../../shell/api.js";
import { field, option } from "../../widgets/forms.js";
import { matchTable, rowsWanted } from "../../widgets/table.js";

export function scopeFields() {
  const names = el("datalist", { id: "graph-names" });
  const graph = el("input", { list: names.id, placeholder: "its name or id", required: true });
  const scope = el("select", { onchange: reveal },
    option("", "All labels and graphs together"),
    option("each", "Each label apart"),
    option("graph", "One label or named graph"));
  const graphField = field("Label or graph", graph);

  function reveal() {
    graphField.hidden = graph.disabled = scope.value !== "graph";
  }

  reveal();
  return {
    element: [field("Match in", scope), graphField, names],
    parameters: () => (
      { each: scope.value === "each" && "1", graph: scope.value === "graph" && graph.value.trim() }
    ),
    set(parameters) {
      scope.value = parameters.graph ? "graph" : parameters.each ? "each" : "";
      graph.value = parameters.graph ?? "";
      reveal();
    },
    offer: (graphs) => put(names, graphs.map(({ name }) => option(name))),
  };
}

/** The table of a `question`, in the scope of an address. `longer(rows)` gives another address. */
export async function matches(question, parameters, { graphs, longer, none, signal }) {
  const [most, each] = [rowsWanted(parameters), Boolean(parameters.each) && !parameters.graph];
  const body = { ...question, graph: parameters.graph, each };
  const ask = (more) => ["POST", "match", { body: { ...body, ...more }, signal }];
  const found = await call(...ask({ limit: most + 1 }));
  return matchTable(found, { most, graphs, ask, each, none, more: longer(most * 5) });
}
