// @ts-check
// Lists the latest refusals, one row for each caller and bucket.
/** @import {Attributes, Refusal} from './types.js' */
import { bucketOf, callerOf, describe, pairs } from './caller.js';
import { choice, showUnlessAimedAt } from './choices.js';
import { byId, el, empty, isolated, tableHead, tag } from './dom.js';
import { ago, count, duration, instant } from './format.js';

/** How many to read. One loud caller can account for most. */
export const refusalsToRead = 300;
const maxRows = 7;

/**
 * @param {Refusal[]} refusals the newest first
 * @param {string} now
 * @param {((caller: Attributes, refusal: Refusal) => void) | null} choose null if the domain has no callers
 */
export function showRefusals(refusals, now, choose) {
  const groups = [...Map.groupBy(refusals, bucketOf).values()];
  const rows = groups.slice(0, maxRows).map((group) => {
    const [latest] = group;
    const { name, rest } = describe(latest);
    const cells = [
      el('td', {}, latest.limit, latest.shadow && tag('shadow', 'warn'), ' ', el('span', { class: 'muted' }, isolated(pairs(rest).join(' ')))),
      el('td', { class: 'number optional' }, Number(latest.retry_after_ms) < 0 ? 'never' : duration(latest.retry_after_ms)),
      el('td', { class: 'number' }, count(group.length)),
      el('td', { class: 'number muted', title: instant(latest.time) }, ago(latest.time, now)),
    ];
    return choose ? choice(name, () => choose(callerOf(latest), latest), ...cells) : el('tr', {}, ...cells);
  });
  /** @type {[string, string?][]} */
  const columns = [['Caller'], ['Limit'], ['Retry after', 'number optional'], ['Times', 'number'], ['Last', 'number']];
  showUnlessAimedAt(byId('refusals', HTMLElement), rows.length === 0 ? empty('No recent refusals.') : el('div', {},
    el('table', {}, tableHead(...columns.slice(choose ? 0 : 1)), el('tbody', {}, ...rows)),
    (groups.length > maxRows || refusals.length === refusalsToRead) &&
      el('small', { class: 'more' }, `${rows.length} of ${count(groups.length)} rows, from the last ${count(refusals.length)} refusals.`)));
}
