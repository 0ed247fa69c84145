// Small charts. Their text is HTML, so it keeps its size at any width.

import { el, svg } from "../../drawing/elements.js";

const HEIGHT = 100;

/** The least round number that is no less. */
function ceiling(value) {
  const power = 10 ** Math.floor(Math.log10(value || 1));
  return [1, 2, 5, 10].find((step) => step * power >= value) * power;
}

/** The last values of `slots`, the newest at the right. Null leaves a gap. */
export function timeline(values, { slots, format, name, span }) {
  const top = ceiling(Math.max(0, ...values));
  const scale = values.some(Boolean) ? `up to ${format(top)}` : "no searches";
  const bars = values.map((value, at) => (value
    ? `M${slots - values.length + at + 0.15},${HEIGHT}v${-HEIGHT * value / top}h0.7V${HEIGHT}z`
    : ""));
  const attributes = { viewBox: `0 0 ${slots} ${HEIGHT}`, preserveAspectRatio: "none" };
  return el("div.chart", { role: "img", "aria-label": `${name}: ${scale}` },
    el("span", scale),
    svg("svg", attributes, svg("path", { d: bars.join("") })),
    el("div.row.spread", el("span", `${span} ago`), el("span", "now")));
}

/** Rows of a caption and a count. */
export function histogram(rows) {
  const most = Math.max(...rows.map(([, count]) => count));
  return el("ul.histogram", rows.map(([caption, count]) => {
    const filled = el("span");
    filled.style.width = `${100 * count / most}%`;
    return el("li", el("span", caption), el("span.bar", filled),
      el("span.number", count.toLocaleString("en")));
  }));
}
