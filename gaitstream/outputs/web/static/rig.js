// What is known of one run of a rig, and the one place that decides whether a value is current.

import { RigClock } from "./clock.js";
import { known } from "./format.js";

const SILENT_S = 1.5; // three of the service's heartbeats
const MAX_NAMES = 64;
const NO_SENSOR = "No sensor is streaming";

const names = (list) => (Array.isArray(list) ? list.slice(0, MAX_NAMES).map(String) : []);

/** A stride's value holds until the next is overdue: half a stride late, and never under 2 s or over 5 s. */
function lifetimeS({ start_s, end_s }) {
  return Math.min(5, Math.max(2, 1.5 * (end_s - start_s) + 0.3 || 0));
}

export class Rig {
  status = null;
  sensorNames = [];
  /** From each estimator's name to its method. */
  methods = new Map();
  sensors = new Map();
  /** Why nothing at all is current, or null. */
  problem = "Connecting";

  #clock = new RigClock();
  #newestS = NaN;
  #stop = null;
  #invalid = [];
  // Counts the breaks: whatever arrived before the latest one is stale, however young it is.
  #breaks = 0;

  get nowS() {
    return this.#clock.nowS;
  }

  setStatus(status) {
    this.status = { ...this.status, ...status }; // the last will says little more than "offline"
    this.sensorNames = names(this.status.sensors);
    const methods = names(this.status.methods);
    this.methods = new Map(names(this.status.estimators).map((name, index) => [name, methods[index] ?? ""]));
  }

  setSensor(name, sensor) {
    // Any value may rest on this sensor. Those that do not are renewed by the next stride.
    if (this.sensors.get(name)?.state === "streaming" && sensor.state !== "streaming") this.#breaks += 1;
    if (this.sensors.has(name) || this.sensors.size < 4 * MAX_NAMES) this.sensors.set(name, sensor);
  }

  /** Takes note of a live message, and stamps it for `isCurrent`. */
  admit(source, leaf, message) {
    this.#clock.observe(message.known_at_s);
    if (!(message.known_at_s < this.#newestS)) this.#newestS = message.known_at_s;
    message.breaks = this.#breaks;
    if (source !== "gait") return;
    if (leaf === "speed") this.#stop = message.speed_m_s === 0 ? message : null;
    if (leaf === "stride") this.#invalid = message.valid ? [] : [...this.#invalid.slice(-1), message];
    if (leaf === "event" && message.event === "start") this.#stop = null;
  }

  /** The zero that is sent on stopping holds until the person starts again. */
  get standing() {
    return this.isCurrent(this.#stop, Infinity);
  }

  /** Why the strides are invalid, or null. A single one is no news: any start or stop may have it. */
  get invalidReason() {
    const newest = this.#invalid[1];
    return this.isCurrent(newest) && !this.standing ? String(newest.reason) : null;
  }

  review(linkProblem) {
    const problem = linkProblem ?? this.#ownProblem();
    if (problem && !this.problem) this.#breaks += 1;
    this.problem = problem;
  }

  isCurrent(message, limitS = message && lifetimeS(message)) {
    return Boolean(message) && !this.problem && message.breaks === this.#breaks && this.ageS(message) < limitS;
  }

  ageS(message) {
    return this.nowS - message.known_at_s;
  }

  sensorState(name) {
    return String(this.sensors.get(name)?.state ?? "connecting");
  }

  /** Whether the retained states still describe the present. */
  get reachable() {
    return !this.problem || this.problem === NO_SENSOR;
  }

  #ownProblem() {
    if (!this.status) return "Waiting for this rig to start";
    if (this.status.state !== "online") return "The service is offline";
    if (!this.sensorNames.some((name) => this.sensorState(name) === "streaming")) return NO_SENSOR;
    if (!known(this.#newestS)) return "Waiting for data";
    return this.nowS - this.#newestS > SILENT_S ? "No current data from the rig" : null;
  }
}
