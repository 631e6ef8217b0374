// @ts-check
// One caller's live usage, with its reset button.
/** @import {Attributes, Bucket} from './types.js' */
import * as api from './api.js';
import { confirmReset } from './confirm.js';
import { el, empty, update } from './dom.js';
import { cause, plural } from './format.js';
import { bucketItem, isOwn } from './usage.js';

export class Inspection {
  #list = el('div', { class: 'items' });
  #button = el('button', { id: 'reset', type: 'button' }, 'Reset usage…');
  #outcome = el('span', { class: 'muted', role: 'status' });
  /** @type {Bucket[]} */
  #own = [];
  #reads = 0;
  #domain;
  #attributes;
  #readOnly;

  /** @param {string} domain @param {Attributes} attributes @param {string} name @param {boolean} readOnly */
  constructor(domain, attributes, name, readOnly) {
    this.#domain = domain;
    this.#attributes = attributes;
    this.#readOnly = readOnly;
    this.#button.addEventListener('click', () => this.#reset(name));
    if (readOnly) this.#outcome.append('Your role is read-only.');
    this.parts = [this.#list, el('div', { class: 'actions' }, this.#button, this.#outcome)];
  }

  async refresh() {
    const read = ++this.#reads;
    const buckets = await api.usage(this.#domain, this.#attributes).then(({ usage }) => usage, cause);
    if (read !== this.#reads) return;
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

  /** @param {string} name */
  async #reset(name) {
    if (!await confirmReset(name, this.#own)) return;
    const outcome = await api.reset(this.#domain, this.#attributes).then(
      ({ usage }) => `Cleared ${plural(usage.length, 'bucket')}.`,
      (error) => el('span', { class: 'error' }, `The reset failed. ${cause(error)}`));
    await this.refresh();
    update(this.#outcome, outcome);
  }
}
