// Each leg's progress through its stride, on a dial.

import { find, html, keepParts, setText, svg } from "./dom.js";
import { capitalised, known } from "./format.js";

const PHASE_LIFETIME_S = 0.6; // phase is sent every 20 ms, and reaches the page in batches of 100 ms

/** The side, or "leg" when the rig names none. */
export const legOf = (message) => (["left", "right"].includes(message.side) ? message.side : "leg");

class Dial {
  phase = null;
  stride = null;
  #stance = svg("circle", { class: "stance", r: 40, pathLength: 1, transform: "rotate(-90)" });
  #hand = svg("circle", { class: "hand", cy: -40, r: 8.5 });
  #caption = html("figcaption");

  constructor(leg) {
    const face = [svg("circle", { class: "ring", r: 40 }), this.#stance, this.#hand, svg("text", {}, capitalised(leg))];
    this.element = html("figure", `dial ${leg}`, svg("svg", { viewBox: "-51 -51 102 102" }, ...face), this.#caption);
  }

  #isValid(rig) {
    return rig.isCurrent(this.phase, PHASE_LIFETIME_S) && this.phase.valid && known(this.phase.phase);
  }

  draw(rig) {
    const valid = this.#isValid(rig);
    const share = valid && rig.isCurrent(this.stride) ? this.stride.stance_time_s / this.stride.stride_time_s : NaN;
    this.element.dataset.state = valid ? "current" : "empty";
    this.#stance.setAttribute("stroke-dasharray", `${known(share) ? share : 0} 1`);
    setText(this.#caption, !valid ? "no phase" : known(share) ? `stance ${Math.round(100 * share)} %` : "moving");
  }

  animate(rig) {
    if (!this.#isValid(rig)) return;
    const { phase, rate_hz, time_s } = this.phase;
    const turns = phase + (rate_hz * (rig.nowS - time_s) || 0);
    this.#hand.setAttribute("transform", `rotate(${(360 * turns).toFixed(1)})`);
  }
}

export class Legs {
  #container = find("#dials");
  #dials = new Map();

  constructor() {
    this.#container.replaceChildren(html("p", "placeholder", "Needs the foot or shank method"));
  }

  receive(source, leaf, message) {
    const leg = legOf(message);
    if (source === "gait" && leaf === "phase") {
      const legs = [...new Set([...this.#dials.keys(), leg])].sort();
      this.#dials = keepParts(this.#container, this.#dials, legs, (key) => new Dial(key));
      this.#dials.get(leg).phase = message;
    } else if (source === "gait" && leaf === "stride" && known(message.stance_time_s) && this.#dials.has(leg)) {
      this.#dials.get(leg).stride = message;
    }
  }

  draw(rig) {
    this.#dials.forEach((dial) => dial.draw(rig));
  }

  animate(rig) {
    this.#dials.forEach((dial) => dial.animate(rig));
  }
}
