// @ts-check
// Answers the look-up form, and the rows that lead to it.
/** @import {Child} from './dom.js' */
/** @import {Attributes, Explanation, Policy, Refusal, Status} from './types.js' */
import * as api from './api.js';
import { callerOf, obscured, pairs, shownForms } from './caller.js';
import { byId, el, empty, isolated, tag, update } from './dom.js';
import { explanationParts } from './explanation.js';
import { cause } from './format.js';
import { Inspection } from './inspection.js';
import { readQuery, writeQuery } from './query.js';
import { verdict } from './usage.js';

/** All that the server keeps. They are searched here, so that no key goes into a URL. */
const keptRefusals = 1024;

const form = byId('lookup', HTMLFormElement);
const result = byId('result', HTMLElement);

/** @type {{domain: string, status: Status} | undefined} */
let scene;
/** @type {{inspection: Inspection, refusal?: Refusal, verdict: HTMLElement} | undefined} */
let live;
/** Counts the questions, so that a slow answer cannot replace a later one. */
let asked = 0;

form.addEventListener('submit', (event) => {
  event.preventDefault();
  answer((domain, status) => (event.submitter?.id === 'explain' ? explain(domain, readQuery()) : inspect(domain, status, readQuery())));
});

/** Keeps the usage on show up to date. @param {string} domain @param {Status} status @param {Policy} policy */
export async function followLookup(domain, status, policy) {
  scene = { domain, status };
  form.hidden = result.hidden = policy.envoy_ratelimit;
  byId('lookup-unavailable', HTMLElement).hidden = !policy.envoy_ratelimit;
  if (live?.refusal) update(live.verdict, verdict(live.refusal, status.time));
  await live?.inspection.refresh();
}

export function clearLookup() {
  asked++;
  scene = live = undefined;
  form.reset();
  result.replaceChildren(empty('Choose a refusal or a consumer, or describe a caller above.'));
}

/** @param {Attributes} caller as the server shows it @param {Refusal} [refusal] */
export async function lookUp(caller, refusal) {
  const hidden = Object.entries(caller).find(([, value]) => obscured(value));
  writeQuery(Object.fromEntries(Object.entries(caller).map(([name, value]) => [name, obscured(value) ? '' : value])));
  await answer(async (domain, status) => (hidden ? askForValue(hidden, refusal, status) : inspect(domain, status, caller, refusal)));
  result.focus();
}

/** @typedef {{parts: Child[], live?: typeof live}} Answer */

/** @param {(domain: string, status: Status) => Promise<Answer>} ask */
async function answer(ask) {
  if (!scene) return;
  const question = ++asked;
  /** @type {Answer} */
  let reply;
  try {
    reply = await ask(scene.domain, scene.status);
  } catch (error) {
    reply = { parts: [el('p', { class: 'error', role: 'alert' }, cause(error))] };
  }
  if (question !== asked) return;
  live = reply.live;
  result.replaceChildren();
  update(result, ...reply.parts);
}

/** @param {string} domain @param {Attributes} attributes @returns {Promise<Answer>} */
async function explain(domain, attributes) {
  const { explanation } = await api.explain(domain, attributes);
  return { parts: [heading(explanation), ...explanationParts(explanation)] };
}

/** @param {string} domain @param {Status} status @param {Attributes} attributes @param {Refusal} [chosen] @returns {Promise<Answer>} */
async function inspect(domain, status, attributes, chosen) {
  const { explanation } = await api.explain(domain, attributes);
  const inspection = new Inspection(domain, attributes, nameOf(explanation), status.read_only);
  const [refusal] = await Promise.all([chosen ?? lastRefusal(domain, attributes, explanation), inspection.refresh()]);
  const line = el('div', {}, refusal ? verdict(refusal, status.time) : el('p', { class: 'notice' }, 'Not among this replica’s recent refusals.'));
  return { parts: [heading(explanation), Object.keys(attributes).length > 0 || refusal ? line : null, ...inspection.parts], live: { inspection, refusal, verdict: line } };
}

/** Looking up a hash would show the empty buckets of a stranger. @param {[string, string]} attribute @param {Refusal | undefined} refusal @param {Status} status @returns {Answer} */
function askForValue([name, shown], refusal, status) {
  return {
    parts: [
      el('h3', {}, isolated(shown)),
      refusal && verdict(refusal, status.time),
      el('p', { class: 'muted' }, `This ${name} is shown in part, as it is long or may be a secret. Enter its whole value above to see its usage.`),
    ],
  };
}

/** Prefers a real refusal to a shadow limit's. @param {string} domain @param {Attributes} sent @param {Explanation} explanation */
async function lastRefusal(domain, sent, explanation) {
  const consumer = explanation.consumer ?? sent.consumer ?? explanation.attributes.consumer;
  const marks = consumer ? { consumer } : { ...sent, ...explanation.attributes };
  const forms = new Map(await Promise.all(Object.entries(marks).map(async ([name, value]) => /** @type {const} */ ([name, await shownForms(value)]))));
  const theirs = (await api.refusals(domain, keptRefusals)).refusals.filter((refusal) => {
    const shown = Object.entries(consumer ? { consumer: refusal.consumer } : callerOf({ ...refusal, consumer: '' }));
    return shown.length > 0 && shown.every(([name, value]) => forms.get(name)?.includes(value));
  });
  return theirs.find((refusal) => !refusal.shadow) ?? theirs.at(0);
}

/** @param {Explanation} explanation */
function nameOf({ attributes: { consumer, meter, ...others } }) {
  return consumer ?? (pairs(others).join(' ') || 'Any caller');
}

/** @param {Explanation} explanation */
function heading(explanation) {
  return el('h3', {}, isolated(nameOf(explanation)), ...explanation.plans.map((plan) => tag(`plan ${plan}`)));
}
