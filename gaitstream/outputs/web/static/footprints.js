// The last footprints from above, walking to the right.
//
// Inertial sensors follow each foot in a frame of its own, and cannot tell how far apart the feet are. So each foot
// has its own strip, and a print's height in it is its lateral placement from that foot's line of walking.

import { find, svg } from "./dom.js";
import { capitalised, fixed, known } from "./format.js";
import { legOf } from "./legs.js";
import { Plot, label, placeholder, remPx, rule } from "./plot.js";

const SHOWN_M = 6;
const STRIP_HALF_WIDTH_M = 0.05; // placement varies by a centimetre or two, so it is drawn magnified
const MAX_PRINTS = 20;
// A left sole from heel (x = 0) to toes (x = 100), with the big toe towards the other foot.
const SOLE =
  "M0 1C0-9 9-12 20-12C38-12 50-19 68-19C86-19 100-6 100 6C100 16 86 19 72 18C56 17 50 7 38 8C28 9 24 13 14 13C5 13 0 8 0 1Z";

const landingS = (stride) => stride.initial_contact_s ?? stride.end_s;
const isPlaced = (stride) => known(stride.lateral_foot_placement_m);

export class Footprints {
  #card = find("#footprints");
  #plot = new Plot(find("#footprints .plot"), "The last footprints of each foot, from above");
  /** For each estimator, its latest unbroken run of valid strides. */
  #tracks = new Map();

  receive(source, leaf, stride) {
    if (leaf !== "stride" || source === "gait" || !stride.valid || !known(stride.stride_length_m)) return;
    const track = this.#tracks.get(source) ?? { strides: [], places: false };
    const follows = Math.abs(stride.start_s - track.strides.at(-1)?.end_s) < 0.1;
    track.strides = follows ? [...track.strides.slice(1 - MAX_PRINTS), stride] : [stride];
    track.places ||= isPlaced(stride);
    this.#tracks.set(source, track);
  }

  /** For each leg one track: a current one if there is any, and then one with lateral placement. */
  #strips(rig) {
    const merit = ({ strides, places }) => 2 * rig.isCurrent(strides.at(-1)) + places;
    const strips = new Map();
    for (const track of [...rig.methods.keys()].map((name) => this.#tracks.get(name)).filter(Boolean)) {
      const leg = legOf(track.strides[0]);
      if (!strips.has(leg) || merit(track) > merit(strips.get(leg))) strips.set(leg, track);
    }
    if (strips.size > 1) strips.delete("leg");
    return [...strips].sort(([a], [b]) => a.localeCompare(b));
  }

  draw(rig) {
    const strips = this.#strips(rig);
    const newest = strips.map(([, { strides }]) => strides.at(-1));
    this.#card.dataset.state = newest.some((each) => rig.isCurrent(each))
      ? "current"
      : strips.length
        ? "stale"
        : "empty";
    const latestS = Math.max(...newest.map(landingS));
    this.#plot.draw((width, height) => {
      if (!strips.length) return placeholder(width, height, "No stride yet");
      const stripHeight = height / strips.length;
      return strips.map(([leg, { strides }], index) =>
        svg(
          "g",
          {
            class: `${leg} ${rig.isCurrent(strides.at(-1)) ? "" : "old"}`,
            transform: `translate(0 ${index * stripHeight})`,
          },
          ...strip(leg, strides, latestS, width, stripHeight),
        ),
      );
    });
  }
}

function strip(leg, strides, latestS, width, height) {
  const rem = remPx();
  const newest = strides.at(-1);
  const [left, right, top] = [2.6 * rem, width, 1.5 * rem];
  const middle = (top + height - 0.5 * rem) / 2;
  const half = Math.min(middle - top, 3 * rem);
  const soleLength = Math.min(3 * rem, (right - left) / 9);
  const figures = [`stride ${fixed(newest.stride_length_m, 2)} m`];
  const shapes = [rule(left, middle, right, middle, "axis")];
  if (isPlaced(newest)) {
    const centimetres = 100 * newest.lateral_foot_placement_m;
    const size = fixed(Math.abs(centimetres), 1);
    figures.push(Number(size) ? `${size} cm ${centimetres < 0 ? "right" : "left"}` : "on the line");
    shapes.push(
      rule(left, middle - half, right, middle - half),
      rule(left, middle + half, right, middle + half),
      label(left - 0.3 * rem, middle - half + 0.3 * rem, `${100 * STRIP_HALF_WIDTH_M} cm`, "end"),
      label(left - 0.3 * rem, middle, "0", "end"),
    );
  }
  shapes.push(
    label(left, 0.7 * rem, capitalised(leg), "leg-name"),
    label(right, 0.7 * rem, figures.join(" · "), "end figures"),
  );

  // The strips are set against each other by time, so that the feet alternate as they did.
  let behindM = Math.min(newest.stride_length_m, (latestS - landingS(newest)) * newest.speed_m_s || 0);
  for (const stride of [...strides].reverse()) {
    const x = right - soleLength - 2 - (behindM / SHOWN_M) * (right - left);
    if (x < left) break;
    const share = Math.max(-1, Math.min(1, stride.lateral_foot_placement_m / STRIP_HALF_WIDTH_M || 0));
    const size = soleLength / 100;
    shapes.push(
      svg("path", {
        d: SOLE,
        class: isPlaced(stride) ? "print" : "print unplaced",
        opacity: 1 - (0.7 * behindM) / SHOWN_M,
        transform: `translate(${x} ${middle - share * half}) scale(${size} ${leg === "right" ? -size : size})`,
      }),
    );
    behindM += stride.stride_length_m;
  }
  return shapes;
}
