// @ts-check
// Turns a replica's running totals into the last minute's counts, second by second.
/** @import {Status} from './types.js' */

/** @typedef {{allowed: number, refused: number, shadow: number}} Counts */

export const windowSeconds = 60;

/** The counts between two readings are spread evenly. A longer silence is left as a gap. */
const maxSpreadSeconds = 30;

/** @type {Counts} */
const nothing = { allowed: 0, refused: 0, shadow: 0 };

export class TrafficHistory {
  /** @type {(Map<string, Counts> | null)[]} By limit, the oldest first; null if not watched. */
  #seconds = Array.from({ length: windowSeconds }, () => null);
  /** @type {{time: number, start: string, totals: Map<string, Counts>} | undefined} */
  #last;

  /** @param {Status} status */
  record(status) {
    const time = Date.parse(status.time);
    const totals = new Map(status.decisions.map((d) =>
      [d.limit, { allowed: Number(d.allowed), refused: Number(d.refused), shadow: Number(d.shadow_refused) }]));
    const last = this.#last;
    if (last) {
      const elapsed = Math.round((time - last.time) / 1000);
      const comparable = last.start === status.start_time && elapsed >= 0 && elapsed <= maxSpreadSeconds;
      if (comparable && elapsed === 0) return; // The next reading covers it.
      const second = comparable ? perSecond(last.totals, totals, elapsed) : null;
      const length = Math.min(Math.max(elapsed, 1), windowSeconds);
      this.#seconds = [...this.#seconds, ...Array.from({ length }, () => second)].slice(-windowSeconds);
    }
    this.#last = { time, start: status.start_time, totals };
  }

  /** How many of the window's seconds were watched. */
  get watched() {
    return this.#seconds.filter(Boolean).length;
  }

  /** @param {string} limit @returns {(Counts | null)[]} the oldest second first; null if not watched */
  series(limit) {
    return this.#seconds.map((second) => second && (second.get(limit) ?? nothing));
  }

  /** The window's sums, for the limits that have any. */
  totals() {
    /** @type {Map<string, Counts>} */
    const sums = new Map();
    for (const second of this.#seconds) {
      for (const [limit, counts] of second ?? []) {
        const sum = sums.get(limit) ?? nothing;
        sums.set(limit, combine((kind) => sum[kind] + counts[kind]));
      }
    }
    return sums;
  }
}

/** @param {(kind: keyof Counts) => number} value @returns {Counts} */
export const combine = (value) => ({ allowed: value('allowed'), refused: value('refused'), shadow: value('shadow') });

/** @param {Counts} counts */
export const sum = (counts) => counts.allowed + counts.refused + counts.shadow;

/** @param {Map<string, Counts>} before @param {Map<string, Counts>} after @param {number} seconds */
function perSecond(before, after, seconds) {
  /** @type {Map<string, Counts>} */
  const rates = new Map();
  for (const [limit, now] of after) {
    const then = before.get(limit) ?? nothing;
    // A total falls if its limit was removed and put back.
    const rate = combine((kind) => (now[kind] < then[kind] ? now[kind] : now[kind] - then[kind]) / seconds);
    if (sum(rate) > 0) rates.set(limit, rate);
  }
  return rates;
}
