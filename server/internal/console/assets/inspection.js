// @ts-check
// One caller's last refusal and live usage, with the reset button.
/** @import {Attributes, Bucket, Refusal} from './types.js' */
import * as api from './api.js';
import { confirmReset } from './confirm.js';
import { el, empty, update } from './dom.js';
import { cause, plural } from './format.js';
import { bucketItem, isOwn, verdict } from './usage.js';

/** @typedef {{domain: string, attributes: Attributes, name: string, isTheirs: (refusal: Refusal) => boolean}} Subject */

export class Inspection {
  #verdict = el('div', {});
  #list = el('div', { class: 'items' });
  #button = el('button', { id: 'reset', type: 'button' }, 'Reset usage…');
  #outcome = el('span', { class: 'muted', role: 'status' });
  parts = [this.#verdict, this.#list, el('div', { class: 'actions' }, this.#button, this.#outcome)];

  #subject;
  #readOnly;
  /** @type {Refusal | undefined} */
  #refusal;
  /** @type {Bucket[]} */
  #own = [];
  /** These number the readings, which may arrive out of order. */
  #asked = 0;
  #shown = 0;

  /** @param {Subject} subject @param {boolean} readOnly */
  constructor(subject, readOnly) {
    this.#subject = subject;
    this.#readOnly = readOnly;
    this.#button.addEventListener('click', () => this.#reset());
    if (readOnly) this.#outcome.append('Your role is read-only.');
  }

  /** Prefers a real refusal to a shadow limit's. @param {Refusal[]} refusals the newest first @param {string} now */
  showRefusal(refusals, now) {
    const theirs = [...refusals.filter(this.#subject.isTheirs), ...(this.#refusal ? [this.#refusal] : [])];
    this.#refusal = theirs.find((refusal) => !refusal.shadow) ?? theirs.at(0);
    update(this.#verdict, this.#refusal ? verdict(this.#refusal, now) : el('p', { class: 'notice' }, 'Not among this replica’s recent refusals.'));
  }

  async showUsage() {
    const reading = ++this.#asked;
    const buckets = await api.usage(this.#subject.domain, this.#subject.attributes).then(({ usage }) => usage, cause);
    if (reading < this.#shown) return;
    this.#shown = reading;
    if (typeof buckets === 'string') {
      this.#own = [];
      update(this.#list, el('p', { class: 'error' }, buckets));
    } else {
      this.#own = buckets.filter(isOwn);
      update(this.#list, buckets.length > 0
        ? el('ul', { class: 'items' }, ...buckets.map(bucketItem))
        : empty('No limit keeps a bucket for these attributes. Explain tells why.'));
    }
    this.#button.disabled = this.#readOnly || this.#own.length === 0;
  }

  async #reset() {
    const { domain, attributes, name } = this.#subject;
    if (!await confirmReset(name, this.#own)) return;
    const outcome = await api.reset(domain, attributes).then(
      ({ usage }) => `Cleared ${plural(usage.length, 'bucket')}.`,
      (error) => el('span', { class: 'error' }, `The reset failed. ${cause(error)}`));
    await this.showUsage();
    update(this.#outcome, outcome);
  }
}
