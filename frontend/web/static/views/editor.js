// Drawing a new label, or editing a stored one. The draft is kept in the address.

import { builder } from "../builder/builder.js";
import { el, put } from "../drawing/elements.js";
import { address, go, labelAddress, remember } from "../shell/addresses.js";
import { call, fromJson, get, labelPath, toJson } from "../shell/api.js";
import { field, form, submitButton } from "../widgets/forms.js";
import { titleOf } from "../widgets/links.js";
import { leaveNews, write } from "../widgets/writing.js";

const MOST_DRAFT_CHARS = 100_000;

/** A draft that is cut short or is no graph is ignored. */
function readDraft(text) {
  try {
    const draft = fromJson(text);
    const ids = new Set(draft.vertices.map((vertex) => String(vertex.id)));
    const ends = draft.edges.flatMap((edge) => [edge.source, edge.target]);
    return ends.every((id) => ids.has(String(id))) ? draft : null;
  } catch {
    return null;
  }
}

/** The names and types that were filled in for the drawing are not saved into the label. */
function asStored(vertices, stored, named) {
  const places = new Map(named.vertices.map((vertex, at) => [vertex.id, at]));
  return vertices.map((vertex) => {
    const [own, shown] = [stored, named].map((label) => label.vertices[places.get(vertex.id)]);
    const wasFilled = (key) => own && !own[key] && shown.instance === vertex.instance
      && ["name", "type"].includes(key) && shown[key] === vertex[key];
    return Object.fromEntries(Object.entries(vertex).filter(([key]) => !wasFilled(key)));
  });
}

export function editor() {
  const blank = { vertices: [], edges: [] };
  let [place, graph, stored, named] = [null, blank, blank, blank];
  const inputs = {
    id: el("input", { required: true, pattern: ".*\\S.*", placeholder: "unique in this engine" }),
    title: el("input"),
    url: el("input", { inputmode: "url", placeholder: "https://…" }),
  };
  const [heading, report, actions] = [el("h1"), el("div.stack"), el("div.row")];
  const sketch = builder({
    isQuery: false,
    name: "The label",
    hint: "Draw what the object is about: add a vertex, give it a type, and connect it to others.",
    onChange(changed) {
      graph = changed;
      keep();
    },
  });
  const typed = () => Object.fromEntries(Object.entries(inputs).map(([key, input]) =>
    [key, input.value.trim() || undefined]));

  function keep() {
    const draft = toJson({ ...typed(), ...graph });
    const parameters = { draft: draft.length <= MOST_DRAFT_CHARS && draft };
    if (element.isConnected) remember(address(place.view, parameters, place.id || null));
  }

  async function save() {
    await sketch.settled();
    const id = place.id || typed().id;
    const body = { ...stored, ...typed(), id: stored.id ?? id, ...graph };
    body.vertices = asStored(graph.vertices, stored, named);
    const headers = place.id ? {} : { "If-None-Match": "*" };
    const added = await write(report, () => call("PUT", labelPath(id), { body, headers }));
    if (!added) return;
    leaveNews([place.id ? "The changes are saved." : "The label is registered.", ...added.notices]
      .join(" "));
    go(labelAddress(id), { replace: true });
  }

  async function show(given, signal) {
    const { id, parameters } = (place = given);
    if (id) {
      [stored, named] =
        await Promise.all([false, true].map((each) => get(labelPath(id), { named: each }, signal)));
    }
    const draft = readDraft(parameters.draft) ?? named;
    for (const [key, input] of Object.entries(inputs)) input.value = draft[key] ?? "";
    if (id) inputs.id.value = id;
    inputs.id.readOnly = Boolean(id);
    graph = sketch.set(draft);
    heading.textContent = id ? `Edit ${titleOf(stored)}` : "New label";
    const saver = submitButton(id ? "Save changes" : "Register");
    saver.setAttribute("form", about.id);
    put(actions, saver, id && el("a.button", { href: labelAddress(id) }, "Cancel"));
  }

  const about = form(".fields", save,
    field("Id", inputs.id),
    field("Title", inputs.title),
    field("Address of the object", inputs.url));
  about.id = "about-label";
  about.addEventListener("change", keep);
  const element = el("div.stack",
    heading,
    el("div.card", about),
    el("section.card.flush", { "aria-label": "Drawing of the label" },
      sketch.element, el("div.toolbar", sketch.tools)),
    report,
    actions);
  return { element, show };
}
