// A small SVG plot, drawn in CSS pixels so that its text and lines stay the same size on any screen.

import { svg } from "./dom.js";

const sizes = new WeakMap();
const watcher = new ResizeObserver((entries) => entries.forEach((entry) => sizes.set(entry.target, entry.contentRect)));

export const remPx = () => parseFloat(getComputedStyle(document.documentElement).fontSize);

export class Plot {
  #container;
  #root;

  constructor(container, description) {
    this.#container = container;
    this.#root = svg("svg", { role: "img", "aria-label": description });
    container.replaceChildren(this.#root);
    watcher.observe(container);
  }

  /** `shapes(width, height)` gives the plot's new contents. */
  draw(shapes) {
    const size = sizes.get(this.#container);
    if (size?.width && size.height) this.#root.replaceChildren(...shapes(size.width, size.height));
  }
}

export const scale = (from, to, start, end) => (value) => start + ((value - from) / (to - from)) * (end - start);

/** Round values that enclose low to high, in at most about `count` steps. */
export function ticks(low, high, count) {
  const rough = (high - low) / count;
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((factor) => factor * power >= rough * 0.999);
  const first = Math.floor(low / step + 1e-9);
  return Array.from({ length: Math.ceil(high / step - 1e-9) - first + 1 }, (_, index) => (first + index) * step);
}

/** A null among the points lifts the pen. */
export function line(points, className) {
  let command = "M";
  let d = "";
  for (const point of points) {
    const drawn = point?.every(Number.isFinite);
    // "h0" makes a point that stands alone visible, as a dot.
    if (drawn) d += `${command}${point[0].toFixed(1)} ${point[1].toFixed(1)}${command === "M" ? "h0" : ""}`;
    command = drawn ? "L" : "M";
  }
  return svg("path", { d, class: `line ${className}` });
}

export function rule(x1, y1, x2, y2, className = "grid") {
  return line(
    [
      [x1, y1],
      [x2, y2],
    ],
    className,
  );
}

export const label = (x, y, text, className = "") => svg("text", { x, y, class: className }, text);

export const placeholder = (width, height, text) => [label(width / 2, height / 2, text, "middle placeholder")];
