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

export function form(selector, onSubmit, ...children) {
  const onsubmit = (event) => {
    event.preventDefault();
    onSubmit();
  };
  return el(`form${selector}`, { onsubmit }, children);
}

/** Resolves to whether the user went on. */
export function ask(title, content, action, kind) {
  const dialog = el("dialog", { "aria-label": title });
  dialog.append(form(".stack", () => dialog.close("yes"),
    el("h2", title),
    content,
    el("div.row", button("Cancel", () => dialog.close()), submitButton(action, kind))));
  document.body.append(dialog);
  dialog.showModal();
  return new Promise((resolve) => dialog.addEventListener("close", () => {
    dialog.remove();
    resolve(dialog.returnValue === "yes");
  }));
}
