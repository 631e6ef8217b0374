// @ts-check
// Asks for an admin token.
import * as api from './api.js';
import { byId, update } from './dom.js';

const form = byId('sign-in', HTMLFormElement);
const field = byId('token', HTMLInputElement);
const signOut = byId('sign-out', HTMLButtonElement);

signOut.hidden = !api.hasToken();
signOut.addEventListener('click', () => {
  api.forgetToken();
  location.reload();
});

/** Resolves once there is a token to try. @returns {Promise<void>} */
export function askForToken() {
  update(byId('token-error', HTMLElement), api.hasToken() && 'The server does not know that token.');
  api.forgetToken();
  form.hidden = false;
  signOut.hidden = true;
  field.focus();
  return new Promise((resolve) => {
    form.onsubmit = (event) => {
      event.preventDefault();
      api.keepToken(field.value.trim());
      form.reset();
      form.hidden = true;
      signOut.hidden = false;
      resolve();
    };
  });
}
