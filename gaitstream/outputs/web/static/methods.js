// What each estimator says, side by side.

import { find, html, keepParts, setText } from "./dom.js";
import { NOTHING, fixed } from "./format.js";

class Row {
  #name;
  #stride = null;
  #valid = 0;
  #all = 0;
  #remark = html("small");
  #cells = [html("td"), html("td"), html("td", "count")];

  constructor(name) {
    this.#name = name;
    this.element = html("tr", "", html("th", "", name, " ", this.#remark), ...this.#cells);
  }

  add(stride) {
    this.#stride = stride;
    this.#all += 1;
    this.#valid += stride.valid ? 1 : 0;
  }

  draw(rig, method, setAside) {
    const stride = this.#stride;
    const current = rig.isCurrent(stride);
    const trouble = current && (!stride.valid ? "✕ invalid" : setAside && "▲ set aside");
    this.element.dataset.state = current ? "current" : stride ? "stale" : "empty";
    this.#remark.className = trouble ? "trouble" : "";
    setText(this.#remark, trouble || (method === this.#name ? "" : method));
    setText(this.#cells[0], fixed(current && stride.speed_m_s, 2));
    setText(this.#cells[1], fixed(current && stride.inclination_deg, 1, { signed: true }));
    setText(this.#cells[2], this.#all ? `${this.#valid}/${this.#all}` : NOTHING);
  }
}

export class Methods {
  #body = find("#methods tbody");
  #rows = new Map();
  /** The newest message of each leaf under gait/. */
  #combined = new Map();

  constructor() {
    this.#body.replaceChildren();
  }

  receive(source, leaf, message) {
    if (source === "gait" && ["speed", "inclination"].includes(leaf)) this.#combined.set(leaf, message);
    else if (leaf === "stride") this.#rows.get(source)?.add(message);
  }

  draw(rig) {
    this.#rows = keepParts(this.#body, this.#rows, [...rig.methods.keys()], (name) => new Row(name));
    const setAside = [...this.#combined.values()]
      .filter((each) => rig.isCurrent(each))
      .flatMap((each) => each.set_aside);
    this.#rows.forEach((row, name) => row.draw(rig, rig.methods.get(name), setAside.includes(name)));
  }
}
