// The foot's path through its last strides, from the side.

import { find, svg } from "./dom.js";
import { capitalised, fixed, known } from "./format.js";
import { legOf } from "./legs.js";
import { Plot, label, line, placeholder, remPx, rule, scale, ticks } from "./plot.js";

const SHOWN_STRIDES = 4;
const MAX_POINTS = 500;

export class FootPath {
  #card = find("#foot-path");
  #plot = new Plot(find("#foot-path .plot"), "Height of each foot against distance, over its last strides");
  #paths = new Map();

  receive(source, leaf, path) {
    if (leaf !== "path" || path.x_m.length > MAX_POINTS || ![...path.x_m, ...path.z_m].every(known)) return;
    this.#paths.set(source, [...(this.#paths.get(source) ?? []).slice(1 - SHOWN_STRIDES), path]);
  }

  /** For each leg, the paths of the rig's first estimator that is current, or else of its first. */
  #feet(rig, isCurrent) {
    const feet = new Map();
    for (const paths of [...rig.methods.keys()].map((name) => this.#paths.get(name)).filter(Boolean)) {
      const leg = legOf(paths[0]);
      if (!feet.has(leg) || (isCurrent(paths) && !isCurrent(feet.get(leg)))) feet.set(leg, paths);
    }
    return [...feet.keys()].sort().map((leg) => feet.get(leg));
  }

  draw(rig) {
    const isCurrent = (paths) => rig.isCurrent(paths.at(-1));
    const feet = this.#feet(rig, isCurrent);
    this.#card.dataset.state = feet.some(isCurrent) ? "current" : feet.length ? "stale" : "empty";
    this.#plot.draw((width, height) => {
      if (!feet.length) {
        return placeholder(
          width,
          height,
          [...rig.methods.values()].includes("foot") ? "No stride yet" : "Needs the foot method",
        );
      }
      const rem = remPx();
      const [left, right, top, bottom] = [2 * rem, width - 1.4 * rem, 1.9 * rem, height - 1.3 * rem];
      const heightsCm = feet.flat().flatMap((path) => path.z_m.map((z) => 100 * z));
      // A dip of a few millimetres is noise, and not worth a whole step of the axis.
      const levels = ticks(Math.min(0, Math.min(...heightsCm) + 1), Math.max(15, ...heightsCm), 5);
      const distances = ticks(0, Math.max(1.5, ...feet.flat().flatMap((path) => path.x_m)), 5);
      const x = scale(0, distances.at(-1), left, right);
      const y = scale(levels[0], levels.at(-1), bottom, top);
      const foot = (paths, index) => {
        const leg = legOf(paths[0]);
        const keyX = right - (feet.length - index) * 5.2 * rem + rem;
        return svg(
          "g",
          { class: `${leg} ${isCurrent(paths) ? "" : "old"}` },
          ...paths.map((path) => {
            const points = path.x_m.map((forward, at) => [x(forward), y(100 * path.z_m[at])]);
            return line(points, path === paths.at(-1) ? "foot" : "foot earlier");
          }),
          rule(keyX, 0.7 * rem, keyX + 1.5 * rem, 0.7 * rem, "foot"),
          label(keyX + 1.9 * rem, 0.7 * rem, capitalised(leg), "leg-name"),
        );
      };
      // Without it, a path downhill would seem to go through the floor.
      const newest = feet.flat().reduce((a, b) => (a.end_s > b.end_s ? a : b));
      const ground = rule(x(0), y(0), x(newest.x_m.at(-1)), y(100 * newest.z_m.at(-1)), "ground");
      return [
        label(left - 0.4 * rem, 0.7 * rem, "cm", "end"),
        ...levels.flatMap((level) => [
          rule(left, y(level), right, y(level), level === 0 ? "axis" : "grid"),
          label(left - 0.4 * rem, y(level), fixed(level, 0), "end"),
        ]),
        ...distances.map((metres) =>
          label(x(metres), height - 0.4 * rem, metres ? `${fixed(metres, 1)} m` : "0", "middle"),
        ),
        ground,
        ...feet.map(foot),
      ];
    });
  }
}
