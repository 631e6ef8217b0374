// @ts-check
// Names the callers that refusals and rankings show, and tells them apart.
/** @import {Attributes, Explanation, Refusal} from './types.js' */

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
async function shownForms(value) {
  if (!crypto.subtle) return [value]; // Browsers keep it from plain HTTP, off loopback.
  const hash = await crypto.subtle.digest('SHA-256', new TextEncoder().encode(value));
  return [value, `sha256:${new DataView(hash).getUint32(0).toString(16).padStart(8, '0')}`];
}

/** @param {Refusal} refusal */
export const bucketOf = ({ limit, shadow, consumer, attributes }) => JSON.stringify([limit, shadow, consumer, attributes]);

/** @param {Refusal} chosen @returns {(refusal: Refusal) => boolean} */
export const sameBucketAs = (chosen) => (refusal) => bucketOf(refusal) === bucketOf(chosen);

/**
 * Returns a test for a consumer's refusals or, without one, for those of the other attributes.
 * @param {Attributes} sent @param {Explanation} explanation @returns {Promise<(refusal: Refusal) => boolean>}
 */
export async function refusalsOf(sent, explanation) {
  const consumer = explanation.consumer ?? sent.consumer ?? explanation.attributes.consumer;
  /** @type {Map<string, string[]>} */
  const forms = new Map();
  for (const [name, value] of Object.entries(consumer ? { consumer } : { ...sent, ...explanation.attributes })) {
    forms.set(name, await shownForms(value));
  }
  return (refusal) => {
    const shown = Object.entries(consumer ? { consumer: refusal.consumer } : refusal.attributes);
    return shown.length > 0 && shown.every(([name, value]) => forms.get(name)?.includes(value));
  };
}
