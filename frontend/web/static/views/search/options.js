// How to search: the slider for broadening, and the switch for exact answers.

import { el } from "../../drawing/elements.js";
import { hasConcepts } from "../../shell/engine.js";

const DEFAULT_BROADEN = 0.2;

/** The engine's `broaden` is the least that a stand-in may count, so the slider runs against it. */
export function searchOptions(onChange) {
  const slider = el("input", { type: "range", id: "broaden", min: 0, max: 100, step: 5 });
  const reading = el("span.reading.muted", { "aria-hidden": "true" });
  const exact = el("input", { type: "checkbox", role: "switch", onchange: onChange });
  let broaden = DEFAULT_BROADEN;

  function describe() {
    const words = ["fully", "widely", "usual", "a little", "barely", "none"];
    const word = words[[0, 0.14, 0.3, 0.64, 0.99, 1].findIndex((most) => broaden <= most)];
    reading.textContent = word;
    slider.title = `A broader concept stands in if it counts for at least ×${broaden.toFixed(2)}`;
    slider.setAttribute("aria-valuetext", `${word}, down to ${broaden}`);
  }

  slider.addEventListener("input", () => {
    broaden = (100 - slider.value) / 100;
    describe();
  });
  slider.addEventListener("change", onChange);
  return {
    element: el("div.row",
      el("div.inline", { hidden: !hasConcepts() },
        el("label", { for: slider.id }, "Broaden"), slider, reading),
      el("label.inline", { title: "Only labels that contain the whole query" }, exact, "Exact")),
    values: () => ({ broaden, exact: exact.checked }),
    parameters: () => (
      { broaden: broaden !== DEFAULT_BROADEN && broaden, exact: exact.checked && "1" }
    ),
    set(parameters) {
      const given = parseFloat(parameters.broaden);
      broaden = given >= 0 && given <= 1 ? given : DEFAULT_BROADEN;
      slider.value = 100 - 100 * broaden;
      exact.checked = parameters.exact === "1";
      describe();
    },
  };
}
