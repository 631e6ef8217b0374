// @ts-check
// Shows the state of the connection, the policy and the stores.
/** @import {Child} from './dom.js' */
/** @import {Status, Store} from './types.js' */
import { byId, el, empty, update } from './dom.js';
import { ago, cause, count, details, instant, plural } from './format.js';

const lights = byId('health', HTMLElement);
const notices = byId('notices', HTMLElement);
const dashboard = byId('dashboard', HTMLElement);

/** @param {'good' | 'bad' | 'idle'} tone @param {string} text */
const light = (tone, text) => el('li', { class: `key ${tone}` }, text);

/** @param {'bad' | 'shadow'} tone @param {string} title @param {Child[]} children */
const notice = (tone, title, ...children) => el('div', { class: `notice ${tone}` }, el('b', {}, title), ' ', ...children);

/** @param {Status} status */
export function showHealth(status) {
  const down = status.stores.filter((store) => !store.up);
  dashboard.classList.remove('stale');
  update(lights,
    light('good', 'Live'),
    policyLight(status),
    status.stores.some((store) => store.redis) && (down.length > 0 ? light('bad', 'Redis down') : light('good', 'Redis up')),
    status.read_only && light('idle', 'Read-only'));
  update(notices,
    ...down.map((store) => notice('bad', `Redis “${store.name}” is down.`, 'Its limits answer as their on_failure says, and their usage cannot be read or reset.')),
    status.reload_error_time && notice('bad', `The policy failed to load on ${instant(status.reload_error_time)}.`,
      status.load_time && `The one from ${instant(status.load_time)} is still serving.`, el('pre', { tabindex: '0' }, status.reload_error)),
    !status.load_time && notice('shadow', 'No policy has been loaded yet.', 'Calls fail until one arrives.'),
    status.load_time && status.domains.length === 0 && notice('shadow', 'The policy has no domains,', 'so every call is allowed.'));
  update(byId('stores', HTMLElement),
    status.stores.length > 0 ? el('ul', { class: 'items' }, ...status.stores.map(storeItem)) : empty('This server does not report its stores.'));
  update(byId('replica', HTMLElement), `Traffic, rankings and refusals are those of one replica: ${status.host}, started ${instant(status.start_time)}.`);
}

/** @param {unknown} error @param {Status | undefined} last */
export function showDisconnected(error, last) {
  dashboard.classList.add('stale');
  update(lights, light('bad', 'Disconnected'));
  update(notices, notice('bad', 'Disconnected.', cause(error), ' Trying again every second.', last && ` What you see is from ${instant(last.time)}.`));
}

export const showPaused = () => update(lights, light('idle', 'Paused'));

export function hideHealth() {
  update(lights);
  update(notices);
}

/** @param {Status} status */
function policyLight({ load_time, reload_error_time, time }) {
  if (reload_error_time) return light('bad', 'Reload failed');
  return load_time ? light('good', `Policy loaded ${ago(load_time, time)}`) : light('idle', 'No policy');
}

/** @param {Store} store */
function storeItem(store) {
  const figures = store.redis
    ? details(store.replicas > 0 && plural(store.replicas, 'replica'), plural(store.calls, 'call'), `${count(store.errors)} failed`)
    : `${plural(store.buckets, 'bucket')} on this replica alone`;
  return el('li', {},
    el('div', { class: 'split' },
      el('b', {}, store.redis ? `Redis “${store.name}”` : 'Memory'),
      el('span', { class: store.up ? 'key good' : 'key bad error' }, store.up ? 'Up' : 'Down')),
    el('small', {}, figures));
}
