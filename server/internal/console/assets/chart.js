// @ts-check
// Draws one limit's last minute as stacked bars.
/** @import {Counts} from './history.js' */
import { el, svg } from './dom.js';
import { compact } from './format.js';
import { sum, windowSeconds } from './history.js';

const height = 100;
const barWidth = 0.76;
/** So that one refusal among thousands still shows. */
const minBarHeight = 2;
/** @type {(keyof Counts)[]} */
const stack = ['allowed', 'shadow', 'refused'];

/** @param {(Counts | null)[]} series */
export function chart(series) {
  const peak = Math.max(0, ...series.filter((counts) => counts !== null).map(sum));
  const top = roundUp(peak);
  const paths = { allowed: '', shadow: '', refused: '' };
  let gaps = '';
  series.forEach((counts, x) => {
    if (!counts) {
      gaps += `M${x} ${2 * minBarHeight}h1V${height}h-1z`;
      return;
    }
    let y = height;
    for (const kind of stack.filter((k) => counts[k] > 0)) {
      const size = Math.max(minBarHeight, (counts[kind] / top) * (height - 2 * minBarHeight));
      y -= size;
      paths[kind] += `M${x} ${y.toFixed(1)}h${barWidth}v${size.toFixed(1)}h-${barWidth}z`;
    }
  });
  const grid = [2 * minBarHeight, height / 2 + minBarHeight, height].map((y) => `M0 ${y}H${windowSeconds}`).join('');
  return el('div', { role: 'img', 'aria-label': `At most ${compact(peak)} a second in the last minute` },
    el('small', { class: 'scale' }, `${compact(top)}/s`),
    svg('svg', { viewBox: `0 0 ${windowSeconds} ${height}`, preserveAspectRatio: 'none' },
      svg('path', { class: 'unwatched', d: gaps }),
      svg('path', { class: 'grid', d: grid }),
      ...stack.filter((kind) => paths[kind]).map((kind) => svg('path', { class: kind, d: paths[kind] }))),
    el('small', { class: 'axis' }, el('span', {}, '1 min ago'), el('span', {}, 'now')));
}

/** Returns a round number that is not far above n. @param {number} n */
function roundUp(n) {
  if (n <= 4) return 4;
  const magnitude = 10 ** Math.floor(Math.log10(n));
  return Math.ceil(magnitude * ([1, 1.5, 2, 3, 4, 6, 8].find((step) => step * magnitude >= n) ?? 10));
}
