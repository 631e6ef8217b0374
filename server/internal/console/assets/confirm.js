// @ts-check
// Asks before a reset.
/** @import {Bucket} from './types.js' */
import { byId, el, isolated } from './dom.js';
import { scopeOf } from './usage.js';

const dialog = byId('confirm', HTMLDialogElement);
/** @type {(confirmed: boolean) => void} */
let answer = () => {};

byId('confirm-cancel', HTMLButtonElement).addEventListener('click', () => dialog.close());
byId('confirm-reset', HTMLButtonElement).addEventListener('click', () => {
  answer(true);
  dialog.close();
});
// The event comes late, when the next question may be open already.
dialog.addEventListener('close', () => {
  if (!dialog.open) answer(false);
});

/** @param {string} caller @param {Bucket[]} buckets @returns {Promise<boolean>} */
export function confirmReset(caller, buckets) {
  byId('confirm-details', HTMLElement).replaceChildren(
    el('p', {}, el('b', {}, isolated(caller)), ' will start afresh on:'),
    el('ul', {}, ...buckets.map((bucket) => el('li', {}, bucket.limit, ' ', el('span', { class: 'muted' }, scopeOf(bucket))))));
  answer(false);
  dialog.showModal();
  return new Promise((resolve) => { answer = resolve; });
}
