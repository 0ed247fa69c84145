// Making a new label, or editing a stored one. The draft is kept in the address.

import { builder } from "../builder/builder.js";
import { confirmValues } from "../builder/standing.js";
import { el, put } from "../drawing/elements.js";
import { address, go, labelAddress, remember } from "../shell/addresses.js";
import { Refusal, call, fromJson, get, labelPath, readLabel, toJson } from "../shell/api.js";
import { engine, hasConcepts } from "../shell/engine.js";
import { button, field, form, submitButton } from "../widgets/forms.js";
import { titleOf } from "../widgets/links.js";
import { failure } from "../widgets/notes.js";
import { textsOf } from "../widgets/passages.js";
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

/** A field for each of a label's texts, or for `text` if it has none. */
function textFields(label, drafts) {
  const own = textsOf(label);
  const blank = (label.text ?? null) === null ? [{ key: "text", heading: "Text", text: "" }] : [];
  const fields = (own.length ? own : blank).map(({ key, heading, text }) => {
    const input = el("textarea.prose", { rows: text ? 9 : 3 }, text);
    const initial = input.value; // a field changes the ends of lines
    input.value = drafts?.[key] ?? initial;
    return { key, input, initial, element: field(heading, input) };
  });
  const edited = () => fields.filter(({ input, initial }) => input.value !== initial);
  const toStore = ({ key, input }) => {
    const text = input.value.trim();
    return [key, (text && Array.isArray(label[key]) ? text.split("\n\n") : text) || undefined];
  };
  return {
    elements: fields.map(({ element }) => element),
    isBlank: () => fields.every(({ input }) => !input.value.trim()),
    drafts: () => Object.fromEntries(edited().map(({ key, input }) => [key, input.value])),
    changes: () => Object.fromEntries(edited().map(toStore)),
  };
}

export function editor() {
  const blank = { vertices: [], edges: [] };
  // `version` is the tag of the label that the draft began from.
  let [place, graph, stored, named, version] = [null, blank, blank, blank, null];
  let [isSaving, texts] = [false, null];
  const inputs = {
    id: el("input", { required: true, pattern: ".*\\S.*", placeholder: "unique in this engine" }),
    title: el("input"),
    url: el("input", { inputmode: "url", placeholder: "https://…" }),
  };
  const [heading, report, actions] = [el("h1"), el("div.stack"), el("div.row")];
  const textHolder = el("div.stack.texts");
  const tagging = el("input", { type: "checkbox", role: "switch" });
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
    const draft = toJson({ ...typed(), texts: texts.drafts(), ...graph });
    const parameters = draft.length <= MOST_DRAFT_CHARS ? { version, draft } : {};
    if (element.isConnected) remember(address(place.view, parameters, place.id || null));
  }

  function conflict() {
    const current = { href: labelAddress(place.id), target: "_blank" };
    return el("div.note.warning.stack.tight", { role: "alert" },
      el("strong", "Someone else has changed or deleted this label since you began."),
      el("span", "Nothing was saved, and your draft is still here."),
      el("div.row",
        el("a", current, "See it as it is now, in a new tab"),
        button("Replace it with my draft", () => save({ overwrite: true }), ".danger")));
  }

  /** Resolves to null on a conflict. To `overwrite` keeps the newest of the keys not shown. */
  async function send(id, overwrite) {
    const base = overwrite
      ? await readLabel(id).catch((error) => (error.status === 404 ? {} : Promise.reject(error)))
      : { label: stored, tag: version };
    const body = { ...(base.label ?? stored), ...typed(), id: stored.id ?? id, ...graph };
    Object.assign(body, texts.changes(), { vertices: asStored(graph.vertices, stored, named) });
    if (!body.vertices.length) for (const key of ["vertices", "edges"]) delete body[key];
    const query = { tag: tagging.checked || null };
    const headers = base.tag ? { "If-Match": `"${base.tag}"` } : { "If-None-Match": "*" };
    return call("PUT", labelPath(id), { query, body, headers }).catch((error) => {
      if (error.status !== 412 || !place.id) throw error;
      put(report, conflict()).scrollIntoView({ block: "nearest" });
      return null;
    });
  }

  async function save({ overwrite = false } = {}) {
    if (isSaving) return;
    isSaving = true;
    await register(overwrite).finally(() => (isSaving = false));
  }

  async function register(overwrite) {
    await sketch.settled();
    if (!graph.vertices.length && !typed().title && texts.isBlank()) {
      const [message, mend] = ["a label needs a title, a text or a vertex", "Give it one."];
      return void put(report, failure(new Refusal(400, { message, mend })));
    }
    if (!overwrite && !await confirmValues(graph.vertices, named.vertices)) return;
    const id = place.id || typed().id;
    const added = element.isConnected && await write(report, () => send(id, overwrite));
    if (!added) return;
    leaveNews([place.id ? "The changes are saved." : "The label is registered.", ...added.notices]
      .join(" "));
    go(labelAddress(id), { replace: true });
  }

  async function show(given, signal) {
    const { id, parameters } = (place = given);
    if (id) {
      // In this order, a change between the two makes a conflict, and is not lost.
      ({ label: stored, tag: version } = await readLabel(id, signal));
      named = await get(labelPath(id), { named: true }, signal);
    }
    const draft = readDraft(parameters.draft) ?? named;
    if (id && draft !== named && /^\w+$/.test(parameters.version ?? "")) ({ version } = parameters);
    for (const [key, input] of Object.entries(inputs)) input.value = draft[key] ?? "";
    if (id) inputs.id.value = id;
    inputs.id.readOnly = Boolean(id);
    texts = textFields(stored, draft === named ? null : draft.texts);
    put(textHolder, texts.elements, engine.status.ontology?.instances > 0
      && el("label.inline", tagging, "Find concepts in the text on saving"));
    graph = sketch.set({ vertices: draft.vertices, edges: draft.edges });
    heading.textContent = id ? `Edit ${titleOf(stored)}` : "New label";
    const saver = submitButton(id ? "Save changes" : "Register");
    saver.setAttribute("form", about.id);
    put(actions, saver, id && el("a.button", { href: labelAddress(id) }, "Cancel"));
  }

  const about = form(".fields", save,
    field("Id", inputs.id),
    field("Title", inputs.title),
    field("Address of the object", inputs.url),
    textHolder);
  about.id = "about-label";
  about.addEventListener("change", keep);
  const element = el("div.stack",
    heading,
    el("div.card", about),
    el("section.card.flush", { "aria-label": "Drawing of the label", hidden: !hasConcepts() },
      sketch.element, el("div.toolbar", sketch.tools)),
    report,
    actions);
  return { element, show };
}
