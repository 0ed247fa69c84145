// A keynet that is edited as a drawing: a query, or a label. Picking a part opens its panel.

import { drawing } from "../drawing/draw.js";
import { el, put } from "../drawing/elements.js";
import { button } from "../widgets/forms.js";
import { announce } from "../widgets/notes.js";
import { edgePanel } from "./edge-panel.js";
import { standingOf } from "./standing.js";
import { termPanel } from "./term-panel.js";
import { vertexPanel } from "./vertex-panel.js";

const PANELS = { vertex: vertexPanel, edge: edgePanel, term: termPanel };

/** `onChange(graph)` hears of the user's edits. `hint` shows while there is nothing to draw. */
export function builder({ isQuery, name, hint, onChange }) {
  let [graph, picked, panel] = [{ vertices: [], edges: [] }, null, null];
  const figure = drawing(graph);
  const empty = el("p.muted.small", hint);
  const tip = el("span.muted.small", "Pick a vertex to change or connect it.");
  const inspector = el("div.inspector", { role: "group" });
  const adder = button("+ Add a vertex", () => {
    editor.addVertex({});
    editor.pickLast();
  });

  function draw() {
    empty.hidden = graph.vertices.length > 0 || graph.text_terms?.length > 0;
    figure.hidden = !empty.hidden;
    tip.hidden = figure.hidden || Boolean(picked);
    inspector.hidden = !picked;
    const ofLabel = !isQuery && { blank: "no type yet", noteOf: standingOf };
    figure.show(graph, { name, picked, onPick, ...ofLabel });
  }

  function pick(part) {
    picked = part;
    panel = part && PANELS[part.kind](editor, part.at);
    inspector.setAttribute("aria-label", `The picked ${part?.kind}`);
    put(inspector, panel?.element);
    draw();
  }

  function onPick(part) {
    pick(part.kind === picked?.kind && part.at === picked.at ? null : part);
    inspector.scrollIntoView({ block: "nearest" });
  }

  function freshId() {
    let number = graph.vertices.length;
    while (editor.vertex(`v${number}`)) number += 1;
    return `v${number}`;
  }

  function changed() {
    panel?.refresh();
    draw();
    onChange(graph);
  }

  function removed(what) {
    pick(null);
    adder.focus();
    announce(`The ${what} is removed.`);
    changed();
  }

  const editor = {
    isQuery,
    changed,
    draw,
    settling: null,
    get graph() {
      return graph;
    },
    vertex: (id) => graph.vertices.find((vertex) => String(vertex.id) === String(id)),
    addVertex(fields) {
      graph.vertices.push({ id: freshId(), ...fields });
      return graph.vertices.at(-1);
    },
    pickLast() {
      pick({ kind: "vertex", at: graph.vertices.length - 1 });
      panel.focus();
      changed();
    },
    removeVertex(vertex) {
      const touches = (edge) => [edge.source, edge.target].map(String).includes(String(vertex.id));
      graph.vertices = graph.vertices.filter((each) => each !== vertex);
      graph.edges = graph.edges.filter((edge) => !touches(edge));
      removed("vertex");
    },
    removeEdge(edge) {
      graph.edges = graph.edges.filter((each) => each !== edge);
      if (picked.kind === "edge") removed("edge");
      else changed();
    },
    removeTerm(term) {
      graph.text_terms = graph.text_terms.filter((each) => each !== term);
      removed("term");
    },
    close() {
      const key = `${picked.kind} ${picked.at}`;
      pick(null);
      (figure.querySelector(`[data-key="${key}"]`) ?? adder).focus();
    },
  };

  inspector.addEventListener("keydown", (event) => event.key === "Escape" && editor.close());
  draw();
  return {
    element: el("div.builder", el("div.canvas", empty, figure), inspector),
    tools: el("div.row", adder, tip),
    focus: () => adder.focus(),
    /** Resolves once a name that was just typed has been looked up. */
    settled: () => editor.settling,
    /** Draw a copy of this graph, and give the copy. The notation has no optional text terms. */
    set(given) {
      const { vertices, edges, text_terms: terms } = given;
      graph = structuredClone({ vertices: vertices ?? [], edges: edges ?? [] });
      if (terms) graph.text_terms = structuredClone(terms.filter((term) => !term.optional));
      for (const vertex of graph.vertices) vertex.id ??= freshId();
      pick(null);
      return graph;
    },
  };
}
