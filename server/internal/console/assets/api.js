// @ts-check
// Calls the admin API. Paths are relative, so that the console works under a proxy's prefix.
/** @import {Attributes, Bucket, Explanation, Policy, Ranking, Refusal, Status} from './types.js' */

const timeoutMs = 10_000;
const tokenKey = 'weir-admin-token';

export class ApiError extends Error {
  /** @param {string} message @param {number} status HTTP's, or 0 if there was no answer */
  constructor(message, status) {
    super(message);
    this.status = status;
  }
}

/** @param {unknown} error @param {number} status */
export const failedWith = (error, status) => error instanceof ApiError && error.status === status;

export const hasToken = () => sessionStorage.getItem(tokenKey) !== null;
/** @param {string} token */
export const keepToken = (token) => sessionStorage.setItem(tokenKey, token);
export const forgetToken = () => sessionStorage.removeItem(tokenKey);

/** @template T @param {string} path @param {RequestInit} [request] @returns {Promise<T>} */
async function call(path, request) {
  const headers = new Headers();
  if (hasToken()) headers.set('Authorization', `Bearer ${sessionStorage.getItem(tokenKey)}`);
  const response = await fetch(path, { ...request, headers, signal: AbortSignal.timeout(timeoutMs) }).catch(() => {
    throw new ApiError('the server does not answer', 0);
  });
  const reply = await response.json().catch(() => null);
  if (!response.ok || reply === null) {
    throw new ApiError(reply?.message ?? `the answer (HTTP ${response.status}) cannot be read`, response.status);
  }
  return reply;
}

/** @template T @param {string} path @param {Record<string, string>} query @returns {Promise<T>} */
const get = (path, query) => call(`${path}?${new URLSearchParams(query)}`);

/** @template T @param {string} path @param {string} domain @param {Attributes} attributes @returns {Promise<T>} */
const post = (path, domain, attributes) => call(path, { method: 'POST', body: JSON.stringify({ domain, attributes }) });

/** @type {(domain: string) => Promise<Status>} */
export const status = (domain) => get('v1/status', { domain });

/** @type {(domain: string) => Promise<Policy>} */
export const policy = (domain) => get('v1/policy', { domain });

/** @type {(domain: string, count: number, byRefusals: boolean) => Promise<Ranking>} */
export const top = (domain, count, byRefusals) => get('v1/top', { domain, count: `${count}`, by_refusals: `${byRefusals}` });

/** @type {(domain: string, count: number) => Promise<{refusals: Refusal[]}>} */
export const refusals = (domain, count) => get('v1/refusals', { domain, count: `${count}` });

/** @type {(domain: string, attributes: Attributes) => Promise<{usage: Bucket[]}>} */
export const usage = (domain, attributes) => post('v1/usage', domain, attributes);

/** @type {(domain: string, attributes: Attributes) => Promise<{usage: Bucket[]}>} */
export const reset = (domain, attributes) => post('v1/reset', domain, attributes);

/** @type {(domain: string, attributes: Attributes) => Promise<{explanation: Explanation}>} */
export const explain = (domain, attributes) => post('v1/explain', domain, attributes);
