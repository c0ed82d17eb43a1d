// The list of the rigs on a broker, for a dashboard that serves more than one.

import { find, html } from "./dom.js";

const MAX_RIGS = 1000;

export class RigList {
  #statuses = new Map();
  #shown = null;

  setStatus(name, status) {
    if (this.#statuses.has(name) || this.#statuses.size < MAX_RIGS) this.#statuses.set(name, status);
  }

  draw(connected) {
    const rows = [...this.#statuses]
      .sort(([a], [b]) => a.localeCompare(b, undefined, { numeric: true }))
      .map(([name, { state, simulated }]) => {
        const condition = !connected ? "? unknown" : state === "online" ? "✓ online" : "○ offline";
        return [name, simulated ? `${condition} · simulated` : condition];
      });
    // Replacing a link between a finger's press and its release would lose the tap.
    if (JSON.stringify(rows) === this.#shown) return;
    this.#shown = JSON.stringify(rows);
    const links = rows.map(([name, condition]) => {
      const link = html("a", "", html("b", "", name), html("span", "", condition));
      link.href = `?${new URLSearchParams({ rig: name })}`;
      return link;
    });
    const none = html("p", "placeholder", "No rig has announced itself on this broker yet.");
    find("#rigs").replaceChildren(html("h2", "", "Rigs"), ...(links.length ? links : [none]));
  }
}
