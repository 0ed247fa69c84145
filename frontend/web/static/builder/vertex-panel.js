// The panel of a picked vertex: its type, its instance or value, and its edges.

import { el } from "../drawing/elements.js";
import { captionOf } from "../drawing/folding.js";
import { completions, instanceNamed } from "../language/lexicon.js";
import { engine } from "../shell/engine.js";
import { combobox } from "../widgets/combobox.js";
import { button, field, flagSwitch, onCommit } from "../widgets/forms.js";
import { alternatives } from "./alternatives.js";
import { connector } from "./connector.js";
import { meantAsValue, standingLine } from "./standing.js";
import { fill, typeOf, valueOf } from "./vertices.js";

const MOST_TYPES = 100;

function typeField(editor, vertex, complain) {
  const { schema } = engine;
  const input = el("input");
  /** Whether the vertex's edges allow it that type. */
  const fits = (type) => editor.graph.edges.every((edge) =>
    [["source", "domain"], ["target", "range"]].every(([end, side]) =>
      String(edge[end]) !== String(vertex.id)
      || schema.admits(edge.type, side, type, editor.isQuery)));

  function set(text) {
    const type = schema.types.find(text)?.name;
    if (text && !type) return complain(`The ontology has no type called “${text}”.`);
    if (type && type !== vertex.type && !fits(type)) {
      return complain(`This vertex's edges do not allow the type ${type}. Remove them first.`);
    }
    input.value = type ?? "";
    complain("");
    if (type === vertex.type) return;
    if (type) vertex.type = type;
    else delete vertex.type;
    editor.changed();
  }

  const element = field("Type", combobox(input, {
    eager: true,
    suggest: () => schema.types.containing(input.value === vertex.type ? "" : input.value)
      .filter(({ name }) => fits(name))
      .slice(0, MOST_TYPES)
      .map(({ name, parents }) => ({ name, detail: parents?.[0] })),
    choose: ({ name }) => set(name),
  }));
  onCommit(input, () => set(input.value.trim()));
  input.value = vertex.type ?? "";
  return { input, element };
}

function contentField(editor, vertex) {
  const placeholder = editor.isQuery ? "a name, 1990..1999 or Bacl*" : "a name, or a value";
  const input = el("input", { placeholder });

  function set(content, isChosen = false) {
    meantAsValue[isChosen ? "add" : "delete"](vertex);
    fill(vertex, content);
    input.value = captionOf(vertex);
    editor.changed();
  }

  async function suggest(signal) {
    const text = input.value.trim();
    if (!text) return [];
    const known = await completions(text, { kind: "instance", type: vertex.type }, signal);
    const items = known.map((item) =>
      ({ ...item, content: { instance: item.id, name: item.name } }));
    if (editor.isQuery || !vertex.type) return items;
    return [...items,
      { name: text, detail: "as a value", content: valueOf(text, false) },
      { name: text, detail: "as the id of a new instance", content: { instance: text } }];
  }

  async function settle() {
    const text = input.value.trim();
    if (text === captionOf(vertex).trim()) return;
    const named = await instanceNamed(text, vertex.type);
    if (input.value.trim() !== text || !editor.graph.vertices.includes(vertex)) return;
    const content = named ? { instance: named.id, name: named.name } : valueOf(text, editor.isQuery);
    set(content, text.startsWith('"'));
  }

  const choose = ({ content }) => set(content, true);
  const element = field("Instance or value", combobox(input, { suggest, choose }));
  onCommit(input, () => (editor.settling = settle()));
  input.value = captionOf(vertex);
  return { input, element, set };
}

function nameField(editor, vertex) {
  const input = el("input");
  onCommit(input, () => {
    if (input.value.trim()) vertex.name = input.value.trim();
    else delete vertex.name;
    editor.changed();
  });
  return { input, element: field("Name", input) };
}

export function vertexPanel(editor, at) {
  const vertex = editor.graph.vertices[at];
  const complaint = el("p.complaint", { role: "alert" });
  const type = typeField(editor, vertex, (text) => (complaint.textContent = text));
  const content = contentField(editor, vertex);
  const name = nameField(editor, vertex);
  const edges = connector(editor, vertex);
  const options = editor.isQuery && alternatives(vertex, () => {
    [type.input.value, content.input.value] = [vertex.type ?? "", captionOf(vertex)];
    editor.changed();
  });
  const standing = editor.isQuery ? null : standingLine(vertex, (meant) => {
    content.set(meant);
    content.input.focus();
  }, editor.draw);

  function refresh() {
    type.input.placeholder = typeOf(vertex) ?? (editor.isQuery ? "any type" : "choose a type");
    name.element.hidden = editor.isQuery || !vertex.instance;
    name.input.value = vertex.name ?? "";
    type.element.hidden = content.element.hidden = Boolean(options && vertex.any);
    if (options) options.refresh();
    standing?.refresh();
    edges.refresh();
  }

  refresh();
  if (!typeOf(vertex) && vertex.instance) instanceNamed(vertex.instance).then(refresh);
  return {
    element: el("div.stack",
      options.list,
      el("div.fields", type.element, content.element, name.element, options.element,
        editor.isQuery && flagSwitch("Denied", vertex, "absent", editor.changed)),
      standing?.element,
      complaint,
      edges.element,
      edges.existing,
      el("div.row.spread",
        button("Remove this vertex", () => editor.removeVertex(vertex), ".link.danger"),
        button("Done", editor.close, ".link"))),
    refresh,
    focus: () => (vertex.type ? content : type).input.focus(),
  };
}
