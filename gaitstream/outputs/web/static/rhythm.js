// Cadence, and how the two legs compare.

import { find, html, setText } from "./dom.js";
import { NOTHING, fixed, known } from "./format.js";

const FULL_SCALE_PERCENT = 20; // healthy walking stays within about 3 %, a marked limp reaches this

class Figure {
  newest = null;

  constructor(key) {
    this.key = key;
  }

  /** Returns the value, current or not. */
  review(rig) {
    this.element.dataset.state = rig.isCurrent(this.newest) ? "current" : this.newest ? "stale" : "empty";
    return this.newest?.[this.key];
  }
}

class Cadence extends Figure {
  #value = html("span", "value");
  element = html(
    "div",
    "cadence",
    html("h2", "", "Cadence"),
    html("p", "", this.#value, html("span", "unit", "steps/min")),
  );

  draw(rig) {
    setText(this.#value, fixed(this.review(rig), 0));
  }
}

class Asymmetry extends Figure {
  #value = html("span", "value");
  #needle = html("span", "needle");

  constructor(key, title) {
    super(key);
    const scale = html("div", "balance", "L", html("span", "track", this.#needle), "R");
    this.element = html("div", "asymmetry", html("p", "", html("span", "name", title), this.#value), scale);
  }

  draw(rig) {
    const newest = this.review(rig);
    const percent = rig.isCurrent(this.newest) ? newest : NaN;
    const size = fixed(Math.abs(percent), 0);
    setText(this.#value, size === NOTHING ? size : size === "0" ? "even" : `${percent > 0 ? "L" : "R"} +${size} %`);
    const share = Math.max(-1, Math.min(1, percent / FULL_SCALE_PERCENT || 0));
    this.#needle.style.left = `${50 - 50 * share}%`;
  }
}

export class Rhythm {
  #figures = [
    new Cadence("cadence_steps_per_min"),
    new Asymmetry("stance_time_asymmetry_percent", "Stance"),
    new Asymmetry("step_time_asymmetry_percent", "Step"),
  ];

  constructor() {
    const [cadence, ...asymmetries] = this.#figures.map(({ element }) => element);
    find("#rhythm").replaceChildren(cadence, html("h2", "", "Symmetry", html("small", "", "time")), ...asymmetries);
  }

  receive(source, leaf, message) {
    if (leaf !== "stride" || source !== "gait") return;
    for (const figure of this.#figures) if (known(message[figure.key])) figure.newest = message;
  }

  draw(rig) {
    for (const figure of this.#figures) figure.draw(rig);
  }
}
