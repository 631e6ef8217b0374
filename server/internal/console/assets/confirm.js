// @ts-check
// Asks before a reset.
/** @import {Bucket} from './types.js' */
import { byId, el, isolated } from './dom.js';
import { scopeOf } from './usage.js';

const dialog = byId('confirm', HTMLDialogElement);
byId('confirm-cancel', HTMLButtonElement).addEventListener('click', () => dialog.close());
byId('confirm-reset', HTMLButtonElement).addEventListener('click', () => dialog.close('reset'));

/** @param {string} caller @param {Bucket[]} buckets @returns {Promise<boolean>} */
export function confirmReset(caller, buckets) {
  byId('confirm-details', HTMLElement).replaceChildren(
    el('p', {}, el('b', {}, isolated(caller)), ' will start afresh on:'),
    el('ul', {}, ...buckets.map((bucket) => el('li', {}, bucket.limit, ' ', el('span', { class: 'muted' }, scopeOf(bucket))))));
  dialog.returnValue = '';
  dialog.showModal();
  return new Promise((resolve) => dialog.addEventListener('close', () => resolve(dialog.returnValue === 'reset'), { once: true }));
}
