// The connection to the server, which mends itself.

const SILENCE_MS = 1300; // three heartbeats
const GIVE_UP_MS = 4000; // a connection that Wi-Fi has dropped may never report it
const RETRY_MS = 1000;

const decoder = new TextDecoder();

export class Link {
  #listener;
  #socket = null;
  #heardAtMs = -Infinity;
  #heardAtDateMs = -Infinity;
  #heartbeat = null;
  #refusal = null;

  /** The listener has `chosen(rigName, onlyRig)`, `message(topic, payload)` and `markRefused(reason)`. */
  constructor(listener) {
    this.#listener = listener;
  }

  /** Why messages cannot arrive just now, or null. */
  get problem() {
    if (this.#refusal) return this.#refusal;
    if (!this.#heartbeat) return "Connecting to gaitstream";
    if (!this.#socket || this.#silentForMs() > SILENCE_MS) return "No connection to gaitstream. Trying again";
    if (this.#heartbeat.broker) return null;
    return this.#heartbeat.problem ? `No broker. ${this.#heartbeat.problem}` : "Connecting to the broker";
  }

  sendMark(label) {
    this.#socket?.send(JSON.stringify({ label }));
  }

  async keepConnected(wantedRig) {
    for (;;) {
      // The failure shows as `problem`, and the cure is the same whatever it was.
      await this.#connect(wantedRig).catch(() => {});
      await new Promise((resolve) => setTimeout(resolve, RETRY_MS));
    }
  }

  // Some tablets stop performance.now() while they sleep, and Date.now() can be set back.
  #silentForMs() {
    return Math.max(performance.now() - this.#heardAtMs, Date.now() - this.#heardAtDateMs);
  }

  async #connect(wantedRig) {
    // Not from location.href, which may hold a password: fetch refuses such an address.
    const base = location.origin + location.pathname;
    const response = await fetch(new URL("ticket", base), { signal: AbortSignal.timeout(GIVE_UP_MS) });
    this.#refusal = [401, 403].includes(response.status) ? await response.text() : null;
    const { ticket, rig } = await response.json();
    this.#listener.chosen(rig ?? wantedRig, rig !== null);

    const address = new URL("stream", base.replace(/^http/, "ws"));
    address.search = new URLSearchParams({ ticket, rig: wantedRig ?? "" });
    const socket = new WebSocket(address);
    socket.binaryType = "arraybuffer";
    let watchdog;
    await new Promise((ended) => {
      watchdog = setTimeout(ended, GIVE_UP_MS);
      socket.onclose = ended;
      socket.onmessage = ({ data }) => {
        clearTimeout(watchdog);
        watchdog = setTimeout(ended, GIVE_UP_MS);
        this.#socket = socket;
        this.#receive(data);
      };
    });
    clearTimeout(watchdog);
    this.#socket = socket.onmessage = null;
    socket.close();
  }

  #receive(data) {
    this.#heardAtMs = performance.now();
    this.#heardAtDateMs = Date.now();
    if (typeof data === "string") {
      const note = JSON.parse(data);
      if (note.mark_refused) this.#listener.markRefused(note.mark_refused);
      else this.#heartbeat = note;
      return;
    }
    const parts = decoder.decode(data).split("\0");
    for (let index = 0; index + 1 < parts.length; index += 2) {
      try {
        this.#listener.message(parts[index], JSON.parse(parts[index + 1]));
      } catch (error) {
        console.debug("ignored a message on", parts[index], error);
      }
    }
  }
}
