// A stored template as a form, which finds its matches or builds a label.

import { el, put } from "../../drawing/elements.js";
import { fold } from "../../language/schema.js";
import { address, go } from "../../shell/addresses.js";
import { Refusal, post } from "../../shell/api.js";
import { ask, button, field, form, submitButton } from "../../widgets/forms.js";
import { counted, failure, load, notices } from "../../widgets/notes.js";
import { nameBox } from "../../widgets/query-box.js";
import { write } from "../../widgets/writing.js";
import { matches, scopeFields } from "./scope.js";
import { exactHeading } from "./tabs.js";

// In the address an argument is `arg.NAME`, so that no name is taken for the page's own.
const PREFIX = "arg.";
const EVERY_EDGE = "A match needs every edge of the template, even for a field that is left blank "
  + "here. So a label that was registered with a blank field may not be listed. Search finds it.";

function templateForm({ name, kind, parameters, text }, scope, output) {
  const inputs = new Map(parameters.map((each) => [each, el("input")]));
  const given = () =>
    [...inputs].map(([key, input]) => [key, input.value.trim()]).filter(([, value]) => value);

  function find() {
    const named = Object.fromEntries(given().map(([key, value]) => [PREFIX + key, value]));
    go(address("template", { ...named, ...scope.parameters(), find: "1" }, name));
  }

  async function build() {
    if (inputs.size && !given().length) {
      const [message, mend] = ["the form is blank", "Fill in what the label should say."];
      return void put(output, failure(new Refusal(400, { message, mend })));
    }
    const warning = el("p", "It gets the id of the instance that the template starts from, and "
      + "replaces any label that has that id.");
    if (!await ask("Register this label?", warning, "Register")) return;
    const row = Object.fromEntries([...inputs].map(([key, input]) => [key, input.value.trim()]));
    const [body, blank] = [{ rows: [row] }, parameters.filter((key) => !row[key])];
    const added = await write(output, () => post(`templates/${encodeURIComponent(name)}`, body));
    if (!added) return;
    const news = added.replaced
      ? `Replaced ${counted(added.replaced, "label")} with the same id.`
      : `Registered ${counted(added.added, "label")}.`;
    put(output, el("p.note.done", { role: "status" }, news), notices(added.notices),
      blank.length > 0 && el("p.note", `Left blank: ${blank.join(", ")}. If that leaves an edge `
        + "out, Find matches will not list this label, since it needs every edge."));
  }

  const canBuild = kind === "template";
  const element = form(".card", find,
    el("h2", name),
    inputs.size > 0 && el("p.muted.small", "To find matches, fill in what you know and leave the "
      + `rest blank.${canBuild ? " Or fill it in to register a new label of this shape." : ""}`),
    el("div.fields", [...inputs].map(([key, input]) => field(key, nameBox(input, "instance")))),
    el("div.fields.short", scope.element,
      submitButton("Find matches"), canBuild && button("Register as a label", build)),
    el("details", el("summary", "Its definition"), el("pre", text)));
  return { element, inputs, given };
}

export function template() {
  const heading = exactHeading();
  const scope = scopeFields();
  const [holder, output] = [el("div.stack"), el("div.stack")];
  let made = null;

  async function show({ id, parameters }, signal) {
    const { templates, graphs } = await heading.fill(address("template", {}, id), signal);
    const found = templates.find(({ name }) => fold(name) === fold(id));
    if (!found) throw new Refusal(404, { message: `there is no template called “${id}”` });
    if (!made) put(holder, (made = templateForm(found, scope, output)).element);
    for (const [key, input] of made.inputs) input.value = parameters[PREFIX + key] ?? "";
    scope.set(parameters);
    scope.offer(graphs);
    const bind = Object.fromEntries(made.given());
    const longer = (rows) => address("template", { ...parameters, rows }, id);
    const none = found.kind === "template" && EVERY_EDGE;
    await load(output, signal, async () => parameters.find
      && matches({ pattern: found.name, bind }, parameters, { graphs, longer, none, signal }));
  }

  return { element: el("div.stack", heading.element, holder, output), show };
}
