// The facets as nested lists. The whole tree is one stop for the Tab key, and arrows move within it.

import { el, put } from "../../../drawing/elements.js";
import { button } from "../../../widgets/forms.js";
import { counted, failure, figure } from "../../../widgets/notes.js";
import { adding, choiceIn, choosing, isChosen, unchoosing } from "./filters.js";

/**
 * @import { Branch, countFacets } from "./counts.js"
 * @import { Filters } from "./filters.js"
 * @typedef {Awaited<ReturnType<typeof countFacets>>} Counts
 */

const [SHOWN, SHOWN_MORE] = [8, 25];
/** So many fields start open. So does a field's first branch, if it has no more than `FEW`. */
const [OPEN_FIELDS, FEW] = [4, 4];

/**
 * A lone child that has all of its parent's labels, such as an ontology's root, narrows nothing.
 * @param {Branch} branch
 * @param {Filters} filters One that is chosen stays, so that it can be unticked.
 * @returns {Branch} The one whose children are shown.
 */
function folded(branch, filters) {
  const [only, other] = branch.children;
  const isIdle = only && !other && only.facet.count === branch.facet.count && only.children.length;
  return isIdle && !isChosen(filters, only.facet) ? folded(only, filters) : branch;
}

/**
 * The fields worth showing. A type that every label has gives way to its subtypes, if it has
 * nothing of its own.
 * @type {(branches: Branch[], faceted: number, filters: Filters) => Branch[]}
 */
const fieldsAmong = (branches, faceted, filters) => branches.flatMap((branch) => {
  const { facet, children } = branch;
  const isIdle = facet.count === faceted && !isChosen(filters, facet)
    && children.every((each) => each.facet.kind === "type");
  return isIdle ? fieldsAmong(children, faceted, filters) : [branch];
});

/**
 * Up and down move between rows, and left and right between the controls of one.
 * @param {HTMLElement} tree
 * @param {KeyboardEvent} event
 */
function move(tree, event) {
  const rows = [...tree.querySelectorAll(".facet")];
  const at = rows.findIndex((row) => row.contains(document.activeElement));
  const controls = (/** @type {Element | undefined} */ row) =>
    /** @type {HTMLElement[]} */ ([...row?.querySelectorAll("[data-key]") ?? []]);
  const row = { ArrowDown: at + 1, ArrowUp: at - 1, Home: 0, End: rows.length - 1 }[event.key];
  const step = { ArrowRight: 1, ArrowLeft: -1 }[event.key];
  if (event.altKey || event.metaKey || (row ?? step) === undefined) return;
  const own = controls(rows[row ?? at]);
  const next = step ? own[own.findIndex((each) => each === event.target) + step]
    : own.find((each) => each.matches("input")) ?? own[0];
  next?.focus();
  event.preventDefault();
}

/**
 * @param {() => Filters} present
 * @param {(filters: Filters) => void} onChange
 */
