// @ts-check
// Polls the server once a second, for the domain that the address names.
/** @import {Status} from './types.js' */
import * as api from './api.js';
import { byId, el, update } from './dom.js';
import { DomainView } from './domain.js';
import { hideHealth, showDisconnected, showHealth, showPaused } from './health.js';
import { askForToken } from './signin.js';
import { byRefusals } from './top.js';

const intervalMs = 1000;

const dashboard = byId('dashboard', HTMLElement);
const picker = byId('domain', HTMLSelectElement);
const pickerField = byId('domain-field', HTMLElement);
const pause = byId('pause', HTMLButtonElement);

/** @type {DomainView | undefined} */
let view;
/** @type {Status | undefined} */
let last;
let paused = false;
/** Set by what changes the question, which is then answered even in a pause. */
let due = true;
let wake = () => {};

function refreshSoon() {
  due = true;
  wake();
}

const wantedDomain = () => new URLSearchParams(location.hash.slice(1)).get('domain') ?? '';

picker.addEventListener('change', () => {
  location.hash = new URLSearchParams({ domain: picker.value }).toString();
});
pause.addEventListener('click', () => {
  paused = !paused;
  update(pause, paused ? 'Resume' : 'Pause');
  if (paused) showPaused();
  else refreshSoon();
});
addEventListener('hashchange', refreshSoon);
byRefusals.addEventListener('change', refreshSoon);

/** Reads the status of the wanted domain or, if the policy lacks it, of the one on show or the first. */
async function readStatus() {
  const wanted = wantedDomain();
  const known = view && last && (wanted === view.name || !last.domains.includes(wanted)) ? view.name : '';
  if (known) {
    try {
      return { domain: known, status: await api.status(known) };
    } catch (error) {
      if (!api.failedWith(error, 404)) throw error;
    }
  }
  const all = await api.status('');
  const domain = all.domains.includes(wanted) ? wanted : all.domains.at(0);
  return { domain, status: domain ? await api.status(domain) : all };
}

async function refresh() {
  const { domain, status } = await readStatus();
  if (domain !== view?.name) view = domain ? new DomainView(domain) : undefined;
  await view?.refresh(status);
  last = status;

  update(picker, ...status.domains.map((name) => el('option', { value: name }, name)));
  if (!due && picker.value !== domain) picker.value = domain ?? '';
  document.title = domain ? `${domain} · Weir` : 'Weir';
  showHealth(status);
  dashboard.classList.toggle('no-domain', !domain);
  dashboard.hidden = pause.hidden = false;
  pickerField.hidden = !domain;
}

async function signIn() {
  view = last = undefined;
  dashboard.hidden = pause.hidden = pickerField.hidden = true;
  hideHealth();
  await askForToken();
  due = true;
}

for (;;) {
  const next = performance.now() + intervalMs;
  if (due || !paused) {
    due = false;
    try {
      await refresh();
      if (paused) showPaused();
    } catch (error) {
      if (!(error instanceof api.ApiError)) reportError(error);
      if (api.failedWith(error, 401)) await signIn();
      else showDisconnected(error, last);
    }
  }
  if (!due) {
    await new Promise((resolve) => {
      wake = () => resolve(undefined);
      setTimeout(resolve, next - performance.now());
    });
  }
}
