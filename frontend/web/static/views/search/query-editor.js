// One query in three forms that follow each other: its text, how that was read, and its drawing.

import { builder } from "../../builder/builder.js";
import { el, put } from "../../drawing/elements.js";
import { isUnfinished } from "../../language/caret.js";
import { post } from "../../shell/api.js";
import { hasConcepts } from "../../shell/engine.js";
import { button, form, submitButton } from "../../widgets/forms.js";
import { failure } from "../../widgets/notes.js";
import { queryBox } from "../../widgets/query-box.js";
import { readingList } from "./readings.js";

/** @import { Parsed } from "../../language/readings.js" */

const PAUSE_MS = 200;
/** Plain words are drawn unasked only if they make an edge, and no more vertices than this. */
const MOST_DRAWN = 12;

/**
 * @param {() => void} onSubmit Hears that the user wants the present text searched for.
 * @param {HTMLElement} options Stands beside the drawing's tools.
 */
export function queryEditor(onSubmit, options) {
  /** @type {string | null} The text that the drawing stands for. */
  let drawn = "";
  // `syncing` brings the drawing up to the text, or the text up to the drawing.
  let [syncing, timer] = [new AbortController(), 0];
  /** Whether the user has asked for the drawing, so that a reading that comes late leaves it. */
  let isUnfolded = false;
  const complaint = el("div.stack");
  const box = queryBox({
    words: true,
    "aria-label": "Query",
    placeholder: hasConcepts() ? "Words, names, a question or a pasted text" : "Words or a question",
    onEdit() {
      isUnfolded = false;
      const signal = resync();
      timer = setTimeout(() => drawText(signal), PAUSE_MS);
    },
  });
  const text = () => box.input.value.trim();
  const readings = readingList((corrected) => {
    box.set(corrected);
    onSubmit();
  });
  const sketch = builder({
    isQuery: true,
    name: "The query",
    hint: "Type a query above, or start by drawing it.",
    onChange: writeDrawing,
  });
  const unfolder = button("Show as a drawing", () => {
    isUnfolded = true;
    fold(false);
    sketch.focus();
  });

  /** @param {boolean} isFolded */
  function fold(isFolded) {
    sketch.element.hidden = sketch.tools.hidden = isFolded || !hasConcepts();
    unfolder.hidden = !isFolded || !hasConcepts();
  }

  function resync() {
    clearTimeout(timer);
    syncing.abort();
    return (syncing = new AbortController()).signal;
  }

  /**
   * @param {string} given
   * @param {Parsed | null} parsed
   */
  function setParsed(given, parsed) {
    const { vertices = [], edges = [] } = parsed?.graph ?? {};
    if (given !== drawn) {
      sketch.set(parsed?.graph ?? {});
      const isPlain = Boolean(parsed?.words) && (!edges.length || vertices.length > MOST_DRAWN);
      fold(isPlain && !isUnfolded);
    }
    drawn = given;
    readings.set(given, parsed);
    sketch.element.classList.remove("stale");
    put(complaint);
  }

  /**
   * While a query is being typed, its faults only dim the drawing.
   * @param {AbortSignal} signal
   */
  async function drawText(signal) {
    const typed = text();
    if (!typed) return setParsed("", null);
    const parsed = !isUnfinished(typed)
      && await post("parse", { text: typed }, signal).catch(() => null);
    if (signal.aborted) return;
    if (parsed) return setParsed(typed, parsed);
    readings.set(typed, null);
    sketch.element.classList.add("stale");
  }

  /** @param {{vertices: object[], text_terms?: object[]}} graph */
  async function writeDrawing(graph) {
    const signal = resync();
    try {
      const isBlank = !graph.vertices.length && !graph.text_terms?.length;
      drawn = isBlank ? "" : (await post("parse", { graph }, signal)).notation;
      box.set(drawn);
      if (element.isConnected) onSubmit();
    } catch (error) {
      if (signal.aborted) return;
      drawn = null;
      put(complaint, failure(error));
    }
  }

  fold(false);
  const element = el("div.stack",
    form(".searchbar", onSubmit, box.element, submitButton("Search")),
    el("section.card.flush.query-card", { "aria-label": "Query builder" },
      readings.element, sketch.element, el("div.toolbar", sketch.tools, unfolder, options)),
    complaint);
  return {
    element,
    text,
    focus: () => box.input.focus(),
    /** @param {string} given */
    set(given) {
      if (given !== text()) isUnfolded = false;
      if (given !== text() || given !== drawn) resync();
      box.set(given === text() ? box.input.value : given);
      if (!given) setParsed("", null);
    },
    /**
     * Ask how a text that was `set` is read, and show that, unless the user has edited it since.
     * @param {string} given
     * @param {AbortSignal} signal
     * @returns {Promise<Parsed>}
     */
    async read(given, signal) {
      const { signal: sync } = syncing;
      const parsed = await post("parse", { text: given }, signal).catch((error) => {
        if (!signal.aborted && !sync.aborted) setParsed(given, null);
        throw error;
      });
      if (!sync.aborted) setParsed(given, parsed);
      return parsed;
    },
  };
}
