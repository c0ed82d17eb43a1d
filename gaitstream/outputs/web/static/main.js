// Routes messages to the panels, and redraws them.
//
// A panel may have `receive(source, leaf, message)`, `draw(rig)` and, for every frame, `animate(rig)`.

import { find } from "./dom.js";
import { FootPath } from "./footpath.js";
import { Footprints } from "./footprints.js";
import { known } from "./format.js";
import { drawHeader, drawLinkOnly } from "./header.js";
import { Legs } from "./legs.js";
import { Link } from "./link.js";
import { Log } from "./log.js";
import { MarkForm } from "./mark.js";
import { Methods } from "./methods.js";
import { readings } from "./readings.js";
import { Rhythm } from "./rhythm.js";
import { Rig } from "./rig.js";
import { RigList } from "./rigs.js";
import { Sensors } from "./sensors.js";

const DRAW_MS = 200;
const FRAME_MS = 30; // smooth enough, and the browser may share its processor with the service

let animatedMs = 0;
let rigName = null;
let rig;
let sensors;
let panels;

function beginRun() {
  const states = rig?.sensors ?? [];
  rig = new Rig();
  for (const [name, sensor] of states) rig.setSensor(name, sensor); // they may have come before the status
  sensors = new Sensors();
  panels = [
    ...readings(),
    new Legs(),
    new Rhythm(),
    new Footprints(),
    new FootPath(),
    sensors,
    new Methods(),
    new Log(),
  ];
}

function chosen(name, onlyRig) {
  if (name !== rigName) beginRun();
  rigName = name;
  find("main").hidden = name === null;
  find("#rigs").hidden = name !== null;
  find("#all-rigs").hidden = name === null || onlyRig;
}

function message(topic, payload) {
  // A topic of one level, such as "status" or "mark", has no source.
  const [, name, ...levels] = topic.split("/");
  const [leaf, source = null] = levels.reverse();
  const isStatus = source === null && leaf === "status";
  if (typeof payload !== "object" || payload === null) return;
  if (isStatus && rigName === null) rigList.setStatus(name, payload);
  if (name !== rigName) return;
  if (isStatus) {
    if (payload.state === "online" && rig.status && payload.run_id !== rig.status.run_id) beginRun();
    rig.setStatus(payload);
    draw();
  } else if (source === "sensor") {
    rig.setSensor(leaf, payload);
  } else if (belongsToRun(source, payload)) {
    rig.admit(source, leaf, payload);
    if (source === null && leaf === "mark") markForm.announced(payload.label, rig);
    // A trace's last level is a sensor's name, which the other panels must not take for a leaf.
    if (source === "trace") sensors.addTrace(leaf, payload);
    else for (const panel of panels) panel.receive?.(source, leaf, payload);
  }
}

function belongsToRun(source, payload) {
  const expected = [null, "gait", "trace"].includes(source) || rig.methods.has(source);
  return expected && rig.status && payload.run_id === rig.status.run_id && known(payload.known_at_s);
}

function draw() {
  rig.review(link.problem);
  markForm.draw(rig, rigName);
  if (rigName === null) {
    drawLinkOnly(link.problem);
    rigList.draw(!link.problem);
    return;
  }
  drawHeader(rig, rigName);
  if (document.hidden) return;
  for (const panel of panels) {
    try {
      panel.draw?.(rig);
    } catch (error) {
      reportError(error); // one panel's fault must not leave the others frozen and looking current
    }
  }
}

function animate(nowMs) {
  requestAnimationFrame(animate);
  if (nowMs - animatedMs < FRAME_MS) return;
  animatedMs = nowMs;
  for (const panel of panels) panel.animate?.(rig);
}

function onShown() {
  draw();
  // Nobody touches the tablet during a trial. Browsers grant this on loopback and over HTTPS.
  if (!document.hidden) navigator.wakeLock?.request().catch(() => {});
}

const rigList = new RigList();
const markForm = new MarkForm((label) => link.sendMark(label));
const link = new Link({ chosen, message, markRefused: (reason) => markForm.refused(reason) });

beginRun();
link.keepConnected(new URLSearchParams(location.search).get("rig") || null);
setInterval(draw, DRAW_MS);
document.addEventListener("visibilitychange", onShown);
onShown();
requestAnimationFrame(animate);
