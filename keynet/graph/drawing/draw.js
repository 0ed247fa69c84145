// A keynet, drawn. The web page imports this, and notebooks get the same files inlined.

import { captionBox, isLong, measure, termBoxes, unitBox } from "./boxes.js";
import { el, put, svg } from "./elements.js";
import { EXTENTS, fold } from "./folding.js";
import { WIDE_PX, layOut } from "./layout.js";

const MARGIN_PX = 4;
const STEPS = { ArrowRight: 1, ArrowDown: 1, ArrowLeft: -1, ArrowUp: -1 };

/** A star's tray has all the room that its hub and caption leave. */
function trayWidth(units, links, width, downward) {
  if (!links.length) return width;
  if (downward || width < WIDE_PX) return width - (units.length > 2 ? 28 : 0);
  const [sources, targets] = ["source", "target"].map((end) => links.map((link) => link[end]));
  const hub = Math.max(0, ...units.map((unit) => (unit.members[1] ? 0 : unit.size.width)));
  const caption = Math.max(...links.map((link) => link.size.width));
  const isStar = units.every((unit) =>
    !(sources.includes(unit) && (targets.includes(unit) || (unit.members[1] && units[2]))));
  return isStar ? width - hub - caption - 64 : 250;
}

function lines(strokes, width, height, picked) {
  const isPicked = ({ edges }) => picked?.kind === "edge" && edges[0].at === picked.at;
  const kindOf = (link) => (isPicked(link) || link.lit ? "kn-lit" : "kn-plain");
  return svg("svg", { width, height, "aria-hidden": "true" }, ["kn-plain", "kn-lit"].map((kind) => {
    const own = strokes.filter((stroke) => kindOf(stroke.link) === kind);
    return svg("g", { class: kind }, ["line", "arrow"].map((part) =>
      svg("path", { class: `kn-${part}`, d: own.map((stroke) => stroke[part]).join("") })));
  }));
}

/** The whole drawing is one stop for the Tab key, and the arrow keys move within it. */
function rove(sheet) {
  sheet.addEventListener("focusin", ({ target }) => {
    if (!target.matches("[tabindex]")) return;
    for (const stop of sheet.querySelectorAll('[tabindex="0"]')) stop.tabIndex = -1;
    target.tabIndex = 0;
  });
  sheet.addEventListener("keydown", (event) => {
    if (!(event.key in STEPS) || event.altKey || event.metaKey) return;
    const stops = [...sheet.querySelectorAll("[tabindex]")];
    stops.at((stops.indexOf(event.target) + STEPS[event.key]) % stops.length)?.focus();
    event.preventDefault();
  });
}

/**
 * An element that draws the graph to its own width. `show(graph, options)` on it draws another.
 *
 * Options: `name`, for screen readers; `matched`, the positions of `vertices` and `edges` to light;
 * `roomy`, to fold less; `hrefOf(kind, part)`; and, to edit, `onPick({kind, at})`, what is
 * `picked`, and what a vertex reads that is still `blank`.
 */
export function drawing(graph, options = {}) {
  const sheet = el("div.kn-sheet");
  const footer = el("div.kn-footer");
  const [scroll, terms] = [el("div.kn-scroll", sheet), el("div.kn-terms")];
  const figure = el("div.kn-drawing", { role: "group" }, scroll, terms, footer);
  let [width, opened, isPressed, isBehind] = [0, false, false, false];

  const toggle = (text) => el("button.kn-more", {
    type: "button",
    "aria-expanded": String(opened),
    onclick() {
      opened = !opened;
      render();
      figure.querySelector(".kn-more").focus({ preventScroll: opened });
    },
  }, text);

  function render() {
    isBehind = false;
    const focused = figure.querySelector(":focus")?.dataset.key;
    put(terms, termBoxes(graph.text_terms, options));
    terms.querySelector(`[data-key="${focused}"]`)?.focus({ preventScroll: true });
    scroll.hidden = !graph.vertices?.length;
    const editing = Boolean(options.onPick);
    const unfolded = opened || editing;
    const narrow = width < WIDE_PX;
    const leastInTray = editing ? 9 : narrow ? 3 : 4;
    const [small, large] = options.roomy ? ["screen", "page"] : ["glance", "summary"];
    const most = EXTENTS[unfolded ? "whole" : narrow ? small : large];
    const { units, links, omitted } = fold(graph, { matched: options.matched, most, leastInTray });
    figure.setAttribute("aria-label", options.name ?? "Drawing");
    figure.classList.toggle("kn-narrow", narrow);
    for (const unit of units) unit.box = unitBox(unit, options, toggle);
    for (const link of links) link.box = captionBox(link, options);
    put(sheet, [...units, ...links].map((part) => part.box));
    const trays = units.filter((unit) => unit.members[1]);
    measure([...units.filter((unit) => !unit.members[1]), ...links]);
    const downward = trays.some((tray) => isLong(tray.shown));
    const room = trayWidth(units, links, width, downward);
    for (const { box } of trays) box.style.maxWidth = `${room}px`;
    measure(trays);

    const laid = layOut(units, links, { width, downward, shareCaptions: !editing });
    const boxes = laid.boxes.map(({ unit, links: sharing, left, top }) => {
      const { box } = unit ?? sharing[0];
      if (sharing?.some((link) => link.lit)) box.classList.add("kn-lit");
      Object.assign(box.style, { left: `${Math.round(left)}px`, top: `${Math.round(top)}px` });
      return box;
    });
    put(sheet, lines(laid.strokes, laid.width, laid.height, options.picked), boxes);
    Object.assign(sheet.style, { width: `${laid.width}px`, height: `${laid.height}px` });

    const rest = ["vertices", "edges"].filter((kind) => omitted[kind]).map((kind) => {
      const noun = omitted[kind] > 1 ? kind : { vertices: "vertex", edges: "edge" }[kind];
      return `${omitted[kind].toLocaleString("en")} more ${noun}`;
    }).join(" and ");
    put(footer,
      rest && (unfolded ? el("span", `Too many to draw: ${rest}.`) : toggle(`+ ${rest}`)),
      opened && toggle("Show less"));
    const again = sheet.querySelector(`[data-key="${focused}"]`);
    const stop = again ?? sheet.querySelector('[aria-pressed="true"]');
    (stop ?? sheet.querySelector("[tabindex]"))?.setAttribute("tabindex", "0");
    again?.focus({ preventScroll: true });
  }

  // The ruler has no height, so drawing does not set off its own observer.
  const ruler = figure.appendChild(el("div"));
  new ResizeObserver(() => {
    const room = ruler.clientWidth - 2 * MARGIN_PX;
    if (room <= 0 || room === width) return;
    width = room;
    requestAnimationFrame(render);
  }).observe(ruler);
  rove(sheet);
  // A press takes the focus from a field, whose edit must not replace what is being clicked.
  figure.addEventListener("mousedown", ({ button }) => {
    isPressed = button === 0;
    addEventListener("mouseup", () => {
      isPressed = false;
      setTimeout(() => isBehind && render());
    }, { once: true });
  });
  figure.show = (...given) => {
    [graph, options] = given;
    if (width && !isPressed) render();
    else isBehind = true;
  };
  return figure;
}
