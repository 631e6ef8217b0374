// @ts-check
// Live tables whose rows lead to a caller.
/** @import {Child} from './dom.js' */
import { el, isolated } from './dom.js';

/**
 * Replaces a table, unless a row is being aimed at. That must not move between the choice
 * and the click, as it also would if a table above it grew.
 * @param {HTMLElement} parent @param {Node} table
 */
export function showUnlessAimedAt(parent, table) {
  const pointing = matchMedia('(hover: hover)').matches && document.querySelector('.choice:hover');
  const held = Boolean(pointing || parent.querySelector(':focus-visible'));
  parent.classList.toggle('held', held);
  if (!held) parent.replaceChildren(table);
}

/** Removes the rows that lead to callers, held or not. */
export function dropChoices() {
  for (const row of document.querySelectorAll('.choice')) row.remove();
}

/** A row that is one button, with a larger target. @param {string} label @param {() => void} choose @param {Child[]} cells the rest */
export function choice(label, choose, ...cells) {
  const row = el('tr', { class: 'choice' }, el('td', {}, el('button', { type: 'button', class: 'link' }, isolated(label))), ...cells);
  row.addEventListener('click', choose);
  return row;
}
