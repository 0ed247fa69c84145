// The search: a box and a drawing of one query, its options, and its results.

import { builder } from "../../builder/builder.js";
import { el, put } from "../../drawing/elements.js";
import { isUnfinished } from "../../language/caret.js";
import { address, go } from "../../shell/addresses.js";
import { get, labelPath, post } from "../../shell/api.js";
import { form, submitButton } from "../../widgets/forms.js";
import { labelLink, titleOf } from "../../widgets/links.js";
import { failure, load } from "../../widgets/notes.js";
import { queryBox } from "../../widgets/query-box.js";
import { labelsCalled, titledList } from "../../widgets/titled.js";
import { welcome } from "./examples.js";
import { searchOptions } from "./options.js";
import { PAGE, results } from "./results.js";

const PAUSE_MS = 200;
const TITLED = 3;

export function search() {
  // `drawn` is the text that the drawing stands for, and `syncing` brings the one up to the other.
  let [asked, drawn, syncing, timer, title] = [{}, "", new AbortController(), 0, ""];
  const output = el("div.stack");
  const complaint = el("div.stack");
  // The address that the slider last led to. Its next move takes that one's place in the history.
  let slidTo = null;
  const options = searchOptions(({ target }) => {
    const isSlider = target.type === "range";
    submit(box.input.value.trim() ? null : asked.like, isSlider && slidTo === location.hash);
    slidTo = isSlider ? location.hash : null;
  });
  const box = queryBox({
    words: true,
    "aria-label": "Query",
    placeholder: "Names, or (Type) -[relation]-> ()",
    onEdit() {
      const signal = resync();
      timer = setTimeout(() => drawText(signal), PAUSE_MS);
    },
  });
  const sketch = builder({
    isQuery: true,
    name: "The query",
    hint: "The query is drawn here as you type. Or start by drawing it.",
    onChange: writeDrawing,
  });

  function resync() {
    clearTimeout(timer);
    syncing.abort();
    return (syncing = new AbortController()).signal;
  }

  function setDrawing(text, graph) {
    if (text !== drawn) sketch.set(graph);
    drawn = text;
    sketch.element.classList.remove("stale");
    put(complaint);
  }

  /** While a query is being typed, its faults only dim the drawing. */
  async function drawText(signal) {
    const text = box.input.value.trim();
    if (!text) return setDrawing("", {});
    const read = !isUnfinished(text) && await post("parse", { text }, signal).catch(() => null);
    if (signal.aborted) return;
    if (read) setDrawing(text, read.graph);
    else sketch.element.classList.add("stale");
  }

  async function writeDrawing(graph) {
    const signal = resync();
    try {
      drawn = graph.vertices.length ? (await post("parse", { graph }, signal)).notation : "";
      box.set(drawn);
      if (element.isConnected) submit();
    } catch (error) {
      if (signal.aborted) return;
      drawn = null;
      put(complaint, failure(error));
    }
  }

  function submit(like = null, replace = false) {
    go(address("search", { q: box.input.value.trim(), like, ...options.parameters() }), { replace });
  }

  async function find({ q, like, top }, signal) {
    const wanted = Math.min(10_000, Math.max(1, parseInt(top, 10) || PAGE));
    const request = { ...options.values(), top: wanted, explain: true, labels: true };
    const more = address("search", { ...asked, top: wanted + PAGE });
    if (!q) {
      const [label, answer] = await Promise.all([
        get(labelPath(like), {}, signal), post("search", { ...request, like }, signal)]);
      title = `Like ${titleOf(label)}`;
      return results(answer, request, more, [" like ", labelLink(label)]);
    }
    const { signal: sync } = syncing;
    const read = await post("parse", { text: q }, signal).catch((error) => {
      if (!signal.aborted && !sync.aborted) setDrawing(q, {});
      throw error;
    });
    if (!sync.aborted) setDrawing(q, read.graph);
    const answer = await post("search", { ...request, query: read.words ? read.graph : q }, signal);
    return results({ ...answer, notices: [...read.notices, ...answer.notices] }, request, more);
  }

  /** Labels called so come above the results. One called just so takes the place of a refusal. */
  async function findAll(parameters, signal) {
    const { q = "" } = parameters;
    const asking = q.startsWith("(") ? [] : labelsCalled(q, TITLED, signal);
    const found = await find(parameters, signal).catch(async (error) => {
      const isMoot = error.status === 400 && (await asking).some((each) => each.isExact);
      return !isMoot && !signal.aborted && failure(error, q);
    });
    return [titledList(await asking), found];
  }

  async function show({ parameters }, signal) {
    const seen = output.querySelectorAll(".result").length;
    const hadFocus = output.contains(document.activeElement);
    const isLonger = Number(parameters.top) > seen && hadFocus;
    const { q = "", like } = (asked = parameters);
    const isPresent = q === box.input.value.trim() && q === drawn;
    if (!isPresent) resync();
    title = q;
    box.set(q === box.input.value.trim() ? box.input.value : q);
    options.set(parameters);
    if (!q) setDrawing("", {});
    if (!q && !like && document.activeElement === document.body) box.input.focus();
    const height = output.offsetHeight;
    output.style.minHeight = isLonger ? `${height}px` : "";
    await load(output, signal, () => (q || like ? findAll(parameters, signal) : welcome(signal)));
    if (signal.aborted || !hadFocus) return;
    const next = isLonger && output.querySelectorAll(".result h3 a")[seen];
    (next || output.querySelector("h2"))?.focus({ preventScroll: true });
    if (!isLonger) scrollTo(0, 0);
  }

  const element = el("div.stack",
    el("h1.unseen", "Search"),
    form(".searchbar", () => submit(), box.element, submitButton("Search")),
    el("section.card.flush", { "aria-label": "Query builder" },
      sketch.element, el("div.toolbar", sketch.tools, options.element)),
    complaint,
    output);
  return { element, show, title: () => title };
}
