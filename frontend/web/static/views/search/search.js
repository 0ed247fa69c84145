// The search: a query, its options, and its results. The address holds all that was asked.

import { el } from "../../drawing/elements.js";
import { isNotation } from "../../language/caret.js";
import { isAboutPart } from "../../language/readings.js";
import { address, go } from "../../shell/addresses.js";
import { get, labelPath, post } from "../../shell/api.js";
import { labelLink, titleOf } from "../../widgets/links.js";
import { failure, load } from "../../widgets/notes.js";
import { labelsCalled, titledList } from "../../widgets/titled.js";
import { welcome } from "./examples.js";
import { searchOptions } from "./options.js";
import { queryEditor } from "./query-editor.js";
import { PAGE, results } from "./results.js";

const TITLED = 3;
const TITLE_CHARS = 80;

export function search() {
  let [asked, title] = [{}, ""];
  const output = el("div.stack");
  // The address that the slider last led to. Its next move takes that one's place in the history.
  let slidTo = null;
  const options = searchOptions(({ target }) => {
    const isSlider = target.type === "range";
    submit(query.text() ? null : asked.like, isSlider && slidTo === location.hash);
    slidTo = isSlider ? location.hash : null;
  });
  const query = queryEditor(() => submit(), options.element);

  function submit(like = null, replace = false) {
    go(address("search", { q: query.text(), like, ...options.parameters() }), { replace });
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
    const read = await query.read(q, signal);
    const answer = await post("search", { ...request, [read.words ? "words" : "query"]: q }, signal);
    const notices = [...read.notices, ...answer.notices]
      .filter((notice) => !(read.words && isAboutPart(notice)));
    return results({ ...answer, notices }, request, more);
  }

  /** Labels called so come above the results. One called just so takes the place of a refusal. */
  async function findAll(parameters, signal) {
    const { q = "" } = parameters;
    const asking = isNotation(q) ? [] : labelsCalled(q, TITLED, signal);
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
    title = [...q].slice(0, TITLE_CHARS).join("");
    query.set(q);
    options.set(parameters);
    if (!q && !like && document.activeElement === document.body) query.focus();
    const height = output.offsetHeight;
    output.style.minHeight = isLonger ? `${height}px` : "";
    await load(output, signal, () => (q || like ? findAll(parameters, signal) : welcome(signal)));
    if (signal.aborted || !hadFocus) return;
    const next = isLonger && output.querySelectorAll(".result h3 a")[seen];
    (next || output.querySelector("h2"))?.focus({ preventScroll: true });
    if (!isLonger) scrollTo(0, 0);
  }

  const element = el("div.stack", el("h1.unseen", "Search"), query.element, output);
  return { element, show, title: () => title };
}
