// The rig's name and condition.

import { find, setText } from "./dom.js";

const RECORDING = new Map([
  ["on", "● Recording"],
  ["off", "○ Not recording"],
  ["stopped", "✕ Recording stopped"],
]);

/** The one thing that the operator most needs to know, as [level, text]. */
function condition(rig) {
  if (rig.problem) return ["down", `✕ ${rig.problem}`];
  const lost = rig.sensorNames.filter((name) => rig.sensorState(name) !== "streaming");
  if (lost.length) return ["warning", `▲ Not streaming: ${lost.join(", ")}`];
  if (rig.status.recording === "stopped") {
    return ["warning", `▲ ${rig.status.recording_reason ?? "Recording has stopped"}`];
  }
  if (rig.invalidReason) return ["warning", `▲ Invalid strides: ${rig.invalidReason}`];
  return ["live", rig.standing ? "✓ Live · standing" : "✓ Live"];
}

function showCondition([level, text]) {
  find("#condition").dataset.level = level;
  setText(find("#condition"), text);
}

export function drawHeader(rig, rigName) {
  const simulated = rig.status?.simulated === true;
  const title = `${rigName}${simulated ? " (simulated)" : ""} · gaitstream`;
  if (document.title !== title) document.title = title;
  setText(find("#rig-name"), rigName);
  find("#simulated").hidden = !simulated;
  const recording = find("#recording");
  recording.hidden = !rig.reachable || !RECORDING.has(rig.status.recording);
  recording.dataset.recording = rig.status?.recording;
  setText(recording, RECORDING.get(rig.status?.recording) ?? "");
  showCondition(condition(rig));
}

export function drawLinkOnly(problem) {
  showCondition(problem ? ["down", `✕ ${problem}`] : ["live", "✓ Connected to the broker"]);
}
