// What every view knows of the engine. It is asked for again once it is no longer fresh.

import { Schema } from "../language/schema.js";
import { counted } from "../widgets/notes.js";
import { get, hasKey } from "./api.js";

const FRESH_MS = 30_000;
let [meeting, metAt] = [null, 0];

/** @type {{status: {labels?: number, ontology?: object}, schema: Schema}} */
export const engine = {};

/** False for an engine that has only text. */
export const hasConcepts = () => engine.schema.types.all.length > 0;

async function meet() {
  const status = await get("status");
  const version = ({ ontology }) => `${ontology?.id} ${ontology?.major} ${ontology?.minor}`;
  if (!engine.status || version(status) !== version(engine.status)) {
    engine.schema = new Schema(await get("ontology"));
  }
  engine.status = status;
  document.querySelector("#engine").textContent =
    status.ontology ? `${status.ontology.name} · ${counted(status.labels, "label")}` : "";
  document.querySelector("#forget").hidden = !hasKey();
}

/** This waits only the first time, or `afresh`, after a write. Only the first time can it fail. */
export function meetEngine(afresh = false) {
  if (afresh || !meeting || performance.now() > metAt + FRESH_MS) {
    metAt = performance.now();
    meeting = meet().catch((error) => {
      meeting = null;
      if (!engine.status) throw error;
    });
  }
  return afresh || !engine.status ? meeting : null;
}
