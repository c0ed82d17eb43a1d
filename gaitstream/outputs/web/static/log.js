// Invalid strides with their reasons, notices and marks, the newest first.

import { find, html, setText } from "./dom.js";
import { minutesAndSeconds } from "./format.js";

const MAX_ENTRIES = 100;
const REPEAT_S = 10; // the same reason again within this time is counted, so that it buries nothing else

export class Log {
  #list = find("#log ol");
  #entries = [];

  constructor() {
    this.#list.replaceChildren();
  }

  receive(source, leaf, message) {
    const timeS = message.known_at_s;
    if (leaf === "mark") this.#add("mark", "▼", "mark", message.label, timeS);
    else if (leaf === "notice") this.#add("notice", "▲", source, message.text, timeS);
    else if (leaf === "stride" && source !== "gait" && !message.valid)
      this.#add("invalid", "✕", source, message.reason, timeS);
  }

  #add(kind, symbol, source, text, timeS) {
    const key = JSON.stringify([kind, source, text]);
    let entry = kind !== "mark" && this.#entries.find((each) => each.key === key && timeS - each.timeS < REPEAT_S);
    if (!entry) {
      entry = { key, count: 0, time: html("time"), repeats: html("small") };
      const words = html(
        "span",
        "",
        html("b", "", source),
        " ",
        html("bdi", "", String(text ?? "")),
        " ",
        entry.repeats,
      );
      entry.element = html("li", kind, entry.time, html("span", "symbol", symbol), words);
    }
    entry.count += 1;
    entry.timeS = timeS;
    setText(entry.time, minutesAndSeconds(timeS));
    setText(entry.repeats, entry.count > 1 ? `× ${entry.count}` : "");
    this.#entries = [entry, ...this.#entries.filter((each) => each !== entry)];
    this.#list.prepend(entry.element);
    for (const old of this.#entries.splice(MAX_ENTRIES)) old.element.remove();
  }
}
