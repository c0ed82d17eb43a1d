// Each sensor's state, rate and loss, and its signal of the last seconds.

import { find, html, keepParts, setText } from "./dom.js";
import { fixed, known } from "./format.js";
import { Plot, line, scale } from "./plot.js";

const WINDOW_S = 5;
const GAP_S = 0.3;
const MAX_POINTS = 1000;
const SYMBOLS = new Map([
  ["streaming", "✓"],
  ["connecting", "…"],
  ["stale", "▲"],
  ["failed", "✕"],
]);
// The first that a sensor has is shown. `leastSpan` keeps a sensor at rest from looking shaken.
const SIGNALS = [
  { key: "force_z_n", name: "force", unit: "N", leastSpan: 200 },
  { key: "gyr_rad_s", name: "angular rate", unit: "rad/s", leastSpan: 2 },
  { key: "acc_m_s2", name: "acceleration", unit: "m/s²", leastSpan: 5 },
  { key: "ankle_moment_nm", name: "ankle moment", unit: "N m", leastSpan: 20 },
  { key: "strain_v", name: "strain", unit: "V", leastSpan: 0.05 },
];

function losses(sensor) {
  const lost = (sensor.lost_samples || 0) + (sensor.overruns || 0);
  if (!lost) return "no loss";
  const percent = (100 * lost) / ((sensor.lost_samples || 0) + sensor.samples);
  return percent < 0.1 ? `${lost} lost` : `${fixed(percent, 1)} % lost`;
}

class Sensor {
  #name;
  #state = html("span", "state");
  #figures = html("span", "figures");
  #peak = html("span", "peak");
  #reason = html("p", "reason");
  #plot;
  #signal = null;
  #points = [];

  constructor(name) {
    this.#name = name;
    const plot = html("div", "plot");
    this.element = html(
      "li",
      "",
      html("span", "row", html("span", "name", name), this.#state),
      html("span", "row", this.#figures, this.#peak),
      plot,
      this.#reason,
    );
    this.#plot = new Plot(plot, `The signal of ${name} over the last ${WINDOW_S} seconds`);
  }

  addTrace(trace) {
    this.#signal ??= SIGNALS.find(({ key }) => Array.isArray(trace[key]));
    const added = trace.trace_time_s.map((timeS, index) => ({ timeS, value: trace[this.#signal.key][index] }));
    const kept = ({ timeS, value }) => known(value) && timeS > trace.known_at_s - WINDOW_S;
    this.#points = [...this.#points, ...added].filter(kept).slice(-MAX_POINTS);
  }

  draw(rig) {
    const sensor = rig.sensors.get(this.#name) ?? {};
    const state = rig.reachable ? rig.sensorState(this.#name) : "unknown";
    const streaming = state === "streaming";
    this.element.dataset.sensor = state;
    this.element.title = [this.#name, sensor.driver, this.#signal?.name].filter(Boolean).join(" · ");
    setText(this.#state, `${SYMBOLS.get(state) ?? "?"} ${state}`);
    const rate = known(sensor.rate_hz) ? `${fixed(sensor.rate_hz, 0)} Hz · ` : "";
    setText(this.#figures, streaming ? rate + losses(sensor) : "");
    setText(this.#reason, streaming || !rig.reachable ? "" : String(sensor.reason ?? ""));

    const points = this.#points.filter(({ timeS }) => timeS > rig.nowS - WINDOW_S);
    const values = points.map(({ value }) => value);
    const peak = Math.max(...values);
    setText(
      this.#peak,
      streaming && known(peak) ? `${fixed(peak, Math.abs(peak) < 10 ? 1 : 0)} ${this.#signal.unit}` : "",
    );
    this.#plot.draw((width, height) => {
      if (!points.length) return [];
      const low = Math.min(...values);
      const x = scale(rig.nowS - WINDOW_S, rig.nowS, 0, width);
      const y = scale(low, Math.max(low + this.#signal.leastSpan, peak), height - 2, 2);
      const joined = points.flatMap(({ timeS, value }, index) => {
        const point = [x(timeS), y(value)];
        return timeS - points[index - 1]?.timeS > GAP_S ? [null, point] : [point];
      });
      return [line(joined, "trace")];
    });
  }
}

export class Sensors {
  #list = find("#sensors ul");
  #sensors = new Map();

  constructor() {
    this.#list.replaceChildren();
  }

  addTrace(name, trace) {
    this.#sensors.get(name)?.addTrace(trace);
  }

  draw(rig) {
    this.#sensors = keepParts(this.#list, this.#sensors, rig.sensorNames, (name) => new Sensor(name));
    this.#sensors.forEach((sensor) => sensor.draw(rig));
  }
}
