// @ts-check
// Names the callers that refusals and rankings show, and tells them apart.
/** @import {Attributes, Refusal} from './types.js' */

/** @param {Refusal} refusal @returns {Attributes} */
export const callerOf = ({ consumer, attributes }) => (consumer ? { ...attributes, consumer } : attributes);

/** @param {Attributes} attributes */
export const pairs = (attributes) => Object.entries(attributes).map(([name, value]) => `${name}=${value}`);

/** Returns what a refusal's bucket is kept for, beside the name that it goes by. @param {Refusal} refusal */
export function describe(refusal) {
  const { consumer, ...rest } = callerOf(refusal);
  if (consumer) return { name: consumer, rest };
  const [key, name] = Object.entries(rest).find(([attribute]) => attribute !== 'api') ?? ['', 'Any caller'];
  delete rest[key];
  return { name, rest };
}

/** Reports whether the server shows a hash of a value, or only its start. @param {string} value */
export const obscured = (value) => /^sha256:[0-9a-f]{8}$/.test(value) || value.endsWith('…');

/** Returns the forms in which the server may show a value. @param {string} value */
export async function shownForms(value) {
  if (!crypto.subtle) return [value]; // Browsers keep it from plain HTTP, off loopback.
  const hash = await crypto.subtle.digest('SHA-256', new TextEncoder().encode(value));
  return [value, `sha256:${new DataView(hash).getUint32(0).toString(16).padStart(8, '0')}`];
}
