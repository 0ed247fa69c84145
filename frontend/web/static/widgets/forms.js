// Labelled fields, and dialogs.

import { el } from "../drawing/elements.js";

let made = 0;

/** `control` is an input or a select, or something that has one in it. */
export function field(label, control) {
  const input = control.querySelector("input, textarea") ?? control;
  input.id ||= `field-${(made += 1)}`;
  return el("div.field", el("label", { for: input.id }, label), control);
}

export const option = (value, text = value, selected = false) =>
  el("option", { value, selected }, text);

/** `kind` is a class or several, such as ".link.danger". */
export const button = (text, onclick, kind = "", attributes = {}) =>
  el(`button${kind}`, { type: "button", onclick, ...attributes }, text);

export const submitButton = (text, kind = ".primary") =>
  el(`button${kind}`, { type: "submit" }, text);

/** A switch for a key that an object either has, as true, or lacks. */
export function flagSwitch(label, object, key, onChange) {
  const onchange = ({ target }) => {
    if (target.checked) object[key] = true;
    else delete object[key];
    onChange();
  };
  const input = el("input", { type: "checkbox", role: "switch", checked: object[key], onchange });
  return el("label.inline", input, label);
}

/** What is typed counts once the user presses Enter or leaves the field. */
export function onCommit(input, commit) {
  input.addEventListener("change", commit);
  input.addEventListener("keydown", (event) => {
    if (event.key !== "Enter") return;
    event.preventDefault();
    commit();
  });
}

export function form(selector, onSubmit, ...children) {
  const onsubmit = (event) => {
    event.preventDefault();
    onSubmit();
  };
  return el(`form${selector}`, { onsubmit }, children);
}

/**
 * Resolves to whether the user went on. Leaving the view cancels. The dialog stays open unless
 * `check` resolves to true.
 */
export function ask(title, content, action, kind, check = () => true) {
  const dialog = el("dialog", { "aria-label": title });
  const cancel = () => dialog.close();
  dialog.append(form(".stack", async () => await check() && dialog.close("yes"),
    el("h2", title),
    content,
    el("div.row", button("Cancel", cancel), submitButton(action, kind))));
  document.body.append(dialog);
  dialog.showModal();
  addEventListener("popstate", cancel);
  return new Promise((resolve) => dialog.addEventListener("close", () => {
    removeEventListener("popstate", cancel);
    dialog.remove();
    resolve(dialog.returnValue === "yes");
  }));
}
