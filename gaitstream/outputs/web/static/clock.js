// The rig's time, as seen from this page, with no need for the two clocks to agree.
//
// No message arrives before it was made, so the least of (arrival − known_at_s) is the closest to the true offset.
// A message that was held up on the way, by the broker or by Wi-Fi, then shows its real age.

// Counted in seconds that had messages, so that the backlog after an outage is judged by the time before it.
const REMEMBERED_SECONDS = 60;

const localS = () => performance.now() / 1000;

export class RigClock {
  #seconds = [];
  #offsetS = NaN;

  observe(knownAtS) {
    const second = Math.floor(localS());
    if (this.#seconds.at(-1)?.second !== second) this.#seconds.push({ second, offsetS: Infinity });
    if (this.#seconds.length > REMEMBERED_SECONDS) this.#seconds.shift();
    const newest = this.#seconds.at(-1);
    newest.offsetS = Math.min(newest.offsetS, localS() - knownAtS);
    this.#offsetS = Math.min(...this.#seconds.map(({ offsetS }) => offsetS));
  }

  /** NaN before the first message. */
  get nowS() {
    return localS() - this.#offsetS;
  }
}
