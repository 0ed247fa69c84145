// A notebook's element. Until this runs, and where it never does, the element shows its own text.

import { drawing } from "./draw.js";
import { el } from "./elements.js";

export function defineElement(tag, styles) {
  if (customElements.get(tag)) return;
  customElements.define(tag, class extends HTMLElement {
    connectedCallback() {
      if (this.shadowRoot || !this.dataset.keynet) return;
      const { graph, ...options } = JSON.parse(this.dataset.keynet);
      const sheet = el("style", `:host { display: block; } ${styles}`);
      this.attachShadow({ mode: "open" }).append(sheet, drawing(graph, options));
    }
  });
}
