// Looking instances up, and remembering their types.

import { get } from "../shell/api.js";
import { fold } from "./schema.js";

const types = new Map();

export const usualType = (instance) => types.get(instance);

/** What goes on from a prefix, as a combobox shows it. `among` has a `kind`, `type` or `limit`. */
export async function completions(prefix, among, signal) {
  const { completions: found } = await get("complete", { prefix, ...among }, signal);
  return found.map((each) => {
    if (each.type && !among.type) types.set(each.id, each.type);
    const detail = each.type ? [each.type, each.id !== each.name && each.id] : [each.kind];
    const isSynonym = ![each.name, each.id].includes(each.matched);
    const aside = isSynonym ? `“${each.matched}”` : "";
    return { ...each, aside, detail: detail.filter(Boolean).join(" · ") };
  });
}

/** A few instances that a text may be the start of, or a slip for. A failure gives none. */
export async function nearInstances(text, type) {
  const among = { kind: "instance", type, limit: 3 };
  const lists = await Promise.all([{ ...among, near: true }, among].map((each) =>
    completions(text, each).catch(() => [])));
  return [...new Map(lists.flat().map((each) => [each.id, each])).values()].slice(0, 3);
}

/** The instance that has just this name, synonym or id, if there is only one. */
export async function instanceNamed(text, type) {
  const found = text ? await completions(text, { kind: "instance", type }).catch(() => []) : [];
  const exact = found.filter(({ matched }) => fold(matched) === fold(text));
  return exact.length === 1 ? exact[0] : null;
}
