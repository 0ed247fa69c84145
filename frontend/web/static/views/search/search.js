// The search: a query, its options and filters, and its results. The address holds all that was asked.

import { el } from "../../drawing/elements.js";
import { isNotation } from "../../language/caret.js";
import { isAboutPart } from "../../language/readings.js";
import { address, go } from "../../shell/addresses.js";
import { get, labelPath, post } from "../../shell/api.js";
import { engine, hasConcepts } from "../../shell/engine.js";
import { labelLink, titleOf } from "../../widgets/links.js";
import { failure, load } from "../../widgets/notes.js";
import { labelsCalled, titledList } from "../../widgets/titled.js";
import { welcome } from "./examples.js";
import { filterChips } from "./narrowing/chips.js";
import { sideBar } from "./narrowing/side-bar.js";
import { sortChoice } from "./narrowing/sorting.js";
import { searchOptions } from "./options.js";
import { MAX_OFFSET, MAX_TOP, PAGE } from "./paging.js";
import { queryEditor } from "./query-editor.js";
import { results } from "./results.js";

const TITLED = 3;
const TITLE_CHARS = 80;
/** Results wait no longer than this for their count. */
const COUNT_WAIT_MS = 250;

const within = (text, least, most) => Math.min(most, Math.max(least, parseInt(text, 10) || 0));

export function search() {
  let [asked, title, filters] = [{}, "", { filter: [], exclude: [] }];
  // What the side bar has counted. Another page or order of the same labels leaves it as it is.
  let [faceted, shownAt] = [null, null];
  const output = el("div.stack");
  // The address that the slider last led to. Its next move takes that one's place in the history.
  let slidTo = null;
  const options = searchOptions(({ target }) => {
    const isSlider = target.type === "range";
    submit(query.text() ? null : asked.like, isSlider && slidTo === location.hash);
    slidTo = isSlider ? location.hash : null;
  });
  const query = queryEditor(() => submit(), options.element);
  const changed = (changes) => address("search", { ...asked, ...filters, offset: null, ...changes });
  const narrow = (narrowed) => go(changed(narrowed));
  const sorter = sortChoice((sort) => go(changed({ sort })));
  const side = sideBar(() => filters, narrow, sorter.offer);
  const chips = filterChips(narrow);

  function submit(like = null, replace = false) {
    const kept = { ...filters, sort: asked.sort };
    go(address("search", { q: query.text(), like, ...options.parameters(), ...kept }), { replace });
  }

  function countFacets(question) {
    const key = JSON.stringify([question, filters]);
    if (!side.element.hidden && (key !== faceted || shownAt === location.hash)) side.count(question);
    [faceted, shownAt] = [key, location.hash];
  }

  /** The results are asked for first, and what may be slow to count only after them. */
  async function find({ q, like, top, offset, sort }, signal) {
    const read = q ? await query.read(q, signal) : null;
    const sought = q ? { [read.words ? "words" : "query"]: q } : like ? { like } : null;
    const question = sought ? { ...sought, ...options.values() } : {};
    const request = {
      ...question,
      ...filters,
      top: within(parseInt(top, 10) || PAGE, 1, MAX_TOP),
      offset: within(offset, 0, MAX_OFFSET),
      sort: sort || null,
    };
    const [label, answer] = await Promise.all([
      sought?.like && get(labelPath(like), {}, signal),
      post("search", { ...request, explain: true, labels: true }, signal)]);
    if (label) title = `Like ${titleOf(label)}`;
    const counting = post("search", { ...question, ...filters, top: 1, total: true }, signal)
      .catch(() => null);
    await Promise.race([counting, new Promise((resolve) => setTimeout(resolve, COUNT_WAIT_MS))]);
    signal.throwIfAborted();
    countFacets(question);
    const notices = [...read?.notices ?? [], ...answer.notices]
      .filter((notice) => !(read?.words && isAboutPart(notice)));
    return results({ ...answer, notices }, request, {
      counting,
      addressAt: (at) => changed({ offset: at || null }),
      isListing: !sought,
      about: label && [" like ", labelLink(label)],
      sorter: sorter.element,
    });
  }

  /** Labels called so come above the results. One called just so takes the place of a refusal. */
  async function findAll(parameters, signal) {
    const { q = "", offset } = parameters;
    const asking = isNotation(q) || offset || isFiltered() ? [] : labelsCalled(q, TITLED, signal);
    const found = await find(parameters, signal).catch(async (error) => {
      const isMoot = error.status === 400 && (await asking).some((each) => each.isExact);
      if (signal.aborted) return null;
      countFacets(null);
      return !isMoot && failure(error, /^(filter|exclude): /.test(error.message) ? null : q);
    });
    return [titledList(await asking), found];
  }

  const isFiltered = () => filters.filter.length + filters.exclude.length > 0;

  async function show({ parameters, all }, signal) {
    const focused = document.activeElement;
    const hadFocus = column.contains(focused);
    const { q = "", like, sort = "" } = (asked = parameters);
    filters = { filter: all("filter"), exclude: all("exclude") };
    const isBlank = !q && !like && !sort && !isFiltered();
    title = [...q].slice(0, TITLE_CHARS).join("");
    query.set(q);
    options.set(parameters);
    sorter.set(sort, !q && !like);
    side.element.hidden = !hasConcepts() || engine.status.labels === 0;
    if (isBlank && focused === document.body) query.focus();
    await Promise.all([
      chips.set(filters, signal),
      load(output, signal, () => (isBlank ? welcome(signal) : findAll(parameters, signal)))]);
    if (signal.aborted) return;
    if (isBlank) countFacets({});
    if (!hadFocus) return;
    (focused.isConnected ? focused : output.querySelector("h2"))?.focus({ preventScroll: true });
    if (column.getBoundingClientRect().top < 0) scrollTo(0, 0);
  }

  const column = el("div.stack", chips.element, output);
  const element = el("div.stack",
    el("h1.unseen", "Search"), query.element, el("div.answer", side.element, column));
  return { element, show, title: () => title };
}
