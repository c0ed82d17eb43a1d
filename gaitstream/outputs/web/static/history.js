// One quantity over the last two minutes, against its reference, with marks and invalid strides.

import { fixed, known } from "./format.js";
import { Plot, label, line, remPx, rule, scale, ticks } from "./plot.js";

const WINDOW_S = 120;
const GAP_S = 4; // longer than any stride: a line across it would show values that nobody measured
const HOLD_S = 1;
const CLOSEST_S = 0.1; // about a pixel; a belt may report a hundred times a second
const MAX_POINTS = WINDOW_S / CLOSEST_S;
const MAX_MARKS = 100;
const MARK_CHARACTERS = 16;

export class History {
  #plot;
  #leastRange;
  #series = { estimate: [], reference: [], mark: [], invalid: [] };

  /** The axis always spans `leastRange`, so that noise on a steady value looks as small as it is. */
  constructor(container, description, leastRange) {
    this.#plot = new Plot(container, description);
    this.#leastRange = leastRange;
  }

  add(series, timeS, value = 0) {
    const points = this.#series[series];
    if (!known(value)) return;
    if (timeS - points.at(-1)?.timeS < CLOSEST_S) points.at(-1).value = value;
    else points.push({ timeS, value });
    if (points.length > MAX_POINTS) points.shift();
  }

  addMark(timeS, text) {
    const short = [...text].length > MARK_CHARACTERS ? `${[...text].slice(0, MARK_CHARACTERS - 1).join("")}…` : text;
    this.#series.mark = [...this.#series.mark.slice(1 - MAX_MARKS), { timeS, text: short }];
  }

  /** Continues a series whose last value is still true. */
  hold(series, nowS) {
    const last = this.#series[series].at(-1);
    if (nowS - last?.timeS > HOLD_S) this.add(series, nowS, last.value);
  }

  draw(nowS) {
    if (!known(nowS)) nowS = 0;
    const shown = (series) => this.#series[series].filter(({ timeS }) => timeS >= nowS - WINDOW_S);
    const [estimate, reference] = [shown("estimate"), shown("reference")];
    const values = [...this.#leastRange, ...[...estimate, ...reference].map(({ value }) => value)];

    this.#plot.draw((width, height) => {
      const rem = remPx();
      const [left, right, top, bottom] = [2 * rem, width - 0.4 * rem, 0.5 * rem, height - 1.3 * rem];
      const levels = ticks(Math.min(...values), Math.max(...values), height > 8 * rem ? 5 : 3);
      const digits = levels.every(Number.isInteger) ? 0 : 1;
      const x = scale(nowS - WINDOW_S, nowS, left, right);
      const y = scale(levels[0], levels.at(-1), bottom, top);
      const joined = (points) =>
        points.flatMap(({ timeS, value }, index) => {
          const point = [x(timeS), y(value)];
          return timeS - points[index - 1]?.timeS > GAP_S ? [null, point] : [point];
        });
      return [
        ...levels.flatMap((level) => [
          rule(left, y(level), right, y(level), level === 0 ? "axis" : "grid"),
          label(left - 0.4 * rem, y(level), fixed(level, digits), "end"),
        ]),
        label(left, height - 0.4 * rem, "−2 min"),
        label(x(nowS - 60), height - 0.4 * rem, "−1 min", "middle"),
        label(right, height - 0.4 * rem, "now", "end"),
        line(joined(reference), "reference"),
        line(joined(estimate), "estimate"),
        ...shown("mark").flatMap(({ timeS, text }, index, marks) => {
          const room = (marks[index + 1] ? x(marks[index + 1].timeS) : right) - x(timeS);
          const fits = room > (1 + 0.5 * text.length) * rem;
          return [
            rule(x(timeS), top, x(timeS), bottom, "mark"),
            label(x(timeS), top, "▼", "middle mark"),
            label(x(timeS) + 0.6 * rem, top, fits ? text : "", "mark"),
          ];
        }),
        ...shown("invalid").map(({ timeS }) => label(x(timeS), bottom, "✕", "middle invalid")),
      ];
    });
  }
}
