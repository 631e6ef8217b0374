// @ts-check
// Moves attributes into and out of the look-up form.
/** @import {Attributes} from './types.js' */
import { pairs } from './caller.js';
import { byId } from './dom.js';

const consumerField = byId('consumer', HTMLInputElement);
const requestField = byId('request', HTMLInputElement);
const othersField = byId('attributes', HTMLTextAreaElement);

/** Throws an error that names what cannot be read. @returns {Attributes} */
export function readQuery() {
  const entries = othersField.value.split('\n').flatMap((line, i) => {
    if (!line.trim()) return [];
    const at = line.indexOf('=');
    if (at < 1) throw new Error(`line ${i + 1} of the other attributes is not name=value`);
    return [[line.slice(0, at).trim(), line.slice(at + 1).trim()]];
  });
  const request = /^(?:([a-z]+)(?:\s+|$))?(\/.*)?$/i.exec(requestField.value.trim());
  if (!request) throw new Error('write the request as a method and a path, such as GET /orders');
  entries.push(['consumer', consumerField.value.trim()], ['method', request[1]?.toUpperCase()], ['path', request[2]]);
  return Object.fromEntries(entries.filter(([, value]) => value));
}

/** @param {Attributes} attributes */
export function writeQuery({ consumer = '', ...others }) {
  consumerField.value = consumer;
  requestField.value = '';
  othersField.value = pairs(others).join('\n');
}
