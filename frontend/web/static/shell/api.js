// Requests to the engine, with its key if it needs one. /api/openapi.json describes them.

import { el, put } from "../drawing/elements.js";
import { ask, field } from "../widgets/forms.js";
import { warnOfStaleness } from "../widgets/notes.js";

const KEY = "keynet-key";
let asking = null;

/** The API's error: a `message`, and perhaps a `mend` and a `position`. */
export class Refusal extends Error {
  constructor(status, { message, ...rest }) {
    super(message);
    Object.assign(this, rest, { status });
  }
}

export const hasKey = () => sessionStorage.getItem(KEY) !== null;

export function forgetKey() {
  sessionStorage.removeItem(KEY);
  location.reload();
}

const WRONG_KEY = "The engine does not take that key.";

/** Why a key will not do, or null if it will. */
async function faultOf(key, toWrite) {
  const headers = { Authorization: `Bearer ${key}` };
  const response = await fetch("api/status", { headers }).catch(() => null);
  if (response?.status === 401) return WRONG_KEY;
  const status = response?.ok && await response.json().catch(() => null);
  if (!status) return "The engine does not answer, so the key cannot be checked.";
  return toWrite && !status.may_write ? "That key may only search." : null;
}

/**
 * Resolves to whether one was given. Only a key that the engine takes replaces the one that is
 * kept. Requests that need a key at once share one dialog.
 */
export function askForKey(title, { complaint, toWrite = false }) {
  asking ??= (async () => {
    const input = el("input", { type: "password", required: true, autocomplete: "off",
      pattern: "\\s*[!-~]+\\s*", title: "The one line of a key file" });
    const note = el("p.note.error", { role: "alert", hidden: !complaint }, complaint);
    let taken = null;
    async function check() {
      const key = input.value.trim();
      const fault = await faultOf(key, toWrite);
      put(note, fault).hidden = !fault;
      if (fault) input.select();
      else taken = key;
      return !fault;
    }
    const given = await ask(title, [
      note,
      field("Key", input),
      el("p.muted.small", "Paste the text of a key file. It is kept until this tab is closed."),
    ], "Use this key", undefined, check);
    if (given) sessionStorage.setItem(KEY, taken);
    asking = null;
    return given;
  })();
  return asking;
}

// A whole number beyond 2^53 is held as a BigInt, so that it is shown and saved unrounded.
const exact = (_, value, { source } = {}) =>
  typeof value === "number" && !Number.isSafeInteger(value) && /^-?\d+$/.test(source)
    ? BigInt(source)
    : value;
export const fromJson = (text) => JSON.parse(text, /\d{16}/.test(text) ? exact : undefined);
export const toJson = (given) => JSON.stringify(given, (_, value) =>
  (typeof value === "bigint" ? JSON.rawJSON(String(value)) : value));

function unreachable(error) {
  if (error.name === "AbortError") throw error;
  const mend = "Check that it is still being served, and try again.";
  throw new Refusal(0, { message: "the engine does not answer", mend });
}

export async function request(method, path, options = {}) {
  const { query = {}, body, headers, signal } = options;
  if (/^labels\/\.\.?$/.test(path)) {
    const message = "a browser cannot reach a label whose id is “.” or “..”";
    throw new Refusal(400, { message, mend: "Give the label another id." });
  }
  const given = Object.entries(query).filter(([, value]) => (value ?? "") !== "");
  const key = sessionStorage.getItem(KEY);
  const search = given.length ? `?${new URLSearchParams(given)}` : "";
  const response = await fetch(`api/${path}${search}`, {
    method,
    signal,
    body: body && toJson(body),
    headers: {
      ...(body && { "Content-Type": "application/json" }),
      ...(key && { Authorization: `Bearer ${key}` }),
      ...headers,
    },
  }).catch(unreachable);
  if (response.headers.has("Keynet-Stale")) warnOfStaleness(response.headers.get("Keynet-Stale"));
  if (response.ok) return response;
  const { error } = await response.json().catch(() => ({}));
  if (response.status === 401) {
    const complaint = key && WRONG_KEY;
    const isNew = key !== sessionStorage.getItem(KEY);
    if (isNew || await askForKey("This engine needs a key", { complaint })) {
      return request(method, path, options);
    }
    const mend = "Ask its operator for one.";
    throw new Refusal(401, { message: "this engine needs a key", mend });
  }
  const { status } = response;
  throw new Refusal(status, error ?? { message: `the server answered with status ${status}` });
}

export async function call(method, path, options) {
  const response = await request(method, path, options);
  return fromJson(await response.text().catch(unreachable));
}

export const get = (path, query, signal) => call("GET", path, { query, signal });
export const post = (path, body, signal) => call("POST", path, { body, signal });
export const labelPath = (id) => `labels/${encodeURIComponent(id)}`;

/** A label as it is stored, and the tag of that version. A proxy may have marked the tag weak. */
export async function readLabel(id, signal) {
  const response = await request("GET", labelPath(id), { signal });
  const tag = response.headers.get("ETag").replace(/^W\/|"/g, "");
  return { label: fromJson(await response.text()), tag };
}
