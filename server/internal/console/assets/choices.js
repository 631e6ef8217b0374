// @ts-check
// Live tables whose rows lead to a caller.
/** @import {Child} from './dom.js' */
import { el, isolated } from './dom.js';

/**
 * Replaces a table, unless one of its rows is being aimed at: a row must not move between
 * the choice and the click.
 * @param {HTMLElement} parent @param {Node} table
 */
export function showUnlessAimedAt(parent, table) {
  const pointing = matchMedia('(hover: hover)').matches && parent.querySelector('.choice:hover');
  const held = Boolean(pointing || parent.querySelector(':focus-visible'));
  parent.classList.toggle('held', held);
  if (!held) parent.replaceChildren(table);
}

/** A row that is one button, with a larger target. @param {string} label @param {() => void} choose @param {Child[]} cells the rest */
export function choice(label, choose, ...cells) {
  const row = el('tr', { class: 'choice' }, el('td', {}, el('button', { type: 'button', class: 'link' }, isolated(label))), ...cells);
  row.addEventListener('click', choose);
  return row;
}
