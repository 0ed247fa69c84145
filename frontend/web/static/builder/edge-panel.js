// The panel of a picked edge: its relation and its direction.

import { el, put } from "../drawing/elements.js";
import { engine } from "../shell/engine.js";
import { button, field, option } from "../widgets/forms.js";
import { nameOf, typeOf } from "./vertices.js";

export function edgePanel(editor, at) {
  const edge = editor.graph.edges[at];
  const ends = () => [edge.source, edge.target].map(editor.vertex);
  const allowed = (vertices) => engine.schema.between(...vertices.map(typeOf), editor.isQuery);
  const relation = el("select", {
    onchange() {
      edge.type = relation.value;
      editor.changed();
    },
  });
  const reverse = button("Reverse", () => {
    [edge.source, edge.target] = [edge.target, edge.source];
    editor.changed();
  });
  const heading = el("h3");

  function refresh() {
    const own = engine.schema.relations.find(edge.type)?.name ?? edge.type;
    const names = new Set([...allowed(ends()), own]);
    heading.textContent = ends().map(nameOf).join(" → ");
    put(relation, [...names].map((name) => option(name, name, name === own)));
    reverse.disabled = !allowed(ends().reverse()).includes(own);
  }

  refresh();
  const element = el("div.stack",
    el("div.fields", field("Relation", relation), reverse),
    el("div.row.spread",
      button("Remove this edge", () => editor.removeEdge(edge), ".link.danger"),
      button("Done", editor.close, ".link")));
  element.prepend(heading);
  return { element, refresh };
}
