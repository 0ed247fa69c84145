// Connects a vertex, by only those relations that the ontology allows at it.

import { relationOf } from "../drawing/folding.js";
import { el, put } from "../drawing/elements.js";
import { engine } from "../shell/engine.js";
import { button, field, option } from "../widgets/forms.js";
import { announce } from "../widgets/notes.js";
import { nameOf, typeOf } from "./vertices.js";

const WAYS = {
  out: { own: "domain", other: "range", arrow: "→", label: "From this vertex" },
  in: { own: "range", other: "domain", arrow: "←", label: "To this vertex" },
};
const MOST_LISTED = 12;

export function connector(editor, vertex) {
  const { schema } = engine;
  const admits = (name, side, at) => schema.admits(name, side, typeOf(at), editor.isQuery);
  const relation = el("select", { onchange: offerEnds });
  const end = el("select");
  const connect = button("Connect", join);
  const existing = el("ul.edges");
  const chosen = () => {
    const [, way, name] = relation.value.match(/^(\w+) (.*)$/s) ?? [];
    return { way: WAYS[way], name };
  };

  function offerRelations() {
    const kept = relation.value;
    const groups = Object.entries(WAYS).map(([key, { own, other, arrow, label }]) => {
      const allowed = schema.relations.all.filter(({ name }) => admits(name, own, vertex));
      return allowed.length > 0 && el("optgroup", { label }, allowed.map(({ name }) => {
        const text = `${name} ${arrow} ${schema.onlyType(name, other) ?? ""}`.trim();
        return option(`${key} ${name}`, text, `${key} ${name}` === kept);
      }));
    });
    const first = groups.some(Boolean) ? "Choose a relation…" : "The ontology allows none here";
    put(relation, option("", first), groups);
  }

  function offerEnds() {
    const [{ way, name }, kept] = [chosen(), end.value];
    const others = editor.graph.vertices.map((each, at) => way && admits(name, way.other, each)
      && option(at, `${nameOf(each)}${each === vertex ? " (itself)" : ""}`, `${at}` === kept));
    put(end, option("", "a new vertex"), others);
    connect.disabled = end.disabled = !way;
  }

  function join() {
    const { way, name } = chosen();
    const [isNew, type] = [end.value === "", schema.onlyType(name, way.other)];
    const other = isNew ? editor.addVertex(type ? { type } : {}) : editor.graph.vertices[end.value];
    const [source, target] = way === WAYS.out ? [vertex, other] : [other, vertex];
    editor.graph.edges.push({ source: source.id, type: name, target: target.id });
    announce(`Connected: ${nameOf(source)} ${name} ${nameOf(target)}.`);
    if (isNew) return editor.pickLast();
    relation.value = end.value = "";
    relation.focus();
    editor.changed();
  }

  function listEdges() {
    const isOwn = (id) => String(id) === String(vertex.id);
    const own = editor.graph.edges.filter((edge) => isOwn(edge.source) || isOwn(edge.target));
    put(existing, own.length <= MOST_LISTED && own.map((edge) => {
      const [arrow, other] = isOwn(edge.source) ? ["→", edge.target] : ["←", edge.source];
      const text = `${arrow} ${relationOf(edge)} ${arrow} ${nameOf(editor.vertex(other))}`;
      const remove = () => {
        relation.focus();
        editor.removeEdge(edge);
      };
      return el("li", text, button("×", remove, ".link", { "aria-label": `Remove ${text}` }));
    }));
  }

  return {
    element: el("div.fields", field("Connect by", relation), field("With", end), connect),
    existing,
    refresh() {
      offerRelations();
      offerEnds();
      listEdges();
    },
  };
}
