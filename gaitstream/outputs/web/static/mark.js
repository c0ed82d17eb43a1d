// The mark button. A mark counts as set only when the service has announced it.

import { find, setText } from "./dom.js";

const CONFIRM_MS = 3000;
const SHOW_MS = 6000;

export class MarkForm {
  #form = find("#mark");
  #input = find("#mark-label");
  #button = find("#mark button");
  #result = find("#mark-result");
  #awaited = null;
  #count = 0;
  #timer;

  constructor(send) {
    this.#form.addEventListener("submit", (event) => {
      event.preventDefault();
      this.#awaited = this.#input.value.trim() || `Mark ${this.#count + 1}`;
      send(this.#awaited);
      this.#input.blur(); // puts a tablet's keyboard away
      this.#say("", "Setting…");
      this.#timer = setTimeout(() => this.#say("failed", "✕ The service did not confirm the mark"), CONFIRM_MS);
    });
    // For hands that are on the subject: a foot switch can send a key.
    document.addEventListener("keydown", (event) => {
      const plain = !(event.repeat || event.ctrlKey || event.metaKey || event.altKey);
      if (plain && event.key?.toLowerCase() === "m" && event.target !== this.#input) this.#button.click();
    });
  }

  announced(label, rig) {
    this.#count += 1;
    if (label !== this.#awaited) return;
    this.#awaited = null;
    if (this.#input.value.trim() === label) this.#input.value = "";
    if (rig.status.recording === "on") this.#say("done", "✓ Mark set");
    else this.#say("failed", "▲ Mark set, but not recorded");
    this.#timer = setTimeout(() => this.#say("", ""), SHOW_MS);
  }

  refused(reason) {
    this.#awaited = null;
    this.#say("failed", `✕ No mark: ${reason}`);
  }

  draw(rig, rigName) {
    this.#form.hidden = rigName === null;
    this.#button.disabled = !rig.reachable;
  }

  #say(outcome, text) {
    clearTimeout(this.#timer);
    this.#result.className = outcome;
    setText(this.#result, text);
  }
}
