// @ts-check
// Follows one domain, and fills the panels that are about it.
/** @import {Policy, Status} from './types.js' */
import * as api from './api.js';
import { dropChoices } from './choices.js';
import { TrafficHistory } from './history.js';
import { clearLookup, followLookup, lookUp } from './lookup.js';
import { showPolicy } from './policy.js';
import { refusalsToRead, showRefusals } from './refusals.js';
import { byRefusals, consumersToRead, showTop } from './top.js';
import { showTraffic } from './traffic.js';

export class DomainView {
  #history = new TrafficHistory();
  /** @type {{policy: Policy, loadTime: string | null} | undefined} */
  #loaded;

  /** @param {string} name */
  constructor(name) {
    this.name = name;
    dropChoices();
    clearLookup();
  }

  /** @param {Status} status with this domain's decisions */
  async refresh(status) {
    this.#history.record(status);
    if (this.#loaded?.loadTime !== status.load_time) {
      this.#loaded = { policy: await api.policy(this.name), loadTime: status.load_time };
      showPolicy(this.#loaded.policy);
    }
    const { policy } = this.#loaded;
    const hasCallers = !policy.envoy_ratelimit;
    const [{ refusals }, ranking] = await Promise.all([
      api.refusals(this.name, refusalsToRead),
      hasCallers ? api.top(this.name, consumersToRead, byRefusals.checked) : null,
    ]);
    showTraffic(policy, this.#history);
    showRefusals(refusals, status.time, hasCallers ? lookUp : null);
    showTop(ranking, lookUp);
    followLookup(this.name, status, policy, refusals);
  }
}
