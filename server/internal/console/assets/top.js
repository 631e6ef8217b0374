// @ts-check
// Ranks the consumers of the last minute.
/** @import {Attributes, Ranking} from './types.js' */
import { choice, showUnlessAimedAt } from './choices.js';
import { byId, el, empty, meter, tableHead } from './dom.js';
import { count } from './format.js';

export const consumersToRead = 6;
export const byRefusals = byId('top-by-refusals', HTMLInputElement);

/** @param {Ranking | null} ranking null if the domain has no consumers @param {(caller: Attributes) => void} choose */
export function showTop(ranking, choose) {
  byRefusals.disabled = !ranking;
  showUnlessAimedAt(byId('top', HTMLElement), ranking ? table(ranking, choose) : empty('envoyproxy/ratelimit’s format has no consumers to rank.'));
}

/** @param {Ranking} ranking @param {(caller: Attributes) => void} choose */
function table({ consumers }, choose) {
  if (consumers.length === 0) return empty(byRefusals.checked ? 'No consumer was refused in the last minute.' : 'No request named a consumer in the last minute.');
  const most = Math.max(1, ...consumers.map((c) => Number(c.requests)));
  return el('table', {},
    tableHead(['Consumer'], ['Last minute'], ['Requests', 'number'], ['Refused', 'number']),
    el('tbody', {}, ...consumers.map(({ consumer, requests, refused }) => choice(consumer, () => choose({ consumer }),
      el('td', {}, meter(['allowed', (Number(requests) - Number(refused)) / most], ['refused', Number(refused) / most])),
      el('td', { class: 'number' }, count(requests)),
      el('td', { class: `number ${Number(refused) > 0 ? 'error' : 'muted'}` }, count(refused))))));
}
