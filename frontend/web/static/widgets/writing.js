// Writes, which may need another key than the one that searches.

import { el, put } from "../drawing/elements.js";
import { askForKey } from "../shell/api.js";
import { engine, meetEngine } from "../shell/engine.js";
import { failure } from "./notes.js";

/** Resolves to what `work` gives. If it fails, `report` says why, and this resolves to null. */
export async function write(report, work) {
  if (report.ariaBusy) return null;
  put(report);
  try {
    if (!engine.status.may_write) {
      const title = "Your key may only search. Give a write key";
      if (!await askForKey(title, { toWrite: true })) return null;
      engine.status.may_write = true;
    }
    report.ariaBusy = "true";
    const outcome = await work();
    await meetEngine(true);
    return outcome;
  } catch (error) {
    put(report, failure(error));
    report.scrollIntoView({ block: "nearest" });
    return null;
  } finally {
    report.ariaBusy = null;
  }
}

let news = null;

/** Leave word of a write for the next view, which takes it with `takeNews`. */
export function leaveNews(text) {
  news = text;
}

export function takeNews() {
  const note = news && el("p.note.done", { role: "status" }, news);
  news = null;
  return note;
}