export function facetTree(present, onChange) {
  /** @type {HTMLElement} */
  const element = el("div.facets");
  /** By a branch's path: whether it is open, and how many children it shows. */
  const [opened, lengths] = [new Map(), new Map()];
  /** @type {WeakMap<Branch, HTMLElement>} Why a branch could not be counted. */
  const failures = new WeakMap();
  /** @type {Map<Branch, Promise<void>>} */
  const pending = new Map();
  /** @type {Counts | null} */
  let counts = null;
  /** The key of the control that Tab stops at; and the filter of the box that was last pressed. */
  let [stop, pressed] = ["", ""];
  /** A new tree takes the old one's place only when its open branches are counted, so nothing jumps. */
  let isReplacing = false;

  /** @param {Branch} branch */
  function deepen(branch) {
    if (!counts || pending.has(branch) || failures.has(branch)) return;
    pending.set(branch, counts.deepen(branch).catch((error) => {
      failures.set(branch, error.name === "AbortError" ? el("span") : failure(error));
    }).then(() => {
      pending.delete(branch);
      render();
    }));
  }

  /** @type {(branch: Branch, seen?: Set<Branch>) => boolean} */
  const hasChosen = (branch, seen = new Set()) => branch.children.some((each) =>
    !seen.has(each) && (isChosen(present(), each.facet) || hasChosen(each, seen.add(each))));

  /** @type {(branch: Branch, path: string, isField: boolean) => HTMLElement} */
  function childList(branch, path, isField) {
    const length = lengths.get(path) ?? SHOWN;
    const holder = branch.isCounted || !branch.isPartial ? folded(branch, present()) : branch;
    const { children } = holder;
    const isWanted = branch.field.isNested || length >= children.length;
    const isPending = branch.isPartial && !branch.isCounted && isWanted;
    if (isPending) deepen(branch);
    const leading = children.find((each) => hasChosen(each));
    const shown = children.filter((each, at) => at < length || children.length === length + 1
      || each === leading || isChosen(present(), each.facet));
    const lengthen = (/** @type {string} */ text, /** @type {number} */ to) => button(text, () => {
      lengths.set(path, to);
      if (to > length) stop = `box ${path}${children[length].facet.filter}`;
      render();
    }, ".link", { "data-key": `${text} ${path}`, "aria-label": `${text} in ${branch.facet.name}` });
    const more = shown.length < children.length && lengthen("More", length + SHOWN_MORE);
    const fewer = length > SHOWN && lengthen("Fewer", SHOWN);
    const isCut = !more && isField && branch.isCounted && branch.isPartial;
    const note = isPending ? failures.get(branch) ?? "Counting…"
      : !children.length ? "Nothing narrower." : isCut && "To find a rarer one, type its name above.";
    const isLed = isField && branch.field.isNested && children.length <= FEW && !isPending;
    return el("ul", { "aria-label": branch.facet.name },
      shown.map((each, at) => item(each, path, each === leading || (isLed && !at))),
      (more || fewer) && el("li.facet.lengths", more, fewer),
      note && el("li.muted.remark", note));
  }

  /** @type {(branch: Branch, above: string, startsOpen: boolean) => HTMLElement} */
  function item(branch, above, startsOpen) {
    const { facet, field } = branch;
    const [path, isType] = [above + facet.filter, facet.kind === "type"];
    const name = isType ? facet.name.replaceAll("_", " ") : facet.name;
    const canOpen = branch.children.length > 0 || branch.isPartial || branch.isCounted;
    const isOpen = canOpen && (opened.get(path) ?? startsOpen);
    if (isOpen) opened.set(path, true);
    const checked = isChosen(present(), facet);
    const isHeading = !above && canOpen && facet.count === counts?.faceted && !checked;
    const toggle = canOpen && button(isHeading && name, () => {
      opened.set(path, !isOpen);
      stop = `toggle ${path}`;
      render();
    }, ".link.toggle", { "data-key": `toggle ${path}`, "aria-expanded": `${isOpen}`, "aria-label": name });

    function onchange() {
      const filters = present();
      pressed = facet.filter;
      const choice = !isType && field.isChoice ? choiceIn(filters, field.facet) : undefined;
      onChange(isChosen(filters, facet) ? unchoosing(filters, facet) : choosing(filters, facet, choice));
    }
    const exclude = () => onChange(adding(unchoosing(present(), facet), "exclude", facet.filter));
    return el("li",
      el(above ? "div.facet" : "div.facet.top-level", toggle, !isHeading && [
        el("label", { title: facet.id !== name && facet.id },
          el("input", { type: "checkbox", checked, onchange, "data-key": `box ${path}`,
            "aria-label": `${name}, ${counted(facet.count, "label")}` }),
          el("span", name), el("span.number.muted", figure(facet.count))),
        button("⊘", exclude, ".link.exclude",
          { "data-key": `exclude ${path}`, "aria-label": `Exclude ${name}`, title: "Exclude" }),
      ]),
      isOpen && childList(branch, path, isType));
  }

  function render() {
    const hadFocus = element.contains(document.activeElement);
    const { roots = [], faceted = 0 } = counts ?? {};
    const useful = [...new Set(fieldsAmong(roots, faceted, present()))];
    const items = useful.map((each, at) => item(each, "", at < OPEN_FIELDS || hasChosen(each)));
    if (isReplacing && pending.size) return;
    isReplacing = false;
    element.ariaBusy = null;
    put(element, items.length > 0 && el("ul", items));
    const controls = /** @type {HTMLElement[]} */ ([...element.querySelectorAll("[data-key]")]);
    const current = controls.find((each) => each.dataset.key === stop)
      ?? controls.find((each) => each.matches("input") && each.dataset.key?.endsWith(pressed))
      ?? controls[0];
    for (const each of controls) each.tabIndex = each === current ? 0 : -1;
    if (hadFocus) current?.focus({ preventScroll: true });
  }

  element.addEventListener("keydown", (event) => move(element, event));
  element.addEventListener("focusin", ({ target }) => {
    if (!(target instanceof HTMLElement && target.dataset.key)) return;
    element.querySelector('[tabindex="0"]')?.setAttribute("tabindex", "-1");
    target.tabIndex = 0;
    stop = target.dataset.key;
  });
  return {
    element,
    /** @param {Counts | null} given */
    set(given) {
      [counts, isReplacing] = [given, true];
      render();
    },
  };
}
