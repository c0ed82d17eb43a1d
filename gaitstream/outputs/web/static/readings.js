// The three large numbers, which are what a controller gets under gait/.

import { find, html, setText } from "./dom.js";
import { duration, fixed, known } from "./format.js";
import { History } from "./history.js";

const QUANTITIES = [
  {
    leaf: "speed",
    title: "Speed",
    key: "speed_m_s",
    unit: "m/s",
    digits: 2,
    leastRange: [0, 1.5],
    hasBelt: true,
    details: (m) => [["± 1 SD", m.speed_sd_m_s]],
  },
  {
    leaf: "inclination",
    title: "Inclination",
    key: "inclination_deg",
    unit: "°",
    digits: 1,
    signed: true,
    leastRange: [-5, 5],
    hasBelt: true,
    details: (m) => [["± 1 SD", m.inclination_sd_deg]],
  },
  {
    leaf: "control_error",
    title: "Control error",
    key: "control_error_deg",
    unit: "°",
    digits: 1,
    signed: true,
    leastRange: [-5, 5],
    warning: (m) => (m.ankle_offset_stale ? "▲ Ankle is silent" : ""),
    details: (m) => [
      [m.ankle_offset_stale ? "last ankle" : "ankle", m.ankle_offset_deg, true],
      ["advice", m.ankle_offset_target_deg, true],
    ],
  },
];

class Reading {
  #quantity;
  #card;
  #value = html("span", "value");
  #tag = html("span", "tag");
  #details = html("dl");
  #history;
  #newest = null;
  #belt = null;
  #slopeIsKnown = false;

  constructor(quantity) {
    this.#quantity = quantity;
    const plot = html("div", "plot");
    this.#card = find(`#${quantity.leaf.replace("_", "-")}`);
    this.#card.replaceChildren(
      html("h2", "", quantity.title, this.#tag),
      html("p", "figure", this.#value, html("span", quantity.unit === "°" ? "unit degree" : "unit", quantity.unit)),
      this.#details,
      plot,
    );
    this.#history = new History(plot, `${quantity.title} over the last two minutes`, quantity.leastRange);
  }

  receive(source, leaf, message) {
    const { key, hasBelt } = this.#quantity;
    const timeS = message.known_at_s;
    this.#slopeIsKnown ||= leaf === "inclination";
    if (source === "gait" && leaf === this.#quantity.leaf && known(message[key])) {
      this.#newest = message;
      this.#history.add("estimate", timeS, message[key]);
    } else if (leaf === "treadmill" && hasBelt && known(message[key])) {
      this.#belt = message;
      this.#history.add("reference", timeS, message[key]);
    } else if (leaf === "mark") {
      this.#history.addMark(timeS, String(message.label));
    } else if (source === "gait" && leaf === "stride" && !message.valid && this.#newest) {
      this.#history.add("invalid", timeS);
    }
  }

  draw(rig) {
    const { leaf, key, digits, signed, details, warning } = this.#quantity;
    const newest = this.#newest;
    const standing = leaf === "speed" && rig.standing;
    const current = standing || rig.isCurrent(newest);
    this.#card.dataset.state = current ? "current" : newest ? "stale" : "empty";
    setText(this.#value, fixed(newest?.[key], digits, { signed }));
    this.#value.parentElement.classList.toggle("long", this.#value.textContent.length > 4);
    const trouble = current ? (warning?.(newest) ?? "") : newest && `Stale · ${duration(rig.ageS(newest))} old`;
    setText(this.#tag, trouble ?? this.#whyEmpty(rig));
    this.#tag.classList.toggle("warning", Boolean(trouble));

    const beltIsCurrent = rig.isCurrent(this.#belt, Infinity); // a setting, which may be sent only when it changes
    const rows = [["belt", beltIsCurrent ? this.#belt[key] : NaN, signed], ...(current ? details(newest) : [])];
    this.#details.replaceChildren(
      ...rows
        .filter(([, value]) => known(value))
        .map(([name, value, signed]) =>
          html(
            "div",
            name === "belt" ? name : "",
            html("dt", "", name),
            html("dd", "", fixed(value, digits, { signed })),
          ),
        ),
    );
    if (standing) this.#history.hold("estimate", rig.nowS);
    if (beltIsCurrent) this.#history.hold("reference", rig.nowS);
    this.#history.draw(rig.nowS);
  }

  #whyEmpty(rig) {
    const { leaf } = this.#quantity;
    if (Array.isArray(rig.status?.topics) && !rig.status.topics.includes(`gait/${leaf}`)) return "Not in this rig";
    return leaf === "control_error" && this.#slopeIsKnown ? "Needs the ankle's offset" : "No stride yet";
  }
}

export const readings = () => QUANTITIES.map((quantity) => new Reading(quantity));
